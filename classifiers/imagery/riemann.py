"""Filter-bank covariances in tangent space, re-centred as the trials come in.

Each covariance is seen from a running mean of the earlier trials' covariances. That mean needs no
labels, and it takes up most of what changes from one day to the next. It assumes that the classes
are mixed, as they are in any cued run.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field
from pyriemann.geometry.base import expm, logm

from classifiers.covariances import RunningMean, band_covariances, shrunk, skipped_updates
from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.filters import BandPass
from classifiers.folds import held_out
from classifiers.linear import Linear, logistic_regression, softmax
from classifiers.trials import Floats, Ints, Layout, Trials

BANDS_HZ = {
    "filter bank": ((8.0, 12.0), (10.0, 14.0), (13.0, 18.0), (18.0, 24.0), (24.0, 30.0)),
    "8 to 30 Hz": ((8.0, 30.0),),
}
START_S = 0.5
EARLY_END_S = 2.2  # many subjects are clearest at first, so this part also gets features of its own
MAX_BANK_CHANNELS = 24
_SHRINKAGE = 0.01
_INVERSE_PENALTY = 0.3
_PRIOR_TRIALS = 5  # how many of today's trials the stored centre is worth
_MEMORY_TRIALS = 100
_MAX_PULL = 3.0  # RMS log-eigenvalue distance; a wilder trial moves the centre no further than this one


class RiemannSettings(DecoderSettings):
    bands: Literal["filter bank", "8 to 30 Hz"] = Field(
        "filter bank", title="Bands", description="Five bands over the motor areas, or one over all channels."
    )
    recentre: bool = Field(
        True, title="Re-centre", description="Follow slow changes of the signal, without labels, after each trial."
    )


@cache
def _upper_triangle(size: int) -> tuple[Ints, Ints, Floats]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def tangent(covariances: Floats, whitener: Floats) -> Floats:
    """(..., bands, channels, channels) gives (..., features). pyRiemann's checks would double an update's time."""
    values, axes = np.linalg.eigh(whitener @ covariances @ whitener)
    rows, columns, weights = _upper_triangle(values.shape[-1])
    vectors = ((axes * np.log(values.clip(1e-30))[..., None, :]) @ axes.mT)[..., rows, columns] * weights
    return vectors.reshape(*vectors.shape[:-2], -1)


@dataclass(frozen=True)
class Riemann:
    layout: Layout
    bands_hz: tuple[tuple[float, float], ...]
    log_centre: Floats  # (bands, channels, channels), the log-Euclidean mean
    centre_trials: float  # how many trials it stands for; 0 if it stays as it is
    early: Linear
    whole: Linear
    contrasts: Floats  # (classes, channels): each class's log band power against the others'

    @cached_property
    def whitener(self) -> Floats:
        return expm(-self.log_centre / 2)

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def after(self, trial: "_Trial") -> Self:
        if not self.centre_trials or np.trace(trial.covariance, axis1=1, axis2=2).min() < 1e-6:
            return self
        pull = logm(trial.covariance) - self.log_centre
        size = np.sqrt((pull**2).sum(axis=2).mean())
        count = min(self.centre_trials + 1, _MEMORY_TRIALS)
        return replace(self, log_centre=self.log_centre + pull / count / max(1, size / _MAX_PULL), centre_trials=count)

    def explain(self) -> Explanation:
        bands = f"{len(self.bands_hz)} bands" if len(self.bands_hz) > 1 else "8 to 30 Hz"
        return Explanation(
            f"Covariances of {len(self.layout.channels)} channels in {bands}"
            + (", re-centred after each trial." if self.centre_trials else "."),
            patterns={name.capitalize(): row for name, row in zip(self.layout.classes, self.contrasts, strict=True)},
            patterns_hint="Blue (−): rhythms weaken in that task.",
        )


class _Trial:
    def __init__(self, model: Riemann, lead: Floats) -> None:
        self._model = model
        self._bands = [BandPass(model.layout.sfreq, band_hz) for band_hz in model.bands_hz]
        self._mean = RunningMean(model.layout, skipped_updates(model.layout, START_S))
        self._early_left = _early_updates(model.layout)
        self._early_logits = np.zeros(len(model.layout.classes))
        self.covariance = np.zeros(0)
        for band in self._bands:
            band.push(lead)

    def push(self, samples: Floats) -> Floats:
        model, step = self._model, self._model.layout.step
        filtered = np.array([band.push(samples) for band in self._bands])
        steps = filtered.reshape(*filtered.shape[:2], -1, step).transpose(2, 0, 1, 3)
        means, seen = self._mean.push(steps @ steps.mT / step)
        covariances = shrunk(means, _SHRINKAGE)
        vectors = tangent(covariances, model.whitener)
        early = np.vstack([self._early_logits, model.early.logits(vectors[: self._early_left])])
        early = early[np.minimum(np.arange(1, len(vectors) + 1), len(early) - 1)]
        self._early_logits, self._early_left = early[-1], max(0, self._early_left - len(vectors))
        self.covariance = covariances[-1]
        return softmax(seen[:, None] * (early + model.whole.logits(vectors)))


def _early_updates(layout: Layout) -> int:
    """The early part is counted from wherever the decoder starts to listen."""
    listening = skipped_updates(layout, START_S)
    return min(layout.n_updates, listening + round((EARLY_END_S - START_S) * layout.sfreq / layout.step))


def _motor_channels(channels: tuple[str, ...]) -> tuple[str, ...]:
    """Five bands of a large cap would have far more features than any calibration has trials."""
    motor = tuple(name for name in channels if name.rstrip("z0123456789") in ("FC", "C", "CP"))
    return motor if len(channels) > MAX_BANK_CHANNELS and len(motor) >= 6 else channels


class _Fitting:
    def __init__(self, trials: Trials, settings: RiemannSettings) -> None:
        self._bands_hz, self._recentre = BANDS_HZ[settings.bands], settings.recentre
        if len(self._bands_hz) > 1:
            trials = trials.pick(_motor_channels(trials.layout.channels))
        self._trials, layout = trials, trials.layout
        first, ends = skipped_updates(layout, START_S), (_early_updates(layout), layout.n_updates)
        # (parts, trials, bands, channels, channels)
        covariances = np.stack([band_covariances(trials, band, first, ends) for band in self._bands_hz], axis=2)
        self._covariances = shrunk(covariances, _SHRINKAGE)
        self._logs = logm(self._covariances[-1])
        # Each run is seen from its own centre, unless that would take a class's mean away with it.
        n_classes = len(layout.classes)
        mixed = all(len(set(trials.labels[trials.runs == run])) == n_classes for run in set(trials.runs))
        self._groups = trials.runs if mixed and settings.recentre else np.zeros_like(trials.runs)
        self._features = np.hstack(list(self._centred_features()))

    def _centred_features(self) -> Floats:
        whiteners = {group: expm(-self._logs[self._groups == group].mean(axis=0) / 2) for group in set(self._groups)}
        return tangent(self._covariances, np.array([whiteners[group] for group in self._groups]))

    def held_out_logits(self) -> Floats:
        logits, labels = np.empty((len(self._trials), len(self._trials.counts))), self._trials.labels
        for test in held_out(self._trials):
            fitted = logistic_regression(self._features[~test], labels[~test], _INVERSE_PENALTY)
            logits[test] = fitted.logits(self._features[test])
        return logits

    def decoder(self) -> Riemann:
        labels = self._trials.labels
        fitted = logistic_regression(self._features, labels, _INVERSE_PENALTY)
        early, whole = np.hsplit(fitted.weights, 2)
        log_power = np.log(np.diagonal(self._covariances[-1], axis1=2, axis2=3)).mean(axis=1)
        by_class = np.array([log_power[labels == label].mean(axis=0) for label in range(len(fitted.bias))])
        return Riemann(
            layout=self._trials.layout,
            bands_hz=self._bands_hz,
            log_centre=self._logs[self._groups == self._groups[-1]].mean(axis=0),
            centre_trials=_PRIOR_TRIALS if self._recentre else 0,
            early=Linear(early, np.zeros_like(fitted.bias)),
            whole=Linear(whole, fitted.bias),
            contrasts=by_class - by_class.mean(axis=0),
        )


def fit(trials: Trials, settings: RiemannSettings, progress: Progress) -> Riemann:
    return _Fitting(trials, settings).decoder()


def rehearse(trials: Trials, settings: RiemannSettings) -> tuple[Riemann, Floats]:
    """The decoder, and each trial's logits from a classifier that was not given its label."""
    fitting = _Fitting(trials, settings)
    return fitting.decoder(), fitting.held_out_logits()


METHOD = Method(
    "Riemannian, re-centring",
    "Compares the channels' covariances, and follows changes from day to day without new labels.",
    RiemannSettings,
    fit,
    Riemann,
    reads_slow_potential=lambda settings: False,
)
