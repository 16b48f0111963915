"""The relative change of mean band power over trials, with its confidence interval and p-value.

In every input the first axis is the trials, and NaN marks a faulty channel.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from devices.source import Floats

MIN_TRIALS = 5
# Power is skewed, so the smallest p-values come out too small. At a nominal 5 %, 15 % of noise's maps had a mark.
_NOMINAL_FDR = 0.01


class PowerChange(NamedTuple):
    """A change of mean power in percent, 100 (A − R) / R, of the active power A against the reference power R.

    All four arrays have the same shape, and are NaN where there are fewer than `MIN_TRIALS` valid trials.
    """

    percent: Floats  # negative is desynchronisation (ERD), positive is synchronisation (ERS)
    low: Floats  # the lower and upper end of the 95 % confidence interval, in percent
    high: Floats
    p: Floats  # the two-sided p-value, against no change

    @classmethod
    def of(cls, ratio: Floats, error: Floats, counts: Floats) -> Self:
        """Build a change from the ratio of two mean powers, the standard error of its logarithm, and trial counts."""
        freedom = np.where(counts >= MIN_TRIALS, counts - 1, np.nan)
        error = np.maximum(error, 1e-12)
        logs = np.where(counts >= MIN_TRIALS, np.log(ratio), np.nan)
        margin = stats.t.ppf(0.975, freedom) * error
        percent, low, high = (100 * np.expm1(logs + offset) for offset in (0, -margin, margin))
        return cls(percent, low, high, 2 * stats.t.sf(abs(logs) / error, freedom))


def _mean(values: Floats) -> tuple[Floats, Floats]:
    """Return the mean over the valid trials, and the number of valid trials."""
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / counts.clip(1), counts


def _squared_error(values: Floats) -> Floats:
    """Return the squared standard error of the mean over the valid trials."""
    mean, counts = _mean(values)
    return _mean((values - mean) ** 2)[0] / (counts - 1).clip(1)


def paired_change(active: Floats, reference: Floats) -> PowerChange:
    """Return the change of mean power in percent, from the trials' reference periods to their active periods.

    The powers are averaged over the trials before they are divided. `active` is (trials, ...), and `reference`
    broadcasts to that shape. The standard error is by the delta method.
    """
    active_mean, counts = _mean(active)
    reference_mean, _ = _mean(reference)
    active_mean = np.maximum(active_mean, 1e-12)
    reference_mean = np.maximum(reference_mean, 1e-12)
    error = np.sqrt(_squared_error(active / active_mean - reference / reference_mean))
    return PowerChange.of(active_mean / reference_mean, error, counts)


def unpaired_change(active: Floats, reference: Floats) -> PowerChange:
    """Return the change of mean power in percent, from the `reference` trials to a separate set of `active` trials.

    Both are (trials, ...), and may differ in their number of trials.
    """
    active_mean, active_counts = _mean(active)
    reference_mean, reference_counts = _mean(reference)
    active_mean = np.maximum(active_mean, 1e-12)
    reference_mean = np.maximum(reference_mean, 1e-12)
    error = np.sqrt(_squared_error(active / active_mean) + _squared_error(reference / reference_mean))
    return PowerChange.of(active_mean / reference_mean, error, np.minimum(active_counts, reference_counts))


def significant(p: Floats) -> NDArray[np.bool_]:
    """Return which p-values are significant, by Benjamini and Hochberg's control of the false discovery rate.

    The nominal rate is 1 %. That gives about 5 % in practice, because the p-values of skewed powers come out too small.
    The whole array is one family of tests. A NaN is not counted as a test, and is never significant.
    """
    is_significant = np.zeros(p.shape, dtype=bool)
    tested = np.isfinite(p)
    if tested.any():
        is_significant[tested] = stats.false_discovery_control(p[tested]) < _NOMINAL_FDR
    return is_significant
