"""Prepare a series of runs from the session's state: check that it may start, and put its closed loop together."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from app.errors import USER_ERRORS, AppError, explain
from app.live.assistance import Assistant
from app.live.display import Display
from app.live.engine import Engine
from app.live.run import ClosedLoop
from app.live.series import WHOLE_PHASE, PhasePart, RunSeries
from app.live.sham import Sham, TrialProbabilities
from app.live.signal.acquisition import Acquisition
from app.live.signal.electrode_watch import ElectrodeWatch
from app.live.signal.signal_watch import SignalWatch
from app.review.scoring.run_scoring import close_run, read_log
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade
from app.sessions.preferences import Preferences
from app.sessions.session import DeviceRecord, SessionRecord
from app.station.display_delay import stored_timing
from app.station.planning.suitability import check_cues, needed_channels, suited_to_model_and_signal
from app.station.state import SessionState
from devices.registry import kind_of, spec_of
from devices.source import Device
from paradigms.markers import find_cues
from paradigms.paradigm import Phase, RunConditions
from paradigms.protocol import Protocol
from paradigms.protocol.settings import sham_source

PAUSE_FOR_ELECTRODES = "pause for electrodes"  # the key of a preference


@dataclass(frozen=True)
class RecordStep:
    """A step of a session in which a series of runs is recorded."""

    phase: Phase
    protocol: Protocol
    part: PhasePart = WHOLE_PHASE
    goes_on: bool = False  # another series follows without any action by the experimenter
    with_model: bool = False  # the model runs although this is no feedback phase, as in practice
    shortened_from: Protocol | None = None  # the protocol that was asked for, if this series is only a piece of it

    @property
    def uses_model(self) -> bool:
        """Whether the model in use runs during this step."""
        return self.phase == "feedback" or self.with_model

    @property
    def has_trials(self) -> bool:
        """Whether the step shows the paradigm's trials. A resting baseline and a plain recording show none."""
        return self.phase not in ("baseline", "free")


def connected_engine(state: SessionState) -> Engine:
    """Return the engine. Raises `AppError` if no device is connected, or the device has failed."""
    if state.engine is None or state.engine.failure:
        raise AppError("Connect a device first, under Device.")
    return state.engine


def protocol_for_model(state: SessionState, protocol: Protocol) -> Protocol:
    """Return the protocol with the classes and trial length of the model in use.

    Raises `AppError` if there is no model, or if the model does not suit the protocol or the signal.
    """
    acquisition = connected_engine(state).acquisition
    if state.model is None:
        raise AppError("There is no model yet. Calibrate, or load a saved model.")
    return suited_to_model_and_signal(protocol, state.model, acquisition)


def checked_protocol(state: SessionState, step: RecordStep, *, attended: bool) -> Protocol:
    """Return the protocol that the step will run. Raises `AppError`, with the reason, if the step may not start.

    With `attended`, the experimenter must have confirmed the protocol's warning, if it has one.
    """
    acquisition = connected_engine(state).acquisition
    protocol = protocol_for_model(state, step.protocol) if step.uses_model else step.protocol
    if state.subject is None:
        raise AppError("Choose a subject first, under Subject.")
    if (owner := state.replayed_subject) not in ("", state.subject):
        raise AppError(
            f"This recording is of subject {owner}, so it cannot go into a session of {state.subject}. "
            f"Choose {owner} under Subject."
        )
    if step.has_trials:
        state.check_lock(protocol, state.model if step.uses_model else None)
        if attended:
            state.check_acknowledged(protocol)
    if step.phase != "free":
        check_cues(acquisition, protocol, has_played=bool(state.session and state.session.record.runs))
    return protocol


def sham_for(protocol: Protocol) -> Sham | None:
    """Read the recorded run that the protocol names for sham feedback. Returns None if the feedback is real.

    The classes of the two runs are matched by their order, so a run of one hand serves for the other hand. Raises
    `AppError` if the run cannot be read, has unsuitable classes, or lacks a whole trial of some class.
    """
    if (path := sham_source(protocol)) is None:
        return None
    try:
        log = read_log(path.expanduser())[0]
    except USER_ERRORS as error:
        raise AppError(f"The run for sham feedback cannot be read. {explain(error)}") from error
    if len(log.classes) != len(protocol.classes) or not set(log.classes) <= set(protocol.all_classes()):
        raise AppError(
            f"Sham feedback needs a feedback run of {protocol.title} with {len(protocol.classes)} classes, "
            f"and {path.name} is none. Choose a run file from a session's folder."
        )
    theirs = protocol.for_model(log.classes, protocol.window_s)
    log = log.in_order(theirs.classes)
    updates = defaultdict(list)
    for _, output in log.outputs:
        updates[output.trial].append(output)
    trials_by_class: list[list[TrialProbabilities]] = [[] for _ in protocol.classes]
    for number, cue in enumerate(find_cues(log.markers, theirs.cues)):
        if not cue.rejected and len(updates[number]) > 1 and updates[number][-1].final:
            trials_by_class[theirs.classes.index(cue.name)].append([output.probabilities for output in updates[number]])
    if not all(trials_by_class):
        raise AppError(f"{path.name} lacks a whole trial of each class, so it cannot serve as sham feedback.")
    return Sham(path, trials_by_class, {code: protocol.classes.index(name) for code, name in protocol.cues.items()})


def closed_loop(
    state: SessionState, protocol: Protocol, preferences: Preferences, *, uses_model: bool, presented: bool
) -> ClosedLoop:
    """Put together the display, signal monitors, assistance, outputs and sham feedback that a series of runs needs.

    `uses_model` says that the model in use will run, and `presented` that a presenter draws the subject's screen.
    Raises `AppError` if the recording that is named for sham feedback cannot be used.
    """
    engine = connected_engine(state)
    model = state.model if uses_model else None
    acquisition = engine.acquisition
    sham = sham_for(protocol) if model else None
    if sham and state.sham:
        sham.go_on_from(state.sham)
    timing = stored_timing(preferences, acquisition) if presented else None
    display = Display(
        presented=presented,
        virtual=engine.clock.virtual,
        delay_s=timing.delay_s if timing else 0.0,
        wording=state.plans.wording,
    )
    return ClosedLoop(
        acquisition,
        display,
        protocol.classes,
        SignalWatch(acquisition, protocol, model),
        ElectrodeWatch(acquisition, needed_channels(protocol, model)),
        Assistant(model, protocol.cues, state.assistance) if model and state.can_assist(protocol) else None,
        state.outputs,
        sham,
    )


def new_record(
    subject: str, protocol: Protocol, device: Device | None, acquisition: Acquisition | None, seed: int
) -> SessionRecord:
    """Return the record of a new session, with its protocol, device and montage.

    The path of a replayed file is left out, since the file's name may be a person's name.
    """
    described = None
    if acquisition and device:
        info = acquisition.info
        spec = kind_of(device) if info.replayed else spec_of(device)
        described = DeviceRecord(spec=spec, name=info.stored_name, sfreq=info.sfreq)
    return SessionRecord(
        subject=subject,
        paradigm=protocol.paradigm,
        simulated=acquisition is not None and acquisition.info.simulated,
        replayed=acquisition is not None and acquisition.info.replayed,
        protocol=protocol.model_dump(mode="json"),
        device=described,
        montage=acquisition.montage if acquisition else None,
        bad_channels=sorted(acquisition.bad) if acquisition else [],
        seed=seed,
    )


def new_series(
    state: SessionState, step: RecordStep, protocol: Protocol, loop: ClosedLoop, *, attended: bool
) -> RunSeries:
    """Create the series of runs for a step, ready for the engine to drive.

    The session must be open, and must hold the model's file if the step uses the model. `attended` says that somebody
    is there to give each run the go-ahead.
    """
    session = state.session
    in_use = state.model_in_use if step.uses_model else None
    assert session is not None
    assert state.engine is not None
    conditions = RunConditions(
        past=partial(state.home.details, session.record),
        doubted=in_use is not None and judge_model(in_use.model).grade is Grade.NOT_THE_BRAIN,
    )
    return RunSeries(
        step.phase,
        protocol,
        session,
        loop,
        state.engine.clock,
        close_run,
        (in_use.model, in_use.files[-1]) if in_use else None,
        part=step.part,
        attended=attended,
        conditions=conditions,
    )
