"""Correct a stored session: its subject, channels or events, or move it to the bin and back.

No recording is altered, and the session keeps a list of its corrections.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from app.errors import AppError
from app.sessions.files import safe_name
from app.sessions.home import BIN, Home, session_folders
from app.sessions.plans import read_plan
from app.sessions.session import Session, SessionCorrection, SessionRecord, as_corrected, read_session
from app.station.review.importing import import_recordings
from app.station.workstation import Workstation
from classifiers.decoder import Progress, unwatched
from devices.channel_types import TYPE_NAMES
from devices.channels.montage import Channel
from devices.readers import read_recording
from devices.recording import Event, Recording

_FROM_THE_SOURCE = "device/"  # the prefix of the events that came with the signal, in a recording that is read back
MAPPED_AGAIN = "its events were mapped again"


def _move_folder(station: Workstation, folder: Path, parent: Path, what: str, subject: str | None = None) -> Path:
    """Move a session's folder into `parent`, note the correction `what`, and return the new folder.

    With a `subject`, the session is filed under that subject. The workstation first ends the session if it has it open,
    and stops using a model from the folder.
    """
    if (own := station.state.session) and own.folder == folder:
        station.end_session()
    Session(folder).close()  # raises if another Rolandic has the session open
    parent.mkdir(parents=True, exist_ok=True)
    when, _, paradigm = folder.name.rpartition("_")
    moved = folder.rename(next(free for free in session_folders(parent, when, paradigm) if not free.exists()))
    with closing(Session(moved)) as session, session.changing() as record:
        if subject:
            record.former_subjects.append(record.subject)
            record.subject = subject
            record.subject_facts = read_plan(parent).facts
        record.corrections.append(SessionCorrection(what=what))
    if (in_use := station.state.model_in_use) and in_use.path and in_use.path.parent == folder and not station.series:
        station.use_model(None)
    return moved


def move_session(station: Workstation, folder: Path, subject: str) -> Path:
    """File a session under another subject, and return the session's new folder."""
    subject = station.home.known_as(subject.strip()) or subject.strip()
    if subject == (before := read_session(folder).subject):
        raise AppError(f"The session is {subject}'s already.")
    parent = station.home.add_subject(subject)
    read_plan(parent)  # a plan that cannot be read raises here, before anything is moved
    return _move_folder(station, folder, parent, f"Moved from subject {before} to {subject}.", subject)


def bin_session(station: Workstation, folder: Path, why: str = "") -> Path:
    """Move a session into the bin (`.bin` in the home folder), noting `why`, and return the session's new folder."""
    parent = station.home.path / BIN / safe_name(read_session(folder).subject)
    return _move_folder(station, folder, parent, f"Put in the bin: {why}." if why else "Put in the bin.")


def restore_session(station: Workstation, folder: Path) -> Path:
    """Move a session from the bin back to its subject, and return the session's new folder."""
    return _move_folder(
        station, folder, station.home.add_subject(read_session(folder).subject), "Restored from the bin."
    )


def recorded_channels(folder: Path, record: SessionRecord) -> list[Channel]:
    """Return the channels of a session's last run, with their corrected names and types.

    Each channel's `label` is the name under which it was recorded.
    """
    if not record.runs:
        raise AppError("This session has no recording.")
    recorded = read_recording(folder / record.runs[-1].file)
    now = as_corrected(recorded, record)
    described = zip(recorded.channels, now.channels, now.types, strict=True)
    return [Channel(label=label, name=name, type=kind) for label, name, kind in described]


def check_names(channels: Sequence[Channel]) -> None:
    """Raise `AppError` if two channels have the same name."""
    if len({channel.name for channel in channels}) < len(channels):
        raise AppError("Each channel needs a name of its own.")


def correct_channels(session: Session, channels: Sequence[Channel]) -> None:
    """Store corrected channel names and types in a session. `channels` is an edited result of `recorded_channels`."""
    check_names(channels)
    pairs = zip(recorded_channels(session.folder, session.record), channels, strict=True)
    if changed := [(old, new) for old, new in pairs if old != new]:
        said = (f"{old.name} is {new.name} ({TYPE_NAMES[new.type]})" for old, new in changed)
        with session.changing() as record:
            record.corrected_channels |= {new.label: (new.name, new.type) for _, new in changed}
            record.corrections.append(SessionCorrection(what=f"Channels: {', '.join(said)}."))


def as_imported(recording: Recording, record: SessionRecord) -> Recording:
    """Return an imported run's recording with the original file's events, and without the cues made from them."""
    own = [(at, label) for at, label in recording.events if label.startswith(_FROM_THE_SOURCE)]
    events = tuple(Event(at, label.removeprefix(_FROM_THE_SOURCE)) for at, label in own) or recording.events
    return replace(as_corrected(recording, record), events=events, subject="")


def mapped_events(recording: Recording, record: SessionRecord) -> dict[str, str]:
    """Return the class that each of the original file's events was mapped to when this run was imported."""
    names_of = record.settings.cues
    cues = {at: names_of[label] for at, label in recording.events if label in names_of}
    classes = defaultdict(set)
    for at, label in as_imported(recording, record).events:
        classes[label].add(cues.get(at, ""))
    return {label: name for label, names in classes.items() if len(names) == 1 and (name := names.pop())}


def import_again(
    home: Home,
    folder: Path,
    recordings: Sequence[tuple[str, Recording]],
    events: Mapping[str, str],
    imagery_s: float,
    progress: Progress = unwatched,
) -> Path:
    """Import an imported session's runs again with another mapping of `events`, and return the new session's folder.

    `folder` is the old session's folder, and `recordings` are its runs, as pairs of a file's name and its content.
    `events` gives the class of each event that is a cue, and `imagery_s` is how long the imagery lasts. The old
    session's date, notes and corrections are carried over, but not its excluded trials.

    The cues are written into an import's recordings, so a new mapping needs new recordings. The caller then puts the
    old session into the bin, with `MAPPED_AGAIN` as the reason.
    """
    old = read_session(folder)
    made = import_recordings(home, old.subject, recordings, events, imagery_s, progress, old.started)
    cues = ", ".join(f"{label} is {name}" for label, name in events.items()) or "no cues"
    with closing(Session(made)) as session, session.changing() as record:
        record.date_known = old.date_known
        record.redated_from = old.redated_from
        record.notes = old.notes
        for run, before in zip(record.runs, old.runs, strict=True):
            run.imported_from = before.imported_from
        dropped = " Its exclusions were not carried over." if any(run.exclusions for run in old.runs) else ""
        what = f"Events mapped again: {cues}. The session as it was is in the bin.{dropped}"
        record.corrections = [*old.corrections, SessionCorrection(what=what)]
    return made
