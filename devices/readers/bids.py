"""Find the recordings in a BIDS data set, and read the tables of channels, events and dates beside each."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from devices.channel_types import ChannelType
from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.text_encoding import decode
from devices.recording import Event, believable_date

_RECORDING = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_i?eeg\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)
_TYPES: dict[str, ChannelType] = {
    **dict.fromkeys(("EEG", "ECOG", "SEEG", "DBS"), "eeg"),
    **dict.fromkeys(("EOG", "HEOG", "VEOG"), "eog"),
    "EMG": "emg",
    "TRIG": "trigger",
}
_NOT_RAW = {"derivatives", "sourcedata", "code"}
_NO_NAMES = ("onset", "duration", "sample", "response_time")
_LEVELS = 4  # from a recording's folder up to the data set's

Row = dict[str, str]


def is_recording(path: Path) -> bool:
    """Return whether a file is named as a BIDS recording of EEG or iEEG."""
    return _RECORDING.fullmatch(path.name) is not None


def recordings_in(folder: Path) -> list[Path]:
    """Return the raw BIDS recordings in a folder and its subfolders, sorted by path."""
    found = filter(is_recording, sorted(folder.rglob("sub-*eeg.*")))
    return [path for path in found if not _NOT_RAW & set(path.relative_to(folder).parts)]


def subject_of(path: Path) -> str:
    """Return the subject's label in a BIDS file's name, such as `01` for `sub-01_task-rest_eeg.edf`."""
    return path.name.partition("_")[0].removeprefix("sub-")


def _table(path: Path, kind: str) -> tuple[str, list[Row]]:
    """Return the file name and the rows of the BIDS table that applies to the recording at `path`.

    `kind` is `events`, `channels` or `scans`. The recording's folder is searched first, and then the folders above it.
    Missing values are empty strings. If there is no table, the name and the list are empty.
    """
    entities = set(path.name.split("_")[:-1])
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [table for table in folder.glob(f"*{kind}.tsv") if set(table.name.split("_")[:-1]) <= entities]
        if table := max(fitting, key=lambda table: len(table.name), default=None):
            text = decode(table.read_bytes(), table.name)
            rows = csv.DictReader(io.StringIO(text.strip(), newline=None), delimiter="\t", restkey="", restval="")
            cleaned = [{key.strip().lower(): _value(value) for key, value in row.items() if key} for row in rows]
            return table.name, [row for row in cleaned if any(row.values())]
        if (folder / "dataset_description.json").exists():
            break
    return "", []


def _value(cell: str) -> str:
    return "" if cell.strip().lower() == "n/a" else cell.strip()


def _acquired(path: Path) -> datetime | None:
    """Return the date of a recording from the `scans` table, or None."""
    for row in _table(path, "scans")[1]:
        if Path(row.get("filename", "")).stem == path.stem:
            with suppress(ValueError):
                return believable_date(datetime.fromisoformat(row.get("acq_time", "")))
    return None


def apply_tables(path: Path, contents: FileContents, asked: Sequence[str], *, keep_events: bool) -> None:
    """Update `contents` with the date, the channel types, the bad channels and the events in the BIDS tables.

    `asked` holds the column names that the user gave. The first of them that the events table has gives the events
    their labels; the default is `trial_type`. With `keep_events`, the events in the recording's own file are kept
    beside those of the table. Its markers of lost samples are always kept.
    """
    contents.started = _acquired(path) or contents.started
    described = {row.get("name"): row for row in _table(path, "channels")[1]}
    if described.keys() >= set(contents.labels) and all(row.get("type") for row in described.values()):
        contents.types = [_TYPES.get(described[label]["type"].upper(), "other") for label in contents.labels]
    bad = (label for label in contents.labels if described.get(label, {}).get("status", "").lower() == "bad")
    contents.bad_channels = list(dict.fromkeys([*contents.bad_channels, *bad]))
    name, rows = _table(path, "events")
    if rows:
        own = (
            contents.events if keep_events else [event for event in contents.events if event.label.startswith("lost:")]
        )
        contents.events = []
        chosen = [column for column in asked if column.lower() in rows[0]]
        contents.triggers += chosen
        if chosen:
            column = chosen[0].lower()
        elif rows[0].keys() & {"trial_type", "value"}:
            column = "trial_type"
        else:
            column = next((key for key in rows[0] if key not in _NO_NAMES), "")
        _add_events(name, rows, column, contents)
        contents.events = list(dict.fromkeys([*own, *contents.events]))


def _in_samples(seconds: str, sfreq: float) -> int:
    return round(float(seconds.replace(",", ".")) * sfreq)


def _add_events(name: str, rows: list[Row], column: str, contents: FileContents) -> None:
    """Add the rows of the events table `name` to `contents`, each labelled by its cell in `column`.

    If one label occurs with several entries in the column `value`, the label becomes `label/value`. The value alone is
    added to `contents.extra_events`, as a second label at the same sample.
    """
    assert contents.sfreq is not None
    values = defaultdict(set)
    for row in rows:
        values[row.get(column, "")].add(row.get("value", ""))
    for number, row in enumerate(rows, 1):
        kind, value = row.get(column, ""), row.get("value", "")
        if row.get("onset") == "":
            continue
        try:
            at = _in_samples(row["onset"], contents.sfreq)
            length = _in_samples(row.get("duration") or "0", contents.sfreq)
        except (KeyError, ValueError, OverflowError) as error:
            raise RecordingError(
                f"{name}, row {number}: it needs a number in the columns onset and duration, with tabs between them."
            ) from error
        label = kind or value or "event"
        if kind and value and len(values[kind]) > 1:
            label = f"{kind}/{value}"
        contents.annotate(at, length, label)
        if value not in ("", label) and value not in values:  # the name of a kind means that kind alone
            contents.extra_events.append(Event(at, value))
