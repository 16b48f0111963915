"""Jobs: slow work, such as connecting or training, that can run on another thread.

A job reads the state that it began from, changes nothing, and returns a result. `Workstation.finish` applies the
result.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from app.errors import AppError
from app.live.clock import Clock
from app.live.outputs.gate import Gate
from app.live.outputs.rig_name import Rig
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
    """The result of connecting: the device's open acquisition, with the clock and the seed for its sessions."""

    device: Device
    acquisition: Acquisition
    clock: Clock
    seed: int


class Loaded(NamedTuple):
    """The result of loading a saved model or the built-in model. `model` is None if the subject has none that suits."""

    model: Model | None
    path: Path | None = None


class Trained(NamedTuple):
    """The result of training or re-centring: a new model that is to be saved in the session."""

    model: Model
    protocol: Protocol
    trained_on: tuple[Path, ...] = ()  # the recordings; empty for a model that was only re-centred


class ModelAfterLearning(NamedTuple):
    """The result of the job `learning`: the model in use, with what it has learned in a feedback run."""

    model: Model


Result = Connected | Gate | Loaded | Trained | ModelAfterLearning | TradeOff


def release(result: Result) -> None:
    """Close the device or the outputs that a job's result holds open, when that result will not be used."""
    if isinstance(result, Connected):
        result.acquisition.source.close()
    elif isinstance(result, Gate):
        result.close()


def _change_of_session(before: SessionState, now: SessionState) -> str:
    """Return in words how the subject, session, protocol or run has changed between two states, or "" if none has."""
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
    """A piece of slow work, with the state that it began from and the rule for when its result is out of date."""

    title: str
    work: Callable[[Progress], Result]
    began_from: SessionState
    about: str = ""  # a sentence that the user reads while the job runs
    trains: bool = False  # the job makes a model, so no run can start until the job has ended
    cancellable: bool = False
    # Given the state before and now, it names the change that makes the result wrong, or returns "" if there is none.
    changed: Callable[[SessionState, SessionState], str] = _change_of_session_or_model

    def check_current(self, state: SessionState) -> None:
        """Raise if the state has changed since the job began, in a way that makes the job's result wrong."""
        if change := self.changed(self.began_from, state):
            raise AppError(f"The result of “{self.title}” was not used, because {change} meanwhile.")


def connecting(state: SessionState, device: Device, clock: Clock, seed: int, preferences: Preferences) -> Job:
    """Return the job that opens a device and waits for its first samples."""

    def work(_: Progress) -> Connected:
        return Connected(device, acquire(device, seed, preferences), clock, seed)

    return Job("Connecting", work, state, changed=_change_of_device)


def opening_outputs(state: SessionState, lines: Sequence[Line], rig: str | None) -> Job:
    """Return the job that opens the OSC and serial `lines` and the LSL streams, and returns a `Gate` that guards them.

    `rig` names the LSL streams, and an empty name stands for the default. With None, no LSL streams are published.
    """

    def work(_: Progress) -> Gate:
        return Gate(Outputs(lines, None if rig is None else Rig(state.home.path, rig)))

    return Job("Opening the outputs", work, state, changed=_change_of_outputs)


def loading(state: SessionState, path: Path) -> Job:
    """Return the job that loads the model in a file."""
    return Job("Loading the model", lambda _: Loaded(load_model(path), path), state)


def resuming(state: SessionState) -> Job:
    """Return the job that loads the model which the subject used last, or else their newest model that suits.

    If a model is in use already, that model stays. The result has no model if none is found, or if a locked study
    forbids the model that is found.
    """

    def work(_: Progress) -> Loaded:
        if in_use := state.model_in_use:
            return Loaded(in_use.model, in_use.path)
        with suppress(AppError):  # a locked study may not allow the model that is found
            if found := planned_model(state, state.protocol):
                state.check_lock(model=found.model)
                return Loaded(found.model, found.path)
        return Loaded(None)

    return Job("Loading the model", work, state)


def preparing_starter(state: SessionState, protocol: Protocol) -> Job:
    """Return the job that fits the built-in model to the electrodes that work, so that no calibration is needed."""
    about = "The built-in model is fitted to the electrodes that work."
    return Job("Preparing", lambda _: Loaded(starter_for(protocol, state.acquisition)), state, about, trains=True)


def training(
    state: SessionState,
    files: Sequence[Path],
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None = None,
) -> Job:
    """Return the job that trains and cross-validates a decoder on recordings. Raises if no subject is chosen."""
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
    """Return the job that adapts an earlier model to today's recordings without training it again (re-centring).

    The job also scores the model on those recordings.
    """

    def work(_: Progress) -> Trained:
        from app.training.fitting import recentre
        from app.training.selection import selection_of

        return Trained(recentre(model, files, selection_of(protocol)), protocol)

    return Job("Re-centring", work, state, "The model follows today's signal.", trains=True)


def learning(state: SessionState, series: RunSeries) -> Job:
    """Return the job that makes a new model of what the model in use has learned in the series' one run.

    The job also checks that run for eye and muscle activity. The job cannot be cancelled, because what was learned
    would be lost.
    """
    subject = _subject_of(state)
    model = state.model
    assert model is not None

    def work(progress: Progress) -> ModelAfterLearning:
        from app.training.learned_model import after_run

        return ModelAfterLearning(after_run(model, series.session.folder, series.records[-1], subject, progress))

    about = "The model keeps what it has learned, and the run is checked for eyes and muscle."
    return Job("Saving the model", work, state, about, trains=True)


def searching_trade_off(state: SessionState) -> Job:
    """Return the job that finds, for the model in use, how accuracy can be traded against undecided trials.

    The result has the most accurate assistance thresholds for each number of decided trials, found on the model's
    held-out trials. The job may finish during a run.
    """
    model = state.model
    assert model is not None

    def work(_: Progress) -> TradeOff:
        return TradeOff(model.training.latest_score, trade_off(model.held_out.courses, model.held_out.labels))

    return Job("Searching", work, state, changed=_change_of_model)


def _subject_of(state: SessionState) -> str:
    if state.subject is None:
        raise AppError("Choose a subject first, under Subject.")
    return state.subject
