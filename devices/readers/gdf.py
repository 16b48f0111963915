"""GDF 2 files that MNE cannot open: those with an extra header, or with a record length that is a float."""

import re
import struct
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from devices.channel_types import channel_type
from devices.errors import RecordingError
from devices.readers import mne_formats
from devices.readers.hints import Hints
from devices.recording import Event, Recording, believable_date, check_limits
from devices.units import declared_scale

_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_DAYS_TO_1970 = 719_529
_UV_PER_CODE = {4256: 1e6, 4274: 1e3, 4275: 1.0, 4276: 1e-3}


def _bad_header(path: Path) -> RecordingError:
    return RecordingError(f"{path.name} is cut short or damaged within its header.")


def read(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as file:
        fixed = file.read(256)
    if not fixed.startswith(b"GDF "):
        raise RecordingError(f"{path.name} is not a GDF file: it does not begin with 'GDF'.")
    if len(fixed) < 256 or not re.fullmatch(rb"\d\.\d\d", fixed[4:8]):
        raise _bad_header(path)
    version = float(fixed[4:8])
    blocks, n_channels = (int.from_bytes(fixed[at : at + 2], "little") for at in (184, 252))
    check_limits(path.name, n_channels if version >= 1.9 else int.from_bytes(fixed[252:], "little"), 1.0)
    if version < 1.9 or (version < 2.21 and blocks == 1 + n_channels):
        return mne_formats.read(path, hints)
    numerator, denominator = struct.unpack_from("<II", fixed, 244)
    record_s = struct.unpack_from("<d", fixed, 244)[0] if version >= 2.21 else numerator / (denominator or np.inf)
    return _read(path, n_channels, 256 * blocks, struct.unpack_from("<q", fixed, 236)[0], record_s, hints)


def _read(path: Path, count: int, header_bytes: int, n_records: int, record_s: float, hints: Hints) -> Recording:
    described = np.fromfile(path, np.uint8, 256 * count, offset=256).tobytes()
    if len(described) < 256 * count or not record_s > 0:
        raise _bad_header(path)

    def column(offset: int, kind: str) -> np.ndarray:
        return np.frombuffer(described, kind, count, offset * count)

    per_record, kinds = column(216, "<u4").tolist(), column(220, "<u4").tolist()
    if unknown := set(kinds) - set(_TYPES):
        raise RecordingError(f"{path.name} holds samples of GDF type {min(unknown)}, which cannot be read.")
    sfreq = max(per_record) / record_s
    check_limits(path.name, count, sfreq, max(n_records, 1) * max(per_record))
    record = np.dtype([(str(n), _TYPES[kind], (per_record[n],)) for n, kind in enumerate(kinds)])
    fitting = (path.stat().st_size - header_bytes) // record.itemsize
    if fitting < 1 or not n_records:
        raise RecordingError(f"{path.name} holds no samples.")
    records = np.fromfile(path, record, min(fitting, n_records) if n_records > 0 else fitting, offset=header_bytes)
    low, high, lowest, highest = (column(offset, "<f8") for offset in (104, 112, 120, 128))
    signal = np.full((count, len(records) * max(per_record)), np.nan, dtype=np.float32)
    for row, (code, text) in enumerate(zip(column(102, "<u2").tolist(), column(96, "S6").tolist(), strict=True)):
        counts = records[str(row)].ravel().astype(np.float64)
        values = low[row] + (counts - lowest[row]) * (high[row] - low[row]) / ((highest[row] - lowest[row]) or 1)
        values[(counts < lowest[row]) | (counts > highest[row])] = np.nan
        scale = _UV_PER_CODE.get(code) or declared_scale(text.decode("latin-1")) or hints.uv_per_unit or 1.0
        if len(values):
            signal[row] = scale * values[np.arange(signal.shape[1]) * per_record[row] // max(per_record)]
    labels = tuple(label.decode("latin-1").strip("\0 ") for label in column(0, "S16").tolist())
    whole = len(records) == n_records
    events = _events(path, header_bytes + records.nbytes, sfreq) if whole else ()
    warnings = () if whole or n_records < 0 else ("The file is cut short, and its events are lost.",)
    return Recording(
        signal, sfreq, labels, tuple(map(channel_type, labels)), events, warnings=warnings, started=_started(path)
    )


def _started(path: Path) -> datetime | None:
    """The header counts days from the year 0, in units of 2⁻³²."""
    days = int(np.fromfile(path, "<u8", 1, offset=168)[0]) / 2**32 - _DAYS_TO_1970
    return believable_date(datetime(1970, 1, 1) + timedelta(days=days)) if 0 < days < 100_000 else None


def _events(path: Path, offset: int, sfreq: float) -> tuple[Event, ...]:
    table = np.fromfile(path, np.uint8, offset=offset).tobytes()
    count = int.from_bytes(table[1:4], "little")
    if not count or len(table) < 8 + 6 * count:
        return ()
    own_hz = struct.unpack_from("<f", table, 4)[0] or sfreq
    positions, codes = np.frombuffer(table, "<u4", count, 8), np.frombuffer(table, "<u2", count, 8 + 4 * count)
    pairs = zip(positions.tolist(), codes.tolist(), strict=True)
    return tuple(
        sorted((Event(round((at - 1) * sfreq / own_hz), str(code)) for at, code in pairs), key=lambda e: e.sample)
    )
