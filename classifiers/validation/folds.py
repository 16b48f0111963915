"""Cross-validation folds of whole runs, or of whole trials in contiguous blocks."""

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Ints, Trials

N_FOLDS = 5
Masks = list[NDArray[np.bool_]]


def held_out_masks(trials: Trials) -> Masks:
    """Split trials into contiguous folds, and return each fold as a mask of its test trials, (trials,).

    There are up to five folds, which hold whole runs where that is possible. There are more only if one of five would
    hold most of a class.
    """
    return fold_masks(trials.labels, trials.runs, N_FOLDS, trials.bursts)


def fold_masks(labels: Ints, runs: Ints, n_folds: int, bursts: Ints | None = None) -> Masks:
    """Split trials into contiguous folds, and return each fold as a mask of its test trials, (trials,).

    The first of these splits is taken in which each fold leaves at least half of every class for training: up to
    `n_folds` folds of whole runs, if there are three or more runs; the same of whole `bursts`, the groups of
    overlapping trials; and `n_folds` or more blocks of consecutive trials. If none does, each trial is a fold.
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
