"""The engine's clocks: the real clock, and a virtual clock on which a whole session takes seconds."""

import time
from typing import Protocol

from app.errors import AppError
from devices.source import Device, Source, host_time

_POLL_S = 0.002
_IDLE_S = 0.02
_TICK_S = 1 / 16


class Clock(Protocol):
    """The interface by which the engine reads the time, in seconds, and lets time pass."""

    virtual: bool

    def now(self) -> float: ...

    def wait(self, source: Source, *, running: bool) -> None:
        """Let time pass until the engine's next turn. `running` says that a run is under way and not paused."""


class RealClock:
    """The computer's real time. `wait` lasts about 2 ms, or less if the source can signal that it has new samples."""

    virtual = False

    def now(self) -> float:
        return host_time()

    def wait(self, source: Source, *, running: bool) -> None:
        source.wait(_POLL_S)


class VirtualClock:
    """A simulated clock that advances by 1/16 s at each turn of the engine's loop during a run, without waiting.

    Between runs and during a pause it stands still. If it is `watched`, it advances at real speed then, so that the
    live view of the signal (the scope) keeps moving.
    """

    virtual = True

    def __init__(self, *, watched: bool = False) -> None:
        self._now = 0.0
        self._watched = watched

    def now(self) -> float:
        return self._now

    def wait(self, source: Source, *, running: bool) -> None:
        if not running:
            time.sleep(_TICK_S if self._watched else _IDLE_S)
        if running or self._watched:
            self._now += _TICK_S


def clock_for(device: Device, *, fast: bool, watched: bool = False) -> Clock:
    """Return the virtual clock if `fast` or the device asks for it, and otherwise the real clock.

    With `watched`, the virtual clock keeps going between runs. Raises `AppError` if `fast` is asked of a device that
    keeps its own time, such as an amplifier.
    """
    if fast and device.keeps_own_time:
        raise AppError(f"--fast needs the simulated subject or a file. A {device.title} device keeps its own time.")
    return VirtualClock(watched=watched) if fast or device.full_speed else RealClock()
