"""Find every whole chunk of an XDF file that was cut or damaged. pyxdf alone raises on some cuts."""

import io
import logging
import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import pyxdf

from devices.errors import RecordingError
from devices.recording import check_limits

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, FOOTER = range(1, 7)
_SEARCH_BYTES = 1 << 20
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_CHUNK_START = re.compile(rb"(?=(?:\x01.|\x04.{4}|\x08.{8})[\x02-\x06]\x00)", re.DOTALL)
# pyxdf reads lengths through one buffer for all threads, and skips data when two of them meet there.
_PYXDF = threading.Lock()

# What pyxdf logs about damage is reported here in one sentence instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class _Bytes:
    """A file that can be sliced, so that only the wanted chunks are ever in memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, file.seek(0, io.SEEK_END)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        self._file.seek(part.start)
        return self._file.read(part.stop - part.start)


class _Chunk(NamedTuple):
    start: int
    body: int  # after the tag, and after the stream number if there is one
    end: int
    tag: int
    stream: int | None


class _Header(NamedTuple):
    name: str
    n_channels: int
    value_bytes: int | None  # None for strings


def _number(data: _Bytes | bytes, at: int) -> tuple[int, int] | None:
    """A variable-width integer, and where it ends."""
    width, *rest = data[at : at + 9] or [0]
    return (int.from_bytes(rest[:width], "little"), at + 1 + width) if width in (1, 4, 8) else None


def _chunk_at(data: _Bytes, start: int) -> _Chunk | None:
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


def _is_sound(body: bytes, header: _Header) -> bool:
    """Whether a chunk's samples fill it exactly. pyxdf would take overwritten bytes for samples and stamps."""
    count, at = _number(body, 0) or (0, 0)
    size = header.n_channels * (header.value_bytes or 0)
    if header.value_bytes and len(body) - at == count * (9 + size):
        return body[at :: 9 + size] == b"\x08" * count
    for _ in range(count):
        if at >= len(body) or body[at] not in (0, 8):
            return False
        at += 1 + body[at] + size
        for _ in range(0 if header.value_bytes else header.n_channels):
            at = sum(_number(body, at) or (len(body), 1))
    return at == len(body)


def _possible_starts(data: _Bytes, after: int) -> Iterator[int]:
    for start in range(after, len(data), _SEARCH_BYTES):
        yield from (start + match.start() for match in _CHUNK_START.finditer(data[start : start + _SEARCH_BYTES + 10]))


def _whole_chunks(data: _Bytes) -> Iterator[_Chunk]:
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


def _salvage(path: Path, wanted: Callable[[str], bool]) -> tuple[io.BytesIO, list[str]]:
    """A clean XDF file of the wanted streams, and what was wrong with the original."""
    clean, closed, readable = io.BytesIO(), set(), 4
    streams: dict[int | None, _Header] = {}
    clean.write(b"XDF:")
    with path.open("rb") as file:
        data = _Bytes(file)
        if data[0:4] != b"XDF:":
            raise RecordingError(f"{path.name} is not an XDF file: it does not begin with 'XDF:'.")
        for chunk in _whole_chunks(data):
            if chunk.tag == STREAM_HEADER and wanted((header := _header(path, data[chunk.body : chunk.end])).name):
                streams[chunk.stream] = header
            is_read = chunk.tag == SAMPLES and chunk.stream in streams
            if is_read and not _is_sound(data[chunk.body : chunk.end], streams[chunk.stream]):
                continue
            readable += chunk.end - chunk.start
            if chunk.tag == FOOTER:
                closed.add(chunk.stream)
            if chunk.stream in streams or chunk.tag == BOUNDARY:
                clean.write(data[chunk.start : chunk.end])
        unreadable = len(data) - readable
    clean.seek(0)
    if unreadable:
        return clean, [f"The file is cut short or damaged: {unreadable} bytes were skipped, and the rest was read."]
    return clean, [
        "The recording was not closed properly. All that it holds was read."
    ] if streams.keys() - closed else []


def _header(path: Path, header: bytes) -> _Header:
    try:
        info = ElementTree.fromstring(header.decode("utf-8", "replace"))
        n_channels, sfreq = int(info.findtext("channel_count", "1")), float(info.findtext("nominal_srate", "0"))
    except (ElementTree.ParseError, ValueError) as error:
        raise RecordingError(f"{path.name} cannot be read: the header of one of its streams is damaged.") from error
    # Marker streams have no rate, and some have no channels.
    check_limits(path.name, n_channels or 1, sfreq if sfreq > 0 and n_channels > 2 else 1.0)
    return _Header(info.findtext("name", ""), n_channels, _VALUE_BYTES.get(info.findtext("channel_format", "")))


def load_streams(
    path: Path, wanted: Callable[[str], bool] = lambda name: True
) -> tuple[list[dict[str, Any]], list[str]]:
    """pyxdf's streams, with synchronised but not dejittered stamps, and warnings about the file."""
    clean, warnings = _salvage(path, wanted)
    with _PYXDF:
        streams, _ = pyxdf.load_xdf(clean, dejitter_timestamps=False)
    return streams, warnings
