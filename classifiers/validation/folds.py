"""Cross-validation folds of whole runs, or of whole trials in contiguous blocks."""

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Ints, Trials

N_FOLDS = 5
Masks = list[NDArray[np.bool_]]


def held_out_masks(trials: Trials) -> Masks:
    """One mask per fold, true for the trials that it tests."""
    return fold_masks(trials.labels, trials.runs, N_FOLDS, trials.bursts)


def fold_masks(labels: Ints, runs: Ints, n_folds: int, bursts: Ints | None = None) -> Masks:
    """Whole runs if there are three or more, else whole bursts of overlapping trials, else any block.

    A split serves only if each fold leaves at least half of every class to learn from.
    """
    order = np.arange(len(labels))
    splits = [(groups, n_folds) for groups in (runs, bursts) if groups is not None and len(np.unique(groups)) >= 3]
    # Smaller blocks are needed only when one block holds most of a class.
    splits += [(order, count) for count in range(n_folds, max(n_folds, len(labels)) + 1)]
    totals = np.bincount(labels)
    for groups, count in splits:
        members = np.unique(groups)
        folds = [np.isin(groups, block) for block in np.array_split(members, min(count, len(members)))]
        if all((2 * np.bincount(labels[fold], minlength=len(totals)) <= totals).all() for fold in folds):
            break
    return folds
