"""Test whether accuracy rises or falls over sessions by more than its scatter from day to day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from classifiers.validation.metrics import Score


class Trend(NamedTuple):
    """The slope of a straight line through the sessions' accuracies, and its significance."""

    slope: float  # the accuracy gained per session, as a fraction
    p: float  # the two-sided p-value, against a slope of 0


def trend(scores: Sequence[Score], order: Sequence[float], decoders: Sequence[str]) -> Trend | None:
    """Fit a straight line to the sessions' accuracies, and test its slope with Student's t.

    `order` gives each session's time, of which only the rank is used. Each decoder has its own intercept. The slope's
    error comes from the sessions' scatter about the line, and is never less than the binomial error of their trials.
    Returns None if there are too few sessions.
    """
    accuracies = np.array([score.accuracy for score in scores])
    ranks = stats.rankdata(order, "dense").astype(float)
    groups = np.array(list(decoders))
    mean_accuracy = accuracies.mean()
    for decoder in set(decoders):
        accuracies[groups == decoder] -= accuracies[groups == decoder].mean()
        ranks[groups == decoder] -= ranks[groups == decoder].mean()
    freedom = len(scores) - len(set(decoders)) - 1
    if freedom < 1 or not ranks.any():
        return None
    slope = ranks @ accuracies / (ranks @ ranks)
    scatter = ((accuracies - slope * ranks) ** 2).sum() / freedom
    binomial = np.mean([mean_accuracy * (1 - mean_accuracy) / max(score.independent_trials, 1) for score in scores])
    error = np.sqrt(max(scatter, binomial, 1e-12) / (ranks @ ranks))
    return Trend(float(slope), float(2 * stats.t.sf(abs(slope) / error, freedom)))
