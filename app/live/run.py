"""One run of the closed loop. `Run.tick` and `Run._decode` name the steps that a sample passes, in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from app.live.assistance import Assistant
from app.live.decoding import EegSpan, LiveDecoder
from app.live.display import Display
from app.live.outputs.gate import Gate
from app.live.sham import Sham
from app.live.signal.acquisition import Acquisition
from app.live.signal.electrode_watch import ElectrodeWatch
from app.live.signal.signal_watch import SignalWatch
from app.sessions.recording.recorder import Recorder
from classifiers.stream import Update
from devices.source import Chunk, Marker
from paradigms import markers
from paradigms.paradigm import Output, Paradigm
from paradigms.scene import message

_PAUSED = message("Paused", "Relax. It will go on in a moment.")
_UNASSISTED = "off"


@dataclass(frozen=True)
class ClosedLoop:
    """The parts of the closed loop that all runs of a series share."""

    acquisition: Acquisition
    display: Display
    classes: tuple[str, ...]  # in the protocol's order
    watch: SignalWatch
    electrodes: ElectrodeWatch
    assistant: Assistant | None = None  # None if this feedback cannot be assisted
    gate: Gate | None = None  # None while every output is off
    sham: Sham | None = None  # None if the feedback is real


class Run:
    """One run, which takes each chunk through the recorder, the decoders, the outputs, the paradigm and the display."""

    def __init__(
        self, paradigm: Paradigm, loop: ClosedLoop, recorder: Recorder, decoders: Sequence[LiveDecoder]
    ) -> None:
        """Set a run up. `decoders` is empty without a model, and otherwise begins with the main decoder.

        A second decoder is the companion, such as the imagery that confirms a P300 pick.
        """
        self.paradigm = paradigm
        self._loop = loop
        self._display = loop.display
        self._recorder = recorder
        self._decoders = decoders
        self._order = [decoders[0].classes.index(name) for name in loop.classes] if decoders else []
        self._held = self._skipped = False
        self._now = self._time = 0.0
        self._assistance = _UNASSISTED
        self._newest_span: EegSpan | None = None  # the EEG behind the last update of either decoder
        self._choice_span: EegSpan | None = None  # `_newest_span` as it was when the paradigm last chose
        self.output: Output | None = None  # the main decoder's newest output; the true output also under sham feedback

    @property
    def time(self) -> float:
        """The run's present time in seconds, on the clock of its markers."""
        return self._time

    def note(self, marker: Marker) -> None:
        """Record a marker and show it on the live signal, without telling the paradigm, the decoders or the outputs."""
        self._recorder.add_marker(marker)
        self._loop.acquisition.announce(marker)

    def begin(self, now: float) -> None:
        """Mark the start of the run, and mark a sham run as such."""
        self._now = self._time = now
        self._mark_now([markers.RUN_START])
        if self._loop.sham:
            self._loop.sham.begin_run()
            self._mark_now([markers.SHAM])

    def tick(self, now: float, chunk: Chunk, *, held: bool) -> None:
        """Take one chunk through the loop: record it, decode it, advance the paradigm, and check the signal.

        The paradigm is not advanced while the run is `held` (paused), or on the first chunk after a pause.
        """
        self._now = now
        was_held = self._held
        self._held = held
        self._recorder.add_chunk(chunk)
        self._review_gate(chunk)
        self._mark_shown_frames()
        self._advance_time(chunk)
        self._interrupt_or_resume(was_held)
        outputs = self._decode(chunk)
        if not (held or was_held):
            self._step_paradigm(chunk, outputs)
        self._mark(self._loop.watch.look(self._time))
        self._examine_channels()

    def _decode(self, chunk: Chunk) -> list[Output]:
        """Take the chunk through the decoders, and return the outputs that the subject is to be shown.

        Each update of the main decoder is also assisted if that is on, recorded, and offered to the gate for sending.
        In a sham run, the replayed output is shown and sent, and the subject's own output is recorded.
        """
        self._mark_assistance()
        if not self._decoders:
            return []
        outputs = []
        for time, update in self._decoders[0].push(chunk):
            self._newest_span = span = self._decoders[0].span(time, update)
            unassisted = self._in_protocol_order(update)
            sham_output = self._sham_instead_of(unassisted, silent=update.silent)
            self._publish_probabilities(sham_output or unassisted, span)  # early, since a receiver is waiting
            update = self._assist(update)
            self._recorder.add_update(time, update, 0)
            self.output = self._in_protocol_order(update)
            shown = sham_output or self.output
            self._publish_decision(shown, span)
            outputs.append(shown)
        return outputs + self._decode_companion(chunk)

    def _review_gate(self, chunk: Chunk) -> None:
        if self._loop.gate:
            self._loop.gate.review(chunk, held=self._held)

    def _examine_channels(self) -> None:
        if self._loop.gate:
            self._loop.gate.examine()

    def _advance_time(self, chunk: Chunk) -> None:
        """Set the run's time: the clock's time, or just after the newest sample if the source gives the cues."""
        info = self._loop.acquisition.info
        if not info.gives_cues:
            self._time = self._now
        elif len(chunk.stamps):
            # Cues from the source are paced by its samples, which may come faster than the clock.
            self._time = float(chunk.stamps[-1]) + 1.5 / info.sfreq

    def _interrupt_or_resume(self, was_held: bool) -> None:
        """Begin or end a pause, or give up a trial in which a flash was never shown."""
        if self._held and not was_held:
            self._interrupt(markers.PAUSE)
            self._display.put(self._now, _PAUSED)
        elif was_held and not self._held:
            self._mark_now([markers.RESUME])
        elif self._skipped and not self._held:
            # The subject missed a flash. The trial comes again, unless the paradigm is already past it.
            self._drop_frames()
            self._mark_now(self.paradigm.interrupt() or [markers.REJECTED])

    def _mark_assistance(self) -> None:
        """Add a marker if the setting of the assistance has changed."""
        assistance = self._loop.assistant.assistance if self._loop.assistant else None
        if (wanted := assistance.description if assistance else _UNASSISTED) != self._assistance:
            self._assistance = wanted
            self._mark_now([markers.ASSISTANCE + wanted])

    def _assist(self, update: Update) -> Update:
        return self._loop.assistant.assist(update) if self._loop.assistant else update

    def _in_protocol_order(self, update: Update) -> Output:
        return _as_output(update).rearranged(self._order)

    def _sham_instead_of(self, output: Output, *, silent: bool) -> Output | None:
        """Return the sham output that replaces the decoder's output, or None in a real run.

        A sham run also returns None if the update is `silent`, which means that it had no signal. Feedback without a
        signal would tell the subject that the run is sham.
        """
        return self._loop.sham.instead_of(output) if self._loop.sham and not silent else None

    def _publish_probabilities(self, output: Output, span: EegSpan) -> None:
        if gate := self._loop.gate:
            gate.offer_probabilities(output, span, free_use=self.paradigm.in_free_use)

    def _publish_decision(self, output: Output, span: EegSpan) -> None:
        if gate := self._loop.gate:
            paradigm = self.paradigm
            assisted = self._assistance != _UNASSISTED
            gate.offer_decision(
                output, span, decides=paradigm.takes_decisions, assisted=assisted, free_use=paradigm.in_free_use
            )

    def _decode_companion(self, chunk: Chunk) -> list[Output]:
        """Take the chunk through the second (companion) decoder, if any, and record and return its outputs.

        These outputs are not sent to other programs or apparatus.
        """
        if len(self._decoders) < 2:
            return []
        outputs = []
        for time, update in self._decoders[1].push(chunk):
            self._recorder.add_update(time, update, 1)
            self._newest_span = self._decoders[1].span(time, update)
            outputs.append(_as_output(update)._replace(companion=True))
        return outputs

    def _step_paradigm(self, chunk: Chunk, outputs: list[Output]) -> None:
        """Give the paradigm the source's markers and the decoders' outputs, and queue the scenes that it returns."""
        for marker in chunk.markers:
            self.paradigm.hear(*marker)
        self.paradigm.grid = self._display.grid
        step = self.paradigm.step(self._time, outputs)
        if any(label.startswith(markers.CHOSEN) for label in step.labels):
            self._choice_span = self._newest_span
        self._mark(Marker(*dated) for dated in step.dated)
        if step.scene is not None:
            self._display.put(self._now, step.scene, step.markers)
        for timed in step.timeline:
            self._display.put(*timed, scheduled=True)
        self._mark_shown_frames()
        if step.dated:
            # A cue from the past may have its whole trial behind it, and this step may have been the run's last.
            nothing = Chunk.empty(len(chunk.samples))
            if overdue := self._decode(nothing):
                self._step_paradigm(nothing, overdue)

    def _mark_shown_frames(self) -> float:
        """Record the frames that have reached the screen since the last call, with their markers.

        Returns the time of the last of these frames, or the run's present time if there is none.
        """
        shown = self._display.take_shown(self._now)
        # Where the source sets the pace, scenes are filed under its time.
        offset = self._time - self._now if self._loop.acquisition.info.gives_cues else 0.0
        for time, scene, stamped in shown:
            if scene is not None:
                self._recorder.add_scene(time + offset, scene)
            self._mark(stamped)
        return shown[-1].time + offset if shown else self._time

    def _mark(self, marks: Iterable[Marker]) -> None:
        """Record each marker, and pass it to every part of the loop that follows markers.

        A `chosen:` marker is also offered to the gate, to be sent as a decision.
        """
        loop = self._loop
        for marker in marks:
            self._recorder.add_marker(marker)
            loop.acquisition.announce(marker)
            self.paradigm.saw(*marker)
            self._skipped |= marker.label == markers.SKIPPED
            for listener in (*self._decoders, loop.watch, loop.assistant, loop.gate, loop.sham):
                if listener:
                    listener.mark(marker)
            if loop.gate and marker.label.startswith(markers.CHOSEN):
                loop.gate.offer_choice(marker, self._choice_span, free_use=self.paradigm.in_free_use)

    def _mark_now(self, labels: Iterable[str]) -> None:
        self._mark(Marker(self._time, label) for label in labels)

    def _drop_frames(self) -> None:
        self._display.give_up(self._now)
        # A frame may have been shown since this tick began, and its trial is the one to give up.
        self._time = max(self._time, self._mark_shown_frames())
        self._skipped = False

    def _interrupt(self, why: str) -> None:
        """Give up the trial under way, and add a marker with the label `why`."""
        self._drop_frames()
        self._mark_now([*self.paradigm.interrupt(), why])

    def end(self) -> None:
        """Stop the outputs first, then close the recording. Raises if the recorder has failed."""
        try:
            if self._loop.gate:
                self._loop.gate.stop(self._time)
            self._interrupt(markers.RUN_END)
        finally:
            self._recorder.close()


def _as_output(update: Update) -> Output:
    return Output(update.trial, tuple(update.probabilities.tolist()), update.final, update.decision, update.level)
