"""The state of a session, as one immutable value. Only the transitions in `workstation.py` replace that value."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from app.errors import AppError
from app.live.assistance import Assistance, AssistanceOffer, assistance_for_target
from app.live.engine import Engine
from app.live.outputs.gate import Gate
from app.live.series import RunSeries
from app.live.sham import Sham
from app.live.signal.acquisition import Acquisition
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.plans import AssistanceChoice
from app.sessions.protocols import presets
from app.sessions.session import Session, session_of
from app.station.planning.subject_plans import Plans
from app.station.planning.suitability import can_drive, has_classes_of, suited_to
from classifiers.assistance.threshold_search import OperatingPoint
from classifiers.validation.metrics import Score
from devices.replay import ReplayDevice
from devices.source import Device
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import AssistedFeedback, ShamFeedback
from paradigms.protocol.settings import sham_source


class TradeOff(NamedTuple):
    """What assistance can do for a model: its score without assistance, and the thresholds that raise its accuracy.

    Higher accuracy is paid for with more undecided trials.
    """

    score: Score
    front: list[OperatingPoint]  # the most accurate thresholds for each number of decided trials


@dataclass(frozen=True, eq=False)
class ModelInUse:
    """The model that feedback will use, with where it came from and where it is stored."""

    model: Model
    path: Path | None = None  # None for a model that is in no file yet
    of_today: bool = False  # it was trained or re-centred in the present session
    trained_on: tuple[Path, ...] = ()  # its training recordings, if this workstation trained it
    files: tuple[str, ...] = ()  # its files in the open session: one more after each run that it learns from
    trade_off: TradeOff | None = None  # None until the job `searching_trade_off` has finished


class Recordings(NamedTuple):
    """The recordings that the next training will use, and the protocol whose classes they have."""

    paths: tuple[Path, ...] = ()
    protocol: Protocol | None = None

    def suiting(self, chosen: Protocol) -> tuple[Path, ...]:
        """Return all the recordings if they can be used to train for the `chosen` protocol, and otherwise none.

        They must be for the same kind of decoder, and have at least the classes of `chosen`.
        """
        own = self.protocol
        return self.paths if own and chosen.kind == own.kind and set(chosen.classes) <= set(own.classes) else ()


@dataclass(frozen=True, eq=False)
class SessionState:
    """Everything that the workstation knows now: the subject's plans, protocol, device, outputs, model and session.

    A session begins with its first run or model. It ends when the subject or the device changes, when a run or a model
    of another paradigm follows, or on request. The methods that return a state return a changed copy.
    """

    plans: Plans
    chosen: Protocol | None = None  # None while the protocol is the one that the subject's plans begin with
    chosen_for_replay: bool = False  # `chosen` was chosen during a replay, and may be shortened to fit the file
    overrides: tuple[str, ...] = ()  # how a command departs from the locked study; with any, the lock is lifted
    device: Device | None = None
    engine: Engine | None = None
    seed: int = 0
    outputs: Gate | None = None
    model_in_use: ModelInUse | None = None
    chosen_assistance: AssistanceChoice | None = None
    training: bool = False  # a job is making a model
    # The rest belongs to one session.
    n_ended: int = 0  # how many sessions have ended, which shows whether a job began in the present session
    session: Session | None = None
    bad_channels: frozenset[str] = frozenset()
    acknowledged: tuple[str, str] | None = None  # the paradigm and the warning that the experimenter has confirmed
    recordings: Recordings = Recordings()  # noqa: RUF009 (it is immutable)
    sham: Sham | None = None  # the sham feedback of the last sham series, which the next series continues
    last_series: RunSeries | None = None  # the newest series of runs, whether or not it has ended
    last_feedback: RunSeries | None = None

    @property
    def home(self) -> Home:
        return self.plans.home

    @property
    def subject(self) -> str | None:
        return self.plans.subject

    @property
    def protocol(self) -> Protocol:
        """The protocol that was chosen, or else the one that the subject's plans name."""
        return self.chosen or self.plans.protocol

    @property
    def feedback_protocol(self) -> Protocol:
        """The chosen protocol, with its classes in the order that the model in use, if any, has them."""
        return self.protocol.in_order_of(self.model.decoder.layout.classes) if self.model else self.protocol

    @property
    def model(self) -> Model | None:
        return self.model_in_use.model if self.model_in_use else None

    @property
    def acquisition(self) -> Acquisition | None:
        """The connected device's acquisition. None if there is no device, or the device has failed."""
        return self.engine.acquisition if self.engine and not self.engine.failure else None

    @property
    def series(self) -> RunSeries | None:
        """The series of runs that is being recorded now, or None."""
        series = self.last_series
        return series if series and not series.finished.is_set() else None

    @property
    def simulated(self) -> bool:
        """Whether the device's signal is simulated."""
        return self.acquisition is not None and self.acquisition.info.simulated

    @property
    def replays(self) -> bool:
        """Whether the device replays a recorded file."""
        return self.engine is not None and self.engine.acquisition.info.replayed

    @property
    def follows_cues(self) -> bool:
        """Whether the device gives the cues, and so sets the pace."""
        return self.acquisition is not None and self.acquisition.info.gives_cues

    @property
    def replayed_subject(self) -> str:
        """The subject whose recording the device replays. Empty if the subject is unknown, or nothing is replayed."""
        if isinstance(self.device, ReplayDevice) and (found := session_of(self.device.path.expanduser())):
            return found[0].subject
        return self.acquisition.info.subject if self.acquisition else ""

    @property
    def busy(self) -> str:
        """A message on why the subject, the device and the model cannot be changed now. Empty if they can be."""
        if self.series:
            return "A run is being recorded. Stop it before changing anything here."
        if self.training:
            return "A model is being trained. Wait for it, or cancel it, before changing anything here."
        return ""

    def suits_the_signal(self, *, simulated: bool) -> bool:
        """Return whether a model suits the device: both are simulated, or both are real. True without a device.

        `simulated` says that the model was trained on simulated data.
        """
        return self.acquisition is None or simulated == self.simulated

    def uses(self, model: Model, path: Path | None) -> bool:
        """Return whether this model, or the model in this file, is in use already."""
        in_use = self.model_in_use
        return in_use is not None and (in_use.model is model or (path is not None and in_use.path == path))

    def put_to_use(self, model: Model, path: Path | None) -> ModelInUse:
        """Return a model, with its file `path`, as a `ModelInUse`. The state is not changed.

        If the file is one of the open session's models, the result says so, and the model is not saved there again.
        """
        if self.session:
            for stored in self.session.record.models:
                if path == self.session.folder / stored.file:
                    return ModelInUse(model, path, of_today=stored.trained_here, files=(stored.file,))
        return ModelInUse(model, path)

    def as_run(self, protocol: Protocol) -> Protocol:
        """Return the protocol as feedback would run it: with the classes and the trial length of the model in use.

        The protocol is returned unchanged if there is no model, or the model does not suit it.
        """
        with suppress(AppError):  # starting says why the model does not suit
            return suited_to(protocol, self.model) if self.model else protocol
        return protocol

    def awaits_acknowledgement(self, protocol: Protocol) -> bool:
        """Return whether the protocol has a warning that the experimenter has not confirmed for this session."""
        return bool(protocol.warning) and self.acknowledged != (protocol.paradigm, protocol.warning)

    def check_acknowledged(self, protocol: Protocol) -> None:
        """Raise `AppError` if the protocol has a warning, such as one on flashing light, that is not yet confirmed."""
        if self.awaits_acknowledgement(protocol):
            raise AppError("Read the warning, and tick the box under it. Then the run can start.")

    def can_assist(self, protocol: Protocol) -> bool:
        """Return whether feedback with this protocol and the model in use can be assisted. Sham feedback cannot."""
        if self.model is None or not self.model.can_be_assisted:
            return False
        return protocol.provides(AssistedFeedback) and not sham_source(protocol)

    @property
    def assistance_choice(self) -> AssistanceChoice:
        """The assistance that the experimenter has chosen, or else the assistance in the subject's plan."""
        return self.chosen_assistance or self.plans.plan.assistance

    @property
    def assistance_offer(self) -> AssistanceOffer | None:
        """The assistance that is proposed for the chosen target accuracy.

        None if no target is chosen, or until the job `searching_trade_off` has finished for the model in use.
        """
        choice = self.assistance_choice
        trade_off = self.model_in_use.trade_off if self.model_in_use else None
        if choice.mode != "target" or trade_off is None:
            return None
        return assistance_for_target(trade_off.score, trade_off.front, choice.target_percent / 100)

    @property
    def assistance(self) -> Assistance | None:
        """The assistance that the engine applies wherever feedback can be assisted. None if the assistance is off."""
        if self.assistance_choice.mode == "slider":
            return Assistance.of_percent(self.assistance_choice.percent)
        return offer.assistance if (offer := self.assistance_offer) else None

    def check_lock(self, protocol: Protocol | None = None, model: Model | None = None) -> None:
        """Raise if the subject's locked study does not allow this protocol or this model.

        Nothing is checked once `Workstation.override_study` has lifted the lock.
        """
        if protocol and not self.overrides:
            self.plans.check_protocol(protocol)
        if model and not self.overrides:
            self.plans.check_model(model)

    def with_protocol(self, protocol: Protocol, *, keep: bool) -> Self:
        """Return the state with this protocol chosen, and without the model in use if that cannot drive the protocol.

        With `keep`, the protocol becomes the subject's plan for its paradigm, unless the device replays a file, since
        the protocol may have been shortened to fit that file. Raises if a locked study forbids the protocol.
        """
        self.check_lock(protocol)
        plans = self.plans.with_protocol(protocol) if keep and not self.replays else self.plans
        in_use = self.model_in_use if self.model and can_drive(self.model, protocol) else None
        return replace(self, plans=plans, chosen=protocol, chosen_for_replay=self.replays, model_in_use=in_use)

    def with_planned_sham(self, protocol: Protocol) -> Protocol:
        """Return the protocol with the sham feedback that is planned for its paradigm, unless it has its own."""
        same = protocol.paradigm == self.protocol.paradigm
        planned = sham_source(self.protocol if same else self.plans.protocol_for(protocol.paradigm))
        return protocol.changed(**ShamFeedback.values(planned)) if planned and not sham_source(protocol) else protocol

    def following(self, plans: Plans) -> Self:
        """Return the state with these plans and their protocol.

        The model in use stays only if it has that protocol's classes, and the study allows the model.
        """
        state = replace(self, plans=plans, chosen=None, chosen_for_replay=False)
        with suppress(AppError):
            if self.model and has_classes_of(self.model, plans.protocol):
                state.check_lock(model=self.model)
                return state
        return replace(state, model_in_use=None)

    def with_model(self, in_use: ModelInUse) -> Self:
        """Return the state with this model in use, and with another paradigm if the model cannot drive the chosen one.

        That other paradigm is the first that the model can drive. The subject's plan names the model's file from now
        on, unless the device replays a file, since no subject takes part then.
        """
        state = replace(self, model_in_use=in_use)
        model = in_use.model
        if in_use.path and not self.replays:
            state = replace(state, plans=self.plans.with_model(model.kind.name, in_use.path))
        if can_drive(model, self.protocol):
            return state
        paradigm = next(preset.paradigm for preset in presets().values() if can_drive(model, preset))
        return replace(state, chosen=self.plans.protocol_for(paradigm))

    def connected(self, device: Device, engine: Engine, seed: int) -> Self:
        """Return the state with this device connected and the previous session ended.

        A protocol that was chosen during the replay of a file is replaced by the subject's own protocol, unless the new
        device replays a file too.
        """
        state = replace(self.ended(), device=device, engine=engine, seed=seed)
        if self.chosen_for_replay and not state.replays:
            return replace(state, chosen=self.plans.protocol_for(self.protocol.paradigm), chosen_for_replay=False)
        return state

    def without_session(self) -> Self:
        """Return the state without its open session, or that session's model files, sham feedback and feedback runs."""
        in_use = replace(self.model_in_use, files=()) if self.model_in_use else None
        return replace(self, session=None, model_in_use=in_use, sham=None, last_feedback=None)

    def ended(self) -> Self:
        """Return the state after the session has ended, so that the next run begins another session.

        No channel is marked as bad, no warning is confirmed, no recording is listed for training, and the model no
        longer counts as trained or re-centred in the present session.
        """
        state = self.without_session()
        return replace(
            state,
            n_ended=self.n_ended + 1,
            model_in_use=replace(state.model_in_use, of_today=False) if state.model_in_use else None,
            bad_channels=frozenset(),
            acknowledged=None,
            recordings=Recordings(),
        )
