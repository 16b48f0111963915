"""Slow work for another thread. A job reads the state that it began from, changes none, and returns a result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from app.errors import AppError
from app.live.clock import Clock
from app.live.outputs.gate import Gate
from app.live.outputs.rig import Rig
from app.live.outputs.sending import Outputs
from app.live.series import RunSeries
from app.live.signal.acquisition import Acquisition, acquire
from app.sessions.models import Model, load_model
from app.sessions.preferences import Preferences
from app.station.history import planned_model
from app.station.planning.suitability import starter_for
from app.station.state import SessionState, TradeOff
from classifiers.assistance.threshold_search import trade_off
from classifiers.decoder import DecoderSettings, Progress
from devices.outputs.osc_and_serial import Line
from devices.source import Device
from paradigms.protocol import Protocol


class Connected(NamedTuple):
    device: Device
    acquisition: Acquisition
    clock: Clock
    seed: int


class Loaded(NamedTuple):
    """A model that was made earlier; None if the subject has none that suits."""

    model: Model | None
    path: Path | None = None


class Trained(NamedTuple):
    """A model that was made just now, and is to be saved in the session."""

    model: Model
    protocol: Protocol
    trained_on: tuple[Path, ...] = ()  # none for a model that was only re-centred


class ModelAfterLearning(NamedTuple):
    """The model in use, as a feedback run has left it."""

    model: Model


Result = Connected | Gate | Loaded | Trained | ModelAfterLearning | TradeOff


def release(result: Result) -> None:
    """Close what a result holds open, because nobody will take it."""
    if isinstance(result, Connected):
        result.acquisition.source.close()
    elif isinstance(result, Gate):
        result.close()


def _change_of_session(before: SessionState, now: SessionState) -> str:
    if before.subject != now.subject:
        return "another subject was chosen"
    if before.n_ended != now.n_ended or before.session not in (None, now.session):
        return "the session has ended"
    if before.protocol != now.protocol:
        return "the protocol was changed"
    return _run_begun(before, now)


def _change_of_session_or_model(before: SessionState, now: SessionState) -> str:
    return _change_of_session(before, now) or _change_of_model(before, now)


def _change_of_model(before: SessionState, now: SessionState) -> str:
    return "another model was chosen" if before.model is not now.model else ""


def _change_of_device(before: SessionState, now: SessionState) -> str:
    return "another device was connected" if before.engine is not now.engine else ""


def _change_of_outputs(before: SessionState, now: SessionState) -> str:
    return "the outputs were changed" if before.outputs is not now.outputs else _run_begun(before, now)


def _run_begun(before: SessionState, now: SessionState) -> str:
    return "a run has begun" if before.last_series is not now.last_series else ""


@dataclass(frozen=True)
class Job:
    title: str
    work: Callable[[Progress], Result]
    began_from: SessionState
    about: str = ""
    trains: bool = False  # no run can start until it has ended
    cancellable: bool = False
    # Given the state before and now, it names the change that makes the result wrong, or returns "" if there is none.
    changed: Callable[[SessionState, SessionState], str] = _change_of_session_or_model

    def check_current(self, state: SessionState) -> None:
        """Raise if the state has changed since the job began, in a way that makes the job's result wrong."""
        if change := self.changed(self.began_from, state):
            raise AppError(f"The result of “{self.title}” was not used, because {change} meanwhile.")


def connecting(state: SessionState, device: Device, clock: Clock, seed: int, preferences: Preferences) -> Job:
    def work(_: Progress) -> Connected:
        return Connected(device, acquire(device, seed, preferences), clock, seed)

    return Job("Connecting", work, state, changed=_change_of_device)


def opening_outputs(state: SessionState, lines: Sequence[Line], rig: str | None) -> Job:
    """`rig` names the LSL streams, with an empty name for the default. For None, none are published."""

    def work(_: Progress) -> Gate:
        return Gate(Outputs(lines, None if rig is None else Rig(state.home.path, rig)))

    return Job("Opening the outputs", work, state, changed=_change_of_outputs)


def loading(state: SessionState, path: Path) -> Job:
    return Job("Loading the model", lambda _: Loaded(load_model(path), path), state)


def resuming(state: SessionState) -> Job:
    """Find the subject's planned model, unless one is in use."""

    def work(_: Progress) -> Loaded:
        if in_use := state.model_in_use:
            return Loaded(in_use.model, in_use.path)
        with suppress(AppError):  # a locked study may not allow the one that is found
            if found := planned_model(state, state.protocol):
                state.check_lock(model=found.model)
                return Loaded(found.model, found.path)
        return Loaded(None)

    return Job("Loading the model", work, state)


def preparing_starter(state: SessionState, protocol: Protocol) -> Job:
    about = "The built-in model is fitted to the electrodes that work."
    return Job("Preparing", lambda _: Loaded(starter_for(protocol, state.acquisition)), state, about, trains=True)


def training(
    state: SessionState,
    files: Sequence[Path],
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None = None,
) -> Job:
    subject = _subject_of(state)
    paths = tuple(files)

    def work(progress: Progress) -> Trained:
        from app.training.fitting import train_for

        return Trained(
            train_for(protocol, paths, decoder, settings, subject=subject, progress=progress), protocol, paths
        )

    about = f"Recordings: {len(paths)}. The accuracy is measured on trials that the model is not shown."
    return Job("Training", work, state, about, trains=True, cancellable=True, changed=_change_of_session)


def recentring(state: SessionState, model: Model, files: Sequence[Path], protocol: Protocol) -> Job:
    def work(_: Progress) -> Trained:
        from app.training.fitting import recentre
        from app.training.selection import selection_of

        return Trained(recentre(model, files, selection_of(protocol)), protocol)

    return Job("Re-centring", work, state, "The model follows today's signal.", trains=True)


def learning(state: SessionState, series: RunSeries) -> Job:
    """Keep what the model in use has learned in the series' one run. Cancelling would lose that, and is not offered."""
    subject = _subject_of(state)
    model = state.model
    assert model is not None

    def work(progress: Progress) -> ModelAfterLearning:
        from app.training.learning import after_run

        return ModelAfterLearning(after_run(model, series.session.folder, series.records[-1], subject, progress))

    about = "The model keeps what it has learned, and the run is checked for eyes and muscle."
    return Job("Saving the model", work, state, about, trains=True)


def searching_trade_off(state: SessionState) -> Job:
    """Find the best settings of the assistance for the model in use. The result may come during a run."""
    model = state.model
    assert model is not None

    def work(_: Progress) -> TradeOff:
        return TradeOff(model.training.latest_score, trade_off(model.held_out.courses, model.held_out.labels))

    return Job("Searching", work, state, changed=_change_of_model)


def _subject_of(state: SessionState) -> str:
    if state.subject is None:
        raise AppError("Choose a subject first, under Subject.")
    return state.subject
