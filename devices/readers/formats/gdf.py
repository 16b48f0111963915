"""Read GDF files: through MNE where it can open them, and otherwise directly.

MNE cannot open files with an extra header, with a record length that is a float, or with no event table.
"""

import re
import struct
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from devices.channels.units import declared_scale
from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.formats import mne_formats
from devices.readers.hints import Hints
from devices.recording import Event, believable_date, check_limits

_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_VERSION_2 = 1.9
_DAYS_TO_1970 = 719_529
_UV_PER_CODE = {4256: 1e6, 4274: 1e3, 4275: 1.0, 4276: 1e-3}


def _bad_header(path: Path) -> RecordingError:
    return RecordingError(f"{path.name} is cut short or damaged within its header.")


def read(path: Path, hints: Hints) -> FileContents:
    """Read a GDF file of version 1 or 2, through MNE if its header shows that MNE can open it."""
    with path.open("rb") as file:
        fixed = file.read(256)
    if not fixed.startswith(b"GDF "):
        raise RecordingError(f"{path.name} is not a GDF file: it does not begin with 'GDF'.")
    if len(fixed) < 256 or not re.fullmatch(rb"\d\.\d\d", fixed[4:8]):
        raise _bad_header(path)
    version = float(fixed[4:8])
    if version < _VERSION_2:
        header_bytes = struct.unpack_from("<q", fixed, 184)[0]
        n_channels = struct.unpack_from("<I", fixed, 252)[0]
    else:
        header_bytes = 256 * struct.unpack_from("<H", fixed, 184)[0]
        n_channels = struct.unpack_from("<H", fixed, 252)[0]
    check_limits(path.name, n_channels, 1.0)
    n_records, numerator, denominator = struct.unpack_from("<qII", fixed, 236)
    record_s = struct.unpack_from("<d", fixed, 244)[0] if version >= 2.21 else numerator / (denominator or np.inf)
    if version < _VERSION_2:
        suits_mne = path.stat().st_size > header_bytes + n_records * _record(path, n_channels).itemsize > header_bytes
    else:
        suits_mne = version < 2.21 and header_bytes == 256 * (1 + n_channels)
    if suits_mne:
        return mne_formats.read(path, hints)
    return _read(path, n_channels, header_bytes, n_records, record_s, old=version < _VERSION_2)


def _record(path: Path, count: int) -> np.dtype:
    """Return the NumPy type of one data record, which has a field for the samples of each of `count` channels."""
    sizes = np.fromfile(path, "<u4", 2 * count, offset=256 + 216 * count).tolist()
    if len(sizes) < 2 * count:
        raise _bad_header(path)
    if unknown := set(sizes[count:]) - set(_TYPES):
        raise RecordingError(f"{path.name} holds samples of GDF type {min(unknown)}, which cannot be read.")
    return np.dtype([(str(n), _TYPES[kind], (sizes[n],)) for n, kind in enumerate(sizes[count:])])


def _read(path: Path, count: int, header_bytes: int, n_records: int, record_s: float, *, old: bool) -> FileContents:
    """Read a GDF file with `count` channels without MNE. `old` says that the file is of version 1.

    `record_s` is the length of one data record in seconds. A channel with a lower rate has its samples repeated up to
    the highest rate. Values outside a channel's range become NaN.
    """
    described = np.fromfile(path, np.uint8, 256 * count, offset=256).tobytes()
    if len(described) < 256 * count or not record_s > 0:
        raise _bad_header(path)

    def column(offset: int, kind: str) -> np.ndarray:
        return np.frombuffer(described, kind, count, offset * count)

    per_record = column(216, "<u4").tolist()
    sfreq = max(per_record) / record_s
    check_limits(path.name, count, sfreq, max(n_records, 1) * max(per_record))
    record = _record(path, count)
    fitting = (path.stat().st_size - header_bytes) // record.itemsize
    if fitting < 1 or not n_records:
        raise RecordingError(f"{path.name} holds no samples.")
    records = np.fromfile(path, record, min(fitting, n_records) if n_records > 0 else fitting, offset=header_bytes)
    low, high = (column(offset, "<f8") for offset in (104, 112))
    lowest, highest = (column(offset, "<i8" if old else "<f8").astype(np.float64) for offset in (120, 128))
    signal = np.full((count, len(records) * max(per_record)), np.nan, dtype=np.float32)
    for row in range(count):
        counts = records[str(row)].ravel().astype(np.float64)
        values = low[row] + (counts - lowest[row]) * (high[row] - low[row]) / ((highest[row] - lowest[row]) or 1)
        values[(counts < lowest[row]) | (counts > highest[row])] = np.nan
        if len(values):
            signal[row] = values[np.arange(signal.shape[1]) * per_record[row] // max(per_record)]
    units = zip(column(102, "<u2").tolist(), column(96, "S6").tolist(), strict=True)
    scales = [_UV_PER_CODE.get(code) or declared_scale(text.decode("latin-1")) for code, text in units]
    labels = [label.decode("latin-1").strip("\0 ") for label in column(0, "S16").tolist()]
    contents = FileContents(signal, sfreq, labels, scales, started=_started(path, old=old))
    if len(records) == n_records:
        contents.events = _events(path, header_bytes + records.nbytes, sfreq)
    elif n_records > 0:
        contents.warnings.append("The file is cut short, and its events are lost.")
    return contents


def _started(path: Path, *, old: bool) -> datetime | None:
    """Return the recording's date from the header, or None. `old` says that the file is of version 1.

    GDF 1 writes the date as digits. GDF 2 writes the time since the year 0, in units of 2⁻³² days.
    """
    if old:
        with suppress(ValueError):
            digits = np.fromfile(path, "S14", 1, offset=168)[0].decode()
            return believable_date(datetime.strptime(digits, "%Y%m%d%H%M%S"))
        return None
    days = int(np.fromfile(path, "<u8", 1, offset=168)[0]) / 2**32 - _DAYS_TO_1970
    return believable_date(datetime(1970, 1, 1) + timedelta(days=days)) if 0 < days < 100_000 else None


def _events(path: Path, offset: int, sfreq: float) -> list[Event]:
    """Return the events in the event table, which begins `offset` bytes into the file."""
    table = np.fromfile(path, np.uint8, offset=offset).tobytes()
    count = int.from_bytes(table[1:4], "little")
    if not count or len(table) < 8 + 6 * count:
        return []
    own_hz = struct.unpack_from("<f", table, 4)[0] or sfreq
    positions = np.frombuffer(table, "<u4", count, 8)
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count)
    pairs = zip(positions.tolist(), codes.tolist(), strict=True)
    return [Event(round((at - 1) * sfreq / own_hz), str(code)) for at, code in pairs]
