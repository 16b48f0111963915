"""One Gaussian per class and time point, as in Lemm et al., section 3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from classifiers.trials import Floats, Ints

# A few dozen trials are too few for a covariance per time point, so neighbouring updates are pooled.
_POOLED_MEANS = 7
_POOLED_COVARIANCES = 17
# Each class's covariance also leans on the common one, with the weight of this many trials.
_PRIOR_TRIALS = 40
_GAMMAS = np.linspace(0.05, 0.95, 19)[:, None, None]


def chernoff_weight(means: Floats, covariances: Floats) -> Floats:
    """Return how well each time point separates the classes, (times,), from 0 to 0.5 (Lemm et al., eq. 4).

    `means` is (2, times, features), and `covariances` is (2, times, features, features).

    The weight is (1 - exp(-k)) / 2, where k is the largest over g = 0.05, 0.10, ..., 0.95 of

        g(1-g)/2 d' M^-1 d + ln(|M| / (|S0|^(1-g) |S1|^g)) / 2.

    There, d is the difference of the means, S0 and S1 are the covariances, and M = (1-g) S0 + g S1.
    """
    # In the basis that makes S0 the identity and S1 diagonal, M is diagonal for every g.
    whiten = np.linalg.inv(np.linalg.cholesky(covariances[0]))
    variances, axes = np.linalg.eigh(whiten @ covariances[1] @ whiten.mT)
    distance = (axes.mT @ whiten @ (means[1] - means[0])[..., None])[..., 0]
    variances = np.maximum(variances, 1e-12)
    mixed = 1 - _GAMMAS + _GAMMAS * variances
    terms = _GAMMAS * (1 - _GAMMAS) * distance**2 / mixed + np.log(mixed) - _GAMMAS * np.log(variances)
    return (1 - np.exp(-np.maximum(terms.sum(axis=2).max(axis=0) / 2, 0))) / 2


@dataclass(frozen=True)
class GaussiansOverTime:
    """One Gaussian for each of two classes and each time point of a trial, with a weight for each time point."""

    means: Floats  # (2, times, features)
    whiteners: Floats  # (2, times, features, features), the inverse Cholesky factors
    weights: Floats  # (times,), from `chernoff_weight`

    @classmethod
    def fit(cls, features: Floats, labels: Ints) -> Self:
        """Fit each class's mean and covariance at each time point (Lemm et al., eqs. 5 and 6), and the time's weight.

        `features` is (trials, times, features). The means are smoothed over 7 time points and the covariances over 17.
        Each class's covariance is also shrunk towards the mean of both, the more so with few trials.
        """
        groups = [features[labels == label].transpose(1, 2, 0) for label in (0, 1)]
        means = np.array([group.mean(axis=2) for group in groups])
        centred = [group - mean[..., None] for group, mean in zip(groups, means, strict=True)]
        own = np.array([group @ group.mT / max(group.shape[2] - 1, 1) for group in centred])
        own = uniform_filter1d(own, _POOLED_COVARIANCES, axis=1, mode="nearest")
        means = uniform_filter1d(means, _POOLED_MEANS, axis=1, mode="nearest")
        common_share = _PRIOR_TRIALS / (_PRIOR_TRIALS + len(labels) / 2)
        ridge = (1e-6 * features.var(axis=(0, 1)).mean() + 1e-12) * np.eye(features.shape[2])
        covariances = (1 - common_share) * own + common_share * own.mean(axis=0) + ridge
        return cls(means, np.linalg.inv(np.linalg.cholesky(covariances)), chernoff_weight(means, covariances))

    @property
    def log_scales(self) -> Floats:
        """The log of each Gaussian's density at its mean, up to a constant, (2, times)."""
        return np.log(np.diagonal(self.whiteners, axis1=2, axis2=3)).sum(axis=2)

    def posterior(self, features: Floats) -> Floats:
        """Return the second class's probability, (trials, times), by Bayes' rule (Lemm et al., eq. 3).

        `features` is (trials, times, features).
        """
        white = self.whiteners @ (features.transpose(1, 2, 0) - self.means[..., None])
        log_density = self.log_scales[..., None] - 0.5 * (white**2).sum(axis=2)
        return expit(log_density[1] - log_density[0]).T


class MeanEvidence:
    """Each time point's posterior times its weight, averaged over several models, in a form that is quick to compute.

    These are the terms of the weighted mean of the posteriors over time (Lemm et al., eq. 9).
    """

    def __init__(self, models: Sequence[GaussiansOverTime]) -> None:
        # Half the log odds are x'Ax + b'x + c, and their tanh is twice (p - 1/2). A, b and c are (times, models, ...).
        means = np.stack([model.means for model in models], axis=2)
        whiteners = np.stack([model.whiteners for model in models], axis=2)
        log_scales = np.stack([model.log_scales for model in models], axis=2)
        precisions = whiteners.mT @ whiteners
        pulls = (precisions @ means[..., None])[..., 0]
        heights = log_scales - np.vecdot(pulls, means) / 2
        self._a = (precisions[0] - precisions[1]) / 4
        self._b = (pulls[1] - pulls[0]) / 2
        self._c = (heights[1] - heights[0]) / 2
        self._weights = np.stack([model.weights for model in models], axis=1) / len(models) / 2
        self.total_weights = 2 * self._weights.sum(axis=1).cumsum()  # the denominator, up to each time

    def at(self, features: Floats, times: slice) -> Floats:
        """Return weight times (posterior - 0.5) at each time point, (times,), averaged over the models.

        `features` is (times, models, features), and `times` says which of the trial's updates those are. The results
        are the numerator's terms in the weighted mean of the posteriors (Lemm et al., eq. 9).
        """
        halves = np.vecdot(np.vecdot(self._a[times], features[..., None, :]) + self._b[times], features)
        return np.vecdot(np.tanh(halves + self._c[times]), self._weights[times])
