"""A Hypothesis state machine that works the station as a careless lab would, and knows what must hold throughout."""

import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from app.errors import USER_ERRORS, AppError
from app.live.outputs.sending import Outputs
from app.sessions.plans import AssistanceChoice, read_plan
from app.settings import parse_device
from app.station import jobs, workstation
from app.station.planning.suitability import can_drive
from app.station.series_setup import RecordStep
from app.station.workstation import Workstation
from classifiers.decoder import unwatched
from tests.support.stations import (
    BOARD,
    GRAZ,
    SWITCH,
    TINY,
    QuietLine,
    SteppedClock,
    Wire,
    donor,
    lab,
    model_of,
    ready_made_training,
)

SUBJECTS = st.sampled_from(["A", "Locked", "Unlocked", "New"])
CONTROLS = ("Locked", "Unlocked")
NOTICED_S = 1.5  # by then every fault of the signal has closed the gate


def machine_settings(examples):
    """A failure is not shrunk, which would take minutes. Its steps are printed as they were."""
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=examples, stateful_step_count=40, phases=[Phase.generate], **quiet)


class Lab(RuleBasedStateMachine):
    """It keeps its own notes of what the user has done, and compares the station with those."""

    seen: ClassVar = Counter()  # over all examples, so that a run can show that it reached what it checks

    def __init__(self):
        super().__init__()
        self._folder, self._patches = tempfile.TemporaryDirectory(), pytest.MonkeyPatch()
        self.home = lab(Path(self._folder.name))
        model_of("", "flash")  # it is recorded once, which needs a clock that runs by itself
        self._patches.setattr(workstation, "clock_for", lambda *_, **__: SteppedClock())
        self._patches.setattr("os.fsync", lambda _: None)
        for name in ("probabilities", "decision", "choice"):
            self._patches.setattr(Outputs, name, lambda *_: self._note_sent())
        self._patches.setattr(Outputs, "stop", lambda *_: setattr(self, "last_sent", "stop"))
        self.planned_trials, self.wrongly_sent = {}, []
        self._switch_on()

    def _switch_on(self):
        self.station = Workstation(self.home, seed=1)
        self.announced, self.late_jobs, self.last_sent = self.station.state, [], "stop"
        self.station.listen(lambda: setattr(self, "announced", self.station.state))
        self.station.publish([QuietLine()])
        self.wire, self.fault_since, self.acknowledged, self.paused = None, 0.0, None, False
        self.sitting = object()  # a new one whenever the user ends the session

    def teardown(self):
        self.station.close()
        self._patches.undo()
        self._folder.cleanup()

    @property
    def state(self):
        return self.station.state

    def _note_sent(self):
        """On the engine's thread."""
        self.last_sent, fault = "decision", self.wire.fault
        self.seen["sent"] += 1
        if self.paused or (fault and self.state.engine.clock.now() > self.fault_since + NOTICED_S):
            self.wrongly_sent.append(fault or "paused")

    def _new_sitting(self):
        self.sitting, self.acknowledged = object(), None

    def _advance(self, seconds=0.0):
        if engine := self.state.engine:
            engine.clock.advance(seconds, engine)
            if engine.failure and (series := self.state.last_series):
                assert series.finished.wait(30)

    @initialize(subject=SUBJECTS)
    def begin_the_day(self, subject):
        self.connect()
        self.continue_with(subject, late=False)

    @rule(subject=SUBJECTS, late=st.booleans())
    def continue_with(self, subject, late):
        before = self.state
        if before.series:
            with pytest.raises(AppError, match="being recorded"):
                self.station.choose_subject(subject)
            return
        self.station.choose_subject(subject)
        if subject != before.subject:
            self._new_sitting()
        self._do(jobs.resuming(self.state), late)

    @precondition(lambda self: not self.state.busy)
    @rule()
    def connect(self):
        self.station.connect(parse_device(TINY))
        self.wire = Wire(self.station.acquisition.source)
        self._new_sitting()

    @precondition(lambda self: not self.state.series)
    @rule()
    def end_the_session(self):
        self.station.end_session()
        self._new_sitting()

    @rule(subject=SUBJECTS)
    def restart(self, subject):
        self.station.close()
        self._switch_on()
        self.begin_the_day(subject)

    @precondition(lambda self: not self.state.series)
    @rule(protocol=st.sampled_from([GRAZ, SWITCH, BOARD]), n_trials=st.integers(2, 4))
    def choose_protocol(self, protocol, n_trials):
        subject, protocol = self.state.subject, protocol.changed(feedback_trials=n_trials)
        if subject == "Locked" and protocol.paradigm == "choice":
            with pytest.raises(AppError, match="is locked"):
                self.station.choose_protocol(protocol)
            return
        self.station.choose_protocol(protocol)
        if (subject, protocol.paradigm) != ("Locked", "graz"):
            self.planned_trials[subject, protocol.paradigm] = n_trials

    @precondition(lambda self: not self.state.series)
    @rule(paradigm=st.sampled_from(["graz", "switch"]))
    def choose_paradigm(self, paradigm):
        self.station.choose_paradigm(paradigm)
        planned = self.planned_trials.get((self.state.subject, paradigm), self.state.protocol.feedback_trials)
        assert (self.state.protocol.paradigm, self.state.protocol.feedback_trials) == (paradigm, planned)

    @rule()
    def acknowledge(self):
        self.station.acknowledge_warning()
        self.acknowledged = self.state.protocol.paradigm

    @rule(mode=st.sampled_from(["off", "slider"]), percent=st.integers(0, 20))
    def assist(self, mode, percent):
        self.station.choose_assistance(AssistanceChoice(mode=mode, percent=percent))

    @precondition(lambda self: not self.state.busy)
    @rule(late=st.booleans())
    def train(self, late):
        self._do(ready_made_training(self.state, self.state.protocol), late)

    def _do(self, job, late):
        self.station.begin(job)
        self.late_jobs.append((job, job.work(unwatched), self.sitting, self.state.protocol))
        if not late:
            self._finish(self.late_jobs.pop())

    @precondition(lambda self: self.late_jobs)
    @rule()
    def finish_a_job_late(self):
        self._finish(self.late_jobs.pop(0))

    def _finish(self, pending):
        job, result, sitting, protocol = pending
        if sitting is self.sitting and protocol == self.state.protocol:
            with suppress(AppError):  # another model, or a run, may have come first
                self.station.finish(job, result)
            return
        model = self.state.model
        with pytest.raises(AppError, match="was not used"):
            self.station.finish(job, result)
        assert self.state.model is model
        self.seen["refused"] += 1

    @rule(phase=st.sampled_from(["feedback", "feedback", "calibration"]), seconds=st.sampled_from([0, 2, 3]))
    def start_a_run(self, phase, seconds):
        state, self.paused = self.state, self.paused and bool(self.state.series)
        try:
            self.station.start(RecordStep(phase, state.protocol), presented=False, attended=True)
        except USER_ERRORS:
            return
        assert not state.busy
        assert not state.protocol.warning or self.acknowledged == state.protocol.paradigm
        self.seen[f"{phase} {state.protocol.paradigm}"] += 1
        self._advance(seconds)

    @precondition(lambda self: self.state.series)
    @rule(seconds=st.sampled_from([0.5, 2, 4]))
    def let_time_pass(self, seconds):
        self._advance(seconds)

    @precondition(lambda self: self.state.series)
    @rule()
    def pause_or_go_on(self):
        series, self.paused = self.state.series, False
        series.go_on()
        self._advance()
        self.paused = series.paused
        assert not self.paused or self.last_sent == "stop"
        self._advance(2)

    @precondition(lambda self: self.state.series)
    @rule()
    def stop_the_run(self):
        series = self.state.series
        series.stop()
        assert series.finished.wait(30)

    @precondition(lambda self: self.station.acquisition)
    @rule(fault=st.sampled_from(["", "", "silent", "flat", "broken"]), seconds=st.sampled_from([0, 3]))
    def lose_or_regain_the_signal(self, fault, seconds):
        series, self.fault_since = self.state.series, self.state.engine.clock.now()
        self.wire.fault = fault
        self._advance(seconds)
        assert not (series and fault == "broken") or series.error is not None
        assert not (fault and seconds) or self.last_sent == "stop"

    @invariant()
    def every_change_was_announced_and_stored(self):
        assert self.announced is self.state
        assert not self.state.subject or read_plan(self.home.folder_of(self.state.subject)) == self.state.plans.plan

    @invariant()
    def the_model_and_the_session_are_the_subjects_own(self):
        state = self.state
        assert state.model is None or state.model.training.subject == state.subject
        assert state.model is None or can_drive(state.model, state.protocol)
        assert state.session is None or state.session.record.subject == state.subject

    @invariant()
    def a_control_subject_only_ever_gets_sham(self):
        state = self.state
        if state.protocol.paradigm == "graz":
            assert state.protocol.sham == (donor() if state.subject in CONTROLS else None)
        for run in state.session.record.runs if state.session else ():
            if run.phase == "feedback" and run.protocol["paradigm"] == "graz":
                assert run.is_sham == (state.subject in CONTROLS)

    @invariant()
    def what_is_shown_is_what_the_engine_uses(self):
        state = self.state
        if series := state.series:
            assert series.protocol.feedback_trials == state.protocol.feedback_trials
            assert (series.assistant is not None) == (series.decodes and state.can_assist(state.protocol))
            assert series.assistant is None or series.assistant.assistance == state.assistance

    @invariant()
    def nothing_moves_an_apparatus_that_should_not(self):
        assert self.wrongly_sent == []
        assert self.state.series or self.last_sent == "stop"

    @invariant()
    def no_run_is_left_open(self):
        if self.state.session and not self.state.series:
            assert "recording" not in [run.status for run in self.state.session.record.runs]
