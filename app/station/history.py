"""Find runs and models in a subject's earlier sessions, and recover the sessions that a crash left open."""

from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from app.errors import USER_ERRORS, AppError
from app.review.scoring.run_scoring import close_run
from app.sessions.home import Home
from app.sessions.models import Model, load_model
from app.sessions.session import Session
from app.station.planning.suitability import has_classes_of, suited_to
from app.station.state import SessionState
from classifiers.registry import kind_of_decoder
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import ShamFeedback
from paradigms.protocol.settings import sham_source


def recover(home: Home) -> list[Path]:
    """Score and close the runs that a crash left open, and return the folders of their sessions."""
    recovered = []
    for listed in home.sessions():
        if listed.record and any(run.status == "recording" for run in listed.record.runs):
            # The session cannot be opened if another Rolandic is still recording there.
            with suppress(*USER_ERRORS), closing(Session(listed.folder)) as session:
                for run in session.record.runs:
                    if run.status == "recording":
                        # A file that never got as far as its header has no result.
                        with suppress(AppError):
                            close_run(session, run, "recovered")
                recovered.append(listed.folder)
    return recovered


def earlier_runs(state: SessionState, protocol: Protocol) -> list[Path]:
    """Return the files of the subject's runs in other sessions that have the protocol's classes, oldest first.

    A run must have at least one trial, the protocol's paradigm, and the classes in the same order. Simulated and real
    runs are never mixed.
    """
    own = state.session.folder if state.session else None
    return [
        listed.folder / run.file
        for listed in reversed(state.home.sessions(state.subject or ""))
        if listed.record and listed.record.simulated == state.simulated and listed.folder != own
        for run in listed.record.runs
        if run.result.trials and run.has_classes_of(protocol)
    ]


class SavedModel(NamedTuple):
    """A model that was loaded from an earlier session, with its file."""

    model: Model
    path: Path
    protocol: Protocol | None  # the protocol of the model's session, if that was looked up


def last_model(state: SessionState, protocol: Protocol, *, any_classes: bool = False) -> SavedModel | None:
    """Load the subject's newest model that can drive the protocol's paradigm, or return None if there is no such model.

    The model must have the protocol's classes, unless `any_classes` is set. A simulated signal and a real signal never
    share a model. A model from a replayed session is taken only if there is no other.
    """
    for record, saved, path in sorted(state.home.models(state.subject or ""), key=lambda found: found[0].replayed):
        with suppress(*USER_ERRORS):  # the model's paradigm or decoder may be a plug-in that is no longer installed
            is_of_kind = kind_of_decoder(saved.decoder).name == protocol.kind
            if is_of_kind and state.suits_the_signal(simulated=record.simulated):
                model = load_model(path)
                if any_classes or has_classes_of(model, protocol):
                    return SavedModel(model, path, record.settings)
    return None


def planned_model(state: SessionState, protocol: Protocol) -> SavedModel | None:
    """Load the model that the subject used last, if it still exists and suits; otherwise return `last_model`.

    A model suits if it has the protocol's kind of decoder and classes, and if the model and the signal are both
    simulated or both real.
    """
    if path := state.plans.model_path(protocol.kind):
        with suppress(*USER_ERRORS):
            model = load_model(path)
            if has_classes_of(model, protocol) and state.suits_the_signal(simulated=model.training.simulated):
                return SavedModel(model, path, None)
    return last_model(state, protocol)


def protocol_to_go_on(saved: SavedModel, chosen: Protocol) -> Protocol:
    """Return the protocol with which a saved model is used on another day, adapted to the model's classes.

    This is normally the `chosen` protocol. But if the model has learned during feedback and `chosen` has learning off,
    the protocol of the model's own session is taken, without any sham feedback. That session must have the same
    paradigm as `chosen`.
    """
    if saved.model.training.learned and saved.protocol and saved.protocol.paradigm == chosen.paradigm:
        # Whether feedback is sham is for today's plan to say.
        earlier = saved.protocol.changed(**ShamFeedback.values(None)) if sham_source(saved.protocol) else saved.protocol
        chosen = chosen if chosen.keep_learning else earlier
    return suited_to(chosen, saved.model)


def describe_date(model: Model) -> str:
    """Return the day on which a model was made, in words such as `today` or `2026-03-14 (3 days ago)`."""
    when = model.training.created.date()
    days = (date.today() - when).days
    if days <= 0:
        return "today"
    return f"{when} (yesterday)" if days == 1 else f"{when} ({days} days ago)"
