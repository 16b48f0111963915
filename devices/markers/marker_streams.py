"""Tell marker streams from signal streams, and read their samples as markers, live or in an XDF file."""

import re
from collections.abc import Sequence
from typing import Any

from devices.recording import marker_label
from devices.source import Floats, Marker

ECHO_S = 0.02
"""A trigger code and a marker with the same label within this time are one event. Some connectors send both."""

_MARKER_TYPE = re.compile(r"marker|event|trig|stim|tag", re.IGNORECASE)
_VALUE_LABEL = re.compile(r"value|code|label|^(marker|event|trigger)s?$", re.IGNORECASE)
_TIME_LABEL = re.compile(r"time|onset|duration|latency", re.IGNORECASE)
_LARGEST_CODE = 1e8  # a Unix time is larger


def is_signal(kind: str, sfreq: float, *, is_text: bool) -> bool:
    """Return whether an LSL stream holds a regularly sampled signal: it has a rate, numbers, and no marker type.

    `kind` is the stream's declared type. A rate alone does not decide, because marker streams may declare a rate too.
    """
    return sfreq > 0 and not is_text and not _MARKER_TYPE.search(kind)


def holds_markers(kind: str, sfreq: float, n_channels: int, *, is_text: bool) -> bool:
    """Return whether an LSL stream holds markers: it has text, a marker type, or one channel and no fixed rate.

    `kind` is the stream's declared type, such as `Markers`. Several numbers at no fixed rate are a measurement, such as
    gaze, unless the type says otherwise.
    """
    return n_channels > 0 and (is_text or bool(_MARKER_TYPE.search(kind)) or (not sfreq and n_channels == 1))


class MarkerColumn:
    """A reader that turns one column of a marker stream's samples into markers."""

    def __init__(self, labels: Sequence[str], sfreq: float, column: int | None = None) -> None:
        """Choose the column to read, among the stream's channel `labels`. `sfreq` is 0 for an irregular stream.

        Without a `column`, the first column with a label such as `value` or `code` is read. If there is none, the first
        column whose first value can be an event code is read. Columns with labels such as `time` are passed over.
        """
        timeless = [place for place, label in enumerate(labels) if not _TIME_LABEL.search(label)]
        named = (place for place in timeless if _VALUE_LABEL.search(labels[place]))
        self.column = next(named, None) if column is None else column
        self._candidates = timeless or [0]
        self._sfreq = sfreq
        self._last = Marker(0.0, "")

    def read(self, rows: Sequence[Sequence[Any]], times: Floats) -> list[Marker]:
        """Return the markers in the stream's next samples. `rows` is (samples, columns), and `times` is (samples,).

        An irregular stream gives a marker for each sample. In a stream with a rate, a code that is held gives only one
        marker, and 0, -1, NaN and empty text give none.
        """
        markers = []
        for row, time in zip(rows, times, strict=True):
            if self.column is None:
                self.column = next((place for place in self._candidates if _is_code(row[place])), self._candidates[0])
            value = row[self.column]
            last = self._last
            self._last = Marker(float(time), marker_label(value))
            # A stream with a rate may send all the time: nothing between codes, and a code for as long as it is held.
            held = self._last.label == last.label and (time - last.time) * self._sfreq < 1.5
            if not self._sfreq or not (held or self._last.label in ("", "0", "-1", "nan")):
                markers.append(self._last)
        return markers


def _is_code(value: Any) -> bool:
    """Return whether a value can be an event code: text, or a whole number that is too small to be a Unix time."""
    try:
        number = float(value)
    except ValueError:
        return True
    return number.is_integer() and abs(number) < _LARGEST_CODE


def split_choice(choice: str) -> tuple[str, int | None]:
    """Split a choice such as `Cues:2` into the stream's name and the column's index, here `("Cues", 1)`.

    The index is None if the choice names no column.
    """
    found = re.fullmatch(r"(.+):([1-9]\d{0,3})", choice.strip())
    return (found[1], int(found[2]) - 1) if found else (choice.strip(), None)
