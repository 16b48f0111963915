"""Dejitter the timestamps of a whole recording, and find the lost samples that they show."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from devices.source import Floats
from devices.timing.dejitter import delivery_times
from devices.timing.sample_counters import smallest_uncounted_s, uncounted_loss

SURE_GAP_S = 0.25  # a lasting delay of this length is never put down to jitter
_CATCH_UP_S = 1.0
_DELIVERIES_FOR_A_SLOPE = 10


class Dejittered(NamedTuple):
    """A recording's dejittered timestamps, with its losses and its measured sampling period."""

    stamps: Floats  # (samples,), in seconds
    missing: Floats  # (samples,), the number of samples that were lost before each sample
    period_s: float  # the measured sampling period


def _period_s(numbers: Floats, stamps: Floats) -> float:
    """Estimate the sampling period in seconds from the samples' numbers and stamps.

    The median step between neighbouring samples is used if the steps are regular, because small losses do not change
    it. If the steps are irregular, or are only the short steps within a burst, the median over long spans is used.
    """
    steps = np.diff(stamps) / np.diff(numbers)
    lag = min(max(1, len(stamps) // 4), 4096)
    rough_s = float(np.median((stamps[lag:] - stamps[:-lag]) / (numbers[lag:] - numbers[:-lag])))
    usual_s = float(np.median(steps))
    is_regular = usual_s > rough_s / 4 and np.percentile(abs(steps - usual_s), 90) < 0.01 * usual_s
    return usual_s if is_regular else rough_s


def _gaps(numbers: Floats, times: Floats, period_s: float, smallest_s: float) -> dict[int, float]:
    """Find the lasting jumps in a recording's stamps: gaps forward, and steps back of over 0.25 s.

    `numbers` and `times` hold a sample number and a time for each delivery, a burst of samples that arrived together. A
    gap must be longer than `smallest_s` and than the jitter, and the next second of stamps must not catch up. Returns
    each jump in seconds, negative for a step back, by the index of the delivery after it.
    """
    late = times - period_s * numbers
    changes = np.diff(late)
    # A delivery that catches up shows how late one can be without a loss.
    jitter_s = -np.partition(changes, 2)[2] if len(changes) > 2 else SURE_GAP_S
    smallest_s = max(smallest_s, min(SURE_GAP_S, max(0.6 * period_s, 2 * jitter_s)))
    reach = max(3, round(_CATCH_UP_S / period_s / np.diff(numbers).mean()))
    gaps = {}
    start = 0
    for at in (np.flatnonzero((changes > smallest_s / 2) | (changes < -SURE_GAP_S)) + 1).tolist():
        gap_s = float(late[at : at + reach].min() - late[max(start, at - reach) : at].min())
        is_gap = changes[at - 1] > 0 and gap_s > smallest_s
        is_step_back = changes[at - 1] <= 0 and gap_s < -SURE_GAP_S
        if is_gap or is_step_back:
            gaps[at] = gap_s
            start = at
    return gaps


def _rounding_s(stamps: Floats, period_s: float) -> float:
    """Return the step in seconds to which the stamps were rounded, or 0 if no rounding makes them uneven."""
    for step_s in (0.1, 0.01, 0.001):
        if np.allclose(steps := stamps[:4096] / step_s, np.rint(steps), 0, 1e-3):
            return 0.0 if abs(period_s / step_s - max(1, round(period_s / step_s))) < 0.01 else step_s
    return 0.0


def dejitter_recording(
    stamps: Floats, counted: Floats | None = None, cycle: int | None = None, smallest_s: float = 0.0
) -> Dejittered | None:
    """Replace the stamps, (samples,), by a straight line through each stretch between gaps, and count the lost samples.

    Returns None if the stamps do not rise. `counted`, (samples,), holds the number lost before each sample by a sample
    counter, and `cycle` is the number of samples after which that counter wraps. No gap under `smallest_s` seconds is
    taken for a loss.
    """
    missing = np.zeros(len(stamps)) if counted is None else counted.astype(np.float64)
    numbers = np.arange(len(stamps)) + missing.cumsum()
    if len(stamps) < 2 or not (period_s := _period_s(numbers, stamps)) > 0:
        return None
    ends = np.flatnonzero(np.diff(stamps, append=np.inf) >= period_s / 2)
    if len(ends) > 1 and ends[-1] - ends[-2] > 1:
        ends = ends[:-1]  # the file may end within its last delivery, which then looks late
    times = delivery_times(stamps, period_s)[ends]
    if len(ends) > 2 and (refined_s := _period_s(numbers[ends], times)) > 0:
        period_s = refined_s
    smallest_s = max(smallest_s, _rounding_s(stamps, period_s))
    if counted is not None:
        smallest_s = max(smallest_s, smallest_uncounted_s(period_s, cycle))
    gaps = _gaps(numbers[ends], times, period_s, smallest_s) if len(ends) > 1 else {}
    even = np.empty(len(stamps))
    slopes = []
    weights = []
    for first, end in pairwise([0, *gaps, len(ends)]):
        first_sample = ends[first - 1] + 1 if first else 0
        end_sample = ends[end - 1] + 1 if end < len(ends) else None
        stretch = slice(first_sample, end_sample)
        stretch_numbers = numbers[ends[first:end]]
        centred_numbers, centred_times = (
            stretch_numbers - stretch_numbers.mean(),
            times[first:end] - times[first:end].mean(),
        )
        slope = (
            centred_numbers @ centred_times / (centred_numbers @ centred_numbers)
            if end - first >= _DELIVERIES_FOR_A_SLOPE
            else period_s
        )
        even[stretch] = times[first:end].mean() + slope * (numbers[stretch] - stretch_numbers.mean())
        slopes.append(slope)
        weights.append(np.ptp(stretch_numbers) + 1)
    period_s = float(np.average(slopes, weights=weights))
    after_gaps = [delivery for delivery, gap_s in gaps.items() if gap_s > 0]
    for delivery in after_gaps:
        at = ends[delivery - 1] + 1
        gap_s = even[at] - even[at - 1] - period_s * (numbers[at] - numbers[at - 1])
        missing[at] += max(0, uncounted_loss(gap_s, period_s, cycle if counted is not None else None))
    return Dejittered(np.maximum.accumulate(even), missing, period_s)
