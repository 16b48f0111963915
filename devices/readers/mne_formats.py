"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, through MNE."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from devices.channel_types import channel_type, looks_like_trigger
from devices.errors import RecordingError
from devices.readers.hints import Hints
from devices.recording import Event, Recording, Span, believable_date, check_limits, recorded_triggers
from devices.source import Floats
from devices.units import guessed_scale, typical_size, unit_name

_BLOCK_VALUES = 1 << 23
_IMPOSSIBLE_UV = 1e5
SIMULATED_MARK = "Simulated data"
"""The annotation by which an export says so. In BIDS the task's name does."""
_SIMULATED_TASK = re.compile(r"_task-[a-z]+Simulated_")
_HARMLESS = ("naming conventions", "filter", "cutoff", "measurement date", "patient information", "expanding outside")


def read(path: Path, hints: Hints) -> Recording:
    # MNE logs to standard output, which belongs to the command's result.
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging("warning"):
        warnings.simplefilter("always")
        raw = _open(path)
        kinds = raw.get_channel_types() if raw.ch_names else []
        rows = [row for row, kind in enumerate(kinds) if kind != "stim"]
        check_limits(path.name, len(rows), raw.info["sfreq"], raw.n_times)
        if not raw.n_times:
            raise RecordingError(f"{path.name} holds no samples.")
        labels = tuple(raw.ch_names[row] for row in rows)
        types = [channel_type(raw.ch_names[row], kinds[row]) for row in rows]
        eeg = np.array([kind == "eeg" for kind in types])
        signal = _microvolts(raw, rows, gdf=path.suffix.lower() == ".gdf")
        notes = _settle_unit(signal, raw, rows, eeg, hints)
        marks = _annotations(raw)
        events = [event for event in marks if event.label != SIMULATED_MARK]
        triggers = [
            event
            for row, kind in enumerate(kinds)
            if kind == "stim"
            for event in recorded_triggers(raw.get_data([row])[0])
        ]
    if not (events or triggers):
        events = [event for row, label in enumerate(labels) for event in _untyped_triggers(label, signal[row])]
    if invalid := int(np.isnan(signal).any(axis=0).sum()):
        notes.append(f"{invalid} samples are marked as invalid.")
    if hints.sfreq and hints.sfreq != raw.info["sfreq"]:
        notes.append(f"The file states its rate, so {hints.sfreq:g} Hz was not used.")
    # Some recorders write each event both ways.
    annotated = {Event(sample + off, label) for sample, label in events for off in (-1, 0, 1)}
    triggers = [event for event in triggers if event not in annotated]
    said = (str(found.message).partition("\n")[0] for found in caught if found.category is RuntimeWarning)
    notes += dict.fromkeys(text for text in said if not any(word in text.lower() for word in _HARMLESS))
    if bad := raw.info["bads"]:
        notes.append(f"The file marks these channels as bad, so they are not used: {', '.join(bad)}.")
    return Recording(
        signal=signal,
        sfreq=float(raw.info["sfreq"]),
        labels=labels,
        types=tuple("other" if label in bad else kind for label, kind in zip(labels, types, strict=True)),
        simulated=any(event.label == SIMULATED_MARK for event in marks) or bool(_SIMULATED_TASK.search(path.name)),
        events=tuple(sorted(events + triggers, key=lambda event: event.sample)),
        warnings=tuple(notes),
        extra_events=tuple(triggers) if events else (),
        bad_spans=_bad_spans(raw),
        started=believable_date(raw.info["meas_date"]),
    )


def _open(path: Path) -> Any:
    # MNE makes room for as many channels as a BrainVision header claims.
    if path.suffix.lower() == ".vhdr" and (claimed := re.search(rb"NumberOfChannels=(\d+)", path.read_bytes())):
        check_limits(path.name, int(claimed[1]), 1.0)
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        # EDF+ asks for UTF-8 annotations, but many recorders write Latin-1.
        if "invalid byte" not in str(error):
            raise
        return mne.io.read_raw(path, encoding="latin1")


def _microvolts(raw: Any, rows: list[int], *, gdf: bool) -> NDArray[np.float32]:
    header = raw._raw_extras[0]  # MNE has no public access to these fields
    mixed_rates = "n_samps" in (header or {}) and np.ptp(header["n_samps"][header["sel"]]) > 0
    block = raw.n_times if mixed_rates else _BLOCK_VALUES // len(rows)
    signal = np.empty((len(rows), raw.n_times), np.float32)
    for start in range(0, raw.n_times, block):
        volts = raw.get_data(rows, start, min(start + block, raw.n_times))
        if gdf:
            _blank_out_of_range(volts, header, rows)
        signal[:, start : start + block] = 1e6 * volts
    return signal


def _settle_unit(
    signal: NDArray[np.float32], raw: Any, rows: list[int], eeg: NDArray[np.bool_], hints: Hints
) -> list[str]:
    """MNE takes a missing or unknown unit for volts, and no EEG is volts large. It corrects `signal`."""
    header, judged = raw._raw_extras[0] or {}, eeg if eeg.any() else ~eeg
    as_volts = header["units"][rows] == 1 if "n_samps" in header else np.zeros(len(rows), bool)
    start = signal[judged, : round(10 * raw.info["sfreq"])].astype(np.float64)
    if not as_volts[judged].all():
        if typical_size(start) < _IMPOSSIBLE_UV:
            return ["The file states its unit, so the one given was not used."] if hints.unit else []
        as_volts = judged
    scale = hints.uv_per_unit or guessed_scale(start / 1e6)
    signal *= np.where(as_volts, scale / 1e6, 1).astype(np.float32)[:, None]
    guessed = f"The file states no usable unit. From the signal's size it was taken to be {unit_name(scale)}."
    return [guessed] if scale != 1e6 and not hints.unit else []


def _untyped_triggers(label: str, microvolts: NDArray[np.float32]) -> list[Event]:
    """From a trigger channel that the file passes off as a signal. Its codes were read as µV or as volts."""
    if not looks_like_trigger(label):
        return []
    codes = np.nan_to_num(microvolts, posinf=0, neginf=0).astype(np.float64)
    codes /= 1e6 if codes.max() > _IMPOSSIBLE_UV else 1
    is_stepped = (abs(codes - np.rint(codes)) < 0.1).all() and (np.diff(np.rint(codes)) != 0).mean() < 0.2
    return recorded_triggers(codes) if is_stepped else []


def _blank_out_of_range(volts: Floats, header: Any, rows: list[int]) -> None:
    """GDF stores an invalid sample as a value outside the channel's range."""
    low, high = ((header[key] * header["units"])[rows, None] for key in ("physical_min", "physical_max"))
    half_count = abs(header["cal"] * header["units"])[rows, None] / 2
    volts[(high > low) & ((volts < low - half_count) | (volts > high + half_count))] = np.nan


def _annotations(raw: Any) -> list[Event]:
    samples = np.rint((raw.annotations.onset - raw.first_time) * raw.info["sfreq"])
    return [Event(int(at), str(text).strip()) for at, text in zip(samples, raw.annotations.description, strict=True)]


def _bad_spans(raw: Any) -> tuple[Span, ...]:
    """MNE's convention: an annotation that begins with "bad", in any case."""
    lengths = np.rint(raw.annotations.duration * raw.info["sfreq"]).astype(int).tolist()
    marked = zip(_annotations(raw), lengths, strict=True)
    return tuple(Span(at, at + max(length, 1)) for (at, label), length in marked if label.lower().startswith("bad"))
