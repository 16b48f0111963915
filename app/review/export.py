"""Export a session for other programs. Only the subject's ID goes with it, never a name or birth date."""

import csv
import hashlib
import io
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np

from app.errors import AppError
from app.review.stored import StoredRun, stored_runs
from app.sessions.files import replacing
from app.sessions.session import SessionRecord, read_session
from classifiers.decoder import Progress, unwatched
from devices.as_mne import MNE_TYPES, as_raw
from devices.channel_types import channel_type
from devices.readers.mne_formats import SIMULATED_MARK

FORMATS = {"bids": "BIDS", "edf": "EDF+", "fif": "FIF", "csv": "Trial table (CSV)"}
_EDF_LABEL = 16
_EDF_MAX_VOLTS = 9.99  # the header has eight characters for a limit in µV
_COLUMNS = (
    "subject session simulated run phase trial onset_s duration_s "
    "cue decision assisted_decision void flags excluded_because"
)


def plain_label(text: str) -> str:
    """ASCII letters and digits, as BIDS demands. If that loses anything, a hash keeps two IDs apart."""
    kept = re.sub(r"[^A-Za-z0-9]", "", text)
    return kept if kept == text else f"{kept}x{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def as_text(value: Any) -> Any:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def export(folder: Path, form: str, out: Path, progress: Progress = unwatched) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    if form not in FORMATS:
        raise AppError(f"There is no export format {form!r}. Choose one of: {', '.join(FORMATS)}.")
    record, problems, written, rows = read_session(folder), list[str](), [], list[list[Any]]()
    if not record.runs:
        raise AppError(f"The session {folder.name} has no runs to export.")
    out.mkdir(parents=True, exist_ok=True)
    stem = f"{plain_label(record.subject)}_{folder.name}"
    for done, run in enumerate(stored_runs(folder, record, problems), 1):
        with warnings.catch_warnings(), mne.utils.catch_logging("error"):
            warnings.simplefilter("ignore")
            if form == "csv":
                rows += _trial_rows(folder, record, run)
            elif form == "bids":
                written.append(_write_bids(_as_raw(record, run, problems, keep_invalid=True), folder, record, run, out))
            else:
                raw = _as_raw(record, run, problems, keep_invalid=form == "fif")
                written.append(
                    _write_raw(raw, out / f"{stem}_{run.path.stem}{'_raw.fif' if form == 'fif' else '.edf'}")
                )
        progress(done / len(record.runs))
    if form == "csv":
        text = io.StringIO()
        csv.writer(text).writerows([_COLUMNS.split(), *([as_text(cell) for cell in row] for row in rows)])
        with replacing(path := out / f"{stem}_trials.csv") as file:
            file.write(text.getvalue().encode("utf-8-sig", errors="replace"))
        written.append(path)
    if not written:
        raise AppError(problems[0])
    return written, problems


def _trial_rows(folder: Path, record: SessionRecord, run: StoredRun) -> Iterator[list[Any]]:
    for trial in run.trials:
        about, onset_s = trial.record, run.sample_at(trial.record.time) / run.recording.sfreq
        yield [
            *(record.subject, folder.name, record.simulated, run.record.file, run.record.phase, trial.number),
            *(
                round(onset_s, 6),
                round(about.end - about.time, 3),
                about.cue or about.about,
                about.decision,
                about.assisted,
            ),
            *(about.void, "; ".join([*trial.flags, *(["seen in training"] if about.seen else [])]), trial.excluded),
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


def _edf_label(name: str, kind: str) -> str:
    """EDF+ has no field for a type, but puts it in front of the name. That is done where the name alone misleads."""
    return name if MNE_TYPES[channel_type(name)] == kind else f"{kind.upper()} {name}"


def _as_edf(raw: Any) -> edfio.Edf:
    """MNE's own export fails at a rate that is not whole. A record's length has room for six decimals."""
    per_record = max(1, round(raw.info["sfreq"]))
    record_s, padding = round(per_record / raw.info["sfreq"], 6), -raw.n_times % per_record
    microvolts = np.pad(1e6 * raw.get_data(), ((0, 0), (0, padding)), "edge")
    typed = map(_edf_label, raw.ch_names, raw.get_channel_types())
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


def _event_codes(labels: Iterable[str]) -> dict[str, int]:
    """The same in every run: a number stands for itself, and a word for its checksum."""
    codes: dict[str, int] = {}
    for label in sorted(set(labels), key=lambda text: (not text.isdecimal(), text)):
        own = re.fullmatch(r"[1-9][0-9]{0,4}", label)
        code = int(label) if own else 40_000 + zlib.crc32(label.encode(errors="replace")) % 50_000
        codes[label] = next(free for free in count(code) if free not in codes.values())
    return codes


def _write_bids(raw: Any, folder: Path, record: SessionRecord, run: StoredRun, root: Path) -> Path:
    from mne_bids import BIDSPath, make_dataset_description, update_sidecar_json, write_raw_bids

    place = BIDSPath(
        subject=plain_label(record.subject),
        session=re.sub(r"\D", "", folder.name) or plain_label(folder.name),
        task=record.paradigm.replace("-", "") + ("Simulated" if record.simulated else ""),
        run=record.runs.index(run.record) + 1,
        datatype="eeg",
        root=root,
    )
    if not (root / "dataset_description.json").exists():
        make_dataset_description(path=root, name="Sessions recorded with Rolandic")
    codes = _event_codes(map(str, raw.annotations.description)) or None
    written = write_raw_bids(raw, place, event_id=codes, format="BrainVision", allow_preload=True, overwrite=True)
    # mne-bids names the maker of the file format as that of the amplifier.
    update_sidecar_json(written.copy().update(extension=".json"), {"Manufacturer": "n/a"})
    return written.fpath
