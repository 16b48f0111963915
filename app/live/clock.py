"""The real clock, and a virtual one on which a session takes seconds."""

import time
from typing import Protocol

from app.errors import AppError
from devices.source import Device, Source, host_time

_POLL_S = 0.002
_IDLE_S = 0.02
_TICK_S = 1 / 16


class Clock(Protocol):
    virtual: bool

    def now(self) -> float: ...

    def wait(self, source: Source, *, running: bool) -> None:
        """Let some time pass. `running` says that a run is under way and not paused."""


class RealClock:
    virtual = False

    def now(self) -> float:
        return host_time()

    def wait(self, source: Source, *, running: bool) -> None:
        source.wait(_POLL_S)


class VirtualClock:
    """Races during runs. Between them it stands still, or keeps real time if somebody watches the scope."""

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
    """The virtual clock if `fast` or the device asks for it. Raises if the device cannot follow that clock."""
    if fast and device.keeps_own_time:
        raise AppError(f"--fast needs the simulated subject or a file. A {device.title} device keeps its own time.")
    return VirtualClock(watched=watched) if fast or device.full_speed else RealClock()
