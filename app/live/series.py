"""Record the runs of one phase, such as calibration, one after another, and decide when a run pauses or stops."""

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

from app.live.break_messages import progress_lines
from app.live.clock import Clock
from app.live.decoding import LiveDecoder, live_decoders
from app.live.outputs.gate import ChannelCheck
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

STALLED_S = 0.5  # a frame that is overdue for longer pauses the run


class Hold(Enum):
    """The reason why a run is paused, with the experimenter's message. A trial that a pause cuts short is void."""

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
        """Whether the run is paused for a fault of the signal, and not for the screen or by the user."""
        return self in (Hold.SILENT, Hold.NO_SIGNAL, Hold.CLOCK, Hold.ELECTRODE)


class PhasePart(NamedTuple):
    """Which runs of a phase one series records.

    A phase, such as feedback, is split into several series when a model is trained or saved between its runs.
    """

    earlier: tuple[RunRecord, ...] = ()  # the phase's runs before this series
    n_runs: int | None = None  # the number of runs in this series; None for all that the protocol has
    runs_after: int = 0  # the number of runs that later series will record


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
    """A series of runs of one phase, such as calibration, which are recorded one after another into a session.

    The engine's thread calls `prepare`, `tick` and `finish`. Other threads read the properties, and make requests such
    as `pause` or `stop`.
    """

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
        """Plan the runs of a phase. Nothing is recorded until an engine drives the series.

        `close_run` scores each run as it ends. `model` is the model together with its file's name in the session.
        `part` says which of the phase's runs this series records. `attended` says that somebody is there to give the
        go-ahead. `conditions` hold what is known of the subject's earlier sessions.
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
        """Pass a key press on to the paradigm, if the protocol uses that key."""
        if key in self.protocol.keys:
            self._keys.append(key)

    @property
    def waiting(self) -> bool:
        """Whether the run is showing its instructions, and waits for the go-ahead from `go_on`."""
        run = self._run
        return run is not None and run.paradigm.waiting and run.paradigm.needs_go_ahead

    def pause(self) -> None:
        """Ask the run to pause until `go_on`."""
        self.paused = True

    def go_on(self) -> None:
        """Do what the space bar does: give the go-ahead if the run waits for it, and otherwise pause or resume."""
        if (run := self._run) and self.waiting and not self.paused:
            run.paradigm.needs_go_ahead = False
        else:
            self.paused = not self.paused

    @property
    def time(self) -> float | None:
        """The present run's time in seconds, on the clock of its markers. None between two runs."""
        return run.time if (run := self._run) else None

    @property
    def seconds(self) -> float:
        """The seconds since the series was created, including pauses."""
        return self.clock.now() - self._began

    @property
    def decodes(self) -> bool:
        """Whether a model runs during this series."""
        return self._model is not None

    @property
    def can_wait_for_electrodes(self) -> bool:
        """Whether it makes sense to pause this series for a failed electrode.

        False for a replayed file and on the virtual clock, where nobody can mend the fault. Also False for a plain
        recording, which needs no particular electrode.
        """
        return not (self.clock.virtual or self._acquisition.info.replayed or self.phase == "free")

    @property
    def output(self) -> Output | None:
        """The main decoder's newest output. None without a decoder, before its first update, and between two runs."""
        return run.output if (run := self._run) else None

    def note(self, text: str = "", time: float | None = None) -> None:
        """Record the experimenter's note as a marker, now or at an earlier `time`. An empty note marks the moment."""
        self._notes.append(Marker(math.inf if time is None else time, markers.NOTE + " ".join(text.split())))

    def stop(self) -> None:
        """Ask the series to end at the engine's next turn. What was recorded is kept."""
        self._stopping = True

    def fail(self, error: Exception) -> None:
        """Ask the series to end with an error, because a thread that serves the run has died of that error."""
        self._failure = error

    @property
    def stopped_early(self) -> bool:
        """Whether the series was told to stop, or has ended with an error."""
        return self._stopping or self.error is not None

    @property
    def files(self) -> list[Path]:
        """The recordings of the runs that have ended with at least one trial."""
        return [self.session.folder / record.file for record in self.records if record.result.trials]

    @property
    def phase_records(self) -> list[RunRecord]:
        """The records of the phase's runs so far: those of earlier series, and then those of this series."""
        return [*self._part.earlier, *self.records]

    @property
    def n_runs(self) -> int:
        """The number of runs that this series is to record."""
        return len(self._paradigms)

    @property
    def position(self) -> tuple[int, int]:
        """The number of the run under way, from 1, and the number of runs in the whole phase."""
        n_earlier = len(self._part.earlier)
        return n_earlier + max(1, len(self.records)), n_earlier + self.n_runs + self._part.runs_after

    @property
    def tally(self) -> Tally:
        """The counts of planned, done, correct and scored trials, summed over the runs of this series."""
        tallies = [paradigm.tally for paradigm in self._paradigms]
        return Tally(
            *(sum(getattr(tally, name) for tally in tallies) for name in ("planned", "done", "hits", "scored"))
        )

    @property
    def score(self) -> Score | None:
        """The score without assistance, pooled over the ended runs of this series. None without decoded trials."""
        return pooled_score(record.result.confusion for record in self.records)

    @property
    def running_confusion(self) -> Confusion | None:
        """The confusion matrix of the phase's cued trials so far, without assistance, including the run under way."""
        earlier = [record.result.confusion for record in self._part.earlier]
        return pooled([*earlier, *self._counted.confusions(self.protocol.classes)])

    @property
    def assisted_score(self) -> Score | None:
        """The score of the assisted trials, pooled over the runs of this series that have ended."""
        return pooled_score(record.result.assisted_confusion for record in self.records)

    def prepare(self, now: float) -> None:
        """Begin the next run, unless a run is under way.

        The engine calls this before it reads a chunk, because a replay jumps to its next trials when a run begins.
        """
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
        """Return the check of the channels that must be usable before decisions are sent to the outputs.

        These are the model's channels. Without a model, they are the paradigm's electrodes that the montage has as EEG.
        """
        needed = self.electrodes.needed
        channels = self._acquisition.montage.channels
        if self._model:
            return ChannelCheck(self._acquisition, needed, self._model[0].training.unusable_channels)
        return ChannelCheck(self._acquisition, [c.name for c in channels if c.eeg and c.name in needed])

    def tick(self, now: float, chunk: Chunk) -> None:
        """Pass one chunk to the run under way, and end the run or the whole series if it is complete or must stop."""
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
        """Record the experimenter's waiting notes, and each new electrode fault, as markers.

        Electrode faults are not recorded on the virtual clock.
        """
        while self._notes:
            time, label = self._notes.popleft()
            run.note(Marker(min(time, run.time), label))
        # On the virtual clock the moment of noticing would differ from one time to the next.
        if (faults := self.electrodes.faults).keys() != self._noted_faults and not self.clock.virtual:
            for name in sorted(faults.keys() - self._noted_faults):
                run.note(Marker(run.time, f"{markers.FAULT}{name} {faults[name].word}"))
            self._noted_faults = set(faults)

    def _reason_to_hold(self, now: float) -> Hold | None:
        """Return the first reason why the run must pause now, or None if it may go on."""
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
        """End the run under way, if any, and have it scored and stored as complete or as stopped."""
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
        """End the series and its helper threads, and set `finished`. Any failure is kept in `error`, and not raised."""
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
