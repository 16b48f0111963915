"""Export a session for other programs. Only the subject's ID goes with it, never a name or birth date."""

import csv
import hashlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np

from app.errors import USER_ERRORS, AppError, explain
from app.review.scoring.stored_run import StoredRun, stored_runs
from app.sessions.files import replacing
from app.sessions.models import Model, load_model
from app.sessions.session import SessionRecord, read_session
from classifiers.decoder import Progress, unwatched
from devices.as_mne import MNE_TYPES, as_raw
from devices.channels.guessing import guess_types
from devices.readers.formats.mne_formats import SIMULATED_MARK
from paradigms.paradigm import SET_APART

FORMATS = {"bids": "BIDS", "edf": "EDF+", "fif": "FIF", "csv": "Trial table (CSV)"}
_EDF_LABEL = 16
_EDF_MAX_VOLTS = 9.99  # the header has eight characters for a limit in µV
_COLUMNS = (
    "subject session simulated run phase trial onset_s duration_s "
    "cue decision assisted_decision void flags excluded_because held_out_decision"
)


def plain_label(text: str) -> str:
    """ASCII letters and digits, as BIDS demands. If that loses anything, a hash keeps two IDs apart."""
    kept = re.sub(r"[^A-Za-z0-9]", "", text)
    return kept if kept == text else f"{kept}x{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def as_text(value: Any) -> Any:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def check_format(form: str) -> None:
    if form not in FORMATS:
        raise AppError(f"There is no export format {form!r}. Choose one of: {', '.join(FORMATS)}.")


def export(folder: Path, form: str, out: Path, progress: Progress = unwatched) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    check_format(form)
    record, problems, written, rows = read_session(folder), list[str](), [], list[list[Any]]()
    if not record.runs:
        raise AppError(f"The session {folder.name} has no runs to export.")
    out.mkdir(parents=True, exist_ok=True)
    stem = f"{plain_label(record.subject)}_{folder.name}"
    model = _own_model(folder, record, problems) if form == "csv" else None
    for done, run in enumerate(stored_runs(folder, record, problems), 1):
        with warnings.catch_warnings(), mne.utils.catch_logging("error"):
            warnings.simplefilter("ignore")
            if form == "csv":
                rows += _trial_rows(folder, record, run, model)
            elif form == "bids":
                from app.review.export.bids_export import write_bids  # mne-bids is slow to load

                raw = _as_raw(record, run, problems, keep_invalid=True)
                session = re.sub(r"\D", "", folder.name) or plain_label(folder.name)
                written.append(write_bids(raw, record, run, (plain_label(record.subject), session), out, problems))
            else:
                raw = _as_raw(record, run, problems, keep_invalid=form == "fif")
                written.append(
                    _write_raw(raw, out / f"{stem}_{run.path.stem}{'_raw.fif' if form == 'fif' else '.edf'}")
                )
        progress(done / len(record.runs))
    if form == "csv":
        written.append(write_table(out / f"{stem}_trials.csv", [_COLUMNS.split(), *rows]))
    if not written:
        raise AppError(problems[0])
    return written, list(dict.fromkeys(problems))


def write_table(path: Path, rows: Iterable[Iterable[Any]]) -> Path:
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, row) for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig", errors="replace"))
    return path


def _own_model(folder: Path, record: SessionRecord, problems: list[str]) -> Model | None:
    try:
        return load_model(folder / record.own_model.file) if record.own_model else None
    except USER_ERRORS as error:
        problems.append(f"The held-out decisions are missing. {explain(error)}")
        return None


def _trial_rows(folder: Path, record: SessionRecord, run: StoredRun, model: Model | None) -> Iterator[list[Any]]:
    for trial in run.trials:
        about, onset_s = trial.record, run.sample_at(trial.record.time) / run.recording.sfreq
        yield [
            *(record.subject, folder.name, record.simulated, run.record.file, run.record.phase, trial.number),
            *(
                round(onset_s, 6),
                round(about.end - about.time, 3),
                about.cue or about.about,
                None if run.record.phase in SET_APART else about.decision,
                about.assisted,
            ),
            *(about.void, "; ".join([*trial.flags, *(["seen in training"] if about.seen else [])]), trial.excluded),
            run.held_out_decision(trial, model) if model and run.record.phase == "calibration" else None,
        ]


def _as_raw(record: SessionRecord, run: StoredRun, problems: list[str], *, keep_invalid: bool) -> Any:
    recording = replace(run.recording, simulated=record.simulated, started=run.record.started)
    if not keep_invalid and not (valid := abs(recording.signal) < 1e6 * _EDF_MAX_VOLTS).all():
        recording = replace(recording, signal=np.where(valid, recording.signal, 0))
        problems.append(f"{run.record.file} has samples that are invalid or too large for EDF, and were written as 0.")
    raw = as_raw(recording)
    for trial in (trial.record for trial in run.trials if trial.excluded is not None):
        start_s = run.sample_at(trial.time) / recording.sfreq
        raw.annotations.append(start_s, min(trial.end - trial.time, raw.duration - start_s), "BAD_excluded")
    return raw


def _write_raw(raw: Any, path: Path) -> Path:
    if raw.info["description"]:
        raw.annotations.append(0.0, 0.0, SIMULATED_MARK)
    if path.suffix == ".fif":
        raw.save(path, overwrite=True)
    else:
        _as_edf(raw).write(path)
    return path


def _edf_labels(names: Sequence[str], kinds: Sequence[str]) -> list[str]:
    """EDF+ has no field for a type, but puts it in front of the name. That is done where the name alone misleads."""
    guessed, _ = guess_types(names, (), np.empty((len(names), 0)))
    described = zip(names, guessed, kinds, strict=True)
    return [
        name if MNE_TYPES[g] == kind and g != "trigger" else f"{kind.upper()} {name}" for name, g, kind in described
    ]


def _as_edf(raw: Any) -> edfio.Edf:
    """MNE's own export fails at a rate that is not whole. A record's length has room for six decimals."""
    per_record = max(1, round(raw.info["sfreq"]))
    record_s, padding = round(per_record / raw.info["sfreq"], 6), -raw.n_times % per_record
    microvolts = np.pad(1e6 * raw.get_data(), ((0, 0), (0, padding)), "edge")
    typed = _edf_labels(raw.ch_names, raw.get_channel_types())
    short = [name.encode("ascii", "replace").decode()[:_EDF_LABEL] for name in typed]
    labels = [name if short.count(name) == 1 else f"{name[: _EDF_LABEL - 5]} {n}" for n, name in enumerate(short, 1)]
    signals = [
        edfio.EdfSignal(
            row,
            per_record / record_s,
            label=label,
            physical_dimension="uV",
            physical_range=(np.floor(row.min()), np.floor(row.max()) + 1),
        )
        for label, row in zip(labels, microvolts, strict=True)
    ]
    notes = [edfio.EdfAnnotation(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    if padding:
        notes.append(edfio.EdfAnnotation(raw.n_times / raw.info["sfreq"], padding / raw.info["sfreq"], "BAD_ACQ_SKIP"))
    started = raw.info["meas_date"]
    return edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started.date()),
        starttime=started.time(),
        data_record_duration=record_s,
        annotations=notes,
    )
