"""Read BCI2000's .dat files. MNE reads them too, but leaves out each channel's gain and offset."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from devices.channels.units import declared_scale
from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.hints import Hints
from devices.recording import Event, believable_date, check_limits

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_SIZES = ("HeaderLen", "SourceCh", "StatevectorLen")
_MAX_HEADER_BYTES = 1 << 24


def read(path: Path, hints: Hints) -> FileContents:
    """Read a BCI2000 file's signal in µV, with events from its state variables."""
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(512).decode("latin-1")))
        if not set(_SIZES) <= set(first):
            raise RecordingError(f"{path.name} is not a BCI2000 file: its first line lacks HeaderLen.")
        length, n_channels, n_state_bytes = (int(first[key]) if first[key].isdecimal() else -1 for key in _SIZES)
        fits = 0 < length <= min(path.stat().st_size, _MAX_HEADER_BYTES) and 0 <= n_state_bytes < 1 << 16
        if not fits or first.get("DataFormat", "int16") not in _FORMATS:
            raise RecordingError(f"{path.name} is cut short or damaged within its header.")
        file.seek(0)
        header = file.read(length).decode("latin-1")
    sfreq = _quantity((_parameter(header, "SamplingRate") or ["0"])[0], {"khz": 1000.0})
    check_limits(path.name, n_channels, sfreq)
    row = np.dtype(
        [("signal", _FORMATS[first.get("DataFormat", "int16")], (n_channels,)), ("states", "u1", (n_state_bytes,))]
    )
    n_samples = (path.stat().st_size - length) // row.itemsize
    check_limits(path.name, n_channels, sfreq, n_samples)
    if not n_samples:
        raise RecordingError(f"{path.name} holds no samples.")
    rows = np.fromfile(path, row, n_samples, offset=length)
    gains = _per_channel(header, "SourceChGain", n_channels, default=1.0)
    offsets = _per_channel(header, "SourceChOffset", n_channels, default=0.0)
    labels = tuple(map(unquote, _listed(header, "ChannelNames", n_channels)))
    if not labels:
        labels = tuple(f"EEG{n + 1}" for n in range(n_channels))
    signal = (rows["signal"].T.astype(np.float32, order="C") - offsets) * gains
    events, extra = _events(header, rows["states"])
    return FileContents(
        signal, sfreq, labels, [1.0] * n_channels, events=events, extra_events=extra, started=_started(header)
    )


def _started(header: str) -> datetime | None:
    """Return the recording's date from `StorageTime`, or None. Older versions write it as C's `ctime` does."""
    text = unquote((_parameter(header, "StorageTime") or [""])[0])
    with suppress(ValueError):
        return believable_date(datetime.fromisoformat(text))
    with suppress(ValueError):
        return believable_date(datetime.strptime(text, "%a %b %d %H:%M:%S %Y"))
    return None


def _parameter(header: str, name: str) -> list[str]:
    """Return the words of a header parameter's value, or an empty list if the header lacks the parameter."""
    match = re.search(rf"^\S+ \S+ {name}= (.*?)(//|$)", header, re.MULTILINE)
    return match[1].split() if match else []


def _listed(header: str, name: str, count: int) -> list[str]:
    """Return the first `count` values of a list parameter, or an empty list if the parameter has fewer.

    In the header, the values follow the list's length, or its labels in braces.
    """
    words = _parameter(header, name)
    if "}" in words:
        length, values = words.index("}") - 1, words[words.index("}") + 1 :]
    elif words and words[0].isdecimal():
        length, values = int(words[0]), words[1:]
    else:
        return []
    return values[:count] if min(length, len(values)) >= count else []


def _per_channel(header: str, name: str, n_channels: int, *, default: float) -> NDArray[np.float32]:
    """Return a list parameter's numbers as (channels, 1), or `default` as (1, 1) if the header lacks them."""
    values = [_quantity(text) for text in _listed(header, name, n_channels)]
    return np.array(values or [default], dtype=np.float32)[:, None]


def _quantity(text: str, factors: dict[str, float] | None = None) -> float:
    """Parse a number that may carry a unit, such as `0.1muV` or `256Hz`.

    Voltages are returned in µV. `factors` gives the factor of other units, by their names in lower case.
    """
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\D*)", text)
    if match is None:
        raise ValueError(f"{text!r} is not a number")
    unit = match[2].lower().replace("mu", "u")
    return float(match[1]) * ((factors or {}).get(unit) or declared_scale(unit) or 1.0)


def _state(header: str, states: NDArray[np.uint8], name: str) -> NDArray[np.int64]:
    """Return a state variable's value at each sample, or zeros if the file lacks it. `states` is (samples, bytes)."""
    match = re.search(rf"^{name} (\d+) \d+ (\d+) (\d+)", header, re.MULTILINE)
    if match is None:
        return np.zeros(len(states), dtype=np.int64)
    n_bits = min(int(match[1]), 32)
    byte = int(match[2])
    bit = int(match[3]) % 8
    span = states[:, byte : byte + (bit + n_bits + 7) // 8].astype(np.int64)
    return ((span << (8 * np.arange(span.shape[1]))).sum(axis=1) >> bit) & ((1 << n_bits) - 1)


def _events(header: str, states: NDArray[np.uint8]) -> tuple[list[Event], list[Event]]:
    """Return an event with the code of each stimulus, and a second list that labels flashes `target` or `nontarget`.

    The codes come from the state `StimulusCode`, or from `TargetCode` if the first is always 0. `states` is (samples,
    bytes). The second list is empty unless `StimulusType` marks some targets.
    """
    codes = _state(header, states, "StimulusCode")
    if not codes.any():
        codes = _state(header, states, "TargetCode")
    onsets = np.flatnonzero((codes != np.append(0, codes[:-1])) & (codes > 0)).tolist()
    attended = _state(header, states, "StimulusType")
    extra = []
    if attended.any():
        extra = [Event(at, "target" if attended[at] else "nontarget") for at in onsets]
    return [Event(at, str(codes[at])) for at in onsets], extra
