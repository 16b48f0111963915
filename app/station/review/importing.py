"""Import recordings from other programs as a session, and score a stored session by training on it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from app.errors import AppError
from app.review.scoring.run_scoring import close_run
from app.sessions.home import Home
from app.sessions.models import load_model
from app.sessions.protocols import presets
from app.sessions.recording.recorder import Recorder, check_space
from app.sessions.session import DeviceRecord, Session, SessionRecord
from classifiers.decoder import Progress, unwatched
from classifiers.registry import method
from devices.channels.montage import Montage
from devices.recording import Recording, list_events
from devices.source import Chunk, Marker, SourceInfo
from paradigms import markers
from paradigms.protocol import Protocol
from paradigms.registry import DEFAULT_PARADIGM, PARADIGMS

# The classes that a file's events can be mapped to.
CLASSES = (
    "left",
    "right",
    "feet",
    "tongue",
    "rest",
    "relax",
    "cube",
    "subtraction",
    "words",
    "target",
    "nontarget",
    "attend",
    "imagine",
)
# For each class, a pattern of the labels that its event usually has. The first pattern that fits decides.
_USUAL_EVENT_NAMES = {
    "nontarget": r"33286|.*non[ _-]?target.*",
    "target": r"33285|(ovtk_stimulationid_)?target",
    "left": r"769|(.*[\W_])?left([\W_].*)?",
    "right": r"770|(.*[\W_])?right([\W_].*)?",
    "feet": r"771|(.*[\W_])?(foot|feet)([\W_].*)?",
    "tongue": r"772|(.*[\W_])?tongue",
    "attend": r"780",
    **{name: name for name in ("relax", "cube", "subtraction", "words")},
}
_CHUNK_S = 10


def _usually_named_events(counts: Counter[str]) -> dict[str, str]:
    """Return the class of each event whose label is a usual name or code for a class, sorted by label."""
    named: dict[str, str] = {}
    for label in sorted(counts):
        name = next((name for name, usual in _USUAL_EVENT_NAMES.items() if re.fullmatch(usual, label.lower())), None)
        # A file may have each cue twice, under its code and its name. Only the first of the two labels is taken.
        is_double = any(named[other] == name and counts[other] == counts[label] for other in named)
        if name and not is_double:
            named[label] = name
    return named


def suggested_events(counts: Counter[str]) -> dict[str, str]:
    """Guess which events are cues, from their labels and counts, and return the class of each. The user checks this.

    `counts` says how often each label occurs. The result is empty if nothing can be guessed.
    """
    named = _usually_named_events(counts)
    if "attend" not in named.values() and {"target", "nontarget"} <= set(named.values()):
        return {label: name for label, name in named.items() if name.endswith("target")}
    if "attend" in named.values():
        named = {"780": "attend", "770": "imagine"} if "770" in named else {}
    if len(set(named.values())) > 1:
        return named
    if {"T1", "T2"} <= set(counts):
        return {"T1": "left", "T2": "right"}
    frequent = sorted(label for label, count in counts.items() if count >= 5)
    if len(frequent) != 2:
        return {}
    rare, common = sorted(frequent, key=counts.__getitem__)
    oddball = counts[common] >= 3 * counts[rare]
    return {rare: "target", common: "nontarget"} if oddball else dict(zip(frequent, ("left", "right"), strict=True))


def relabelling(events: Mapping[str, str], counts: Counter[str]) -> dict[str, str]:
    """Return new labels for a replayed file's events, so that exactly the given `events` act as cues.

    `events` gives the class of each label that is a cue, and `counts` has all of the file's labels. Each of `events` is
    renamed to its class, because every paradigm accepts a class's name as its cue. Any other event that a paradigm
    would take for a cue gets the prefix `file/`.
    """
    known = {label for protocol in presets().values() for label in protocol.source_cues}
    return {label: f"file/{label}" for label in counts if label in known} | dict(events)


def protocol_for(classes: Sequence[str], imagery_s: float) -> Protocol:
    """Return the protocol for an import: that of the first paradigm which can have exactly these classes.

    `imagery_s` is how long the imagery lasts. Without classes, the default paradigm is taken. Raises `AppError` if no
    paradigm can have the classes.
    """
    if not classes:
        return presets()[DEFAULT_PARADIGM].changed(name="Imported")
    for paradigm in PARADIGMS:
        with suppress(ValueError):
            return presets()[paradigm].changed(name="Imported").for_recording(classes, imagery_s)
    raise AppError(
        f"No paradigm has the classes {', '.join(classes)}. Map the events to two to four of left, right, feet, tongue "
        "and rest; to target and nontarget; or to three of relax, left, right, cube, subtraction and words."
    )


def import_recordings(
    home: Home,
    subject: str,
    recordings: Sequence[tuple[str, Recording]],
    events: Mapping[str, str],
    imagery_s: float = 4.0,
    progress: Progress = unwatched,
    date: datetime | None = None,
) -> Path:
    """Make a session with a run for each recording, in the order of their dates, and return the session's folder.

    `recordings` are pairs of a file's name and its content. `events` gives the class of each event that is a cue, and
    `imagery_s` is how long the imagery lasts. `date` overrules the files' own dates.

    Only the signal, the channels, the events and the date are taken: neither a file's name nor the rest of its header.
    """
    counts = sum((recording.event_counts for _, recording in recordings), Counter[str]())
    if missing := [label for label in events if not counts[label]]:
        raise AppError(f"There is no event {' or '.join(missing)}. The events are: {list_events(counts)}.")
    protocol = protocol_for(list(dict.fromkeys(events.values())), imagery_s)
    dates = [recording.started for _, recording in recordings if recording.started]
    if len(dates) == len(recordings):
        recordings = sorted(recordings, key=lambda named: named[1].started or dates[0])
    started = date or min(dates, default=None)
    infos = [_info(recording) for _, recording in recordings]
    check_space(home.add_subject(subject), infos[0], sum(r.n_samples / r.sfreq for _, r in recordings))
    record = SessionRecord(
        subject=subject,
        paradigm=protocol.paradigm,
        started=started or datetime.now().astimezone(),
        date_known=started is not None,
        simulated=any(info.simulated for info in infos),
        protocol=protocol.model_dump(mode="json"),
        device=DeviceRecord(spec="file", name=infos[0].name, sfreq=infos[0].sfreq),
        montage=Montage.suggested(infos[0], np.zeros(0)),
        seed=0,
    )
    codes = {label: next(code for code, own in protocol.cues.items() if own == name) for label, name in events.items()}
    with closing(home.new_session(record)) as session:
        for done, (name, recording) in enumerate(recordings, 1):
            run = session.begin_run("calibration", protocol, None)
            run.imported_from = Path(name).suffix.removeprefix(".").upper() or "file"
            run.started = date or recording.started or record.started
            _write(session.folder / run.file, recording, codes, subject, run.started)
            close_run(session, run, "complete")
            progress(done / len(recordings))
    return session.folder


def import_cautions(recordings: Sequence[Recording], subject: str) -> list[str]:
    """Return the cautions to show for an import: that the files are from several days, or of another subject."""
    days = {recording.started.date() for recording in recordings if recording.started}
    said = []
    if len(days) > 1:
        said.append(f"The files are from {len(days)} days. To see progress, import each day by itself.")
    if others := sorted({recording.subject for recording in recordings} - {"", subject}):
        said.append(f"Rolandic recorded these under the subject {', '.join(others)}.")
    return said


def _info(recording: Recording) -> SourceInfo:
    about = (recording.sfreq, recording.labels, recording.is_eeg)
    return SourceInfo(
        "Imported recording", *about, simulated=recording.simulated, types=recording.types, names=recording.channels
    )


def _write(path: Path, recording: Recording, codes: Mapping[str, str], subject: str, started: datetime) -> None:
    """Write an imported recording as a run's XDF file, with all of the file's own events.

    `codes` gives the paradigm's marker code for each event that is a cue. These cues are written beside the events.
    """
    kept = (markers.TRIAL_START, markers.REJECTED) if markers.TARGET not in codes.values() else ()
    sfreq = recording.sfreq
    size = max(1, round(_CHUNK_S * recording.sfreq))
    info = _info(recording)
    montage = Montage.suggested(info, np.zeros(0))
    with closing(Recorder(path, info, montage, subject=subject, started=started)) as recorder:
        for start in range(0, recording.n_samples, size):
            samples = recording.signal[:, start : start + size]
            recorder.add_chunk(Chunk(samples, (start + np.arange(samples.shape[1])) / sfreq))
        own = tuple(Marker(at / sfreq, label) for at, label in (*recording.events, *recording.fault_events))
        recorder.add_chunk(Chunk.empty(len(info.labels), own))
        for time, label in own:
            if label in codes or label in kept or label == markers.ATTENDED_FLASH:
                recorder.add_marker(Marker(time, codes.get(label, label)))
        if codes:
            recorder.add_marker(Marker(recording.n_samples / sfreq, markers.RUN_END))


def score_session(session: Session, progress: Progress = unwatched, decoder: str | None = None) -> None:
    """Train a model on a session's calibration runs, without the excluded trials, and add the model to the session.

    Only the runs with the classes of the last calibration run are used. The session's own decoder and settings are
    used, unless `decoder` names another. A session that has a score keeps that score, and the new score stands beside
    it.
    """
    from app.training.fitting import train_for

    record = session.record
    settings = None
    runs = [run for run in record.runs if run.phase == "calibration" and run.result.trials]
    protocol = runs[-1].settings if runs else record.settings
    own = record.own_model
    if own and decoder in (None, own.decoder):
        decoder = own.decoder
        settings = method(decoder).settings.model_validate(load_model(session.folder / own.file).training.settings)
    paths = [session.folder / run.file for run in runs if run.has_classes_of(protocol)]
    model = train_for(
        protocol, paths, decoder or protocol.decoders[0], settings, subject=record.subject, progress=progress
    )
    session.add_model(model, trained_here=True, in_review=own is not None or record.feedback_score is not None)
