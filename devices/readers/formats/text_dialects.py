"""Recognise the program that wrote a text file of EEG, and so what each column of its table holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devices.channel_types import channel_type
from devices.channels.electrodes import standard_name
from devices.channels.units import declared_scale
from devices.errors import RecordingError
from devices.readers.formats.text_table import TextTable
from devices.readers.hints import AmbiguousError, Hints
from devices.timing.dejitter_offline import dejitter_recording
from devices.timing.sample_counters import SampleCounter, counter_step

_TIME = r"(t|time|times|timestamps?|time[ _]?stamps?|seconds|zeit)(\b|_)"
CLASS_COLUMN = r"(labels?|class|annotations?|cue)\d*\b"
_INDEX = r"(index|idx|n|sample|samples|sample[ _]?(index|number|id)|unnamed: 0)$"
_UNIT_IN_NAME = re.compile(r"(.*?)\s*[(\[_/]\s*([^\W\d_]+)\s*[)\]]?")
_RATE = r"(?:sampl\w+[ _]?(?:rate|freq\w*)|sfreq|srate|\bfs)(?: \(Hz\))?"
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
_UNIX_S = 1e9
_SPARSE_SHARE = 0.1
_SAMPLED_IN_A_ROW = 500


@dataclass
class ColumnRoles:
    """The indices of a table's columns of signals, markers, time and sample counter, with the rate and the units."""

    signals: Sequence[int]
    sfreq: float | None = None
    labels: Sequence[str] = ()  # if empty, the channels are called Ch1, Ch2, ...
    scales: Sequence[float | None] = ()  # µV per unit for each signal; if empty, all are in µV
    markers: Sequence[int] = ()
    dated_markers: tuple[int, int, int] | None = None  # OpenViBE's columns of sample times, codes and code times
    time: int | None = None
    count: int | None = None  # the column of the sample counter
    counter: SampleCounter | None = None  # the reader for that counter, if its kind is known
    usual_rates_hz: Sequence[float] = ()  # the only sampling rates that the amplifier has
    has_event_rows: bool = False  # events stand in rows of their own, which hold no sample


def column_roles(table: TextTable, hints: Hints) -> ColumnRoles:
    """Return what each column of a table holds, by the first program's layout that fits, or else as a plain table."""
    for dialect in (_openbci, _openvibe, _emotiv, _mind_monitor, _neurosity):
        if columns := dialect(table):
            return columns
    return _brainflow(table, hints) or _plain(table)


def _stated(table: TextTable, pattern: str) -> float | None:
    """Return the number that follows `pattern` in the lines above the table, or None."""
    match = re.search(rf"{pattern}\s*[=:,;\t]\s*\"?(?:eeg_)?(\d+([.,]\d+)?)", table.preamble, re.IGNORECASE)
    return float(match[1].replace(",", ".")) if match else None


def _first(table: TextTable, pattern: str) -> int | None:
    """Return the index of the first column whose name begins with `pattern`, or None."""
    return next(iter(table.named(pattern)), None)


def _values(table: TextTable, column: int) -> np.ndarray:
    """Return up to 500 of a column's first values as numbers, without the empty cells."""
    return table.numbers(table.sampled(column)[:_SAMPLED_IN_A_ROW])


def _is_clock(table: TextTable, column: int) -> bool:
    """Return whether a column holds Unix time, or seconds that rise from each row to the next by less than 0.1."""
    if len(values := _values(table, column)) < 3 or not values[-1] > values[0]:
        return False
    steps = np.diff(values)
    return bool((values > _UNIX_S).all() or (len(steps) > 20 and (steps > 0).all() and steps.max() < 0.1))


def _sampled_rate(table: TextTable, column: int) -> float:
    """Return the sampling rate in Hz that the first values of a time column show, or 0 if they show none."""
    values = _values(table, column)
    if not np.isfinite(values).all():
        return 0.0
    dejittered = dejitter_recording(values / 1000 if values[0] > 1000 * _UNIX_S else values)
    return 1 / dejittered.period_s if dejittered and dejittered.period_s else 0.0


def _openbci(table: TextTable) -> ColumnRoles | None:
    """Return the columns' roles in a file of the OpenBCI GUI, or None for any other file."""
    signals = table.named("EXG Channel")
    if not signals and "openbci" not in table.preamble.lower():
        return None
    if not signals:
        # The oldest files do not count their channels. They end with three axes of acceleration, then the time.
        count = _stated(table, "Number of channels") or max((n for n in (4, 8, 16) if n + 4 <= table.width), default=0)
        signals = list(range(1, min(1 + int(count), table.width)))
    labels = [table.title(column) for column in signals] if table.header else []
    return ColumnRoles(signals, _stated(table, "Sample Rate"), labels, markers=table.named("Marker"), count=0)


def _openvibe(table: TextTable) -> ColumnRoles | None:
    """Return the columns' roles in a CSV file of OpenViBE, or None for any other file."""
    pattern = r"Time:\s*(\d+([.,]\d+)?)\s*Hz"
    time = _first(table, pattern) or 0
    legacy = _first(table, "Sampling Rate$")
    if stated := re.match(pattern, table.title(time), re.IGNORECASE):
        sfreq = float(stated[1].replace(",", "."))
    elif legacy is not None and table.is_numeric(legacy):
        sfreq = float(_values(table, legacy)[0])
    else:
        return None
    others = {time, legacy, *table.named("Epoch$|Event (Id|Date|Duration)$")}
    signals = [column for column in range(table.width) if column not in others and table.is_numeric(column)]
    ids, dates = _first(table, "Event Id$"), _first(table, "Event Date$")
    dated = None if ids is None or dates is None else (time, ids, dates)
    return ColumnRoles(signals, sfreq, [table.title(column) for column in signals], dated_markers=dated)


def _emotiv(table: TextTable) -> ColumnRoles | None:
    """Return the columns' roles in a file of Emotiv's programs, or None for any other file.

    TestBench's files have no header row, but list the columns in their title.
    """
    listed = re.search(r"labels:\s*(COUNTER [^,;\t\"]+)", f"{table.preamble}\n{','.join(table.header)}")
    if listed and not table.named(r"EEG\."):
        title = f"{table.preamble} {','.join(table.header)}"
        rate = re.search(r"sampling:\s*(\d+)", title)
        labels = listed[1].split()[: table.n_columns]
        return ColumnRoles(range(len(labels)), float(rate[1]) if rate else None, labels)
    sites = [column for column in table.named(r"EEG\.") if standard_name(table.title(column)[4:])]
    if not sites or (count := _first(table, r"EEG\.Counter")) is None:
        return None
    signals = [*sites, *table.named(r"EEG\.Interpolated")]
    return ColumnRoles(
        signals,
        _stated(table, "sampling rate"),
        [table.title(column)[4:] for column in signals],
        markers=table.named(r"MarkerValue|(EEG\.)?Marker(Hardware)?$"),
        time=_first(table, "Timestamp"),
        count=count,
        usual_rates_hz=(128, 256),
        has_event_rows=True,
    )


def _mind_monitor(table: TextTable) -> ColumnRoles | None:
    """Return the columns' roles in a file of the Muse's Mind Monitor, or None for any other file."""
    if _first(table, "RAW_TP9$") is None:
        return None
    signals = table.named("RAW_|AUX_")
    return ColumnRoles(
        signals,
        labels=[re.sub("(?i)^RAW[_ ]", "", table.title(column)) for column in signals],
        markers=table.named("Elements"),
        time=_first(table, "TimeStamp"),
        usual_rates_hz=(220, 256),
        has_event_rows=True,
    )


def _neurosity(table: TextTable) -> ColumnRoles | None:
    """Return the columns' roles in a Neurosity file, or None for any other file.

    The columns are a counter, eight channels, a marker and Unix time in milliseconds. Only the Crown's channels get
    names, because the Notions' channels cannot be told from the file.
    """
    if table.header or table.width != 11 or not _is_clock(table, 10) or _values(table, 10)[0] < 1000 * _UNIX_S:
        return None
    is_crown = abs(_sampled_rate(table, 10) - 256) < 3
    return ColumnRoles(
        range(1, 9), labels=_CROWN if is_crown else (), markers=[9], time=10, count=0, usual_rates_hz=(250, 256)
    )


def _brainflow(table: TextTable, hints: Hints) -> ColumnRoles | None:
    """Return the columns' roles in a file that BrainFlow wrote, or None for any other file.

    Such a file has no header, so the board is told from the number of columns, the time column's place and the rate.
    """
    if table.header or not (hints.board or table.width > 3):
        return None
    has_unix_time = any(table.is_numeric(c) and _values(table, c)[0] > _UNIX_S for c in range(table.width))
    if not (hints.board or has_unix_time):
        return None  # so that a plain table can be read without BrainFlow's driver
    from devices.amplifiers.brainflow_boards import board_rows, boards_with_columns, quirks

    candidates = {
        name: rows
        for name, rows in boards_with_columns(table.width).items()
        if table.is_numeric(rows["timestamp_channel"]) and _values(table, rows["timestamp_channel"])[0] > _UNIX_S
    }
    if hints.board:
        candidates = {hints.board: board_rows(hints.board)}
        if candidates[hints.board].get("num_rows") != table.width:
            raise RecordingError(f"{table.name} has {table.width} columns, which a {hints.board} board does not write.")
    if not candidates:
        return None
    measured = _sampled_rate(table, next(iter(candidates.values()))["timestamp_channel"])
    fitting = {name: rows for name, rows in candidates.items() if abs(measured / rows["sampling_rate"] - 1) < 0.1}
    fitting = fitting or candidates
    if len({(tuple(rows["eeg_channels"]), rows["sampling_rate"]) for rows in fitting.values()}) > 1:
        raise AmbiguousError(
            "board", f"{table.name} could be from any of BrainFlow's {', '.join(fitting)}.", [*fitting]
        )
    name = next((name for name in fitting if quirks(name).counter), next(iter(fitting)))
    rows = fitting[name]
    own = quirks(name)
    return ColumnRoles(
        rows["eeg_channels"],
        float(rows["sampling_rate"]),
        scales=[own.uv_per_unit] * len(rows["eeg_channels"]),
        markers=[rows["marker_channel"], *(rows["other_channels"][:1] if own.has_trigger else ())],
        time=rows["timestamp_channel"],
        count=rows["package_num_channel"],
        counter=own.counter() if own.counter else None,
    )


def _plain(table: TextTable) -> ColumnRoles:
    """Return the columns' roles in a table with a column per channel, judged by their names and values.

    The files of muse-lsl and of the Unicorn Recorder are of this kind.
    """
    unnamed = [column for column in range(table.n_columns) if not table.title(column)]
    times = table.named(_TIME) or [column for column in unnamed if _is_clock(table, column)]
    indices = table.named(_INDEX)
    if table.header and 0 in unnamed and counter_step(_values(table, 0)):
        indices.append(0)
    others = {*times, *indices, *table.named("(epoch|trial|block|run|session|subject)([ _]?(id|no|nr|number|index))?$")}
    markers = [column for column in range(table.n_columns) if column not in others and _holds_markers(table, column)]
    # A column named as an electrode is a signal, so that what is wrong with its values gets said.
    numeric = (c for c in range(table.n_columns) if table.is_numeric(c) or standard_name(table.title(c)))
    signals = [column for column in numeric if column not in others and column not in markers]
    named = [_name_and_scale(table.title(column) or f"Ch{column + 1}") for column in signals]
    labels, scales = [label for label, _ in named], [scale for _, scale in named]
    is_unicorn = _first(table, "EEG 8$") and _first(table, "Validation Indicator|VALID$")
    if any(scales) or is_unicorn or "TP9" in labels:
        scales = [scale or 1.0 for scale in scales]
    usual_hz = 250.0 if is_unicorn else None
    return ColumnRoles(
        signals,
        _stated(table, _RATE) or usual_hz,
        labels,
        scales,
        markers,
        time=next(iter(times), None),
        count=next(iter(indices), None),
    )


def _holds_markers(table: TextTable, column: int) -> bool:
    """Return whether a column holds markers. A column with a name is judged by that name alone, such as `Trigger`.

    A column without a name must be over 90 % empty, or must repeat a few words: it must have fewer than one different
    word for every ten rows.
    """
    if title := table.title(column):
        return channel_type(title) == "trigger" or bool(
            re.match(rf"stimulus\d*\b|{CLASS_COLUMN}", title, re.IGNORECASE)
        )
    filled = table.sampled(column)
    is_words = not table.is_numeric(column) and len(set(filled)) < _SPARSE_SHARE * len(table.sample)
    return is_words or len(filled) < _SPARSE_SHARE * len(table.sample)


def _name_and_scale(name: str) -> tuple[str, float | None]:
    """Split a column's name such as `C3 (mV)` into the label and the µV per unit, which is None without a unit."""
    match = _UNIT_IN_NAME.fullmatch(name)
    return (match[1], scale) if match and (scale := declared_scale(match[2])) else (name, None)
