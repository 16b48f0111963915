"""What a user can tell a reader about a file that does not say it."""

from dataclasses import dataclass
from typing import Literal

from devices.errors import RecordingError
from devices.units import declared_scale

Question = Literal["sfreq", "unit", "board"]
_ANSWERS = {
    "sfreq": "Give its sampling rate with --sfreq HZ.",
    "unit": "Give its unit with --unit uV, mV or V.",
    "board": "Name the board with --board, as in --board cyton.",
}


@dataclass(frozen=True)
class Hints:
    sfreq: float | None = None
    unit: str | None = None
    board: str | None = None

    @property
    def uv_per_unit(self) -> float | None:
        if self.unit and (declared_scale(self.unit) is None):
            raise RecordingError(f"{self.unit!r} is not a unit of voltage. Use uV, mV, V or nV.")
        return declared_scale(self.unit)


NO_HINTS = Hints()


class AmbiguousError(RecordingError):
    """The file can be read once a question is answered. The window asks it; the message names the flag."""

    def __init__(self, question: Question, cause: str) -> None:
        super().__init__(f"{cause} {_ANSWERS[question]}")
        self.question, self.cause = question, cause
