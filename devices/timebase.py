"""Turn a source's time stamps into one even, monotonic time base, and find lost samples.

Stamps may be in another epoch, arrive in clumps, step backwards, or drift against the declared rate.
A line is fitted through them, and samples take their time from the line. A stamp far off the line is
either a late delivery, which catches up, or a loss, which does not; the samples wait until it is clear which.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.source import LOST, Chunk, Floats, Marker

_FOREIGN_S = 2.0  # first stamps further than this from the clock belong to another epoch
_LEAP_S = 60.0  # more than a stream could have lost unnoticed, or a marker be early or late by
_CLOCK_STEP_S = 1.0
_WARM_UP_S = 2.0
_DOUBT_S = 0.25
_MEMORY_S = 30.0


@dataclass
class _Line:
    """Time against sample number, by least squares that slowly forgets."""

    nominal_period: float
    weight: float = 0.0
    mean_n: float = 0.0
    mean_t: float = 0.0
    spread: float = 0.0
    covariance: float = 0.0

    @property
    def period(self) -> float:
        # The declared rate counts as much as a fifth of a second of stamps, and so soon not at all.
        prior = (0.2 / self.nominal_period) ** 2
        return (self.covariance + prior * self.nominal_period) / (self.spread + prior)

    def at(self, numbers: Floats) -> Floats:
        return self.mean_t + self.period * (numbers - self.mean_n)

    def add(self, number: float, time: float, n_samples: int) -> None:
        keep = math.exp(-n_samples * self.nominal_period / _MEMORY_S)
        self.weight = keep * self.weight + n_samples
        off_n = number - self.mean_n
        self.mean_n += off_n * n_samples / self.weight
        self.mean_t += (time - self.mean_t) * n_samples / self.weight
        self.spread = keep * self.spread + n_samples * off_n * (number - self.mean_n)
        self.covariance = keep * self.covariance + n_samples * off_n * (time - self.mean_t)


class Timebase:
    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq = sfreq
        self._n_channels = n_channels
        self._line = _Line(1 / sfreq)
        self._offset = 0.0  # from the source's epoch to the clock's
        self._last_time: float | None = None
        self._last_arrival = 0.0
        self._jitter = 0.0
        self._number = -1.0  # of the last sample given out, lost ones included
        self._stamp: float | None = None
        # Rows: the channels, then source stamp, time, and samples known to be missing before this one.
        self._waiting = np.empty((n_channels + 3, 0))

    def to_clock(self, time: float, now: float) -> float:
        """The time of a marker, which may or may not share the signal's epoch."""
        anchor = now if self._last_time is None else self._last_time
        nearest = min(time + self._offset, time, key=lambda candidate: abs(candidate - anchor))
        return nearest if abs(nearest - anchor) < 10 * _LEAP_S else now

    def push(
        self,
        samples: Floats,
        source_stamps: Floats,
        now: float,
        *,
        correction_s: float = 0.0,
        missing: Floats | None = None,
        markers: Sequence[Marker] = (),
    ) -> Chunk:
        """`missing` holds the losses that a packet counter shows before each sample."""
        if len(source_stamps):
            times = self._bridge(source_stamps + correction_s, now)
            new = np.empty((self._n_channels + 3, len(times)))
            new[:-3], new[-3], new[-2], new[-1] = samples, source_stamps, times, 0 if missing is None else missing
            self._waiting = np.hstack([self._waiting, new]) if self._waiting.size else new
        mapped = tuple(Marker(self.to_clock(time, now), label) for time, label in markers)
        if not self._waiting.shape[1] or not self._resolve(overdue=now - self._last_arrival > _DOUBT_S):
            return Chunk.empty(self._n_channels, mapped)
        return self._release(mapped)

    def _bridge(self, stamps: Floats, now: float) -> Floats:
        """Into the clock's epoch. A step of the source's clock moves the offset, not the time."""
        if not np.isfinite(stamps).all():
            stamps = now - self._offset - np.arange(len(stamps))[::-1] / self._sfreq
        if self._last_time is None:
            self._offset = now - stamps[-1] if abs(now - stamps[-1]) > _FOREIGN_S else 0.0
            self._last_time, self._last_arrival = stamps[0] + self._offset, now
        times = stamps + self._offset
        steps = times - np.concatenate(([self._last_time], times[:-1]))
        away_s = now - self._last_arrival
        for index in ((steps < -_CLOCK_STEP_S) | (steps > away_s + _LEAP_S)).nonzero()[0]:
            unexplained_s = away_s - len(times) / self._sfreq if index == 0 else 0.0
            shift = self._line.period + (unexplained_s if unexplained_s > _DOUBT_S else 0.0) - steps[index]
            times[index:] += shift
            self._offset += shift
        self._last_time, self._last_arrival = float(times[-1]), now
        return times

    def _numbers(self) -> Floats:
        return self._number + (1 + self._waiting[-1]).cumsum()

    def _resolve(self, *, overdue: bool) -> bool:
        """Whether the waiting samples can be placed. It notes the losses that their stamps show."""
        if not self._line.weight:
            return True
        late = self._waiting[-2] - self._line.at(self._numbers())
        tolerance = max(0.6 * self._line.period, 6 * self._jitter)
        if self._number < _WARM_UP_S * self._sfreq:
            tolerance = max(tolerance, _DOUBT_S)
        if late[-1] > tolerance:
            still_late = np.minimum.accumulate(late[::-1])[::-1] > tolerance
            # Samples that are catching up come with stamps closer together than their own spacing.
            late_s = np.ptp(self._waiting[-2, still_late])
            if late_s < _DOUBT_S and not overdue:
                return False
            first = int(still_late.argmax())
            gap_s = float(late[first:].min())
            self._waiting[-1, first] += round(gap_s / self._line.period)
            late -= gap_s
        elif late[-1] < -max(tolerance, _DOUBT_S / 2):
            # The source's clock stepped back a little, or its first samples came late.
            self._line.mean_t += late[-1]
            late[-1] = 0.0
        share = min(1.0, max(len(late) / (_WARM_UP_S * self._sfreq), len(late) / (self._number + 2)))
        self._jitter += share * (abs(late[-1]) - self._jitter)
        return True

    def _release(self, markers: tuple[Marker, ...]) -> Chunk:
        numbers, waiting = self._numbers(), self._waiting
        self._line.add(float(numbers[-1]), float(waiting[-2, -1]), len(numbers))
        stamps = self._line.at(numbers)
        if self._stamp is not None:
            # Glide from the last stamp onto the line, never slower than half speed.
            span = numbers[-1] - self._number
            period = max((stamps[-1] - self._stamp) / span, self._line.period / 2)
            stamps = self._stamp + period * (numbers - self._number)
        gaps = tuple(Marker(stamps[i], f"{LOST}{waiting[-1, i]:.0f}") for i in waiting[-1].nonzero()[0])
        self._number, self._stamp, self._waiting = numbers[-1], float(stamps[-1]), waiting[:, :0]
        return Chunk(waiting[:-3], stamps, markers + gaps, waiting[-3])


def nearest_sample(stamps: Floats, time: float) -> int:
    """The one rule that places a marker, so that a replay cuts the epochs that the live run did."""
    after = int(np.searchsorted(stamps, time))
    if after == len(stamps) or (after and time - stamps[after - 1] < stamps[after] - time):
        return after - 1
    return after


def pauses(stamps: Floats) -> NDArray[np.intp]:
    """The samples of a finished recording that follow a break, as opposed to the gap between two clumps."""
    steps = np.diff(stamps)
    return np.flatnonzero(abs(steps) > max(_DOUBT_S, 3 * np.percentile(np.append(steps, 0), 99))) + 1
