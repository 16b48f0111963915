"""Whether scores rise or fall over sessions by more than their scatter from day to day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from classifiers.validation.metrics import Score


class Trend(NamedTuple):
    slope: float  # accuracy gained per session
    p: float  # two-sided


def trend(scores: Sequence[Score], order: Sequence[float], decoders: Sequence[str]) -> Trend | None:
    """A straight line through the accuracies, with a level of its own for each decoder. None if they are too few.

    Its error comes from how the sessions scatter about the line, and is never less than their trials alone would give.
    """
    accuracies = np.array([score.accuracy for score in scores])
    places, groups = stats.rankdata(order, "dense").astype(float), np.array(list(decoders))
    pooled = accuracies.mean()
    for decoder in set(decoders):
        accuracies[groups == decoder] -= accuracies[groups == decoder].mean()
        places[groups == decoder] -= places[groups == decoder].mean()
    freedom = len(scores) - len(set(decoders)) - 1
    if freedom < 1 or not places.any():
        return None
    slope = places @ accuracies / (places @ places)
    scatter = ((accuracies - slope * places) ** 2).sum() / freedom
    binomial = np.mean([pooled * (1 - pooled) / max(score.independent_trials, 1) for score in scores])
    error = np.sqrt(max(scatter, binomial, 1e-12) / (places @ places))
    return Trend(float(slope), float(2 * stats.t.sf(abs(slope) / error, freedom)))
