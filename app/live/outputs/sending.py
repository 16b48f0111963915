"""Carry messages to LSL, OSC and serial lines. Only the gate in `gate.py` decides what is sent."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from math import inf
from queue import SimpleQueue
from typing import Any

from app.errors import AppError
from app.live.outputs.rig import Rig
from devices.errors import DeviceError
from devices.outputs.lsl_outlets import Publisher
from devices.outputs.osc_and_serial import Line, MessageKind, Sender
from devices.source import Marker, host_time
from devices.threads import start_thread
from paradigms.markers import CHOSEN, STOP
from paradigms.protocol import Protocol
from paradigms.record import NO_DECISION


def decision_numbers(protocol: Protocol) -> dict[str, int]:
    """The number that OSC and a trigger box are sent for each of a protocol's outcomes. Rigs are wired to these."""
    return {outcome: protocol.outcomes.index(outcome) + 1 for outcome in protocol.sent_outcomes}


def numbers_in_words(protocol: Protocol) -> str:
    numbers = ", ".join(f"{number} is {outcome}" for outcome, number in decision_numbers(protocol).items())
    if not numbers:
        return f"The decisions of “{protocol.title}” have no number. OSC gives 0, and a trigger box gets 100."
    return f"Over OSC and as trigger codes, {numbers}."


def send_test(line: Line) -> None:
    """Open a line, send the test message, and close the line again. A serial line takes seconds."""
    try:
        with closing(line.open()) as sender:
            sender.send("test")
    except OSError as error:
        raise DeviceError(f"{line} did not take the test ({error}).") from error


class _LineWriter:
    """Carries events to one line on a thread of its own, so that a slow line delays nothing else."""

    def __init__(self, line: Line, failed: Callable[[Exception], None]) -> None:
        self.line = line
        self.problem = ""
        self._sender: Sender = line.open()
        self._queue = SimpleQueue[tuple[float, MessageKind, tuple[Any, ...]] | None]()
        self._failed = failed
        self._thread = start_thread("outputs", self._keep_sending, failed)

    def put(self, deadline: float, event: MessageKind, *values: Any) -> None:
        self._queue.put((deadline, event, values))

    def _keep_sending(self) -> None:
        """Once a message has failed, `stop` is the first thing that the line sends."""
        owes_stop = False
        for deadline, event, values in iter(self._queue.get, None):
            owes_stop |= event == "stop"
            try:
                if owes_stop:
                    self._sender.send("stop")
                    owes_stop = False
                    self.problem = ""
                if event != "stop" and host_time() < deadline:
                    self._sender.send(event, *values)
            except OSError as error:
                owes_stop = True
                self.problem = f"{self.line} has failed ({error}). Rolandic keeps trying it."
            except Exception as error:  # the thread lives on, since the line is still owed its stop
                owes_stop = True
                self._failed(error)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()
        self._sender.close()


class Outputs:
    """All outputs as one. A message with a `deadline`, on the real clock, is dropped if it cannot be sent by then."""

    def __init__(self, lines: Sequence[Line] = (), rig: Rig | None = None) -> None:
        """With a `rig`, LSL streams are published too. Raises if one output cannot be opened, and opens none then."""
        self.lines = tuple(lines)
        self.rig = rig.name if rig else ""
        self._numbers: Mapping[str, int] = {}
        self._failure: Exception | None = None
        with ExitStack() as opened:
            if rig:
                opened.callback(rig.release)
            self._writers = [opened.enter_context(closing(_LineWriter(line, self.fail))) for line in lines]
            self._lsl = opened.enter_context(closing(Publisher(rig.name))) if rig else None
            self._opened = opened.pop_all()

    @property
    def problems(self) -> list[str]:
        return [writer.problem for writer in self._writers if writer.problem]

    def fail(self, error: Exception) -> None:
        """Note that one of the outputs' threads has met an unexpected error."""
        self._failure = error

    def check(self) -> None:
        """Raise if one of the outputs' threads has met an unexpected error."""
        if failure := self._failure:
            raise AppError(
                f"The outputs have failed ({type(failure).__name__}: {failure}), so the run was stopped. "
                "Switch the outputs off and on again."
            ) from failure

    def prepare(self, classes: Sequence[str], numbers: Mapping[str, int], *, virtual: bool) -> None:
        """`numbers` are those that OSC and trigger boxes are sent for each decision."""
        self._numbers = numbers
        if self._lsl:
            self._lsl.prepare(classes, virtual=virtual)

    def stop(self, time: float) -> None:
        self._send(inf, "stop")
        if self._lsl:
            self._lsl.decision(time, STOP)

    def beat(self, running: bool, deadline: float) -> None:
        self._send(deadline, "beat", int(running))
        if self._lsl:
            self._lsl.beat(running=running)

    def mark(self, marker: Marker) -> None:
        if self._lsl:
            self._lsl.mark(marker)

    def probabilities(self, time: float, values: Sequence[float], deadline: float) -> None:
        if self._lsl:
            self._lsl.probabilities(time, values)
        self._send(deadline, "probabilities", *values)

    def confidence(self, time: float, level: int, decision: int) -> None:
        if self._lsl:
            self._lsl.confidence(time, level, decision)

    def decision(self, time: float, text: str, deadline: float) -> None:
        if self._lsl:
            self._lsl.decision(time, text)
        self._send(deadline, "decision", text, self._numbers.get(text, 0))

    def choice(self, marker: Marker, deadline: float) -> None:
        """Send a `chosen:` marker, and its text as a decision.

        LSL has one stream for decisions and control words, so there a text that equals one keeps its prefix.
        """
        text = marker.label.removeprefix(CHOSEN)
        if self._lsl:
            self._lsl.mark(marker)
            self._lsl.decision(marker.time, marker.label if text in (STOP, NO_DECISION) else text)
        self._send(deadline, "decision", text, self._numbers.get(text, 0))

    def send_test(self, line: Line) -> None:
        next(writer for writer in self._writers if writer.line == line).put(inf, "test")

    def _send(self, deadline: float, event: MessageKind, *values: Any) -> None:
        for writer in self._writers:
            writer.put(deadline, event, *values)

    def close(self) -> None:
        self._opened.close()
