"""One run of the closed loop: record first, then decode, then step the paradigm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from app.live.acquisition import Acquisition
from app.live.assistance import Assistant
from app.live.decoding import LiveDecoder
from app.live.display import Display
from app.live.electrodes import ElectrodeWatch
from app.live.outputs import Outputs
from app.live.sham import Sham
from app.live.watch import Watch
from app.sessions.recorder import Recorder
from devices.source import Chunk, Marker
from paradigms import markers
from paradigms.paradigm import UNDECIDED, Output, Paradigm
from paradigms.record import NO_DECISION
from paradigms.scene import message

_PAUSED = message("Paused", "Relax. It will go on in a moment.")


@dataclass(frozen=True)
class ClosedLoop:
    """What stays the same through a series' runs."""

    acquisition: Acquisition
    display: Display
    classes: tuple[str, ...]
    watch: Watch
    electrodes: ElectrodeWatch
    assistant: Assistant | None = None
    outputs: Outputs | None = None
    sham: Sham | None = None


class Run:
    def __init__(
        self, paradigm: Paradigm, loop: ClosedLoop, recorder: Recorder, decoders: Sequence[LiveDecoder]
    ) -> None:
        """The second of `decoders`, if there is one, is the protocol's companion."""
        self.paradigm = paradigm
        self._loop, self._display, self._recorder, self._decoders = loop, loop.display, recorder, decoders
        self._held = self._skipped = False
        self._now = self._time = 0.0
        self._assistance = "off"
        self.output: Output | None = None  # the main decoder's newest

    @property
    def time(self) -> float:
        """On the clock of its markers."""
        return self._time

    def note(self, marker: Marker) -> None:
        """Record a marker that is for the review alone, and that no paradigm, decoder or other program is told."""
        self._recorder.add_marker(marker)
        self._loop.acquisition.announce(marker)

    def begin(self, now: float) -> None:
        self._now = self._time = now
        self._mark_now([markers.RUN_START])
        if self._loop.sham:
            self._loop.sham.begin_run()
            self._mark_now([markers.SHAM])

    def tick(self, now: float, chunk: Chunk, *, held: bool, trusted: bool = True) -> None:
        """The outputs stand still unless the decoder's channels can be `trusted`."""
        self._now, info = now, self._loop.acquisition.info
        self._recorder.add_chunk(chunk)
        self._note_shown()
        if not info.gives_cues:
            self._time = now
        elif len(chunk.stamps):
            # Cues from the source are paced by its samples, which may come faster than the clock.
            self._time = float(chunk.stamps[-1]) + 1.5 / info.sfreq
        if (sent := self._loop.outputs) and trusted and not held:
            sent.go()
        elif sent and not held:
            sent.stop(self._time, again=False)
        outputs = self._decode(chunk)
        if held and not self._held:
            self._interrupt(markers.PAUSE)
            self._display.put(now, _PAUSED)
        elif self._held and not held:
            self._mark_now([markers.RESUME])
        elif not held:
            if self._skipped:
                self._void_trial()
            self._step(chunk, outputs)
        self._held = held
        self._mark(self._loop.watch.look(self._time))

    def _decode(self, chunk: Chunk) -> list[Output]:
        outputs, assistant, sent, sham = [], self._loop.assistant, self._loop.outputs, self._loop.sham
        assistance = assistant.assistance if assistant else None
        if (wanted := assistance.description if assistance else "off") != self._assistance:
            self._assistance = wanted
            self._mark_now([markers.ASSISTANCE + wanted])
        for part, decoder in enumerate(self._decoders):
            classes = decoder.classes if part else self._loop.classes
            order = [decoder.classes.index(name) for name in classes]
            for time, plain in decoder.push(chunk):
                shares = tuple(plain.probabilities.tolist())
                if sent and not (part or sham):  # first of all, since another program is waiting for them
                    sent.probabilities(time, [shares[place] for place in order])
                update = assistant.assist(plain) if assistant else plain
                self._recorder.add_update(time, update, part)
                output = Output(update.trial, shares, update.final, update.decision, update.level, bool(part))
                outputs.append(output.rearranged(order))
                if not part:
                    self.output = outputs[-1]
                    if sham and not update.silent:
                        outputs[-1] = sham.instead_of(self.output)
                    if sham and sent:
                        sent.probabilities(time, outputs[-1].probabilities)
                    self._publish_decision(time, outputs[-1])
        return outputs

    def _publish_decision(self, time: float, output: Output) -> None:
        if (sent := self._loop.outputs) is None:
            return
        if self._assistance != "off" and output.decision is not None:
            sent.confidence(time, output.level, output.decision)
        if output.final and self.paradigm.takes_decisions and not self._held:
            chosen = output.likeliest if output.decision is None else output.decision
            sent.decision(time, NO_DECISION if chosen == UNDECIDED else self._loop.classes[chosen])

    def _step(self, chunk: Chunk, outputs: list[Output]) -> None:
        for marker in chunk.markers:
            self.paradigm.hear(*marker)
        self.paradigm.grid = self._display.grid
        step = self.paradigm.step(self._time, outputs)
        self._mark(Marker(*dated) for dated in step.dated)
        if step.scene is not None:
            self._display.put(self._now, step.scene, step.markers)
        for timed in step.timeline:
            self._display.put(*timed, scheduled=True)
        self._note_shown()
        if step.dated:
            # A cue from the past may have its whole trial behind it, and this step may have been the run's last.
            nothing = Chunk.empty(len(chunk.samples))
            if overdue := self._decode(nothing):
                self._step(nothing, overdue)

    def _note_shown(self) -> float:
        """Returns the time of the last."""
        shown = self._display.take_shown(self._now)
        # Where the source sets the pace, scenes are filed under its time.
        offset = self._time - self._now if self._loop.acquisition.info.gives_cues else 0.0
        for time, scene, stamped in shown:
            if scene is not None:
                self._recorder.add_scene(time + offset, scene)
            self._mark(stamped)
        return shown[-1].time + offset if shown else self._time

    def _mark(self, marks: Iterable[Marker]) -> None:
        loop = self._loop
        for marker in marks:
            self._recorder.add_marker(marker)
            loop.acquisition.announce(marker)
            self.paradigm.saw(*marker)
            self._skipped |= marker.label == markers.SKIPPED
            for listener in (*self._decoders, loop.watch, loop.assistant, loop.outputs, loop.sham):
                if listener:
                    listener.mark(marker)
            if loop.outputs and marker.label.startswith(markers.CHOSEN):
                loop.outputs.decision(marker.time, marker.label.removeprefix(markers.CHOSEN))

    def _mark_now(self, labels: Iterable[str]) -> None:
        self._mark(Marker(self._time, label) for label in labels)

    def _drop_frames(self) -> None:
        self._display.give_up(self._now)
        # A frame may have been shown since this tick began, and its trial is the one to give up.
        self._time = max(self._time, self._note_shown())
        self._skipped = False

    def _void_trial(self) -> None:
        """The subject missed a flash. The trial comes again, unless the paradigm is already past it."""
        self._drop_frames()
        self._mark_now(self.paradigm.interrupt() or [markers.REJECTED])

    def _interrupt(self, why: str) -> None:
        self._drop_frames()
        self._mark_now([*self.paradigm.interrupt(), why])
        if self._loop.outputs:
            self._loop.outputs.stop(self._time)

    def end(self) -> None:
        try:
            self._interrupt(markers.RUN_END)
        finally:
            if self._loop.outputs:
                self._loop.outputs.stop(self._time, again=False)
            self._recorder.close()
