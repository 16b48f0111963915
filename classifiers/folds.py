"""Cross-validation folds of whole runs, or of whole trials in contiguous blocks."""

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Trials

N_FOLDS = 5


def held_out(trials: Trials) -> list[NDArray[np.bool_]]:
    """One mask per fold, true for the trials that it tests.

    Runs are kept whole when there are three or more and each fold leaves enough to learn from.
    """
    runs = np.unique(trials.runs)
    if len(runs) >= 3:
        folds = [np.isin(trials.runs, group) for group in np.array_split(runs, min(N_FOLDS, len(runs)))]
        if all(_leaves_enough(trials, fold) for fold in folds):
            return folds
    order = np.arange(len(trials))
    # Smaller blocks are needed only when one block holds most of a class.
    for count in range(min(N_FOLDS, len(trials)), len(trials) + 1):
        folds = [np.isin(order, block) for block in np.array_split(order, count)]
        if all(_leaves_enough(trials, fold) for fold in folds):
            break
    return folds


def _leaves_enough(trials: Trials, fold: NDArray[np.bool_]) -> bool:
    left = np.bincount(trials.labels[~fold], minlength=len(trials.counts))
    return bool((2 * left >= trials.counts).all())
