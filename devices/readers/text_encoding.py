"""Detect how a text file is encoded, and decode it."""

import codecs
from collections.abc import Iterable

from devices.errors import RecordingError

GUESSED = "cp1252"
GUESSED_WARNING = "The file is not UTF-8, and was read as Windows-1252."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(blocks: Iterable[bytes], name: str) -> str:
    """Return the encoding of a file whose bytes are given block by block. Raise `RecordingError` if it is not text.

    A file that is not valid Unicode is taken for Windows-1252. `name` is the file's name for the error message.
    """
    encoding = ""
    decoder = None
    after_nul = False
    for block in blocks:
        if decoder is None:
            encoding = _marked(block[:400])
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            text = decoder.decode(block)
        except UnicodeDecodeError:
            encoding = GUESSED
            decoder = codecs.getincrementaldecoder(GUESSED)("replace")
            text = decoder.decode(block)
        # A crash can leave NULs at the end.
        if "\0" in text.rstrip("\0") or (after_nul and text.strip("\0")):
            raise RecordingError(f"{name} is not a text file.")
        after_nul = text.endswith("\0")
    return encoding or "utf-8"


def _marked(start: bytes) -> str:
    """Return the encoding that a byte order mark or a pattern of zero bytes shows at a file's start, or else UTF-8."""
    encoding = next((codec for mark, codec in _MARKS if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def decode(content: bytes, name: str) -> str:
    """Return a file's bytes as text, in the detected encoding. `name` is the file's name for an error message."""
    return content.decode(encoding_of([content], name), "replace").rstrip("\0\x1a")
