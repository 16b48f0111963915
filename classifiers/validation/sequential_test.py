"""Has a subject reached control? The question is asked again after every trial, so the usual limit would not do."""

from enum import Enum, auto

import numpy as np
from scipy.special import bdtr

from classifiers.trials import Ints
from classifiers.validation.metrics import READY_ACCURACY

# By Ville's inequality, guessing ever reaches these odds in at most 1 session of 20.
_ODDS = 20.0
_PATIENCE_TRIALS = 30
_UNLIKELY = 0.02


class Control(Enum):
    OPEN = auto()
    REACHED = auto()
    UNLIKELY = auto()


def control_of(confusion: Ints) -> Control:
    """From the trials so far. An undecided one counts as a miss towards control, and says nothing against it."""
    total, hits, decided = int(confusion.sum()), int(np.trace(confusion)), int(confusion[:, :-1].sum())
    guess = confusion.sum(axis=1).max() / max(total, 1)
    if 0 < guess < READY_ACCURACY <= hits / total:
        skills = np.linspace(READY_ACCURACY, 0.95, 6)
        log_odds = hits * np.log(skills / guess) + (total - hits) * np.log((1 - skills) / (1 - guess))
        if np.logaddexp.reduce(log_odds) - np.log(len(skills)) >= np.log(_ODDS):
            return Control.REACHED
    if decided >= _PATIENCE_TRIALS and bdtr(hits, decided, READY_ACCURACY) < _UNLIKELY:
        return Control.UNLIKELY
    return Control.OPEN
