"""Read the formats that MNE supports, as continuous signals or as epochs."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from devices.channels.units import declared_scale
from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.hints import Hints
from devices.recording import Event, SampleSpan, believable_date, check_limits
from devices.source import Floats

_BLOCK_VALUES = 1 << 20
_NEDF_RECORD = 5  # samples; MNE cannot begin to read within one
SIMULATED_MARK = "Simulated data"
"""The annotation that marks an exported recording as simulated. In BIDS, the task's name marks it."""
_SIMULATED_TASK = re.compile(r"_task-[a-z]+Simulated_")
_HARMLESS = (
    *("naming conventions", "filter", "cutoff", "measurement date", "meas date", "patient information"),
    *("expanding outside", "'boundary' events", "dig_ch_pos", "positions"),
)
_DECLARED = {"eeg": "eeg", "seeg": "eeg", "ecog": "eeg", "dbs": "eeg", "eog": "eog", "emg": "emg", "stim": "trigger"}
_SEAMS = ("boundary", "New Segment/", "EDGE boundary")  # how EEGLAB, BrainVision and MNE mark a discontinuity
_NIHON_KOHDEN = (b"EEG-", b"QI-4", b"DAE-")


def read(path: Path, hints: Hints, *, annotated: bool = True) -> FileContents:
    """Read a file through MNE, and keep the warnings of MNE that matter to the user.

    If `annotated` is False, the annotations of a continuous file are left out.
    """
    # MNE logs to standard output, which belongs to the command's result.
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging("warning"):
        warnings.simplefilter("always")
        opened = _open(path)
        contents = _of_epochs(path, opened) if isinstance(opened, mne.BaseEpochs) else _of_raw(path, opened, annotated)
    said = (str(each.message).partition("\n")[0] for each in caught if each.category is RuntimeWarning)
    ignored = _HARMLESS if annotated else (*_HARMLESS, "annotation")
    contents.warnings += dict.fromkeys(text for text in said if not any(word in text.lower() for word in ignored))
    if invalid := int(np.isnan(contents.signal.sum(axis=0)).sum()):
        contents.warnings.append(f"{invalid} samples are marked as invalid.")
    contents.bad_channels = opened.info["bads"]
    contents.started = believable_date(opened.info["meas_date"])
    contents.simulated |= bool(_SIMULATED_TASK.search(path.name))
    return contents


def _open(path: Path) -> Any:
    """Open a file with the right reader of MNE, and return a `Raw` or an `Epochs` object."""
    ending = path.suffix.lower()
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(4)
    if ending in (".vhdr", ".ahdr"):
        return mne.io.read_raw_brainvision(path, overrides=_renamed_parts(path))
    if ending == ".eeg" and start not in _NIHON_KOHDEN:
        raise RecordingError(f"{path.name} needs its header {path.with_suffix('.vhdr').name} beside it.")
    if ending == ".cnt":
        return mne.io.read_raw_ant(path) if start in (b"RIFF", b"RF64") else mne.io.read_raw_cnt(path)
    if ending == ".raw":
        return mne.io.read_raw_egi(path)
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        # EDF+ asks for UTF-8 annotations, but many recorders write Latin-1.
        if "invalid byte" in str(error):
            return mne.io.read_raw(path, encoding="latin1")
        if ending == ".set" and "number of trials" in str(error):
            return mne.read_epochs_eeglab(path)
        if ending == ".fif" and (kind := mne.what(path)) not in ("raw", "unknown"):
            if kind != "epochs":
                raise RecordingError(f"{path.name} holds MNE's {kind} data, and no recording or epochs.") from error
            return mne.read_epochs(path, proj=False, preload=False)
        raise


def _renamed_parts(header: Path) -> dict[str, Path]:
    """Return MNE's `overrides` for the data and marker files of a BrainVision recording that was renamed.

    The header names these two files, and renaming all three files leaves the old names in the header.
    """
    content = header.read_bytes()
    parts = {}
    # MNE makes room for as many channels as the header claims.
    if claimed := re.search(rb"NumberOfChannels=(\d+)", content):
        check_limits(header.name, int(claimed[1]), 1.0)
    for key, override in ((b"DataFile", "data_fname"), (b"MarkerFile", "marker_fname")):
        if named := re.search(rb"^%s=([^\r\n]+)" % key, content, re.MULTILINE):
            own = header.parent / named[1].decode(errors="replace").strip()
            if (beside := header.with_suffix(own.suffix)).is_file() and beside != own:
                parts[override] = beside.absolute()
                if own.is_file() and not own.samefile(beside):  # a later recording may have taken the old name
                    warnings.warn(
                        f"The header names {own.name}, but its own {beside.name} was read.", RuntimeWarning, 1
                    )
    return parts


def _described(path: Path, opened: Any, rows: list[int], n_samples: int) -> FileContents:
    """Return contents with the rate, labels and types of the channels in `rows`, and a signal still to be filled.

    `opened` is an MNE `Raw` or `Epochs` object.
    """
    check_limits(path.name, len(rows), opened.info["sfreq"], n_samples)
    if not n_samples:
        raise RecordingError(f"{path.name} holds no samples.")
    kinds = opened.get_channel_types()
    declared = [_DECLARED.get(kinds[row], "other") for row in rows]
    return FileContents(
        signal=np.empty((len(rows), n_samples), np.float32),
        sfreq=float(opened.info["sfreq"]),
        labels=[opened.ch_names[row] for row in rows],
        scales=[1.0 if kind in ("eeg", "eog", "emg") else 1e6 for kind in declared],
        declared=declared,
    )


def _factors(contents: FileContents) -> NDArray[np.float64]:
    """Return the factors, (channels, 1), that convert MNE's volts to the units of `contents.scales`."""
    return np.array([[1e6 / (scale or 1e6)] for scale in contents.scales])


def _of_raw(path: Path, raw: Any, annotated: bool) -> FileContents:
    """Return the contents of an MNE `Raw`, whose signal is loaded block by block."""
    # EGI has a channel for each kind of event, which MNE has made annotations of.
    kinds = raw.get_channel_types() if raw.ch_names else []
    notes = raw.annotations
    rows = [row for row, kind in enumerate(kinds) if kind != "stim" or path.suffix.lower() not in (".raw", ".mff")]
    contents = _described(path, raw, rows, raw.n_times)
    header = raw._raw_extras[0] or {}  # MNE has no public access to these fields
    block = _BLOCK_VALUES // len(rows) // _NEDF_RECORD * _NEDF_RECORD
    factors = _factors(contents)
    if "n_samps" in header:
        # MNE takes an EDF or GDF channel of a missing or unknown unit for volts.
        units = [declared_scale(raw._orig_units.get(label)) for label in contents.labels]
        as_volts = header["units"] == 1
        contents.scales = [units[place] if as_volts[row] else contents.scales[place] for place, row in enumerate(rows)]
        factors[as_volts[rows]] = 1
        if np.ptp(header["n_samps"][header["sel"]]):
            block = raw.n_times  # MNE resamples whole channels only
        elif path.suffix.lower() == ".edf":  # MNE would cut a code that is stored as 6.9999 down to 6
            header["units"][header["stim_channel_idxs"]] = 1
            header["stim_channel_idxs"] = []
    for start in range(0, raw.n_times, block):
        volts = raw.get_data(rows, start, min(start + block, raw.n_times))
        if path.suffix.lower() == ".gdf":
            _blank_out_of_range(volts, header, rows)
        contents.signal[:, start : start + block] = factors * volts
    samples = np.rint(np.array([notes.onset - raw.first_time, notes.duration]) * raw.info["sfreq"]).astype(int).tolist()
    if not annotated:
        return contents
    for at, length, label in zip(*samples, map(str, notes.description), strict=True):
        if label == SIMULATED_MARK:
            contents.simulated = True
        else:
            contents.annotate(at, length, label.strip())
        if label in _SEAMS and at > 0:
            contents.bad_spans.append(SampleSpan(at, at))
    return contents


def _of_epochs(path: Path, epochs: Any) -> FileContents:
    """Return the contents of an MNE `Epochs`, laid end to end, with one event per epoch.

    An event's label is its code. EEGLAB has only names, which MNE numbers, so there the label is the name.
    """
    length = len(epochs.times)
    count = len(epochs.events)
    contents = _described(path, epochs, list(range(len(epochs.ch_names))), count * length)
    starts = contents.join_epochs([length] * count, float(epochs.tmin))
    for start, epoch in zip(starts, epochs, strict=True):
        contents.signal[:, start : start + length] = _factors(contents) * epoch
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2].tolist()
    labels = [names[code] for code in codes] if path.suffix.lower() == ".set" else list(map(str, codes))
    if set(labels) != set(names.values()):
        contents.warnings.append(
            f"It names its events so: {', '.join(f'{code} {name}' for code, name in names.items())}."
        )
    lead = round(-epochs.tmin * epochs.info["sfreq"])
    contents.events += [Event(start + lead, label) for start, label in zip(starts, labels, strict=True)]
    return contents


def _blank_out_of_range(volts: Floats, header: Any, rows: list[int]) -> None:
    """Set the samples outside their channel's range to NaN, in place. That is how GDF stores an invalid sample."""
    low, high = ((header[key] * header["units"])[rows, None] for key in ("physical_min", "physical_max"))
    half_count = abs(header["cal"] * header["units"])[rows, None] / 2
    volts[(high > low) & ((volts < low - half_count) | (volts > high + half_count))] = np.nan
