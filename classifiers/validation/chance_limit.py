"""The chance limit: the accuracy that a decoder must exceed before its score counts as more than guessing."""

import numpy as np

# Folds share their training trials, so a cross-validated score of noise varies more than a binomial one.
CROSS_VALIDATED_VARIANCE = 1.7


def chance_limit(n_trials: int, guess: float, *, cross_validated: bool = False) -> float:
    """Return the accuracy that guessing exceeds in at most 5 % of experiments with this many trials.

    `guess` is the probability that one guess is right. The limit is the binomial distribution's 95th percentile, as a
    fraction. For a `cross_validated` score, the variance is taken as 1.7 times the binomial's, which raises the limit.
    """
    from scipy.special import bdtr  # slow to import, and the window starts without it

    if not n_trials:
        return 1.0
    hits = int(np.searchsorted(bdtr(np.arange(n_trials + 1), n_trials, guess), 0.95))
    if cross_validated:
        spread = np.sqrt(CROSS_VALIDATED_VARIANCE * n_trials * guess * (1 - guess))
        # At least one perfect score stays above the limit, if the binomial one allows it.
        hits = max(hits, min(n_trials - 1, int(np.ceil(n_trials * guess + 1.645 * spread - 0.5))))
    return hits / n_trials
