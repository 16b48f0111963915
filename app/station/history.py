"""What a home's earlier sessions offer, and what a crash left open in them."""

from contextlib import closing, suppress
from pathlib import Path

from app.errors import USER_ERRORS, AppError
from app.review.run_scoring import close_run
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.protocols import presets
from app.sessions.session import Session
from app.station.suitability import suited_to
from app.station.workstation import Workstation
from classifiers.registry import kind_of_decoder
from paradigms.protocol import Protocol


def recover(home: Home) -> list[Path]:
    """Score and close the runs that a crash left open. Returns their sessions' folders."""
    recovered = []
    for listed in home.sessions():
        if listed.record and any(run.status == "recording" for run in listed.record.runs):
            # It cannot be opened if another instance is still recording there.
            with suppress(*USER_ERRORS), closing(Session(listed.folder)) as session:
                for run in session.record.runs:
                    if run.status == "recording":
                        # A file that never got as far as its header has no result.
                        with suppress(AppError):
                            close_run(session, run, "recovered")
                recovered.append(listed.folder)
    return recovered


def earlier_runs(station: Workstation, protocol: Protocol) -> list[Path]:
    """The subject's runs from other sessions that have the same classes, oldest first.

    Simulated and real runs are never mixed.
    """
    own = station.session.folder if station.session else None
    return [
        listed.folder / run.file
        for listed in reversed(station.home.sessions(station.subject or ""))
        if listed.record and listed.record.simulated == station.simulated and listed.folder != own
        for run in listed.record.runs
        if run.result.trials and run.has_classes_of(protocol)
    ]


def last_model(station: Workstation) -> tuple[Protocol, Path] | None:
    """The session's protocol and the file of the subject's newest model that can stand in for a calibration.

    A simulated signal and a real one never share a model. One from a replay counts only if there is no other.
    """
    for record, model, path in sorted(station.home.models(station.subject or ""), key=lambda found: found[0].replayed):
        if station.acquisition and record.simulated != station.simulated:
            continue
        with suppress(*USER_ERRORS):  # its paradigm or decoder may be an addition that has gone
            if kind_of_decoder(model.decoder).carries_over:
                return record.settings, path
    return None


def protocol_to_go_on(model: Model, its_protocol: Protocol, chosen: Protocol) -> Protocol:
    """For another day: the chosen protocol, unless that is of another paradigm or would end its learning."""
    if model.training.learned and not chosen.keep_learning:
        return suited_to(its_protocol, model)
    return suited_to(chosen if chosen.paradigm == its_protocol.paradigm else presets()[its_protocol.paradigm], model)
