"""The runs of one phase, one after another, with pausing and stopping."""

import gc
import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from app.live.clock import Clock
from app.live.decoding import LiveDecoder, live_decoders
from app.live.outputs.gate import ChannelCheck
from app.live.progress_lines import progress_lines
from app.live.run import ClosedLoop, Run
from app.sessions.models import Model
from app.sessions.protocols import resource
from app.sessions.recording.recorder import Recorder
from app.sessions.run_result import Confusion, pooled, pooled_score
from app.sessions.session import RunRecord, RunStatus, Session
from classifiers.validation.metrics import Score
from devices.source import MAX_AHEAD_S, Chunk, Marker
from paradigms import markers
from paradigms.paradigm import Output, Phase, RunConditions, Tally
from paradigms.protocol import Protocol

STALLED_S = 0.5


class Hold(Enum):
    """Why a run stands still. A trial that a hold cuts short is void."""

    USER = "Paused. Press Space to go on."
    SILENT = (
        "Paused: the device has stopped sending. Check its cable, battery and streaming program. "
        "The run goes on when the signal is back."
    )
    NO_SIGNAL = (
        "Paused: the device sends, but every channel is flat or invalid. Check the cap's plug, the reference and the "
        "ground. The run goes on when there is a signal."
    )
    CLOCK = (
        "Paused: the device stamps its samples with times in the future, so their age is not known. "
        "Its clock has leapt. Stop the run, and connect the device again."
    )
    ELECTRODE = "Paused: an electrode that is needed has failed. The run goes on when it works again."
    DISPLAY = "Waiting for the subject's screen, which is opening, hidden or stalled. The run goes on once it is drawn."

    @property
    def is_fault(self) -> bool:
        """Whether the signal is at fault, and not the screen or somebody's wish."""
        return self in (Hold.SILENT, Hold.NO_SIGNAL, Hold.CLOCK, Hold.ELECTRODE)


class PhasePart(NamedTuple):
    """Which of a phase's runs one series records, where a model is trained or saved between them."""

    earlier: tuple[RunRecord, ...] = ()  # the runs that it goes on from, after a break
    n_runs: int | None = None  # None for all that the protocol has
    runs_after: int = 0


WHOLE_PHASE = PhasePart()
_NO_PAST = RunConditions()


class _CountedTrials(NamedTuple):
    """The cued trials of a series so far, counted without assistance.

    The engine's thread replaces this value as a whole, so another thread finds each run in exactly one of the fields.
    """

    finished: tuple[Confusion, ...] = ()  # the confusion matrix of each run that has ended
    decoder: LiveDecoder | None = None  # of the run under way

    def confusions(self, classes: Sequence[str]) -> tuple[Confusion, ...]:
        """Return each run's confusion matrix, (classes, classes + 1), whose last column counts the undecided trials."""
        if self.decoder is None:
            return self.finished
        order = [self.decoder.classes.index(name) for name in classes]
        return (*self.finished, self.decoder.confusion[order][:, [*order, -1]].tolist())


class RunSeries:
    """The runs of one phase. The engine's thread drives it. Other threads look, and call `pause` or `stop`."""

    def __init__(
        self,
        phase: Phase,
        protocol: Protocol,
        session: Session,
        loop: ClosedLoop,
        clock: Clock,
        close_run: Callable[[Session, RunRecord, RunStatus, Protocol], None],
        model: tuple[Model, str] | None = None,
        *,
        part: PhasePart = WHOLE_PHASE,
        attended: bool = False,
        conditions: RunConditions = _NO_PAST,
    ) -> None:
        """`close_run` scores each run as it ends. `model` comes with its file's name in the session.

        If it is `attended`, somebody can give the go-ahead. `conditions` hold what is known of the subject's past.
        """
        self._close_run = close_run
        self.phase = phase
        self.protocol = protocol
        self.session = session
        self.clock = clock
        self.display = loop.display
        self.assistant = loop.assistant
        self.watch = loop.watch
        self.electrodes = loop.electrodes
        self._part = part
        self._waits = attended and protocol.wait_for_go_ahead and not clock.virtual
        self.paused = False
        self._began = clock.now()
        self.hold: Hold | None = None
        self.records: list[RunRecord] = []
        self.error: Exception | None = None
        self.source_ended = False
        self.finished = threading.Event()
        self._loop = loop
        self._acquisition = loop.acquisition
        self._model = model
        info = loop.acquisition.info
        seed = session.record.seed + 1000 * len(session.record.runs)
        conditions = replace(
            conditions,
            seed=seed,
            follow_source=info.gives_cues,
            simulated=info.simulated,
            resource=resource,
            after_a_run=bool(part.earlier),
            has_model=model is not None,
        )
        self._paradigms = protocol.runs(phase, conditions)[: part.n_runs]
        # Virtual time can wait for a model to learn. A subject's screen cannot.
        self._learner = None if clock.virtual else ThreadPoolExecutor(1, "learner")
        self._counted = _CountedTrials()
        self._keys: deque[str] = deque()
        self._notes: deque[Marker] = deque()
        self._noted_faults: set[str] = set()
        self._run: Run | None = None
        self._stopping = False
        self._failure: Exception | None = None

    def press(self, key: str) -> None:
        """Pass a key on to the paradigm, if it is one of the protocol's."""
        if key in self.protocol.keys:
            self._keys.append(key)

    @property
    def waiting(self) -> bool:
        """Whether the instructions stand until `go_on`."""
        run = self._run
        return run is not None and run.paradigm.waiting and run.paradigm.needs_go_ahead

    def pause(self) -> None:
        self.paused = True

    def go_on(self) -> None:
        """What Space does: give the go-ahead, or else pause or resume."""
        if (run := self._run) and self.waiting and not self.paused:
            run.paradigm.needs_go_ahead = False
        else:
            self.paused = not self.paused

    @property
    def time(self) -> float | None:
        """On the clock of the markers. None between two runs."""
        return run.time if (run := self._run) else None

    @property
    def seconds(self) -> float:
        """Since it began."""
        return self.clock.now() - self._began

    @property
    def decodes(self) -> bool:
        return self._model is not None

    @property
    def can_wait_for_electrodes(self) -> bool:
        """A file's fault would not mend, and a plain recording needs no electrode in particular."""
        return not (self.clock.virtual or self._acquisition.info.replayed or self.phase == "free")

    @property
    def output(self) -> Output | None:
        return run.output if (run := self._run) else None

    def note(self, text: str = "", time: float | None = None) -> None:
        """Record the experimenter's words, or only the moment, at a `time` that may have passed."""
        self._notes.append(Marker(math.inf if time is None else time, markers.NOTE + " ".join(text.split())))

    def stop(self) -> None:
        """End now, and keep what was recorded."""
        self._stopping = True

    def fail(self, error: Exception) -> None:
        """End now, because one of the threads that serve the run has died of this error."""
        self._failure = error

    @property
    def stopped_early(self) -> bool:
        return self._stopping or self.error is not None

    @property
    def files(self) -> list[Path]:
        """The recordings of the runs that have ended with at least one trial."""
        return [self.session.folder / record.file for record in self.records if record.result.trials]

    @property
    def phase_records(self) -> list[RunRecord]:
        """Its runs, after those that it goes on from."""
        return [*self._part.earlier, *self.records]

    @property
    def n_runs(self) -> int:
        return len(self._paradigms)

    @property
    def position(self) -> tuple[int, int]:
        """The number of the run under way, and the count of all, with those of the series before and after."""
        n_earlier = len(self._part.earlier)
        return n_earlier + max(1, len(self.records)), n_earlier + self.n_runs + self._part.runs_after

    @property
    def tally(self) -> Tally:
        tallies = [paradigm.tally for paradigm in self._paradigms]
        return Tally(
            *(sum(getattr(tally, name) for tally in tallies) for name in ("planned", "done", "hits", "scored"))
        )

    @property
    def score(self) -> Score | None:
        """Over the runs that have ended."""
        return pooled_score(record.result.confusion for record in self.records)

    @property
    def running_confusion(self) -> Confusion | None:
        """Of the earlier runs and this series' cued trials so far, without assistance."""
        earlier = [record.result.confusion for record in self._part.earlier]
        return pooled([*earlier, *self._counted.confusions(self.protocol.classes)])

    @property
    def assisted_score(self) -> Score | None:
        return pooled_score(record.result.assisted_confusion for record in self.records)

    def prepare(self, now: float) -> None:
        """Begin the next run if one is due. It comes before reading, since a replay then seeks."""
        if self._run is not None:
            return
        info = self._acquisition.info
        montage = self._acquisition.montage
        model, model_file = self._model or (None, None)
        decoders = live_decoders(model, self.protocol, montage.names, info.sfreq, self._learner) if model else []
        if decoders:
            self._counted = self._counted._replace(decoder=decoders[0])
        paradigm = self._paradigms[len(self.records)]
        done = len(self._part.earlier) + len(self.records)
        paradigm.progress = progress_lines(self.session.record.runs, done, self.position[1])
        paradigm.needs_go_ahead = self._waits
        if not self.records:
            self.electrodes.start(self.fail)
        self.records.append(self.session.begin_run(self.phase, self.protocol, model_file, self.display.delay_s))
        recorder = Recorder(
            self.session.folder / self.records[-1].file,
            info,
            montage,
            [d.classes for d in decoders],
            subject=self.session.record.subject,
        )
        if gate := self._loop.gate:
            gate.begin_run(self.protocol, self.clock, self._channel_check())
        self._run = Run(paradigm, self._loop, recorder, decoders)
        # A full collection over the libraries' objects would stop every thread for a tenth of a second.
        gc.freeze()
        self._run.begin(now)

    def _channel_check(self) -> ChannelCheck:
        """Without a model, only those of the paradigm's electrodes are needed that the cap has."""
        needed = self.electrodes.needed
        channels = self._acquisition.montage.channels
        if self._model:
            return ChannelCheck(self._acquisition, needed, self._model[0].training.unusable_channels)
        return ChannelCheck(self._acquisition, [c.name for c in channels if c.eeg and c.name in needed])

    def tick(self, now: float, chunk: Chunk) -> None:
        assert self._run is not None
        self.hold = self._reason_to_hold(now)
        while self._keys:
            self._run.paradigm.press(self._keys.popleft())
        self._run.tick(now, chunk, held=self.hold is not None)
        self._take_notes(self._run)
        complete = self._run.paradigm.finished
        self.source_ended = chunk.ended and self._run.paradigm.tally.done < self._run.paradigm.tally.planned
        if self._failure:
            raise self._failure
        if self._stopping or chunk.ended or (complete and len(self.records) == self.n_runs):
            self.finish()
        elif complete:
            self._end_run()

    def _take_notes(self, run: Run) -> None:
        while self._notes:
            time, label = self._notes.popleft()
            run.note(Marker(min(time, run.time), label))
        # On the virtual clock the moment of noticing would differ from one time to the next.
        if (faults := self.electrodes.faults).keys() != self._noted_faults and not self.clock.virtual:
            for name in sorted(faults.keys() - self._noted_faults):
                run.note(Marker(run.time, f"{markers.FAULT}{name} {faults[name].word}"))
            self._noted_faults = set(faults)

    def _reason_to_hold(self, now: float) -> Hold | None:
        if self._acquisition.silent:
            return Hold.SILENT
        # A file's dead stretch would only come again after the pause. Its trials are undecided.
        if self.watch.dead and not self._acquisition.info.replayed:
            return Hold.NO_SIGNAL
        # A source that gives the cues may send faster than the clock. The gate still lets nothing of that out.
        if self._acquisition.newest_stamp > self.clock.now() + MAX_AHEAD_S and not self._acquisition.info.gives_cues:
            return Hold.CLOCK
        if self.paused:
            return Hold.USER
        if self.electrodes.pauses and self.electrodes.failed and self.can_wait_for_electrodes:
            return Hold.ELECTRODE
        own_timing = not self.clock.virtual and not self._acquisition.info.gives_cues
        # Once held, only drawing the pause screen ends the hold.
        patience_s = 0.0 if self.hold is Hold.DISPLAY else STALLED_S
        return Hold.DISPLAY if own_timing and self.display.behind_s(now) > patience_s else None

    def _end_run(self) -> None:
        run = self._run
        self._run = None
        gc.unfreeze()
        whole = False
        try:
            if run:
                run.end()  # raises if the recorder has failed
                whole = run.paradigm.tally.done == run.paradigm.tally.planned
        finally:
            if self.records and self.records[-1].status == "recording":
                self._close_run(self.session, self.records[-1], "complete" if whole else "stopped", self.protocol)
            # Only the matrix is kept, since a decoder holds on to its signal and to all that it has learned.
            self._counted = _CountedTrials(self._counted.confusions(self.protocol.classes))

    def finish(self, error: Exception | None = None) -> None:
        self.error = error
        self.hold = None
        try:
            self._end_run()
        except Exception as failure:
            self.error = error or failure
        finally:
            self.electrodes.close()
            if self._learner:
                self._learner.shutdown(cancel_futures=True)
            self.finished.set()
