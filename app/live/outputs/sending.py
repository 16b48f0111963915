"""Send messages over LSL, OSC and serial lines. Only the gate in `gate.py` decides what is sent, and when to stop."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from math import inf
from queue import SimpleQueue
from typing import Any

from app.errors import AppError
from app.live.outputs.rig_name import Rig
from devices.errors import DeviceError
from devices.outputs.lsl_outlets import Publisher
from devices.outputs.osc_and_serial import Line, MessageKind, Sender
from devices.source import Marker, host_time
from devices.threads import start_thread
from paradigms.markers import CHOSEN, STOP
from paradigms.protocol import Protocol
from paradigms.record import NO_DECISION


def decision_numbers(protocol: Protocol) -> dict[str, int]:
    """Return the number that OSC and a trigger box are sent for each decision that a protocol can make.

    Apparatus is wired to these numbers, so they must not change.
    """
    return {outcome: protocol.outcomes.index(outcome) + 1 for outcome in protocol.sent_outcomes}


def numbers_in_words(protocol: Protocol) -> str:
    """Return a sentence that tells the experimenter which number is sent for each decision."""
    numbers = ", ".join(f"{number} is {outcome}" for outcome, number in decision_numbers(protocol).items())
    if not numbers:
        return f"The decisions of “{protocol.title}” have no number. OSC gives 0, and a trigger box gets 100."
    return f"Over OSC and as trigger codes, {numbers}."


def send_test(line: Line) -> None:
    """Open an OSC or serial line, send the test message, and close the line. Opening a serial line takes seconds."""
    try:
        with closing(line.open()) as sender:
            sender.send("test")
    except OSError as error:
        raise DeviceError(f"{line} did not take the test ({error}).") from error


class _LineWriter:
    """A thread that writes queued messages to one OSC or serial line, so that a slow line delays nothing else."""

    def __init__(self, line: Line, failed: Callable[[Exception], None]) -> None:
        self.line = line
        self.problem = ""
        self._sender: Sender = line.open()
        self._queue = SimpleQueue[tuple[float, MessageKind, tuple[Any, ...]] | None]()
        self._failed = failed
        self._thread = start_thread("outputs", self._keep_sending, failed)

    def put(self, deadline: float, event: MessageKind, *values: Any) -> None:
        """Queue a message. Unless it is `stop`, it is dropped if it cannot be sent by `deadline`, on the real clock."""
        self._queue.put((deadline, event, values))

    def _keep_sending(self) -> None:
        """Send the queued messages until `close`. After a failure, `stop` is sent before anything else."""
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
    """All open outputs behind one interface: the LSL streams, and any OSC and serial lines.

    `time` is a message's timestamp on LSL. `deadline` is a time on the real clock: a line drops a message that it
    cannot send by then.
    """

    def __init__(self, lines: Sequence[Line] = (), rig: Rig | None = None) -> None:
        """Open the OSC and serial `lines`, and the LSL streams if there is a `rig`, which gives the streams' name.

        If one output cannot be opened, none stays open.
        """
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
        """A message for the experimenter on each line that is failing now."""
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
        """Prepare for a run with these classes. `virtual` says that the run is on the virtual clock.

        `numbers` holds the number that OSC and trigger boxes are sent for each decision.
        """
        self._numbers = numbers
        if self._lsl:
            self._lsl.prepare(classes, virtual=virtual)

    def stop(self, time: float) -> None:
        """Send `stop` on every output, with no deadline."""
        self._send(inf, "stop")
        if self._lsl:
            self._lsl.decision(time, STOP)

    def beat(self, running: bool, deadline: float) -> None:
        """Send a heartbeat on every output: 1 if `running`, which means that decisions may flow, and otherwise 0."""
        self._send(deadline, "beat", int(running))
        if self._lsl:
            self._lsl.beat(running=running)

    def mark(self, marker: Marker) -> None:
        """Send a marker. Only LSL carries markers."""
        if self._lsl:
            self._lsl.mark(marker)

    def probabilities(self, time: float, values: Sequence[float], deadline: float) -> None:
        """Send one decoder update's probabilities, (classes,), over LSL and OSC."""
        if self._lsl:
            self._lsl.probabilities(time, values)
        self._send(deadline, "probabilities", *values)

    def confidence(self, time: float, level: int, decision: int) -> None:
        """Send the assistance's confidence `level`, 0 (undecided) to 3 (sure). Only LSL carries confidence.

        `decision` is the index of the class that the level is for, or -1 if undecided.
        """
        if self._lsl:
            self._lsl.confidence(time, level, decision)

    def decision(self, time: float, text: str, deadline: float) -> None:
        """Send a decision's text on every output. OSC and serial lines also get its number, or 0 if it has none."""
        if self._lsl:
            self._lsl.decision(time, text)
        self._send(deadline, "decision", text, self._numbers.get(text, 0))

    def choice(self, marker: Marker, deadline: float) -> None:
        """Send a `chosen:` marker, and its text as a decision.

        LSL has one stream for decisions and for the control words `stop` and `undecided`. There, a text that equals a
        control word keeps the prefix `chosen:`.
        """
        text = marker.label.removeprefix(CHOSEN)
        if self._lsl:
            self._lsl.mark(marker)
            self._lsl.decision(marker.time, marker.label if text in (STOP, NO_DECISION) else text)
        self._send(deadline, "decision", text, self._numbers.get(text, 0))

    def send_test(self, line: Line) -> None:
        """Send the test message on one of the lines that are open."""
        next(writer for writer in self._writers if writer.line == line).put(inf, "test")

    def _send(self, deadline: float, event: MessageKind, *values: Any) -> None:
        for writer in self._writers:
            writer.put(deadline, event, *values)

    def close(self) -> None:
        self._opened.close()
