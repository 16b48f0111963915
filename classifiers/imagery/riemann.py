"""The `riemann` decoder: filter-bank covariances in tangent space, re-centred as the trials come in.

The reference matrix is a running mean of the earlier trials' covariances. That mean needs no labels, and it takes up
most of what changes from one day to the next. It assumes that the classes are mixed, which the stream sees to in a cued
run.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from pyriemann.geometry.base import logm

from classifiers.adaptation.interface import Adaptive
from classifiers.adaptation.recentring import PRIOR_TRIALS, log_euclidean_whitener, updated_log_euclidean_mean
from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.filters import FilterBank
from classifiers.imagery.band_powers import BandPowers, imagery_parts, part_covariances
from classifiers.linear import GivesLogits, Linear, logistic_regression
from classifiers.signal.covariances import RunningMean, shrunk_covariance
from classifiers.signal.tangent_space import Readout, tangent_vectors
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation.folds import held_out_masks

BANDS_HZ = {
    "filter bank": ((8.0, 12.0), (10.0, 14.0), (13.0, 18.0), (18.0, 24.0), (24.0, 30.0)),
    "8 to 30 Hz": ((8.0, 30.0),),
}
MAX_BANK_CHANNELS = 24
_SHRINKAGE = 0.01
_INVERSE_PENALTY = 0.3


class RiemannSettings(DecoderSettings):
    """The settings of the `riemann` decoder: its frequency bands, and whether it re-centres."""

    bands: Literal["filter bank", "8 to 30 Hz"] = Field(
        "filter bank", title="Bands", description="Five bands over the motor areas, or one over all channels."
    )
    recentre: bool = Field(
        True, title="Re-centre", description="Follow slow changes of the signal, without labels, after each trial."
    )


@dataclass(frozen=True)
class Riemann(Adaptive):
    """A fitted Riemannian decoder: logistic regression on the tangent vectors of the early and the whole imagery."""

    STORED_AS: ClassVar = {"log_reference": "log_centre", "reference_trials": "centre_trials"}

    layout: Layout
    bands_hz: tuple[tuple[float, float], ...]
    log_reference: Floats  # (bands, channels, channels), the matrix logarithm of the reference matrix
    reference_trials: float  # the weight of the reference matrix, in trials; 0 if re-centring is off
    early: Linear  # on the tangent vector of the early imagery
    whole: Linear  # on the tangent vector of the whole imagery
    contrasts: Floats  # (classes, channels): each class's log band power against the others'
    readouts: tuple[Readout, ...] = ()  # if given, they stand in for `early` and `whole`, and are much quicker

    @cached_property
    def whitener(self) -> Floats:
        """The matrix R^(-1/2) for the reference matrix R, (bands, channels, channels)."""
        return log_euclidean_whitener(self.log_reference)

    def open_trial(self, lead: Floats) -> "_Trial | _QuickTrial":
        return _QuickTrial(self, lead) if self.readouts else _Trial(self, lead)

    @property
    def can_recentre(self) -> bool:
        return True

    def recentre(self, trial: "_Trial | _QuickTrial") -> Self:
        if not self.reference_trials:
            return self
        log_reference, trials = updated_log_euclidean_mean(self.log_reference, self.reference_trials, trial.covariance)
        return replace(self, log_reference=log_reference, reference_trials=trials)

    def for_another_day(self) -> Self:
        return replace(self, reference_trials=min(self.reference_trials, PRIOR_TRIALS))

    def explain(self) -> Explanation:
        bands = f"{len(self.bands_hz)} bands" if len(self.bands_hz) > 1 else "8 to 30 Hz"
        return Explanation(
            f"Covariances of {len(self.layout.channels)} channels in {bands}"
            + (", re-centred after each trial." if self.reference_trials else "."),
            patterns={name.capitalize(): row for name, row in zip(self.layout.classes, self.contrasts, strict=True)},
            patterns_hint="Blue (−): rhythms weaken in that task.",
        )


class _Trial(GivesLogits):
    """An open trial that maps the covariance so far to tangent space at every update.

    Its logits are scaled by the share of the imagery that has been seen.
    """

    def __init__(self, model: Riemann, lead: Floats) -> None:
        whole, early, _ = imagery_parts(model.layout)
        self._model = model
        self._bank = FilterBank(model.layout.sfreq, model.bands_hz, lead)
        self._mean = RunningMean(model.layout, whole.start)
        self._early_left = early.stop
        self._early_logits = np.zeros(len(model.layout.classes))
        self.covariance = np.zeros(0)

    def logits(self, samples: Floats) -> Floats:
        model, step = self._model, self._model.layout.step
        filtered = self._bank.push(samples)
        steps = filtered.reshape(*filtered.shape[:2], -1, step).transpose(2, 0, 1, 3)
        means, seen = self._mean.push(steps @ steps.mT / step)
        covariances = shrunk_covariance(means, _SHRINKAGE)
        vectors = tangent_vectors(covariances, model.whitener)
        # Once the early part has ended, its logits stay at their last value.
        early = np.vstack([self._early_logits, model.early.logits(vectors[: self._early_left])])
        early = early[np.minimum(np.arange(1, len(vectors) + 1), len(early) - 1)]
        self._early_logits = early[-1]
        self._early_left = max(0, self._early_left - len(vectors))
        self.covariance = covariances[-1]
        return seen[:, None] * (early + model.whole.logits(vectors))


class _QuickTrial(GivesLogits):
    """An open trial that approximates the tangent-space classifier by log band powers behind spatial filters."""

    def __init__(self, model: Riemann, lead: Floats) -> None:
        whole, early, _ = imagery_parts(model.layout)
        self._powers = BandPowers(model.layout, model.bands_hz, lead)
        readouts = (readout.with_whitener(model.whitener) for readout in model.readouts)
        self._powers.set_readouts([*zip(readouts, (early, whole), strict=True)], _SHRINKAGE)

    @property
    def covariance(self) -> Floats:
        return shrunk_covariance(self._powers.covariance, _SHRINKAGE)

    def logits(self, samples: Floats) -> Floats:
        return self._powers.logits(samples)


def _motor_channels(channels: tuple[str, ...]) -> tuple[str, ...]:
    """Return the FC, C and CP channels of a cap that has over 24 channels and at least six of those. Else return all.

    Five bands of a large cap would have far more features than any calibration has trials.
    """
    motor = tuple(name for name in channels if name.rstrip("z0123456789") in ("FC", "C", "CP"))
    return motor if len(channels) > MAX_BANK_CHANNELS and len(motor) >= 6 else channels


class _Fitting:
    """The re-centred tangent vectors of some trials, which the final fit and the cross-validation share."""

    def __init__(self, trials: Trials, settings: RiemannSettings) -> None:
        self._bands_hz, self._recentre = BANDS_HZ[settings.bands], settings.recentre
        if len(self._bands_hz) > 1:
            trials = trials.pick(_motor_channels(trials.layout.channels))
        self._trials = trials
        whole, early, _ = imagery_parts(trials.layout)
        self._covariances = shrunk_covariance(part_covariances(trials, self._bands_hz, (early, whole)), _SHRINKAGE)
        self._logs = logm(self._covariances[-1])
        by_run = settings.recentre and trials.every_run_is_mixed
        self._groups = trials.runs if by_run else np.zeros_like(trials.runs)
        self._features = np.hstack(list(self._recentred_features()))

    def _recentred_features(self) -> Floats:
        """Return the re-centred tangent vectors of the early and the whole imagery, (2, trials, features).

        Each run is re-centred on its own mean, if re-centring is on and every run has every class. Otherwise all trials
        share one mean.
        """
        whiteners = {
            group: log_euclidean_whitener(self._logs[self._groups == group].mean(axis=0)) for group in set(self._groups)
        }
        return tangent_vectors(self._covariances, np.array([whiteners[group] for group in self._groups]))

    def held_out_logits(self) -> Floats:
        """Return each trial's logits, (trials, classes), from a classifier that was not given its label."""
        labels = self._trials.labels
        logits = np.empty((len(self._trials), len(self._trials.counts)))
        for test in held_out_masks(self._trials):
            fitted = logistic_regression(self._features[~test], labels[~test], _INVERSE_PENALTY)
            logits[test] = fitted.logits(self._features[test])
        return logits

    def decoder(self, *, quick: bool = False) -> Riemann:
        """Fit the classifier to all trials, and return the decoder.

        A `quick` decoder approximates the classifier by log band powers, which needs no eigendecomposition at each
        update.
        """
        labels = self._trials.labels
        fitted = logistic_regression(self._features, labels, _INVERSE_PENALTY)
        early_weights, whole_weights = np.hsplit(fitted.weights, 2)
        early = Linear(early_weights, np.zeros_like(fitted.bias))
        whole = Linear(whole_weights, fitted.bias)
        parts = zip((early, whole), np.hsplit(self._features, 2), strict=True)
        size = len(self._trials.layout.channels)
        log_power = np.log(np.diagonal(self._covariances[-1], axis1=2, axis2=3)).mean(axis=1)
        by_class = np.array([log_power[labels == label].mean(axis=0) for label in range(len(fitted.bias))])
        return Riemann(
            layout=self._trials.layout,
            bands_hz=self._bands_hz,
            log_reference=self._logs[self._groups == self._groups[-1]].mean(axis=0),
            reference_trials=PRIOR_TRIALS if self._recentre else 0,
            early=early,
            whole=whole,
            contrasts=by_class - by_class.mean(axis=0),
            readouts=tuple(Readout.approximating(linear, vectors, size) for linear, vectors in parts) if quick else (),
        )


def fit(trials: Trials, settings: RiemannSettings, progress: Progress) -> Riemann:
    """Fit a logistic regression to the trials' re-centred covariances in tangent space.

    With the filter bank, a cap of over 24 channels is reduced to its FC, C and CP channels, if it has six or more.
    """
    return _Fitting(trials, settings).decoder()


def fit_and_cross_val_predict(trials: Trials, settings: RiemannSettings) -> tuple[Riemann, Floats]:
    """Fit `riemann`. Returns the decoder and the out-of-fold logits, (trials, classes).

    The decoder approximates the classifier by log band powers, for speed. The logits are those of the exact classifier.
    The folds share the reference matrices, which use no label.
    """
    fitting = _Fitting(trials, settings)
    return fitting.decoder(quick=True), fitting.held_out_logits()


METHOD = Method(
    "Riemannian, re-centring",
    "Compares the channels' covariances, and follows changes from day to day without new labels.",
    RiemannSettings,
    fit,
    Riemann,
    reads_slow_potential=lambda settings: False,
    check_layout=lambda layout, settings: imagery_parts(layout),
)
