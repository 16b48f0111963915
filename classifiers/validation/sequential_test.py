"""A sequential test of whether a subject has reached control.

The test is made again after every trial, which the usual chance limit does not allow for.
"""

from enum import Enum, auto

import numpy as np
from scipy.special import bdtr

from classifiers.trials import Ints
from classifiers.validation.metrics import READY_ACCURACY

# By Ville's inequality, guessing ever reaches these odds in at most 1 session of 20.
_ODDS = 20.0
_PATIENCE_TRIALS = 30
_UNLIKELY = 0.02


class ControlVerdict(Enum):
    """Whether the subject controls the BCI, by the sequential test so far: still open, reached, or unlikely."""

    OPEN = auto()
    REACHED = auto()
    UNLIKELY = auto()


def control_of(confusion: Ints) -> ControlVerdict:
    """Judge from the confusion matrix of the trials so far whether the subject has reached control of the BCI.

    Control is reached at an accuracy of 70 % or more, once the odds against guessing are 20 to 1. It is unlikely from
    30 decided trials on, if a true 70 % would score so low less than 2 times in 100. An undecided trial counts as a
    miss in the first test, and does not count in the second. Control is never reached while one class has 70 % or more
    of the trials.
    """
    total, hits, decided = int(confusion.sum()), int(np.trace(confusion)), int(confusion[:, :-1].sum())
    guess = confusion.sum(axis=1).max() / max(total, 1)
    if 0 < guess < READY_ACCURACY <= hits / total:
        skills = np.linspace(READY_ACCURACY, 0.95, 6)
        log_odds = hits * np.log(skills / guess) + (total - hits) * np.log((1 - skills) / (1 - guess))
        if np.logaddexp.reduce(log_odds) - np.log(len(skills)) >= np.log(_ODDS):
            return ControlVerdict.REACHED
    if decided >= _PATIENCE_TRIALS and bdtr(hits, decided, READY_ACCURACY) < _UNLIKELY:
        return ControlVerdict.UNLIKELY
    return ControlVerdict.OPEN
