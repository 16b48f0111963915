"""The ERD of one imagined hand in the contralateral and the ipsilateral hemisphere, and its laterality index."""

import numpy as np

from app.review.rhythms.power_change import MIN_TRIALS, paired_change
from devices.source import Floats

Interval = tuple[float, float, float]
"""A value, and the lower and upper end of its 95 % confidence interval."""

# These words form keys such as "mu opposite". The keys are cached and become CSV columns, so they must not change.
_BANDS = ("mu", "beta")
CONTRALATERAL = "opposite"
IPSILATERAL = "same"
LATERALITY = "laterality"

_BOOTSTRAP_RESAMPLES = 1000


def _laterality_index(mean_powers: Floats) -> Floats:
    """Return the laterality index (C − I) / (C + I) of the contralateral and ipsilateral drops in power, C and I.

    Each drop is a fraction of that side's baseline power, and a rise counts as no drop. `mean_powers` is (..., 2, 2):
    baseline and active, then contralateral and ipsilateral. The index is 1 if only the contralateral power drops, and
    -1 if only the ipsilateral power drops.
    """
    drops = (1 - mean_powers[..., 1, :] / mean_powers[..., 0, :]).clip(0)
    contralateral, ipsilateral = np.moveaxis(drops, -1, 0)
    return (contralateral - ipsilateral) / (contralateral + ipsilateral + 1e-12)


def erd_by_hemisphere(powers: Floats) -> dict[str, Interval]:
    """Return one hand's contralateral and ipsilateral change of power in percent, and its laterality index, per band.

    `powers` is (trials, 2, 2, 2): mu and beta, baseline and active, contralateral and ipsilateral. The keys are "mu
    opposite" (contralateral), "mu same" (ipsilateral) and "mu laterality", and likewise for beta. Each value comes with
    the ends of its 95 % interval, which for the index is a percentile bootstrap over trials. A band has an index only
    if the power drops significantly on at least one side. With fewer than five trials the result is empty.
    """
    n_trials = len(powers)
    if n_trials < MIN_TRIALS:
        return {}
    change = paired_change(powers[:, :, 1], powers[:, :, 0])  # each part is (bands, sides)
    estimates = np.stack([change.percent, change.low, change.high], axis=-1)
    indices = _laterality_index(powers.mean(axis=0))
    draws = np.random.default_rng(0).multinomial(n_trials, np.full(n_trials, 1 / n_trials), _BOOTSTRAP_RESAMPLES)
    lows, highs = np.percentile(_laterality_index(np.tensordot(draws, powers, 1)), [2.5, 97.5], axis=0)
    intervals: dict[str, Interval] = {}
    for row, band in enumerate(_BANDS):
        for column, side in enumerate((CONTRALATERAL, IPSILATERAL)):
            intervals[f"{band} {side}"] = tuple(estimates[row, column].tolist())
        if (change.high[row] < 0).any():
            intervals[f"{band} {LATERALITY}"] = (float(indices[row]), float(lows[row]), float(highs[row]))
    return intervals
