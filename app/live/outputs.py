"""All outputs as one, under one rule for stopping. Each line has a thread, so that the engine never waits."""

import threading
from collections.abc import Sequence
from contextlib import closing
from queue import SimpleQueue
from typing import Any

from devices.errors import DeviceError
from devices.outputs import Publisher
from devices.senders import Event, Line, Sender
from devices.source import Marker, host_time
from paradigms.markers import STOP

BEAT_S = 0.5
_STALLED_S = 1.0
_STALE_S = 1.0


def send_test(line: Line) -> None:
    try:
        with closing(line.open()) as sender:
            sender.send("test")
    except OSError as error:
        raise DeviceError(f"{line} did not take the test ({error}).") from error


class _Courier:
    """Carries events to one line. A decision that has waited too long is dropped."""

    def __init__(self, line: Line, sender: Sender) -> None:
        self.line, self.problem = line, ""
        self._sender, self._queue = sender, SimpleQueue[tuple[float, Event, tuple[Any, ...]] | None]()
        self._thread = threading.Thread(target=self._carry, name="outputs", daemon=True)
        self._thread.start()

    def put(self, event: Event, *values: Any) -> None:
        self._queue.put((host_time(), event, values))

    def _carry(self) -> None:
        owes_stop = False
        for made, event, values in iter(self._queue.get, None):
            owes_stop |= event == "stop"
            try:
                if owes_stop:
                    self._sender.send("stop")
                    owes_stop, self.problem = False, ""
                if event != "stop" and host_time() < made + _STALE_S:
                    self._sender.send(event, *values)
            except OSError as error:
                owes_stop, self.problem = True, f"{self.line} has failed ({error}). It is tried again."

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()
        self._sender.close()


class Outputs:
    """From `stop` until `go`, nothing goes out but markers and beats."""

    def __init__(self, lines: Sequence[Line] = (), *, lsl: bool = False) -> None:
        """Raises if a line cannot be opened."""
        self._couriers: list[_Courier] = []
        self._outcomes: Sequence[str] = ()
        self._running, self._heard_at = False, 0.0
        self._mutex, self._closing = threading.RLock(), threading.Event()
        try:
            for line in lines:
                self._couriers.append(_Courier(line, line.open()))
            self.lsl = Publisher() if lsl else None
        except BaseException:
            for courier in self._couriers:
                courier.close()
            raise
        self._heart = threading.Thread(target=self._beat, name="outputs", daemon=True)
        self._heart.start()

    @property
    def lines(self) -> list[Line]:
        return [courier.line for courier in self._couriers]

    @property
    def problems(self) -> list[str]:
        return [courier.problem for courier in self._couriers if courier.problem]

    def prepare(self, classes: Sequence[str], outcomes: Sequence[str], *, virtual: bool) -> None:
        self._outcomes = outcomes
        if self.lsl:
            self.lsl.prepare(classes, virtual=virtual)

    def go(self) -> None:
        """The engine says so in each turn in which all is well. If it falls silent, the outputs stop."""
        self._running, self._heard_at = True, host_time()

    def stop(self, time: float, *, again: bool = True) -> None:
        """Unless `again`, outputs that have stopped already say nothing."""
        with self._mutex:
            if self._running or again:
                self._running = False
                self._send("stop")
                if self.lsl:
                    self.lsl.decision(time, STOP)

    def mark(self, marker: Marker) -> None:
        if self.lsl:
            self.lsl.mark(marker)

    def probabilities(self, time: float, values: Sequence[float]) -> None:
        if self._running:
            if self.lsl:
                self.lsl.probabilities(time, values)
            self._send("probabilities", *values)

    def confidence(self, time: float, level: int, decision: int) -> None:
        if self._running and self.lsl:
            self.lsl.confidence(time, level, decision)

    def decision(self, time: float, text: str) -> None:
        with self._mutex:  # so that none slips out behind a stop
            if self._running:
                if self.lsl:
                    self.lsl.decision(time, text)
                self._send("decision", text, self._outcomes.index(text) + 1 if text in self._outcomes else 0)

    def send_test(self, line: Line) -> None:
        next(courier for courier in self._couriers if courier.line == line).put("test")

    def _send(self, event: Event, *values: Any) -> None:
        for courier in self._couriers:
            courier.put(event, *values)

    def _beat(self) -> None:
        while not self._closing.wait(BEAT_S):
            if host_time() > self._heard_at + _STALLED_S:
                self.stop(host_time(), again=False)
            self._send("beat", int(self._running))
            if self.lsl:
                self.lsl.beat(running=self._running)

    def close(self) -> None:
        self._closing.set()
        self._heart.join()
        self.stop(host_time())
        for courier in self._couriers:
            courier.close()
        if self.lsl:
            self.lsl.close()
