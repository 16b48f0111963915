"""Dejitter the timestamps of a live source: estimate when samples were measured from when they arrived.

A sample can arrive late but never early, so the fitted line runs along the earliest arrivals.
"""

from collections import deque

import numpy as np

from devices.source import Floats

_PARSING_S = 0.0003  # the most that a driver takes from one sample of a delivery to the next
_BLOCK_S = (0.25, 2.0)  # a block's length grows from the first value to the second
_BLOCKS = 32
_RECENT_BLOCKS = 5
_BLOCKS_FOR_A_SLOPE = 4
_BLOCKS_TO_SETTLE = 8


def delivery_times(stamps: Floats, period_s: float, before: tuple[float, float] = (-np.inf, -np.inf)) -> Floats:
    """Return the stamps, (samples,), with all samples of one delivery given the stamp of its first sample.

    A delivery is a burst of samples that arrive together, and whose stamps are under 0.3 ms and under half of
    `period_s` apart. A driver may stamp each sample as it parses it, although all had arrived when it stamped the
    first. `before` holds the stamp and the delivery time of the sample before these.
    """
    begins = np.diff(stamps, prepend=before[0]) >= min(_PARSING_S, period_s / 2)
    if begins.all():
        return stamps
    firsts = np.maximum.accumulate(np.where(begins, np.arange(len(stamps)), -1))
    return np.minimum(stamps, np.where(firsts < 0, before[1], stamps[firsts]))


class ArrivalLine:
    """A line of time against sample number, fitted to the earliest arrival in each block of about the last minute.

    A block is about 2 s of samples, and less at the start. The fit uses medians and ranks, so that a single block that
    is late throughout, or has a wrong stamp, does not move the line. `period_s` is the slope.
    """

    def __init__(self, period_s: float, number: float, time: float) -> None:
        self.period_s = self._declared_s = period_s
        self._number, self._time = number, time
        self._first = self._block_start = number
        self._blocks: deque[tuple[float, float]] = deque(maxlen=_BLOCKS)
        self._earliest: tuple[float, float] | None = None  # the number and time of this block's earliest arrival

    @property
    def settled(self) -> bool:
        """Whether enough blocks have been seen for the line to be trusted."""
        return len(self._blocks) >= _BLOCKS_TO_SETTLE

    def at(self, numbers: Floats) -> Floats:
        """Return the line's time in seconds at each sample number."""
        return self._time + self.period_s * (numbers - self._number)

    def shift(self, seconds: float) -> None:
        """Move the line, and the blocks that it was fitted to, later by `seconds`."""
        self._time += seconds
        self._blocks = deque(((number, time + seconds) for number, time in self._blocks), _BLOCKS)
        self._earliest = None

    def add(self, numbers: Floats, times: Floats, *, new_delivery: bool) -> None:
        """Add samples' numbers and arrival times, both (samples,), and fit the line again if a block has ended.

        `new_delivery` says that these samples begin a new burst. A block ends only there, because the first samples of
        a burst look late.
        """
        elapsed_s = (numbers[0] - self._first) * self._declared_s
        block_s = min(max(elapsed_s / _BLOCKS_TO_SETTLE, _BLOCK_S[0]), _BLOCK_S[1])
        if self._earliest and new_delivery and (numbers[0] - self._block_start) * self._declared_s >= block_s:
            self._blocks.append(self._earliest)
            self._earliest = None
            self._block_start = numbers[0]
            self._fit()
        best = int((times - self.period_s * numbers).argmin())
        number, time = float(numbers[best]), float(times[best])
        if self._earliest is None or time - self._earliest[1] <= self.period_s * (number - self._earliest[0]):
            self._earliest = (number, time)
        if not self._blocks:
            self._number, self._time = self._earliest

    def _fit(self) -> None:
        numbers, times = (np.array(self._blocks) - self._blocks[-1]).T
        if len(numbers) >= _BLOCKS_FOR_A_SLOPE:
            lag = min(len(numbers) // 2, _BLOCKS // 4)
            measured_s = float(np.median((times[lag:] - times[:-lag]) / (numbers[lag:] - numbers[:-lag])))
            spreads = [_spread(times - period_s * numbers) for period_s in (measured_s, self._declared_s)]
            self.period_s = measured_s if measured_s > 0 and 2 * spreads[0] < spreads[1] else self._declared_s
        recent = np.sort((times - self.period_s * numbers)[-_RECENT_BLOCKS:])
        self._number, self._time = self._blocks[-1]
        self._time += float(recent[1] if len(recent) == _RECENT_BLOCKS else recent[0])


def _spread(values: Floats) -> float:
    """Return the median absolute deviation of the values."""
    return float(np.median(abs(values - np.median(values))))
