"""What the experimenter is told while feedback is under way."""

import numpy as np

from app.review.summaries.feedback_summary import too_few_line
from app.review.verdict.grading import grade_of
from app.review.verdict.wording import Grade, Mark
from app.sessions.run_result import Confusion
from classifiers.validation.metrics import Score
from classifiers.validation.sequential_test import Control, control_of

_REACHED: tuple[str, Mark] = ("Control is reached, if it passes the check for eyes and muscle.", "good")
_UNLIKELY: tuple[str, Mark] = (
    "More trials are unlikely to help. Check the signal and explain the task again, or try another day.",
    "caution",
)
# The score is looked at after every trial, so until it is beyond doubt it gets neither a pass nor a failure.
_STILL_OPEN = {
    Grade.READY: "That is enough for control if it lasts to the end of the run.",
    Grade.RECORD_MORE: "That is better than chance, but not yet enough for control.",
    Grade.CHANCE: "That is not yet better than chance.",
}
_TENSE: tuple[str, Mark] = (
    "That would be control, but many trials have a muscle burst. Ask the subject to loosen jaw and neck.",
    "caution",
)


def running_verdict(confusion: Confusion | None, muscle_bursts: int, n_trials: int) -> tuple[str, Mark]:
    """The score so far, without assistance, and what it means. `muscle_bursts` are among the last `n_trials`."""
    if confusion is None:
        return "No trial has been scored yet.", "plain"
    score, control = Score.of(np.array(confusion)), control_of(np.array(confusion))
    if (grade := grade_of(score)) is Grade.TOO_FEW_TRIALS:
        return f"So far: {too_few_line(score)}", "plain"
    if grade is Grade.READY and control is Control.REACHED:
        words, mark = _TENSE if muscle_bursts > n_trials / 3 else _REACHED
    elif control is Control.UNLIKELY:
        words, mark = _UNLIKELY
    else:
        words, mark = _STILL_OPEN[grade], "plain"
    return f"So far: {score}. {words}", mark
