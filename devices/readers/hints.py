"""The hints that a user can give a file reader: what a file does not say, and where a guess about it is wrong."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from devices.channels.units import declared_scale
from devices.errors import RecordingError

Question = Literal["sfreq", "unit", "board", "stream"]
_ANSWERS = {
    "sfreq": "Give its sampling rate with --sfreq HZ.",
    "unit": "Give its unit with --unit uV, mV or V.",
    "board": "Name the board with --board, as in --board cyton.",
    "stream": "Choose one with --stream NAME.",
}
NO_TRIGGER = "none"


@dataclass(frozen=True)
class Hints:
    """The user's instructions for reading a file. An empty field leaves the matter to the file, or to a guess."""

    sfreq: float | None = None  # in Hz
    unit: str | None = None  # such as `uV` or `mV`
    board: str | None = None  # the BrainFlow board that wrote a text file
    stream: str = ""  # the signal to read, in a file that holds several
    trigger: str = ""  # the channels or columns that give the events, or `NO_TRIGGER`
    names: str = ""  # the channels' names, as `C3,C4` from the first channel on, or as `Ch1=C3,Ch5=C4`
    types: str = ""  # the channels' types, in the same two forms as `names`
    shift_s: float = 0.0  # added to every event's time

    @property
    def uv_per_unit(self) -> float | None:
        """The µV per unit of the hinted `unit`, or None without one. Raises `RecordingError` if it is no voltage."""
        if self.unit and (declared_scale(self.unit) is None):
            raise RecordingError(f"{self.unit!r} is not a unit of voltage. Use uV, mV, V or nV.")
        return declared_scale(self.unit)

    @property
    def triggers(self) -> list[str]:
        """The names of the channels or columns that the user has chosen as triggers."""
        return [] if self.trigger.strip().lower() == NO_TRIGGER else split_list(self.trigger)

    def chosen_stream(self, file: str, offered: Sequence[str]) -> str:
        """Return the name of the signal to read: the hinted `stream`, or else the first that the file offers."""
        if self.stream and self.stream not in offered:
            raise RecordingError(f"{file} has no signal called {self.stream!r}. It has: {', '.join(offered)}.")
        return self.stream or offered[0]


NO_HINTS = Hints()


class AmbiguousError(RecordingError):
    """The error that a file can be read only after the user has answered a question, such as its sampling rate.

    The window asks the question. The message names the command line's flag.
    """

    def __init__(self, question: Question, cause: str, choices: Sequence[str] = ()) -> None:
        super().__init__(f"{cause} {_ANSWERS[question]}")
        self.question = question
        self.cause = cause
        self.choices = tuple(choices)


def split_list(text: str) -> list[str]:
    """Split a comma-separated list into its items. An item that holds a comma must stand in double quotes."""
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [item.strip() for item in items if item.strip()]


def quoted(label: str) -> str:
    """Put a label in double quotes, so that `split_list` returns it as one item."""
    return '"' + label.replace('"', '""') + '"'


def joined_pairs(pairs: Mapping[str, str]) -> str:
    """Write a mapping as text of the form `"T1=left","T2=right"`."""
    return ",".join(quoted(f"{label}={value}") for label, value in pairs.items())


def split_pairs(text: str) -> dict[str, str]:
    """Parse text of the form `"T1=left","T2=right"` into a mapping. This is the inverse of `joined_pairs`."""
    return {label: value for label, _, value in (item.rpartition("=") for item in split_list(text))}
