"""What the experimenter is told while feedback is under way."""

import numpy as np

from app.review.verdict import Mark
from app.sessions.run_result import Confusion
from classifiers.control import Control, control_of
from classifiers.metrics import Score

_WORDS: dict[Control, tuple[str, Mark]] = {
    Control.OPEN: ("It is too early to say whether there is control.", "plain"),
    Control.REACHED: ("Control is reached, if it passes the check for eyes and muscle.", "good"),
    Control.UNLIKELY: (
        "More trials are unlikely to help. Check the signal and explain the task again, or try another day.",
        "caution",
    ),
}
_TENSE: tuple[str, Mark] = (
    "That would be control, but many trials have a muscle burst. Ask the subject to loosen jaw and neck.",
    "caution",
)


def running_verdict(confusion: Confusion | None, muscle_bursts: int, n_trials: int) -> tuple[str, Mark]:
    """The score so far, without assistance, and what it means. `muscle_bursts` are among the last `n_trials`."""
    if confusion is None:
        return "No trial has been scored yet.", "plain"
    control = control_of(np.array(confusion))
    words, mark = _TENSE if control is Control.REACHED and muscle_bursts > n_trials / 3 else _WORDS[control]
    return f"So far: {Score.of(np.array(confusion))}. {words}", mark
