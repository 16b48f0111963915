"""What a user can tell a reader: what a file does not say, and where a guess about it is wrong."""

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
    sfreq: float | None = None
    unit: str | None = None
    board: str | None = None
    stream: str = ""  # of a file that holds several signals
    trigger: str = ""  # the channels or columns that give the events, or `NO_TRIGGER`
    names: str = ""  # as `C3,C4` from the first channel on, or as `Ch1=C3,Ch5=C4`
    types: str = ""  # likewise
    shift_s: float = 0.0  # added to every event's time

    @property
    def uv_per_unit(self) -> float | None:
        if self.unit and (declared_scale(self.unit) is None):
            raise RecordingError(f"{self.unit!r} is not a unit of voltage. Use uV, mV, V or nV.")
        return declared_scale(self.unit)

    @property
    def triggers(self) -> list[str]:
        return [] if self.trigger.strip().lower() == NO_TRIGGER else split_list(self.trigger)

    def chosen_stream(self, file: str, offered: Sequence[str]) -> str:
        """The one that was asked for, or else the first."""
        if self.stream and self.stream not in offered:
            raise RecordingError(f"{file} has no signal called {self.stream!r}. It has: {', '.join(offered)}.")
        return self.stream or offered[0]


NO_HINTS = Hints()


class AmbiguousError(RecordingError):
    """The file can be read once a question is answered. The window asks it; the message names the flag."""

    def __init__(self, question: Question, cause: str, choices: Sequence[str] = ()) -> None:
        super().__init__(f"{cause} {_ANSWERS[question]}")
        self.question = question
        self.cause = cause
        self.choices = tuple(choices)


def split_list(text: str) -> list[str]:
    """The items between commas. One that has a comma of its own stands in double quotes."""
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [item.strip() for item in items if item.strip()]


def quoted(label: str) -> str:
    """So that `split_list` gives it back whole."""
    return '"' + label.replace('"', '""') + '"'


def joined_pairs(pairs: Mapping[str, str]) -> str:
    return ",".join(quoted(f"{label}={value}") for label, value in pairs.items())


def split_pairs(text: str) -> dict[str, str]:
    """What `joined_pairs` was given."""
    return {label: value for label, _, value in (item.rpartition("=") for item in split_list(text))}
