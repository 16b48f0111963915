"""One run of the closed loop: record first, then decode, then step the paradigm."""

from collections.abc import Iterable

from app.engine.acquisition import Acquisition
from app.engine.display import Display
from app.engine.live import LiveDecoder
from app.sessions.recorder import Recorder
from devices.source import Chunk, Marker
from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Protocol
from paradigms.scene import message

_PAUSED = message("Paused", "Relax. It will go on in a moment.")


class Run:
    def __init__(
        self,
        paradigm: Paradigm,
        protocol: Protocol,
        acquisition: Acquisition,
        display: Display,
        recorder: Recorder,
        decoder: LiveDecoder | None,
    ) -> None:
        self.paradigm = paradigm
        self._cues, self._classes = protocol.cues, protocol.classes
        self._acquisition = acquisition
        self._display = display
        self._recorder = recorder
        self._decoder = decoder
        self._held = False
        self._time = 0.0

    def begin(self, now: float) -> None:
        self._time = now
        self._mark_now([markers.RUN_START])

    def tick(self, now: float, chunk: Chunk, *, held: bool) -> None:
        self._recorder.add_chunk(chunk)
        self._mark(self._display.take_stamped())
        outputs = self._decode(chunk)
        info = self._acquisition.info
        if not info.gives_cues:
            self._time = now
        elif len(chunk.stamps):
            # Cues from the source are paced by its samples, which may come faster than the clock.
            self._time = float(chunk.stamps[-1]) + 1.5 / info.sfreq
        if held and not self._held:
            self._interrupt(markers.PAUSE)
            self._display.put(now, _PAUSED)
        elif self._held and not held:
            self._mark_now([markers.RESUME])
        elif not held:
            self._step(now, chunk, outputs)
        self._held = held

    def _decode(self, chunk: Chunk) -> list[Output]:
        if self._decoder is None:
            return []
        outputs = []
        for time, update in self._decoder.push(chunk):
            self._recorder.add_update(time, update)
            shares = dict(zip(self._decoder.classes, update.probabilities.tolist(), strict=True))
            outputs.append(Output(update.trial, tuple(shares[name] for name in self._classes), update.final))
        return outputs

    def _step(self, now: float, chunk: Chunk, outputs: list[Output]) -> None:
        for marker in chunk.markers:
            self.paradigm.hear(*marker)
        step = self.paradigm.step(self._time, outputs)
        self._mark(Marker(*dated) for dated in step.dated)
        self._display.put(now, step.scene, step.markers)

    def _mark(self, marks: Iterable[Marker]) -> None:
        for marker in marks:
            self._recorder.add_marker(marker)
            self._acquisition.announce(marker)
            if self._decoder and marker.label in self._cues:
                self._decoder.cue(marker.time)

    def _mark_now(self, labels: Iterable[str]) -> None:
        self._mark(Marker(self._time, label) for label in labels)

    def _interrupt(self, why: str) -> None:
        self._display.give_up()
        stamped = self._display.take_stamped()
        self._mark(stamped)
        # A frame may have been shown since this tick began, and its trial is the one to give up.
        self._time = max([self._time, *(marker.time for marker in stamped)])
        self._mark_now([*self.paradigm.interrupt(), why])

    def end(self) -> None:
        try:
            self._interrupt(markers.RUN_END)
        finally:
            self._recorder.close()
