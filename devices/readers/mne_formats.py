"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, through MNE."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from devices.electrodes import looks_like_eeg
from devices.errors import RecordingError
from devices.readers.hints import Hints
from devices.recording import Event, Recording, check_limits, trigger_events
from devices.source import Floats
from devices.units import guessed_scale, unit_name

_BLOCK_VALUES = 1 << 23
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
        signal, notes = _microvolts(raw, rows, hints, gdf=path.suffix.lower() == ".gdf")
        events = _annotations(raw)
        triggers = [
            event
            for row, kind in enumerate(kinds)
            if kind == "stim"
            for event in trigger_events(raw.get_data([row])[0])
        ]
    # Some recorders write each event both ways.
    annotated = {Event(sample + off, label) for sample, label in events for off in (-1, 0, 1)}
    triggers = [event for event in triggers if event not in annotated]
    said = (str(found.message).partition("\n")[0] for found in caught if found.category is RuntimeWarning)
    notes += dict.fromkeys(text for text in said if not any(word in text.lower() for word in _HARMLESS))
    names = raw.ch_names
    return Recording(
        signal=signal,
        sfreq=float(raw.info["sfreq"]),
        labels=tuple(names[row] for row in rows),
        is_eeg=tuple(looks_like_eeg(names[row], kinds[row]) and names[row] not in raw.info["bads"] for row in rows),
        events=tuple(sorted(events + triggers, key=lambda event: event.sample)),
        warnings=tuple(notes),
        extra_events=tuple(triggers) if events else (),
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


def _microvolts(raw: Any, rows: list[int], hints: Hints, *, gdf: bool) -> tuple[NDArray[np.float32], list[str]]:
    header = raw._raw_extras[0]  # MNE has no public access to these fields
    mixed_rates = "n_samps" in (header or {}) and np.ptp(header["n_samps"][header["sel"]]) > 0
    block = raw.n_times if mixed_rates else _BLOCK_VALUES // len(rows)
    signal = np.empty((len(rows), raw.n_times), np.float32)
    notes = []
    for start in range(0, raw.n_times, block):
        volts = raw.get_data(rows, start, min(start + block, raw.n_times))
        if gdf:
            _blank_out_of_range(volts, header, rows)
        signal[:, start : start + block] = 1e6 * volts
    # MNE takes a missing unit for volts, and no EEG is volts large.
    unitless = gdf and (header["units"][rows] == 1).all()
    if (
        unitless
        and (scale := hints.uv_per_unit or guessed_scale(signal[:, : round(10 * raw.info["sfreq"])] / 1e6)) != 1e6
    ):
        signal *= scale / 1e6
        notes.append(f"The file states no unit. From the signal's size it was taken to be {unit_name(scale)}.")
    if invalid := int(np.isnan(signal).any(axis=0).sum()):
        notes.append(f"{invalid} samples are marked as invalid.")
    return signal, notes


def _blank_out_of_range(volts: Floats, header: Any, rows: list[int]) -> None:
    """GDF stores an invalid sample as a value outside the channel's range."""
    low, high = ((header[key] * header["units"])[rows, None] for key in ("physical_min", "physical_max"))
    half_count = abs(header["cal"] * header["units"])[rows, None] / 2
    volts[(high > low) & ((volts < low - half_count) | (volts > high + half_count))] = np.nan


def _annotations(raw: Any) -> list[Event]:
    samples = np.rint((raw.annotations.onset - raw.first_time) * raw.info["sfreq"])
    return [Event(int(at), str(text).strip()) for at, text in zip(samples, raw.annotations.description, strict=True)]
