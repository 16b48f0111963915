"""The difference between LSL's clock and the engine's. It leaps when a Mac wakes from sleep."""

from collections.abc import Callable

from devices.source import host_time

_LEAP_S = 0.001


class LslClock:
    def __init__(self, local_clock: Callable[[], float]) -> None:
        """`local_clock` reads LSL's clock, in seconds."""
        self._local_clock = local_clock
        self._ahead_s = self._measured()

    def ahead_s(self) -> float:
        """How far LSL's clock is ahead of the engine's now. The value stays the same until one of the clocks leaps."""
        before, lsl_time, after = self._readings()
        if not before - _LEAP_S <= lsl_time - self._ahead_s <= after + _LEAP_S:
            self._ahead_s = self._measured()
        return self._ahead_s

    def _readings(self) -> tuple[float, float, float]:
        return host_time(), self._local_clock(), host_time()

    def _measured(self) -> float:
        """Of five readings, the quickest was interrupted least."""
        before, lsl_time, after = min((self._readings() for _ in range(5)), key=lambda read: read[2] - read[0])
        return lsl_time - (before + after) / 2
