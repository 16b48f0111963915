"""The switch's dwell detector, which turns a decoder's running output into activations, and its threshold."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median_low

Reading = tuple[float, float]
"""A time in seconds, and the probability of the switch's class. NaN where there was no signal."""
_LONGEST_GAP_S = 1.0  # after a longer gap between readings, the dwell time starts again
_ROUNDING_S = 1e-3
_MOST_TRIED = 250  # thresholds, so that fitting to a long rest does not hold the run up
_MOST_BLOCKED = 0.2  # of the rest; half of the share of prompts that the switch's test lets go unanswered


@dataclass
class DwellDetector:
    """A switch that closes once the decoder's output has stayed above a threshold for the dwell time.

    It does not close again until the output has fallen to the threshold and the refractory period is over.
    """

    threshold: float
    dwell_s: float
    refractory_s: float
    _since: float | None = None  # when the present dwell began
    _last: float = -math.inf  # the time of the newest reading
    _closed_at: float = -math.inf
    _spent: bool = False  # the output has not fallen since the switch closed

    @property
    def is_blocked(self) -> bool:
        """Whether a press would be lost now: the switch is refractory, or its output has not fallen since it closed."""
        return self._spent or self._last < self._closed_at + self.refractory_s

    def push(self, time: float, value: float) -> bool:
        """Take the decoder's probability `value` at `time` in seconds, and return whether the switch closes now."""
        after_gap = time - self._last > _LONGEST_GAP_S
        self._last = time
        is_above = value > self.threshold  # never for NaN
        if after_gap or not is_above:
            self._since, self._spent = None, False
        if not is_above or self.is_blocked:
            return False
        if self._since is None:
            self._since = time
        if time - self._since + _ROUNDING_S < self.dwell_s:
            return False
        self._closed_at, self._spent = time, True
        return True

    def activations(self, readings: Iterable[Reading]) -> list[float]:
        """Take some readings in order, and return the times at which the switch closes."""
        return [time for time, value in readings if self.push(time, value)]


def fitted_threshold(rest: Sequence[Reading], allowed: float, dwell_s: float, refractory_s: float) -> float | None:
    """Return the lowest threshold at which a new rest is expected to close the switch at most `allowed` times.

    `rest` holds the decoder's (time, probability) readings at rest, and the new rest is taken to be as long. The result
    is None if `rest` has no signal. `dwell_s` and `refractory_s` are the switch's dwell time and refractory period.

    The threshold is lowered from the highest reading. If `rest` closes the switch k times, a new rest is expected to
    close it k + 1 times. A switch that stays closed counts only once, so two more limits apply: the threshold is never
    below the median of `rest`, and the switch must not be blocked for over 20 % of `rest`.
    """
    if not (values := [value for _, value in rest if not math.isnan(value)]):
        return None
    fitted = max(values)
    lowest = median_low(values)
    candidates = sorted({value for value in values if value >= lowest}, reverse=True)
    for threshold in candidates[:: math.ceil(len(candidates) / _MOST_TRIED)]:
        detector = DwellDetector(threshold, dwell_s, refractory_s)
        closings = blocked = 0
        for reading in rest:
            if detector.push(*reading):
                closings += 1
            if detector.is_blocked:
                blocked += 1
        if closings + 1 > max(allowed, 1) or blocked > _MOST_BLOCKED * len(rest):
            break
        fitted = threshold
    return fitted
