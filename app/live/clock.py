"""The real clock, and a virtual one on which a session takes seconds."""

import time
from typing import Protocol

from devices.source import Source, host_time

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
