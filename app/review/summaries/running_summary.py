"""The score so far and its meaning, as the experimenter is told them while a feedback run is under way."""

import numpy as np

from app.review.summaries.feedback_summary import too_few_line
from app.review.verdict.grading import grade_of
from app.review.verdict.wording import Grade, Mark
from app.sessions.run_result import Confusion
from classifiers.validation.metrics import Score
from classifiers.validation.sequential_test import ControlVerdict, control_of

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
    """Return a line on the score so far and what it means, with the mark that colours the line.

    `confusion` counts the decisions without assistance. Of the `n_trials` trials so far, `muscle_bursts` had a muscle
    burst. If that is over a third, a score that shows control gets a caution.
    """
    if confusion is None:
        return "No trial has been scored yet.", "plain"
    counts = np.array(confusion)
    score = Score.of(counts)
    control = control_of(counts)
    if (grade := grade_of(score)) is Grade.TOO_FEW_TRIALS:
        return f"So far: {too_few_line(score)}", "plain"
    if grade is Grade.READY and control is ControlVerdict.REACHED:
        words, mark = _TENSE if muscle_bursts > n_trials / 3 else _REACHED
    elif control is ControlVerdict.UNLIKELY:
        words, mark = _UNLIKELY
    else:
        words, mark = _STILL_OPEN[grade], "plain"
    return f"So far: {score}. {words}", mark
