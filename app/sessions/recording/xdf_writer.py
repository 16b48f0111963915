"""Encode XDF 1.0 as bytes. A file is `XDF:` and then chunks, each a length, a tag and content, all little-endian."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import NDArray

from devices.readers.formats.xdf_chunks import BOUNDARY, CLOCK_OFFSET, FILE_HEADER, FOOTER, SAMPLES, STREAM_HEADER
from devices.source import Floats

_BOUNDARY_BYTES = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_DTYPES = {"float32": "<f4", "double64": "<f8"}


def _number(value: int) -> bytes:
    """Encode a count as XDF's variable-length integer: its width in bytes, and then its value."""
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def _chunk(tag: int, content: bytes) -> bytes:
    return _number(len(content) + 2) + struct.pack("<H", tag) + content


def _fill(node: Element, content: Any) -> Element:
    """Write nested mappings into an XML node, and return the node. A list becomes repeated elements."""
    if not isinstance(content, Mapping):
        # XML cannot hold control characters, and one would make the whole file unreadable.
        node.text = "".join(letter for letter in str(content) if letter.isprintable())
        return node
    for name, value in content.items():
        for item in value if isinstance(value, list) else [value]:
            _fill(SubElement(node, name), item)
    return node


def _xml(content: Mapping[str, Any]) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(_fill(Element("info"), content), encoding="unicode").encode()


def file_start(when: str) -> bytes:
    """Return the first bytes of an XDF file, with the file header. `when` is the recording's date in ISO 8601."""
    return b"XDF:" + _chunk(FILE_HEADER, _xml({"version": "1.0", "datetime": when}))


def boundary() -> bytes:
    """Return a boundary chunk: a fixed pattern from which a reader can go on after a damaged part of the file."""
    return _chunk(BOUNDARY, _BOUNDARY_BYTES)


@dataclass
class XdfStream:
    """One stream of an XDF file, which encodes its own chunks and counts its samples for the footer."""

    number: int  # the stream's ID in the file
    name: str
    kind: str  # XDF's "type", such as EEG or Markers
    channel_format: str  # float32, double64 or string
    channels: list[dict[str, str]]
    sfreq: float = 0.0  # in Hz; 0 for an irregular stream
    description: dict[str, str] = field(default_factory=dict)
    count: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0
    _offset_at: float | None = None

    def _chunk(self, tag: int, content: bytes) -> bytes:
        return _chunk(tag, struct.pack("<I", self.number) + content)

    def header(self) -> bytes:
        """Return the stream's header chunk, which describes its channels, rate and format."""
        info = {
            "name": self.name,
            "type": self.kind,
            "channel_count": len(self.channels),
            "nominal_srate": self.sfreq,
            "channel_format": self.channel_format,
            "desc": {"channels": {"channel": self.channels}, **self.description},
        }
        return self._chunk(STREAM_HEADER, _xml(info))

    def numbers(self, stamps: Floats, values: NDArray[Any]) -> bytes:
        """Return chunks of numeric samples. `stamps` is (samples,) in seconds, and `values` is (channels, samples)."""
        layout = [("width", "u1"), ("stamp", "<f8"), ("values", _DTYPES[self.channel_format], (len(values),))]
        rows = np.empty(len(stamps), layout)
        rows["width"] = 8
        rows["stamp"] = stamps
        rows["values"] = values.T
        # Damage costs a whole chunk, so none is long.
        size = max(1, round(self.sfreq / 2)) if self.sfreq else 1024
        return b"".join(
            self._samples(stamps[at : at + size], rows[at : at + size].tobytes()) for at in range(0, len(rows), size)
        )

    def strings(self, markers: Sequence[tuple[float, str]]) -> bytes:
        """Return one chunk of text samples, from pairs of a time in seconds and a text."""
        encoded = [(time, text.encode(errors="replace")) for time, text in markers]
        rows = (struct.pack("<Bd", 8, time) + _number(len(text)) + text for time, text in encoded)
        return self._samples(np.array([time for time, _ in markers]), b"".join(rows))

    def _samples(self, stamps: Floats, rows: bytes) -> bytes:
        if not self.count:
            self.first_stamp = float(stamps[0])
        self.last_stamp = float(stamps[-1])
        self.count += len(stamps)
        return self._chunk(SAMPLES, _number(len(stamps)) + rows)

    def clock_offset(self, time: float) -> bytes:
        """Return a chunk that gives the clock offset at `time` as zero.

        All streams are already on one clock, but readers expect to find some offsets.
        """
        if time == self._offset_at:
            return b""  # pyxdf fits a line through them, and warns if they share one time
        self._offset_at = time
        return self._chunk(CLOCK_OFFSET, struct.pack("<dd", time, 0.0))

    def footer(self) -> bytes:
        """Return the stream's footer chunk, with its first and last timestamps and its number of samples."""
        info = {
            "first_timestamp": self.first_stamp,
            "last_timestamp": self.last_stamp,
            "sample_count": self.count,
        }
        return self._chunk(FOOTER, _xml(info))
