"""Read EEG from text files such as CSV, by turning a table's columns into a signal, timestamps and events.

`text_table` parses the table, and `text_dialects` says what each column holds.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.markers.triggers import noise_warning, trigger_events
from devices.readers.contents import FileContents
from devices.readers.formats.text_dialects import CLASS_COLUMN, ColumnRoles, column_roles
from devices.readers.formats.text_table import Converter, TextTable, read_table
from devices.readers.hints import Hints
from devices.readers.rate_and_losses import with_invalid_filled
from devices.recording import Event, believable_date, check_limits, marker_label
from devices.source import Floats

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_LONGEST_STEP_MS = 16
_ASSUMED_HZ = 250  # for the trigger rule, where only the stamps will tell the rate


def read(path: Path, hints: Hints) -> FileContents:
    """Read a text file's signal, and its timestamps, sample counter and events where it has columns for them."""
    table = read_table(path)
    columns = column_roles(table, hints)
    labels = columns.labels or [f"Ch{number}" for number in range(1, len(columns.signals) + 1)]
    check_limits(table.name, len(labels), 1.0)
    markers = _marker_columns(table, columns, labels, hints)
    signal, cells = table.read(columns.signals, _converters(table, columns, markers))
    contents = FileContents(
        signal,
        columns.sfreq,
        labels,
        columns.scales or [1.0] * len(labels),
        counter=columns.counter,
        usual_rates_hz=columns.usual_rates_hz,
        warnings=table.warnings,
        is_text=True,
    )
    for name, column in markers.items():
        _add_markers(contents, table, name, cells.pop(column), hints, own_rows=columns.has_event_rows)
    if columns.dated_markers:
        times_s, ids, dates = (cells[column] for column in columns.dated_markers)
        contents.events += _dated_markers(table, times_s, ids, dates, columns.sfreq or 0)
    if columns.has_event_rows:
        cells = _without_event_rows(contents, cells)
    if invalid := int((~np.isfinite(contents.signal.sum(axis=0))).sum()):
        contents.warnings.append(f"{invalid} rows have empty or invalid values.")
    if columns.count is not None:
        contents.counts = with_invalid_filled(cells[columns.count])
    if columns.time is not None and (times := with_invalid_filled(cells[columns.time])) is not None:
        _add_time(contents, table, columns.time, times)
    return contents


def _marker_columns(table: TextTable, columns: ColumnRoles, labels: Sequence[str], hints: Hints) -> dict[str, int]:
    """Return the index of each column that holds events, by the column's name.

    Columns that the hints name take the place of `columns.markers`. If such a column is among the channels' `labels`,
    it is left out here, and is read later as a trigger channel.
    """
    names = {table.title(column) or f"Column {column + 1}": column for column in range(table.n_columns)}
    if not hints.trigger:
        return {name: column for name, column in names.items() if column in columns.markers}
    names |= {f"Column {column + 1}": column for column in range(table.n_columns)}
    return {name: names[name] for name in hints.triggers if name in names and name not in labels}


def _converters(table: TextTable, columns: ColumnRoles, markers: dict[str, int]) -> dict[int, Converter]:
    """Return the function that parses each wanted column other than the signal's, by the column's index."""
    as_text = partial(np.array, dtype=np.dtypes.StringDType())
    converters: dict[int, Converter] = {}
    if columns.count is not None:
        converters[columns.count] = table.numbers
    if columns.time is not None:
        converters[columns.time] = table.numbers if table.is_numeric(columns.time) else _clock_seconds
    if columns.dated_markers:
        converters |= dict(zip(columns.dated_markers, (table.numbers, as_text, as_text), strict=True))
    return dict.fromkeys(markers.values(), as_text) | converters


def _clock_seconds(cells: list[str]) -> Floats:
    """Convert cells with dates and times to seconds, with NaN for a cell that holds no time. Time zones are ignored.

    If all the filled cells are ISO 8601 dates, the result is in seconds since 1970. Otherwise the dates are ignored,
    and the result is in seconds since midnight. Minutes and seconds alone, such as `05:31.2`, are understood too.
    """
    with suppress(ValueError):
        moments = np.array([re.sub(r"Z$|(?<=:\d\d)([.\d]*)[+-]\d\d:?\d\d$", r"\1", cell) for cell in cells], "M8[us]")
        return (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return np.array([_time_of_day_s(cell) for cell in cells])


def _time_of_day_s(cell: str) -> float:
    if not (clock := _CLOCK.search(cell)):
        return np.nan
    hours, minutes, seconds = clock.groups(default="0")
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))


def _is_unix(seconds: float) -> bool:
    return 1e9 < seconds < 1e10


def _add_time(contents: FileContents, table: TextTable, column: int, times: Floats) -> None:
    """Set the timestamps of `contents` from `times`, the time column's values, in seconds from the first sample.

    Milliseconds are converted, and Unix time also gives the recording's date. Nothing is set if the column's unit is
    unclear: steps of 1 may be samples or milliseconds, and steps over 16 are too long for milliseconds.
    """
    title = table.title(column)
    is_number = table.is_numeric(column)
    in_seconds = not is_number or _is_unix(times.max()) or re.search(r"(\b|_)(s|sec|seconds)\b", title, re.IGNORECASE)
    if re.search(r"(\b|_)(ms|msec|millisec\w*)\b", title, re.IGNORECASE) or _is_unix(times.max() / 1000):
        times = times / 1000
    elif not in_seconds and np.ptp(times) >= 0.1 * len(times):
        if abs((step := np.ptp(times) / len(times)) - 1) < 0.02 or step > _LONGEST_STEP_MS:
            return
        times = times / 1000
        contents.warnings.append("The time column states no unit, and was taken to be in milliseconds.")
    contents.stamps = times - times[0]
    if _is_unix(times[0]):
        started = datetime.fromtimestamp(times[0], UTC)
        contents.started = believable_date(started if is_number else started.replace(tzinfo=None))


def _add_markers(
    contents: FileContents, table: TextTable, name: str, cells: NDArray[Any], hints: Hints, *, own_rows: bool
) -> None:
    """Add the events of the marker column `name`, whose values are `cells`, to `contents`.

    A column that is mostly filled with whole numbers is read as a trigger channel, unless it holds class labels. Any
    other column gives an event wherever it changes to a value that is not empty; in a mostly filled column, 0 gives
    none. A column of noise gives only a warning. `own_rows` says that the file puts events in rows without a sample, so
    that equal events in successive rows all count.
    """
    if cells.dtype.kind == "f":  # it is also the count or the time
        cells = cells.astype(np.dtypes.StringDType())
    places = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    texts = cells[places].tolist()
    lengths = np.diff(places, append=len(cells))
    values = table.numbers(texts)
    labels = [text if np.isnan(value) else marker_label(value) for text, value in zip(texts, values, strict=True)]
    is_empty = np.array([label.lower() in ("", "nan") for label in labels])
    is_full = 2 * lengths[is_empty].sum() < len(cells)
    if hints.trigger or not is_empty.all():
        contents.triggers.append(name)
    codes = np.where(is_empty, 0, values)
    has_classes = re.match(CLASS_COLUMN, name, re.IGNORECASE) or (
        lengths[codes == 0].sum() > lengths[codes == -1].sum() > 0
    )
    is_noise = np.isfinite(codes).all() and len(places) > len(cells) / 2 > 50
    are_codes = ((codes == np.rint(codes)) & (codes >= -1) & (codes < 0xFFFF)).all()
    if is_noise or (is_full and not has_classes and are_codes):
        sfreq = hints.sfreq or contents.sfreq or _ASSUMED_HZ
        if (events := trigger_events(codes.repeat(lengths), sfreq, before=0)) is None:
            contents.warnings.append(noise_warning(name))
        else:
            contents.events += events
        return
    for at, label, empty, length in zip(places.tolist(), labels, is_empty, lengths.tolist(), strict=True):
        if not empty and not (is_full and label == "0"):
            contents.events += [Event(at + row, label) for row in range(length if own_rows and not is_full else 1)]


def _dated_markers(
    table: TextTable, times_s: Floats, ids: NDArray[Any], dates: NDArray[Any], sfreq: float
) -> list[Event]:
    """Return the events in OpenViBE's columns of event IDs and dates. `times_s` holds each row's time in seconds.

    OpenViBE joins the codes of one row by colons, and gives each code its own time in `dates`.
    """
    events = []
    for row in np.flatnonzero(ids != "").tolist():
        for code, date in zip(ids[row].split(":"), dates[row].split(":"), strict=False):
            offset = np.nan_to_num((table.number(date) - times_s[row]) * sfreq)
            events.append(Event(row + round(offset), marker_label(table.number(code))))
    return events


def _without_event_rows(contents: FileContents, cells: dict[int, NDArray[Any]]) -> dict[int, NDArray[Any]]:
    """Remove the rows without a sample from `contents`, and return the other columns' `cells` without those rows.

    An event in a row of its own moves to the next sample.
    """
    kept = np.flatnonzero(~np.isnan(contents.signal).all(axis=0))
    for row in contents.signal:
        row[: len(kept)] = row[kept]
    contents.signal = contents.signal[:, : len(kept)]
    contents.events = [Event(int(np.searchsorted(kept, at)), label) for at, label in contents.events]
    return {column: values[kept] for column, values in cells.items()}
