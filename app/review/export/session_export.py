"""Export one session as BIDS, EDF+, FIF or a CSV table of trials.

Only the subject's ID goes with the data, never a name or a birth date.
"""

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
from devices.channels.type_guessing import guess_types
from devices.readers.formats.mne_formats import SIMULATED_MARK
from paradigms.paradigm import SET_APART

FORMATS = {"bids": "BIDS", "edf": "EDF+", "fif": "FIF", "csv": "Trial table (CSV)"}
_EDF_LABEL_LENGTH = 16
_EDF_MAX_VOLTS = 9.99  # the header has eight characters for a limit in µV
_TRIAL_COLUMNS = (
    "subject session simulated run phase trial onset_s duration_s "
    "cue decision assisted_decision void flags excluded_because held_out_decision"
)


def plain_label(text: str) -> str:
    """Reduce a text to ASCII letters and digits, as BIDS demands of a label.

    If that drops a character, a hash is appended, so that two subject IDs stay distinct.
    """
    kept = re.sub(r"[^A-Za-z0-9]", "", text)
    return kept if kept == text else f"{kept}x{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _escape_formula(value: Any) -> Any:
    """Put an apostrophe before a text cell that begins like a formula, which a spreadsheet would otherwise run."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def check_format(form: str) -> None:
    """Raise `AppError` unless `form` is one of the export formats."""
    if form not in FORMATS:
        raise AppError(f"There is no export format {form!r}. Choose one of: {', '.join(FORMATS)}.")


def export(folder: Path, form: str, out: Path, progress: Progress = unwatched) -> tuple[list[Path], list[str]]:
    """Export the session in `folder` to the folder `out`. Return the files written, and warnings.

    `form` is a key of `FORMATS`. "csv" gives one table for the session, and the other formats give a file per run.
    """
    check_format(form)
    record = read_session(folder)
    if not record.runs:
        raise AppError(f"The session {folder.name} has no runs to export.")
    problems: list[str] = []
    written: list[Path] = []
    rows: list[list[Any]] = []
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
                suffix = "_raw.fif" if form == "fif" else ".edf"
                written.append(_write_raw(raw, out / f"{stem}_{run.path.stem}{suffix}"))
        progress(done / len(record.runs))
    if form == "csv":
        written.append(write_table(out / f"{stem}_trials.csv", [_TRIAL_COLUMNS.split(), *rows]))
    if not written:
        raise AppError(problems[0])
    return written, list(dict.fromkeys(problems))


def write_table(path: Path, rows: Iterable[Iterable[Any]]) -> Path:
    """Write rows as a CSV file that spreadsheets open safely, and return its path."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_escape_formula, row) for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig", errors="replace"))
    return path


def _own_model(folder: Path, record: SessionRecord, problems: list[str]) -> Model | None:
    """Load the model that was trained in the session, if any. A failure is appended to `problems`."""
    try:
        return load_model(folder / record.own_model.file) if record.own_model else None
    except USER_ERRORS as error:
        problems.append(f"The held-out decisions are missing. {explain(error)}")
        return None


def _trial_rows(folder: Path, record: SessionRecord, run: StoredRun, model: Model | None) -> Iterator[list[Any]]:
    """Yield a row of the trial table for each trial of a run, in the order of `_TRIAL_COLUMNS`."""
    for trial in run.trials:
        recorded = trial.record
        onset_s = run.sample_at(recorded.time) / run.recording.sfreq
        flags = list(trial.flags)
        if recorded.seen:
            flags.append("seen in training")
        yield [
            record.subject,
            folder.name,
            record.simulated,
            run.record.file,
            run.record.phase,
            trial.number,
            round(onset_s, 6),
            round(recorded.end - recorded.time, 3),
            recorded.cue if recorded.cue else recorded.about,
            None if run.record.phase in SET_APART else recorded.decision,
            recorded.assisted,
            recorded.void,
            "; ".join(flags),
            trial.excluded,
            run.held_out_decision(trial, model) if model and run.record.phase == "calibration" else None,
        ]


def _as_raw(record: SessionRecord, run: StoredRun, problems: list[str], *, keep_invalid: bool) -> Any:
    """Convert a run to an MNE `Raw`, with each excluded trial annotated as bad.

    Unless `keep_invalid` is set, samples that EDF cannot hold become 0, and a sentence is appended to `problems`.
    """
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
    """Write an MNE `Raw` as FIF or EDF+, as the path's suffix says. Simulated data get an annotation that says so."""
    if raw.info["description"]:
        raw.annotations.append(0.0, 0.0, SIMULATED_MARK)
    if path.suffix == ".fif":
        raw.save(path, overwrite=True)
    else:
        _as_edf(raw).write(path)
    return path


def _edf_labels(names: Sequence[str], kinds: Sequence[str]) -> list[str]:
    """Return the channels' EDF+ labels, with the type in front of each name that would suggest another type.

    EDF+ has no field for a channel's type.
    """
    guessed, _ = guess_types(names, (), np.empty((len(names), 0)))
    described = zip(names, guessed, kinds, strict=True)
    return [
        name if MNE_TYPES[g] == kind and g != "trigger" else f"{kind.upper()} {name}" for name, g, kind in described
    ]


def _as_edf(raw: Any) -> edfio.Edf:
    """Convert an MNE `Raw` to EDF+, in µV. The last data record is padded, and the padding is annotated.

    MNE's own export is not used, because it fails at a sampling rate that is not a whole number. Here a data record
    lasts about one second, and its duration is rounded to the six decimals that EDF has room for.
    """
    per_record = max(1, round(raw.info["sfreq"]))
    record_s = round(per_record / raw.info["sfreq"], 6)
    padding = -raw.n_times % per_record
    microvolts = np.pad(1e6 * raw.get_data(), ((0, 0), (0, padding)), "edge")
    typed = _edf_labels(raw.ch_names, raw.get_channel_types())
    short = [name.encode("ascii", "replace").decode()[:_EDF_LABEL_LENGTH] for name in typed]
    labels = [
        name if short.count(name) == 1 else f"{name[: _EDF_LABEL_LENGTH - 5]} {n}" for n, name in enumerate(short, 1)
    ]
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
    annotations = [edfio.EdfAnnotation(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    if padding:
        annotations.append(
            edfio.EdfAnnotation(raw.n_times / raw.info["sfreq"], padding / raw.info["sfreq"], "BAD_ACQ_SKIP")
        )
    started = raw.info["meas_date"]
    return edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started.date()),
        starttime=started.time(),
        data_record_duration=record_s,
        annotations=annotations,
    )
