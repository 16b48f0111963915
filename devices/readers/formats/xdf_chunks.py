"""Load the streams of an XDF file from its whole chunks, also if the file was cut short or damaged.

pyxdf alone raises on some cut files.
"""

import io
import logging
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyxdf
from numpy.typing import NDArray

from devices.errors import RecordingError
from devices.recording import check_limits

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, FOOTER = range(1, 7)
_SEARCH_BYTES = 1 << 20
_VALUE_TYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4", "double64": "<f8"}
_CHUNK_START = re.compile(rb"(?=(?:\x01.|\x04.{4}|\x08.{8})[\x02-\x06]\x00)", re.DOTALL)
# pyxdf reads lengths through one buffer for all threads, and skips data when two of them meet there.
_PYXDF = threading.Lock()

# What pyxdf logs about damage is reported here in one sentence instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class _Bytes:
    """A file that can be sliced like bytes, so that only the wanted chunks are ever in memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, io.SEEK_END)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        self._file.seek(part.start)
        return self._file.read(part.stop - part.start)


class _Chunk(NamedTuple):
    """The byte offsets of one XDF chunk in its file, with its tag and its stream's number."""

    start: int
    body: int  # after the tag, and after the stream number if there is one
    end: int
    tag: int
    stream: int | None


class _Header(NamedTuple):
    name: str
    n_channels: int
    value_type: str | None  # as NumPy names it; None for strings

    @property
    def value_bytes(self) -> int:
        return np.dtype(self.value_type).itemsize if self.value_type else 0


def _number(data: _Bytes | bytes, at: int) -> tuple[int, int] | None:
    """Return XDF's variable-length integer at the offset `at` and the offset after it, or None if there is none."""
    width, *rest = data[at : at + 9] or [0]
    return (int.from_bytes(rest[:width], "little"), at + 1 + width) if width in (1, 4, 8) else None


def _chunk_at(data: _Bytes, start: int) -> _Chunk | None:
    """Return the chunk that begins at the offset `start`, or None if no whole chunk begins there."""
    if not (found := _number(data, start)):
        return None
    length, at = found
    tag = int.from_bytes(data[at : at + 2], "little")
    if not FILE_HEADER <= tag <= FOOTER or length < 6 or at + length > len(data):
        return None
    if tag in (FILE_HEADER, BOUNDARY):
        return _Chunk(start, at + 2, at + length, tag, None)
    if tag == CLOCK_OFFSET and length != 22:
        return None
    if tag == SAMPLES and ((count := _number(data, at + 6)) is None or count[0] > length):
        return None
    return _Chunk(start, at + 6, at + length, tag, int.from_bytes(data[at + 2 : at + 6], "little"))


def _is_intact(body: bytes, header: _Header) -> bool:
    """Return whether a chunk's samples fill it exactly. pyxdf would take overwritten bytes for samples and stamps."""
    count, at = _number(body, 0) or (0, 0)
    size = header.n_channels * header.value_bytes
    if header.value_bytes and len(body) - at == count * (9 + size):
        return body[at :: 9 + size] == b"\x08" * count
    for _ in range(count):
        if at >= len(body) or body[at] not in (0, 8):
            return False
        at += 1 + body[at] + size
        if not header.value_type:
            for _ in range(header.n_channels):
                if not (string := _number(body, at)):
                    return False
                length, start = string
                at = start + length
    return at == len(body)


def _possible_starts(data: _Bytes, after: int) -> Iterator[int]:
    for start in range(after, len(data), _SEARCH_BYTES):
        yield from (start + match.start() for match in _CHUNK_START.finditer(data[start : start + _SEARCH_BYTES + 10]))


def _whole_chunks(data: _Bytes) -> Iterator[_Chunk]:
    """Yield the file's whole chunks in order, and skip damaged bytes between them."""
    at = 4
    while at < len(data):
        chunk = _chunk_at(data, at)
        if chunk is None:
            # Samples can look like a chunk's start by accident, but hardly twice in a row.
            candidates = (_chunk_at(data, start) for start in _possible_starts(data, at + 1))
            chunk = next((c for c in candidates if c and (c.end == len(data) or _chunk_at(data, c.end))), None)
        if chunk is None:
            return
        yield chunk
        at = chunk.end


@dataclass
class _Salvaged:
    """The whole chunks of a file's wanted streams."""

    headers: dict[int | None, _Header] = field(default_factory=dict)
    chunks: list[tuple[_Chunk, bytes]] = field(default_factory=list)  # each with all of its bytes
    warnings: list[str] = field(default_factory=list)


def _salvage(path: Path, wanted: Callable[[str], bool]) -> _Salvaged:
    """Collect the intact chunks of the streams whose names are `wanted`, with warnings about any damage."""
    found = _Salvaged()
    closed = set()
    readable = 4
    with path.open("rb") as file:
        data = _Bytes(file)
        if data[0:4] != b"XDF:":
            raise RecordingError(f"{path.name} is not an XDF file: it does not begin with 'XDF:'.")
        for chunk in _whole_chunks(data):
            if chunk.tag == STREAM_HEADER and wanted((header := _header(path, data[chunk.body : chunk.end])).name):
                found.headers[chunk.stream] = header
            if chunk.stream in found.headers or chunk.tag == BOUNDARY:
                content = data[chunk.start : chunk.end]
                if chunk.tag == SAMPLES and not _is_intact(_body(chunk, content), found.headers[chunk.stream]):
                    continue
                found.chunks.append((chunk, content))
            readable += chunk.end - chunk.start
            if chunk.tag == FOOTER:
                closed.add(chunk.stream)
    if skipped := len(data) - readable:
        found.warnings.append(f"The file is cut short or damaged: {skipped} bytes were skipped, and the rest was read.")
    elif found.headers.keys() - closed:
        found.warnings.append("The recording was not closed properly. All that it holds was read.")
    return found


def _body(chunk: _Chunk, content: bytes) -> bytes:
    return content[chunk.body - chunk.start :]


def _is_offset_to_apply(chunk: _Chunk, content: bytes) -> bool:
    """Return whether a chunk gives a clock offset other than zero."""
    return chunk.tag == CLOCK_OFFSET and content[-8:] != bytes(8)


def _take_plain_samples(found: _Salvaged, stream: int | None) -> NDArray[np.void] | None:
    """Remove a stream's samples from `found`, and return them as one array with the fields `stamp` and `values`.

    This is a fast path: pyxdf reads sample by sample, which takes several times as long. Returns None, and removes
    nothing, unless all samples are numbers with stamps that need no clock offset, as in Rolandic's own files.
    """
    header = found.headers[stream]
    if not header.value_type or not header.n_channels:
        return None
    row = np.dtype([("width", "u1"), ("stamp", "<f8"), ("values", header.value_type, (header.n_channels,))])
    own = [(chunk, content) for chunk, content in found.chunks if chunk.stream == stream]
    tables = []
    for chunk, content in own:
        if _is_offset_to_apply(chunk, content):
            return None
        if chunk.tag == SAMPLES:
            count, at = _number(content, chunk.body - chunk.start) or (0, 0)
            if len(content) - at != count * row.itemsize:
                return None
            tables.append(memoryview(content)[at:])
    if not tables or sum(chunk.tag == STREAM_HEADER for chunk, _ in own) > 1:
        return None
    kept = (STREAM_HEADER, CLOCK_OFFSET, FOOTER)
    found.chunks = [(chunk, content) for chunk, content in found.chunks if chunk.stream != stream or chunk.tag in kept]
    return np.frombuffer(b"".join(tables), row)


def _header(path: Path, header: bytes) -> _Header:
    try:
        info = ElementTree.fromstring(header.decode("utf-8", "replace"))
        n_channels = int(info.findtext("channel_count", "1"))
        sfreq = float(info.findtext("nominal_srate", "0"))
    except (ElementTree.ParseError, ValueError) as error:
        raise RecordingError(f"{path.name} cannot be read: the header of one of its streams is damaged.") from error
    # Marker streams have no rate, and some have no channels.
    check_limits(path.name, n_channels or 1, sfreq if sfreq > 0 and n_channels > 2 else 1.0)
    return _Header(info.findtext("name", ""), n_channels, _VALUE_TYPES.get(info.findtext("channel_format", "")))


def load_streams(
    path: Path, wanted: Callable[[str], bool] = lambda name: True
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the streams whose names are `wanted`, in pyxdf's form, and warnings about the file.

    The timestamps are synchronised by the recorded clock offsets, but not dejittered.
    """
    found = _salvage(path, wanted)
    plain = {stream: _take_plain_samples(found, stream) for stream in found.headers}
    clean = io.BytesIO(b"".join([b"XDF:", *(content for _, content in found.chunks)]))
    # Rolandic's own offsets are all zero. Fitting a line through those would take pyxdf longer than all the reading.
    synchronise = any(_is_offset_to_apply(chunk, content) for chunk, content in found.chunks)
    found.chunks.clear()
    with _PYXDF:
        streams, _ = pyxdf.load_xdf(clean, synchronize_clocks=synchronise, dejitter_timestamps=False)
    for stream in streams:
        if (rows := plain.pop(stream["info"]["stream_id"], None)) is not None:
            stream["time_stamps"] = rows["stamp"].copy()
            stream["time_series"] = rows["values"].copy()
    return streams, found.warnings
