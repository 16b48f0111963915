"""The workstation, which owns a session's state. Its transitions are the only way to change that state."""

import math
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from app.errors import AppError
from app.live.clock import clock_for
from app.live.engine import Engine
from app.live.outputs.gate import Gate
from app.live.series import RunSeries
from app.live.signal.acquisition import Acquisition
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.plans import AssistanceChoice, Studies, Study, SubjectFacts
from app.sessions.preferences import Preferences
from app.sessions.recording.recorder import check_space
from app.sessions.session import Session
from app.station import jobs, series_setup
from app.station.jobs import Job, Result
from app.station.planning.subject_plans import Plans
from app.station.series_setup import PAUSE_FOR_ELECTRODES, RecordStep, connected_engine
from app.station.state import ModelInUse, Recordings, SessionState, TradeOff
from classifiers.decoder import Progress, unwatched
from devices.channels.montage import Montage
from devices.outputs.osc_and_serial import Line
from devices.source import Device
from paradigms.protocol import Protocol

P = ParamSpec("P")
T = TypeVar("T")


def transition(change: Callable[Concatenate["Workstation", P], T]) -> Callable[Concatenate["Workstation", P], T]:
    """Decorate a method of `Workstation` that changes the state.

    The method may only run on the workstation's own thread. If the state has changed, the listeners are called once,
    when the outermost transition is over.
    """

    @wraps(change)
    def announced(station: "Workstation", /, *given: P.args, **named: P.kwargs) -> T:
        if threading.current_thread() is not station._thread:
            raise RuntimeError(f"{change.__name__} was called on another thread than the one that owns the state")
        before = station.state
        is_inner = station._changing
        station._changing = True
        try:
            return change(station, *given, **named)
        finally:
            station._changing = is_inner
            if not is_inner and station.state is not before:
                for listener in station._listeners:
                    listener()

    return announced


class Workstation:
    """The owner of a session's state, which the window and the commands change only through this class's methods.

    Any thread may read `state`. Only the thread that made the workstation may change the state.
    """

    def __init__(self, home: Home, *, seed: int | None = None, fast: bool = False, watched: bool = False) -> None:
        """Start with no subject and no device. Without a `seed`, each connection draws a random seed.

        `fast` asks for the virtual clock, which runs a session without waiting. `watched` keeps that clock going
        between runs, so that the live view of the signal keeps moving.
        """
        self.home = home
        self.preferences = Preferences(home.path)
        self._listeners: list[Callable[[], object]] = []
        self._state = SessionState(Plans(home), seed=seed or 0)
        self._fixed_seed = seed
        self._fast = fast
        self._watched = watched
        self._thread = threading.current_thread()
        self._changing = False

    @property
    def state(self) -> SessionState:
        return self._state

    @property
    def acquisition(self) -> Acquisition | None:
        """The connected device's acquisition. None if there is no device, or the device has failed."""
        return self._state.acquisition

    @property
    def series(self) -> RunSeries | None:
        """The series of runs that is being recorded now, or None."""
        return self._state.series

    def listen(self, listener: Callable[[], object]) -> Callable[[], None]:
        """Have `listener` called after each change of the state, and return the function that unsubscribes it."""
        self._listeners.append(listener)

        def stop() -> None:
            self._listeners = [other for other in self._listeners if other is not listener]

        return stop

    def _put(self, state: SessionState, **changes: Any) -> None:
        """Make `state`, with `changes` to its fields, the present state, and update what depends on the state.

        A changed plan of the subject is written to disk, changed facts go into the open session, and a session that was
        left is closed. The engine gets the bad channels and the setting of the assistance.
        """
        before = self._state
        state = replace(state, **changes)
        if state.subject == before.subject and state.plans.plan != before.plans.plan:
            state.plans.write()
        self._state = state
        if state.session and state.plans.facts != before.plans.facts:
            with state.session.changing() as record:
                record.subject_facts = state.plans.facts
        if before.session and before.session is not state.session:
            before.session.close()
        if state.engine:
            state.engine.acquisition.bad = state.bad_channels
        if (series := state.series) and series.assistant:
            series.assistant.assistance = state.assistance

    def _idle(self) -> SessionState:
        """Return the state. Raises `AppError` if a run is being recorded."""
        if self.series:
            raise AppError("A run is being recorded. Stop it first.")
        return self._state

    # The subject and their plans

    @transition
    def choose_subject(self, subject: str) -> None:
        """Choose a subject, adding them if they are new, and read their plans.

        If this is another subject than before, the session ends and the model is put aside.
        """
        state = self._idle()
        subject = subject.strip()
        if subject not in self.home.subjects():  # a code in other capitals must not escape its study
            subject = self.home.known_as(subject) or subject
        self.home.add_subject(subject)
        plans = Plans.read(self.home, subject)
        if subject != state.subject:
            state = replace(state.ended(), model_in_use=None, overrides=(), chosen_assistance=None)
        self._put(state.following(plans))

    @transition
    def describe_subject(self, subject: str, facts: SubjectFacts) -> None:
        """Store the facts of a subject, who need not be the chosen subject.

        If the chosen subject's study or affected side changes, their protocol is taken from their plans again.
        """
        state = self._idle()
        if subject != state.subject:
            Plans.read(self.home, subject).with_facts(facts).write()
            return
        before = state.plans.facts
        plans = state.plans.with_facts(facts)
        matters = (facts.study, facts.affected_side) != (before.study, before.affected_side)
        self._put(state.following(plans) if matters else replace(state, plans=plans))

    @transition
    def choose_protocol(self, protocol: Protocol, *, keep: bool = True) -> None:
        """Choose a protocol, and add the sham feedback that is planned for its paradigm unless it has its own.

        With `keep`, the protocol becomes the subject's plan for its paradigm, unless the device replays a file.
        """
        self.change_settings(self._state.with_planned_sham(protocol), keep=keep)

    @transition
    def change_settings(self, protocol: Protocol, *, keep: bool = True) -> None:
        """Choose a protocol exactly as it is given. A model that cannot drive the protocol is no longer used.

        With `keep`, the protocol becomes the subject's plan for its paradigm, unless the device replays a file.
        """
        self._put(self._idle().with_protocol(protocol, keep=keep))

    @transition
    def choose_paradigm(self, paradigm: str) -> None:
        """Choose the protocol that the subject's plan has for a paradigm, with the class order of the model in use."""
        self.change_settings(self._state.plans.protocol_for(paradigm))
        self.change_settings(self._state.feedback_protocol)

    @transition
    def choose_decoder(self, decoder: str, settings: dict[str, Any]) -> None:
        """Store in the subject's plan which decoder, with which settings, is trained for the chosen paradigm."""
        state = self._state
        self._put(state, plans=state.plans.with_decoder(state.protocol.paradigm, decoder, settings))

    @transition
    def save_study(self, name: str, *, locked: bool, also_allows: Sequence[str] = ()) -> None:
        """Save the chosen protocol and its planned decoder as a study, and put the subject into that study.

        While the study is `locked`, its subjects must follow it. `also_allows` names further paradigms that they may
        still use.
        """
        state = self._idle()
        name = name.strip()
        state.plans.check_study_name(name)
        setup = state.plans.setup(state.protocol.paradigm)
        study = Study(
            protocol=state.protocol.changed(name=name).model_dump(mode="json"),
            decoder=setup.decoder or state.protocol.decoders[0],
            decoder_settings=setup.decoder_settings,
            locked=locked,
            also_allows=tuple(also_allows),
        )
        self._join_study(name, study)

    @transition
    def unlock_study(self) -> None:
        """Unlock the chosen subject's study, for all of its subjects."""
        if study := self._idle().plans.study:
            self._join_study(self._state.plans.facts.study, study.model_copy(update={"locked": False}))

    def _join_study(self, name: str, study: Study) -> None:
        """Store a study as its next revision, and put the chosen subject into that study."""
        studies = Studies(self.home.path)
        study = study.model_copy(update={"revision": (studies.read(name) or Study()).revision + 1})
        studies.write(name, study)
        plans = self._state.plans
        named = plans.changed(facts=plans.facts.model_copy(update={"study": name}))
        self._put(self._state.following(named.in_study(study)))

    @transition
    def override_study(self, overrides: Sequence[str]) -> None:
        """Lift the study's lock for this subject. The session stores `overrides`, a sentence for each departure."""
        state = self._idle()
        self._put(state, overrides=(*state.overrides, *overrides))
        if state.session:
            with state.session.changing() as record:
                record.overrides = list(self._state.overrides)

    @transition
    def acknowledge_warning(self, *, given: bool = True) -> None:
        """Note that the experimenter has confirmed the chosen protocol's warning, or has taken that back."""
        protocol = self._state.protocol
        self._put(self._state, acknowledged=(protocol.paradigm, protocol.warning) if given else None)

    # The device and the outputs

    @transition
    def begin_connecting(self, device: Device) -> Job:
        """End the session and release the present device, and return the job that connects `device`.

        The present device is released first, because the next device may need its port.
        """
        self._idle()
        clock = clock_for(device, fast=self._fast, watched=self._watched)
        self.disconnect()
        seed = secrets.randbelow(2**31) if self._fixed_seed is None else self._fixed_seed
        return jobs.connecting(self._state, device, clock, seed, self.preferences)

    def connect(self, device: Device) -> None:
        """Release the present device and connect this device, on the calling thread."""
        self.do(self.begin_connecting(device))

    @transition
    def disconnect(self) -> None:
        """End the run and the session, and release the device."""
        state = self._state
        if state.engine:
            state.engine.close()
        self._put(state.ended(), engine=None, device=None)

    @transition
    def begin_publishing(self, lines: Sequence[Line] = (), rig: str | None = None) -> Job | None:
        """Switch all outputs off, and return the job that opens the given outputs, or None if no output is given.

        `lines` are the OSC and serial lines. `rig` is the name by which a receiver finds the LSL streams. An empty name
        stands for the default, and with None no LSL streams are published.
        """
        if outputs := self._idle().outputs:
            self._put(self._state, outputs=None)
            outputs.close()
        return jobs.opening_outputs(self._state, lines, rig) if lines or rig is not None else None

    def publish(self, lines: Sequence[Line] = (), rig: str | None = None) -> None:
        """Replace the outputs, on the calling thread. Without arguments, switch all outputs off.

        `lines` are the OSC and serial lines. `rig` is the name by which a receiver finds the LSL streams. An empty name
        stands for the default, and with None no LSL streams are published.
        """
        if job := self.begin_publishing(lines, rig):
            self.do(job)

    @transition
    def set_montage(self, montage: Montage) -> None:
        """Apply a montage, and remember it for this device. Runs recorded earlier keep the names they had."""
        acquisition = self.idle_engine().acquisition
        acquisition.montage = montage
        self.preferences.set(acquisition.key, montage.model_dump(mode="json"))
        if session := self._state.session:
            with session.changing() as record:
                record.montage = montage
        self._put(self._state)

    @transition
    def mark_bad(self, channel: str, *, bad: bool) -> None:
        """Mark a channel as bad for all of this session's runs, or take that mark away. The montage stays as it is."""
        state = self._state
        connected_engine(state)  # raises without a device
        self._put(state, bad_channels=state.bad_channels | {channel} if bad else state.bad_channels - {channel})
        if state.session:
            with state.session.changing() as record:
                record.bad_channels = sorted(self._state.bad_channels)

    @transition
    def pause_for_electrodes(self, *, on: bool) -> None:
        """Choose whether runs pause while a needed electrode has failed. This also holds for the run under way."""
        self.preferences.set(PAUSE_FOR_ELECTRODES, on)
        if series := self.series:
            series.electrodes.pauses = on

    # The model

    @transition
    def use_model(self, model: Model | None, path: Path | None = None) -> None:
        """Put a model to use, or with None stop using any. Raises during a run, or if a locked study forbids the model.

        With a `path`, the subject's plan names that file too, unless the device replays a file. If the model cannot
        drive the chosen paradigm, a paradigm that it can drive is chosen.
        """
        state = self._idle()
        state.check_lock(model=model)
        if model is None:
            self._put(state, model_in_use=None)
        elif not state.uses(model, path):
            self._put(state.with_model(state.put_to_use(model, path)))

    @transition
    def put_aside_unsuited_model(self) -> None:
        """Stop using a model of simulated data if the signal is real, or a model of real data if it is simulated."""
        if (model := self._state.model) and not self._state.suits_the_signal(simulated=model.training.simulated):
            self.use_model(None)

    @transition
    def choose_assistance(self, choice: AssistanceChoice, *, keep: bool = True) -> None:
        """Choose the assistance, with effect at once, also in a run. With `keep`, it becomes the subject's plan."""
        state = self._state
        self._put(
            state, plans=state.plans.changed(assistance=choice) if keep else state.plans, chosen_assistance=choice
        )

    @transition
    def list_recordings(self, paths: Sequence[Path], protocol: Protocol) -> None:
        """Choose the recordings that the next training uses. `protocol` has the classes of those recordings."""
        self._put(self._state, recordings=Recordings(tuple(dict.fromkeys(paths)), protocol))

    # Jobs

    @transition
    def begin(self, job: Job) -> None:
        """Note that a job is about to begin. Call `finish` or `abandon` when the job's work is over.

        A job that makes a model is refused during a run or another training.
        """
        if job.trains:
            self._check_free()
            self._put(self._state, training=True)

    @transition
    def abandon(self, job: Job) -> None:
        """End a job without applying a result. If the job makes a model, runs and training are allowed again.

        Call this when a job fails or is cancelled. `finish` calls it too.
        """
        if job.trains:
            self._put(self._state, training=False)

    @transition
    def finish(self, job: Job, result: Result) -> None:
        """Apply a job's result to the state.

        Raises `AppError`, and discards the result, if something that the job depends on has changed since it began,
        such as the subject, the session, the protocol, the model or the device.
        """
        self.abandon(job)
        try:
            job.check_current(self._state)
        except AppError:
            jobs.release(result)
            raise
        match result:
            case jobs.Connected(device, acquisition, clock, seed):
                self._put(self._state.connected(device, Engine(acquisition, clock), seed))
            case Gate():
                self._put(self._state, outputs=result)
            case jobs.Loaded(model, path):
                self.use_model(model, path)
            case jobs.Trained(model, protocol, trained_on):
                self._keep_trained(model, protocol, trained_on)
            case jobs.ModelAfterLearning(model):
                self._keep_learned(model)
            case TradeOff() if self._state.model_in_use:
                self._put(self._state, model_in_use=replace(self._state.model_in_use, trade_off=result))

    def do(self, job: Job, progress: Progress = unwatched) -> None:
        """Carry a job out on the calling thread, and apply its result."""
        self.begin(job)
        try:
            result = job.work(progress)
        except BaseException:
            self.abandon(job)
            raise
        self.finish(job, result)

    def _keep_trained(self, model: Model, protocol: Protocol, trained_on: tuple[Path, ...]) -> None:
        """Save a newly trained or re-centred model in the session, and put that model to use."""
        session = self._open_session(protocol)
        file = session.add_model(model, trained_here=bool(trained_on))
        in_use = ModelInUse(model, session.folder / file, of_today=True, trained_on=trained_on, files=(file,))
        self._put(self._state.with_model(in_use))

    def _keep_learned(self, model: Model) -> None:
        """Save the model that has learned from a run as a new file in the session, and go on with that model."""
        session = self._state.session
        before = self._state.model_in_use
        assert session is not None
        assert before is not None
        file = session.add_model(model, trained_here=False, learned_here=True)
        in_use = replace(before, model=model, path=session.folder / file, files=(*before.files, file))
        self._put(self._state.with_model(in_use))

    # Runs and the session

    @transition
    def start(self, step: RecordStep, *, presented: bool, attended: bool = False) -> RunSeries:
        """Check a step, open a session if needed, and begin recording. Return the series of runs without waiting.

        With `presented`, a presenter must draw the display. With `attended`, any warning must have been confirmed, and
        a run may wait for a go-ahead or for an electrode.
        """
        self._check_free()
        protocol = series_setup.checked_protocol(self._state, step, attended=attended)
        self._leave_session_of_other(protocol)
        loop = series_setup.closed_loop(
            self._state, protocol, self.preferences, uses_model=step.uses_model, presented=presented
        )
        loop.electrodes.pauses = attended and self.preferences.get(PAUSE_FOR_ELECTRODES, True)
        session = self._open_session(protocol)
        check_space(session.folder, loop.acquisition.info, protocol.duration_s(step.phase))
        session.set_protocol(step.shortened_from or protocol)
        if step.uses_model and (in_use := self._state.model_in_use) and not in_use.files:
            file = session.add_model(in_use.model, trained_here=False)
            self._put(self._state, model_in_use=replace(in_use, files=(file,)))
        state = self._state
        series = series_setup.new_series(state, step, protocol, loop, attended=attended)
        feedback = series if step.phase == "feedback" else state.last_feedback
        self._put(state, last_feedback=feedback, sham=loop.sham or state.sham)
        self.drive(series)
        return series

    @transition
    def drive(self, series: RunSeries) -> None:
        """Hand a series to the engine. If the device has failed just now, the series ends at once with that error."""
        assert self._state.engine is not None
        self._state.engine.drive(series)
        self._put(self._state, last_series=series)

    def _check_free(self) -> None:
        """Raise `AppError` if a run is being recorded or a model is being trained."""
        if self._idle().training:
            raise AppError("A model is being trained. Wait for it, or cancel it.")

    def _leave_session_of_other(self, protocol: Protocol) -> None:
        """Leave the open session if it has another paradigm. A warning confirmed for another paradigm is forgotten."""
        state = self._state
        if state.session and state.session.record.paradigm != protocol.paradigm:
            is_own = state.acknowledged is not None and state.acknowledged[0] == protocol.paradigm
            self._put(state.without_session(), acknowledged=state.acknowledged if is_own else None)

    def _open_session(self, protocol: Protocol) -> Session:
        """Return the open session of the protocol's paradigm, creating a new session if there is none."""
        self._leave_session_of_other(protocol)
        if (state := self._state).session:
            return state.session
        record = series_setup.new_record(state.subject or "", protocol, state.device, state.acquisition, state.seed)
        record.subject_facts = state.plans.facts
        record.overrides = list(state.overrides)
        session = self.home.new_session(record)
        self._put(state, session=session)
        return session

    @transition
    def end_session(self) -> None:
        """End the session, so that the next run begins a new session. The device stays connected."""
        self._put(self._idle().ended())

    @transition
    def close(self) -> None:
        """End the run and the session, and release the device and the outputs."""
        try:
            self.disconnect()
        finally:
            self.publish()

    # Methods that read the state and do not change it

    def idle_engine(self) -> Engine:
        """Return the engine. Raises `AppError` if there is no device, or a run is being recorded."""
        return connected_engine(self._idle())

    def measure_impedance(self) -> dict[str, float]:
        """Measure the impedances, and return them in kΩ by channel name. A channel without a value is left out."""
        engine = self.idle_engine()
        measured = zip(engine.acquisition.montage.names, engine.measure_impedance().tolist(), strict=True)
        return {name: kohm for name, kohm in measured if not math.isnan(kohm)}

    @contextmanager
    def editing(self, folder: Path) -> Iterator[Session]:
        """Yield the session in `folder`, open for writing, whether or not it is the workstation's own open session."""
        if (own := self._state.session) and own.folder == folder:
            yield own
        else:
            with closing(Session(folder)) as session:
                yield session
