"""The decoders `erp` and `swlda`, which tell a target flash from a non-target flash by its P300.

Their output is calibrated on held-out flashes for equal priors, so log odds can be summed as evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pyriemann.geometry.base import expm, logm
from pyriemann.geometry.tangentspace import upper
from pyriemann.spatialfilters import Xdawn
from scipy.special import softmax
from sklearn.covariance import ledoit_wolf

from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.linear import Linear, leading_filter, logistic_regression, stacking_weights
from classifiers.p300.epochs import binned
from classifiers.p300.stepwise_lda import stepwise_lda
from classifiers.signal.covariances import shrunk_covariance
from classifiers.trials import Floats, Ints, Layout, Trials
from classifiers.validation.folds import held_out_masks

_XDAWN_FILTERS = 2


def toeplitz_lda(bins: Floats, labels: Ints) -> Linear:
    """Fit shrinkage LDA with a block-Toeplitz covariance to binned epochs, (trials, channels, bins).

    The covariance of two bins depends on their lag alone, as for stationary noise. That leaves far fewer numbers to
    estimate. The classifier reads the epochs flattened, (trials, channels * bins).
    """
    n_channels, n_bins = bins.shape[1:]
    scale = bins.std(axis=(0, 2))[:, None] + 1e-9
    flat = (bins / scale).reshape(len(bins), -1)
    means = np.array([flat[labels == label].mean(axis=0) for label in (0, 1)])
    full = ledoit_wolf(flat - means[labels])[0].reshape(n_channels, n_bins, n_channels, n_bins)
    # Dividing each lag's sum by all the bins tapers the long lags, and keeps the matrix positive.
    by_lag = np.array([np.trace(full, lag, 1, 3) / n_bins for lag in range(1 - n_bins, n_bins)])
    lags = np.arange(n_bins) - np.arange(n_bins)[:, None] + n_bins - 1
    covariance = by_lag[lags].transpose(2, 0, 3, 1).reshape(flat.shape[1], -1)
    weights = np.linalg.solve(covariance + 1e-9 * np.eye(len(covariance)), means[1] - means[0])
    return Linear.of_two((weights.reshape(n_channels, -1) / scale).ravel(), -weights @ means.mean(axis=0))


@dataclass(frozen=True)
class XdawnPart:
    """The part of the `erp` decoder that classifies xDAWN covariances in tangent space.

    As in pyRiemann's `XdawnCovariances`, each covariance is of a flash's xDAWN components together with the classes'
    mean responses. So it measures the shape of the response.
    """

    filters: Floats  # (components, channels)
    templates: Floats  # (components, bins), the classes' mean responses behind the filters
    whitener: Floats  # R^(-1/2) for the log-Euclidean mean R of the training covariances
    linear: Linear  # on the tangent vectors

    def covariances(self, bins: Floats) -> Floats:
        """Return the xDAWN covariances, (trials, 2 * components, 2 * components), of (trials, channels, bins)."""
        sources = self.filters @ bins
        both = np.concatenate([np.broadcast_to(self.templates, sources.shape), sources], axis=-2)
        both = both - both.mean(axis=-1, keepdims=True)
        return shrunk_covariance(both @ both.mT / both.shape[-1], 0.05)

    def vectors(self, bins: Floats) -> Floats:
        """Return the tangent vectors, (trials, features), of binned epochs, (trials, channels, bins)."""
        return upper(logm(self.whitener @ self.covariances(bins) @ self.whitener))


def _fit_xdawn(bins: Floats, labels: Ints) -> XdawnPart:
    """Fit the xDAWN filters, the reference matrix and a logistic regression to (trials, channels, bins)."""
    noise = shrunk_covariance((bins @ bins.mT).mean(axis=0) / bins.shape[-1], 1e-3)
    xdawn = Xdawn(min(_XDAWN_FILTERS, bins.shape[1]), baseline_cov=noise).fit(bins, labels)
    part = XdawnPart(np.real(xdawn.filters_), np.real(xdawn.evokeds_), np.zeros(0), Linear(np.zeros(0), np.zeros(0)))
    part = replace(part, whitener=expm(-logm(part.covariances(bins)).mean(axis=0) / 2))
    return replace(part, linear=logistic_regression(part.vectors(bins), labels, 1.0))


@dataclass(frozen=True)
class FlashDecoder:
    """A fitted P300 decoder of single flashes: an LDA on binned amplitudes, and for `erp` also an xDAWN part."""

    STORED_AS: ClassVar = {"xdawn_parts": "shapes"}

    layout: Layout
    linear: Linear  # on the binned amplitudes, (channels * bins,)
    xdawn_parts: tuple[XdawnPart, ...]  # one or none
    gains: Floats  # (parts,), the factor on the logits of the LDA and of the xDAWN part
    bias: Floats  # (2,)

    def part_logits(self, bins: Floats) -> Floats:
        """Return each part's logits, (parts, trials, 2), for binned epochs, (trials, channels, bins)."""
        linear = self.linear.logits(bins.reshape(len(bins), -1))
        return np.array([linear, *(part.linear.logits(part.vectors(bins)) for part in self.xdawn_parts)])

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def explain(self) -> Explanation:
        weights = self.linear.weights[0].reshape(len(self.layout.channels), -1)
        used = f"{np.count_nonzero(weights)} amplitudes after each flash"
        if self.xdawn_parts:
            used += ", and the shape of the response"
        return Explanation(
            f"It reads {used}.",
            patterns={"Weight": leading_filter(weights.T)},
            patterns_hint="Expect weight at the back of the head.",
        )


class _Trial:
    """The open trial of one flash. It takes the samples of its whole window at once, and gives one output."""

    def __init__(self, model: FlashDecoder, lead: Floats) -> None:
        self._model, self._lead = model, lead

    def push(self, samples: Floats) -> Floats:
        model = self._model
        bins = binned(model.layout, np.hstack([self._lead, samples]))[None]
        return softmax(np.tensordot(model.gains, model.part_logits(bins), 1) + model.bias, axis=1)


def _calibrated(
    trials: Trials, fit_parts: Callable[[Floats, Ints], tuple[Linear, tuple[XdawnPart, ...]]], progress: Progress
) -> FlashDecoder:
    """Fit a decoder's parts to all flashes, and calibrate their gains and the bias on out-of-fold logits.

    `fit_parts` takes binned epochs and their labels. It returns the LDA, and a tuple with the xDAWN part or nothing.
    """
    bins = binned(trials.layout, trials.epochs)
    labels = trials.labels
    folds = held_out_masks(trials)

    def fitted(rows: Ints) -> FlashDecoder:
        return FlashDecoder(trials.layout, *fit_parts(bins[rows], labels[rows]), np.zeros(0), np.zeros(2))

    whole = fitted(np.arange(len(labels)))
    logits = np.empty((1 + len(whole.xdawn_parts), len(labels), 2))
    for done, test in enumerate(folds, 1):
        logits[:, test] = fitted(np.flatnonzero(~test)).part_logits(bins[test])
        progress(done / len(folds))
    middle = np.mean([logits[:, labels == label].mean(axis=1) for label in (0, 1)], axis=0)
    centred = logits - middle[:, None]
    sizes = np.sqrt((centred**2).mean(axis=(1, 2))) + 1e-12
    gains = stacking_weights(centred / sizes[:, None, None], labels) / sizes
    return replace(whole, gains=gains, bias=-gains @ middle)


def fit_erp(trials: Trials, settings: DecoderSettings, progress: Progress) -> FlashDecoder:
    """Fit the `erp` decoder: a block-Toeplitz LDA, stacked with xDAWN covariances in tangent space."""
    return _calibrated(trials, lambda bins, labels: (toeplitz_lda(bins, labels), (_fit_xdawn(bins, labels),)), progress)


def fit_swlda(trials: Trials, settings: DecoderSettings, progress: Progress) -> FlashDecoder:
    """Fit the `swlda` decoder: stepwise LDA on the binned amplitudes."""
    return _calibrated(trials, lambda bins, labels: (stepwise_lda(bins.reshape(len(bins), -1), labels), ()), progress)


ERP = Method(
    "Single-flash ERP",
    "Weighs each flash's waveform and its shape. It needs the fewest flashes.",
    DecoderSettings,
    fit_erp,
    FlashDecoder,
    kind="flash",
    max_classes=2,
)
SWLDA = replace(ERP, title="Stepwise LDA", summary="The classic P300 classifier.", fit=fit_swlda)
