"""The runs of one phase, one after another, with pausing and stopping."""

import threading
from enum import Enum

from app.engine.acquisition import Acquisition
from app.engine.clock import Clock
from app.engine.display import Display
from app.engine.live import LiveDecoder
from app.engine.run import Run
from app.errors import AppError
from app.sessions.recorder import Recorder
from app.sessions.session import RunRecord, Session
from app.sessions.summary import pooled_score
from classifiers.decoder import Decoder
from classifiers.metrics import Score
from devices.source import Chunk
from paradigms.paradigm import Phase, Protocol, Tally

STALLED_S = 0.5


class Hold(Enum):
    """Why a run stands still. A trial that a hold cuts short is void."""

    USER = "Paused. Press Space to go on."
    SILENT = (
        "Paused: the device has stopped sending. Check its cable, battery and streaming program. "
        "The run goes on when the signal is back."
    )
    DISPLAY = "Paused: the subject's screen is not being drawn. The run goes on when it is visible again."


class Block:
    """The engine's thread drives it. Other threads set `paused`, call `stop`, and look."""

    def __init__(
        self,
        phase: Phase,
        protocol: Protocol,
        session: Session,
        acquisition: Acquisition,
        clock: Clock,
        *,
        presented: bool,
        model: tuple[Decoder, str] | None = None,
    ) -> None:
        self.phase, self.protocol, self.session = phase, protocol, session
        self.display = Display(clock.now, presented=presented)
        self.paused = False
        self.hold: Hold | None = None
        self.records: list[RunRecord] = []
        self.error: Exception | None = None
        self.source_ended = False
        self.finished = threading.Event()
        self._acquisition, self._clock, self._model = acquisition, clock, model
        seed = session.record.seed + 1000 * len(session.record.runs)
        self._paradigms = protocol.runs(phase, seed, follow_source=acquisition.info.gives_cues)
        self._run: Run | None = None
        self._stopping = False

    def stop(self) -> None:
        """End now, and keep what was recorded."""
        self._stopping = True

    @property
    def stopped_early(self) -> bool:
        return self._stopping or self.error is not None

    @property
    def n_runs(self) -> int:
        return len(self._paradigms)

    @property
    def tally(self) -> Tally:
        tallies = [paradigm.tally for paradigm in self._paradigms]
        return Tally(
            *(sum(getattr(tally, name) for tally in tallies) for name in ("planned", "done", "hits", "scored"))
        )

    @property
    def score(self) -> Score | None:
        """Over the runs that have ended."""
        return pooled_score(record.result for record in self.records)

    def prepare(self, now: float) -> None:
        """Begin the next run if one is due. It comes before reading, since a replay then seeks."""
        if self._run is not None:
            return
        info, montage = self._acquisition.info, self._acquisition.montage
        decoder, model_file = None, None
        if self._model:
            decoder, model_file = LiveDecoder(self._model[0], montage.names, info.sfreq), self._model[1]
        paradigm = self._paradigms[len(self.records)]
        self.records.append(self.session.begin_run(self.phase, self.protocol, model_file))
        recorder = Recorder(
            self.session.folder / self.records[-1].file, info, montage, decoder.classes if decoder else ()
        )
        self._run = Run(paradigm, self.protocol, self._acquisition, self.display, recorder, decoder)
        self._run.begin(now)

    def tick(self, now: float, chunk: Chunk) -> None:
        assert self._run is not None
        self.hold = self._reason_to_hold(now)
        self._run.tick(now, chunk, held=self.hold is not None)
        complete = self._run.paradigm.finished
        self.source_ended = chunk.ended and self._run.paradigm.tally.done < self._run.paradigm.tally.planned
        if self._stopping or chunk.ended or (complete and len(self.records) == self.n_runs):
            self.finish()
        elif complete:
            self._end_run()

    def _reason_to_hold(self, now: float) -> Hold | None:
        if self._acquisition.silent:
            return Hold.SILENT
        if self.paused:
            return Hold.USER
        own_timing = not self._clock.virtual and not self._acquisition.info.gives_cues
        # Once held, only drawing the pause screen ends the hold.
        patience_s = 0.0 if self.hold is Hold.DISPLAY else STALLED_S
        return Hold.DISPLAY if own_timing and self.display.behind_s(now) > patience_s else None

    def _end_run(self) -> None:
        run, self._run = self._run, None
        try:
            if run:
                run.end()
        finally:
            if self.records and self.records[-1].status == "recording":
                whole = run is not None and run.paradigm.tally.done == run.paradigm.tally.planned
                self.session.end_run(self.records[-1], "complete" if whole else "stopped")

    def finish(self, error: Exception | None = None) -> None:
        self.error, self.hold = error, None
        try:
            self._end_run()
        except (AppError, OSError) as failure:
            self.error = error or failure
        finally:
            self.finished.set()
