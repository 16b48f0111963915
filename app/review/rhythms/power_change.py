"""A change in power over trials, with how sure it is. Trials are the first axis; NaN marks a faulty channel."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from devices.source import Floats

MIN_TRIALS = 5
# Power is skewed, so the smallest p-values come out too small. At a nominal 5 %, 15 % of noise's maps had a mark.
_NOMINAL_FDR = 0.01


class Change(NamedTuple):
    """Each is NaN where there are too few trials."""

    percent: Floats
    low: Floats  # the ends of its 95 % interval
    high: Floats
    p: Floats  # two-sided, against no change

    @classmethod
    def of(cls, ratio: Floats, error: Floats, counts: Floats) -> Self:
        """From a ratio of mean powers, and the standard error of its logarithm."""
        freedom, error = np.where(counts >= MIN_TRIALS, counts - 1, np.nan), np.maximum(error, 1e-12)
        logs = np.where(counts >= MIN_TRIALS, np.log(ratio), np.nan)
        margin = stats.t.ppf(0.975, freedom) * error
        percent, low, high = (100 * np.expm1(logs + offset) for offset in (0, -margin, margin))
        return cls(percent, low, high, 2 * stats.t.sf(abs(logs) / error, freedom))


def _mean(values: Floats) -> tuple[Floats, Floats]:
    """Over the valid trials, and their count."""
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / counts.clip(1), counts


def _squared_error(values: Floats) -> Floats:
    mean, counts = _mean(values)
    return _mean((values - mean) ** 2)[0] / (counts - 1).clip(1)


def paired_change(active: Floats, reference: Floats) -> Change:
    """Of the mean power against the mean of the same trials' references, by the delta method."""
    (mean, counts), before = _mean(active), _mean(reference)[0]
    mean, before = np.maximum(mean, 1e-12), np.maximum(before, 1e-12)
    return Change.of(mean / before, np.sqrt(_squared_error(active / mean - reference / before)), counts)


def unpaired_change(own: Floats, others: Floats) -> Change:
    """Of the mean power against the mean of other trials."""
    (mean, counts), (theirs, their_counts) = _mean(own), _mean(others)
    mean, theirs = np.maximum(mean, 1e-12), np.maximum(theirs, 1e-12)
    error = np.sqrt(_squared_error(own / mean) + _squared_error(others / theirs))
    return Change.of(mean / theirs, error, np.minimum(counts, their_counts))


def significant(p: Floats) -> NDArray[np.bool_]:
    """Which of all these tests hold at a false discovery rate of about 5 % (Benjamini and Hochberg)."""
    found, tested = np.zeros(p.shape, dtype=bool), np.isfinite(p)
    if tested.any():
        found[tested] = stats.false_discovery_control(p[tested]) < _NOMINAL_FDR
    return found
