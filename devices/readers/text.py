"""EEG in text files: from the OpenBCI GUI, OpenViBE, BrainFlow and muse-lsl, or a plain table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from devices.channel_types import channel_type, looks_like_trigger
from devices.electrodes import standard_name
from devices.errors import RecordingError
from devices.readers.hints import AmbiguousError, Hints
from devices.readers.table import Table, read_table
from devices.recording import Event, Recording, check_limits, marker_label
from devices.source import LOST, Floats
from devices.timebase import pauses
from devices.units import declared_scale, guessed_scale, typical_size, unit_name

_USUAL_RATES_HZ = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048])
_TIME = re.compile(r"(t|time|times|timestamps?|time[ _]?stamps?|seconds|zeit)(\b|_)", re.IGNORECASE)
_MARKER = re.compile(r"(stim|stimulus|labels?|class|annotations?|cue)\d*\b", re.IGNORECASE)
_COUNTER = re.compile(r"$|(index|idx|n|sample|samples|sample[ _]?(index|number|id)|epoch|unnamed.*)$", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r"(.*?)\s*[(\[_/]\s*([^\W\d_]+)\s*[)\]]?")


@dataclass
class _Columns:
    """What a dialect makes of a table."""

    signals: Sequence[int]
    sfreq: float | None
    labels: Sequence[str] = ()
    scales: Sequence[float] = ()  # µV per unit for each signal; none means µV
    events: list[Event] = field(default_factory=list)
    losses: list[Event] = field(default_factory=list)


def read(path: Path, hints: Hints) -> Recording:
    table = read_table(path)
    found = _openbci(table) or _openvibe(table) or _brainflow(table, hints) or _plain(table, hints)
    if not (sfreq := hints.sfreq or found.sfreq):
        raise AmbiguousError("sfreq", f"{table.name} does not say how fast it was sampled.")
    check_limits(table.name, len(found.signals), sfreq, len(table.rows))
    signal = np.array([table.numbers(column) for column in found.signals])
    signal *= hints.uv_per_unit or np.array(found.scales or [1.0])[:, None]
    labels = tuple(found.labels or (f"Ch{number}" for number in range(1, len(signal) + 1)))
    if invalid := int((~np.isfinite(signal)).any(axis=0).sum()):
        table.warnings.append(f"{invalid} rows have empty or invalid values.")
    if found.losses:
        table.warnings.append(f"Samples are missing in {len(found.losses)} places.")
    with np.errstate(over="ignore"):
        microvolts = signal.astype(np.float32)
    events, types = tuple(sorted(found.events, key=lambda event: event.sample)), tuple(map(channel_type, labels))
    return Recording(
        microvolts, sfreq, labels, types, events, warnings=tuple(table.warnings), losses=tuple(found.losses)
    )


def _marker_events(table: Table, column: int) -> list[Event]:
    """Wherever the column changes to something other than empty. 0 means empty, unless most cells are."""
    cells = table.texts(column)
    if table.is_numeric(column):
        values = table.numbers(column, strict=False)
        cells = [cell if np.isnan(value) else marker_label(value) for cell, value in zip(cells, values, strict=True)]
    changes = ((at, cell) for at, (before, cell) in enumerate(zip(["", *cells], cells, strict=False)) if cell != before)
    empty = {"", "nan"}
    if 2 * sum(cell.lower() in empty for cell in cells) < len(cells):
        empty.add("0")
    return [Event(at, cell) for at, cell in changes if cell.lower() not in empty]


def _counter_losses(counter: Floats) -> list[Event]:
    """From a counter of one byte. Any other kind gives none."""
    steps = np.diff(np.nan_to_num(counter)) % 256
    usual = np.median(steps)
    if usual not in (1, 2) or np.nanmax(counter) not in (254, 255) or (steps != usual).mean() > 0.2:
        return []
    return [Event(int(at) + 1, f"{LOST}{steps[at] // usual - 1:.0f}") for at in np.flatnonzero(steps >= 2 * usual)]


def _rate_of(times_s: Floats) -> tuple[float | None, list[Event]]:
    """The rate between pauses, taken for a usual one within half a percent of it, and the pauses as losses."""
    known = np.flatnonzero(np.isfinite(times_s))
    breaks = pauses(times_s[known]) - 1
    seconds, samples = (np.delete(np.diff(values), breaks).sum() for values in (times_s[known], known))
    if not seconds > 0:
        return None, []
    measured = float(samples / seconds)
    usual = float(_USUAL_RATES_HZ[abs(_USUAL_RATES_HZ - measured).argmin()])
    sfreq = usual if abs(usual / measured - 1) < 0.005 else round(measured, 2)
    missing = {int(known[at + 1]): round(np.diff(times_s[known])[at] * sfreq) - 1 for at in breaks}
    return sfreq, [Event(at, f"{LOST}{count}") for at, count in missing.items() if count > 0]


def _stated(table: Table, pattern: str) -> float | None:
    match = re.search(rf"{pattern}\s*[=:,;\t]\s*\"?(\d+([.,]\d+)?)", table.preamble, re.IGNORECASE)
    return float(match[1].replace(",", ".")) if match else None


def _named(table: Table, pattern: str) -> list[int]:
    return [column for column, name in enumerate(table.header) if re.match(pattern, name, re.IGNORECASE)]


def _openbci(table: Table) -> _Columns | None:
    signals = _named(table, "EXG Channel")
    if not signals and "openbci" not in table.preamble.lower():
        return None
    if not signals:
        # The oldest files do not count their channels. They end with three axes of acceleration, then the time.
        count = _stated(table, "Number of channels") or max((n for n in (4, 8, 16) if n + 4 <= table.width), default=0)
        signals = list(range(1, min(1 + int(count), table.width)))
    events = [event for column in _named(table, "Marker") for event in _marker_events(table, column)]
    labels = [table.header[column] for column in signals] if table.header else []
    losses = _counter_losses(table.numbers(0, strict=False))
    return _Columns(signals, _stated(table, "Sample Rate"), labels, events=events, losses=losses)


def _openvibe(table: Table) -> _Columns | None:
    pattern = r"Time:\s*(\d+([.,]\d+)?)\s*Hz"
    time = (_named(table, pattern) or [0])[0]
    stated = re.match(pattern, table.header[time], re.IGNORECASE) if table.header else None
    legacy = _named(table, "Sampling Rate$")
    if not stated and not legacy:
        return None
    sfreq = float(stated[1].replace(",", ".")) if stated else float(table.numbers(legacy[0])[0])
    others = {time, *legacy, *_named(table, "Epoch$|Event (Id|Date|Duration)$")}
    signals, events = [column for column in range(table.width) if column not in others and table.is_numeric(column)], []
    ids, dates = _named(table, "Event Id$"), _named(table, "Event Date$")
    if ids and dates:
        times_s = table.numbers(time, strict=False)
        for row, (codes, when) in enumerate(zip(table.texts(ids[0]), table.texts(dates[0]), strict=True)):
            for code, date in zip(codes.split(":"), when.split(":"), strict=False) if codes else ():
                offset = np.nan_to_num((table.number(date) - times_s[row]) * sfreq)
                events.append(Event(row + round(offset), marker_label(table.number(code))))
    return _Columns(signals, sfreq, [table.header[column] for column in signals], events=events)


def _brainflow(table: Table, hints: Hints) -> _Columns | None:
    """It has no header, so the board is told from the number of columns, the time's place and the rate."""
    if table.header or not (hints.board or table.width > 3):
        return None
    from devices.brainflow_boards import board_rows, boards_with_columns

    first = table.rows[0]
    candidates = {
        name: rows
        for name, rows in boards_with_columns(table.width).items()
        if table.is_numeric(rows["timestamp_channel"]) and table.number(first[rows["timestamp_channel"]]) > 1e9
    }
    if hints.board:
        candidates = {hints.board: board_rows(hints.board)}
        if candidates[hints.board]["num_rows"] != table.width:
            raise RecordingError(f"{table.name} has {table.width} columns, which a {hints.board} board does not write.")
    if not candidates:
        return None
    measured, _ = _rate_of(table.numbers(next(iter(candidates.values()))["timestamp_channel"]))
    fitting = {
        name: rows for name, rows in candidates.items() if abs((measured or 0) / rows["sampling_rate"] - 1) < 0.1
    }
    if len({(tuple(rows["eeg_channels"]), rows["sampling_rate"]) for rows in (fitting or candidates).values()}) > 1:
        raise AmbiguousError(
            "board", f"{table.name} could be from any of BrainFlow's {', '.join(fitting or candidates)}."
        )
    rows = next(iter((fitting or candidates).values()))
    events, counter = _marker_events(table, rows["marker_channel"]), table.numbers(rows["package_num_channel"])
    return _Columns(rows["eeg_channels"], float(rows["sampling_rate"]), events=events, losses=_counter_losses(counter))


def _seconds(table: Table, column: int) -> Floats | None:
    """None if the time's unit is unclear: steps of 1 may be samples or milliseconds."""
    if not table.is_numeric(column):
        try:
            moments = np.array([text.removesuffix("Z") for text in table.texts(column)], dtype="datetime64[us]")
        except ValueError:
            return None
        return (moments - moments[0]) / np.timedelta64(1, "s")
    times = table.numbers(column, strict=False)
    times[np.isinf(times)] = np.nan
    if (
        re.search(r"(\b|_)(ms|msec|millisec\w*)\b", table.header[column], re.IGNORECASE)
        or 1e12 < np.nanmax(times) < 1e13
    ):
        return times / 1000
    in_seconds = re.search(r"(\b|_)(s|sec|seconds)\b", table.header[column], re.IGNORECASE)
    return times if in_seconds or np.nanmax(times) - np.nanmin(times) < 0.1 * len(times) else None


def _plain(table: Table, hints: Hints) -> _Columns:
    """A column per channel. muse-lsl's files are of this kind."""
    names = table.header or [f"Ch{number}" for number in range(1, table.width + 1)]
    times = [column for column, name in enumerate(names) if _TIME.match(name)]
    marks = [column for column, name in enumerate(names) if _MARKER.match(name) or looks_like_trigger(name)]
    others = {*times, *marks, *(column for column, name in enumerate(names) if _COUNTER.match(name))}
    # A column named as an electrode is a signal, so that what is wrong with its values gets said.
    signals = [c for c, name in enumerate(names) if c not in others and (table.is_numeric(c) or standard_name(name))]
    sfreq, losses = _stated(table, r"(?:sampl\w+[ _]?(?:rate|freq\w*)|sfreq|srate|\bfs)(?: \(Hz\))?"), list[Event]()
    if times and (times_s := _seconds(table, times[0])) is not None:
        measured, losses = _rate_of(times_s)
        sfreq = sfreq or measured
    events = [event for column in marks for event in _marker_events(table, column)]
    labels, scales = zip(*(_name_and_scale(names[column]) for column in signals), strict=True) if signals else ((), ())
    known = not signals or hints.unit or any(scales) or "TP9" in labels
    unknown = 1.0 if known or not (sfreq or hints.sfreq) else _unit_from_size(table, signals)
    return _Columns(signals, sfreq, labels, [scale or unknown for scale in scales], events, losses)


def _name_and_scale(name: str) -> tuple[str, float | None]:
    match = _UNIT_IN_NAME.fullmatch(name)
    return (match[1], scale) if match and (scale := declared_scale(match[2])) else (name, None)


def _unit_from_size(table: Table, signals: Sequence[int]) -> float:
    samples = np.array([table.numbers(column) for column in signals])
    if (scale := guessed_scale(samples)) == 1e3:
        size = typical_size(samples)
        raise AmbiguousError(
            "unit", f"{table.name} states no unit, and values that vary by {size:.2g} fit mV as well as V."
        )
    table.warnings.append(f"The file states no unit. From the signal's size it was taken to be {unit_name(scale)}.")
    return scale
