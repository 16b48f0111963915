"""From a decoder's running output to the moments at which a switch closes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Reading = tuple[float, float]
"""A time, and the probability of the switch's class. NaN where there was no signal."""
_LONGEST_GAP_S = 1.0


@dataclass
class Trigger:
    """It closes once the output has dwelt above the threshold, and not again before it has been below."""

    threshold: float
    dwell_s: float
    refractory_s: float
    charge: float = 0.0  # how much of the dwell time has passed
    _since: float | None = None
    _last: float = -math.inf
    _closed_at: float = -math.inf
    _spent: bool = False

    def push(self, time: float, value: float) -> bool:
        after_gap, self._last = time - self._last > _LONGEST_GAP_S, time
        if after_gap or not value > self.threshold:
            self._since, self._spent, self.charge = None, False, 0.0
        if not value > self.threshold or self._spent or time < self._closed_at + self.refractory_s:
            return False
        self._since = time if self._since is None else self._since
        self.charge = min(1.0, (time - self._since + 1e-3) / max(self.dwell_s, 1e-3))
        if self.charge < 1:
            return False
        self._closed_at, self._spent, self.charge = time, True, 0.0
        return True

    def activations(self, readings: Iterable[Reading]) -> list[float]:
        return [time for time, value in readings if self.push(time, value)]


def fitted_threshold(rest: Sequence[Reading], allowed: float, dwell_s: float, refractory_s: float) -> float | None:
    """The lowest at which as much new rest is expected to close the switch `allowed` times. None without a signal.

    A threshold that the rest passes k times lies at its next highest peak, which new rest passes k + 1 times.
    """
    fitted = None
    for threshold in sorted({value for _, value in rest if not math.isnan(value)}, reverse=True):
        if len(Trigger(threshold, dwell_s, refractory_s).activations(rest)) + 1 > max(allowed, 1):
            break
        fitted = threshold
    return fitted
