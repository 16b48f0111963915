"""The one judgement of a score, which the wizard, the commands and the report all show."""

from enum import Enum
from typing import Literal

from app.sessions.models import Model
from classifiers.metrics import Score

Mark = Literal["good", "caution", "bad", "plain"]

READY_ACCURACY = 0.7
READY_UNDECIDED = 0.5


class Verdict(Enum):
    """`title` and `advice` speak to the experimenter; `answer` and `meaning` to the clinician."""

    READY = (
        "good",
        ("Ready for feedback", "The model tells the tasks apart well enough to give control."),
        ("Yes", "The computer recognised what was meant well enough for control."),
    )
    SCREENED = (
        "good",
        ("Tasks recommended", "Calibrate with them next."),
        ("Screening only", "The tasks could be told apart, and the best three were recommended."),
    )
    RECORD_MORE = (
        "caution",
        (
            "Record more",
            "The model does better than guessing, but the feedback would often be wrong or missing. Add another run.",
        ),
        ("Partly", "Recognition was better than guessing, but too often wrong or missing for good control."),
    )
    CHANCE = (
        "bad",
        (
            "No better than chance",
            "Guessing could have scored this. Check the signal, explain the task again, and add another run.",
        ),
        ("Not shown", "Guessing could have scored as much on this many trials."),
    )

    def __init__(self, mark: Mark, for_experimenter: tuple[str, str], for_clinician: tuple[str, str]) -> None:
        self.mark = mark
        self.title, self.advice = for_experimenter
        self.answer, self.meaning = for_clinician


def judge(score: Score, *, screening: bool = False) -> Verdict:
    """The verdict on a score. A `screening` only chooses tasks, so it is never ready."""
    if not score.above_chance:
        return Verdict.CHANCE
    if screening:
        return Verdict.SCREENED
    ready = score.accuracy >= READY_ACCURACY and score.undecided <= READY_UNDECIDED
    return Verdict.READY if ready else Verdict.RECORD_MORE


def judge_model(model: Model) -> Verdict:
    """The verdict on a model's calibration."""
    return judge(model.training.score, screening=bool(model.findings.recommended_classes))
