"""The `csp` decoder: common spatial patterns (CSP), log band power and shrinkage LDA."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from pyriemann.spatialfilters import CSP

from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.errors import DecoderError
from classifiers.filters import BandPass
from classifiers.linear import GivesLogits, Linear, shrinkage_lda
from classifiers.signal.covariances import RunningMean, band_covariances, log_power, shrunk_covariance, skipped_updates
from classifiers.trials import Floats, Ints, Layout, Trials
from classifiers.validation.folds import held_out_masks

_SHRINKAGE = 1e-4


class CspSettings(DecoderSettings):
    """The settings of the `csp` decoder: its band, its number of filters, and the start of the imagery."""

    low_hz: float = Field(8.0, ge=1, le=30, title="Band from", description="Lower edge of the band-pass.")
    high_hz: float = Field(30.0, ge=4, le=45, title="Band to", description="Upper edge of the band-pass.")
    filters: int = Field(
        4,
        ge=2,
        le=16,
        title="Spatial filters",
        description="For two classes; twice as many for four.",
    )
    start_s: float = Field(
        0.5, ge=-5, le=10, title="Listen from", description="Time after the cue from which band power counts."
    )

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.high_hz <= self.low_hz:
            raise ValueError("the band's upper edge (high_hz) must lie above its lower edge (low_hz)")
        return self


@dataclass(frozen=True)
class Csp:
    """A fitted CSP decoder: shrinkage LDA on the log band power behind each spatial filter."""

    layout: Layout
    band_hz: tuple[float, float]
    skipped: int  # the number of updates before the band power begins to count
    filters: Floats  # (filters, channels)
    patterns: Floats  # (filters, channels)
    lda: Linear  # on the log powers

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def explain(self) -> Explanation:
        return Explanation(
            f"{len(self.filters)} spatial filters at {self.band_hz[0]:g} to {self.band_hz[1]:g} Hz.",
            patterns={f"Pattern {number}": pattern for number, pattern in enumerate(self.patterns[:4], 1)},
        )


class _Trial(GivesLogits):
    """An open trial of the CSP decoder, which classifies the mean band power so far.

    Its logits are scaled by the share of the imagery that has been seen.
    """

    def __init__(self, model: Csp, lead: Floats) -> None:
        self._model = model
        self._band = BandPass(model.layout.sfreq, model.band_hz)
        self._power = RunningMean(model.layout, model.skipped)
        self._band.push(model.filters @ lead)

    def logits(self, samples: Floats) -> Floats:
        model = self._model
        sources = self._band.push(model.filters @ samples)
        per_step = np.add.reduce(sources.reshape(len(sources), -1, model.layout.step) ** 2, axis=2) / model.layout.step
        power, seen = self._power.push(per_step.T)
        # The LDA was fitted on whole windows, so its odds are scaled to the share seen so far.
        return seen[:, None] * model.lda.logits(np.log(power + 1e-12))


def _covariances(trials: Trials, settings: CspSettings) -> Floats:
    """Return each trial's covariance in the band, (trials, channels, channels), from `start_s` to its end."""
    layout = trials.layout
    if len(layout.channels) < 2:
        raise DecoderError("The csp decoder needs at least two usable channels.")
    skipped = skipped_updates(layout, settings.start_s)
    return band_covariances(trials, (settings.low_hz, settings.high_hz), [range(skipped, layout.n_updates)])[0]


def _fit_covariances(layout: Layout, covariances: Floats, labels: Ints, settings: CspSettings) -> Csp:
    """Fit the CSP filters and the LDA to covariances, (trials, channels, channels)."""
    count = min(settings.filters * len(layout.classes) // 2, len(layout.channels))
    with warnings.catch_warnings():
        # For more than two classes the joint diagonalisation is approximate, and good enough when it stops.
        warnings.filterwarnings("ignore", "Convergence not reached")
        csp = CSP(nfilter=count, metric="euclid").fit(shrunk_covariance(covariances, _SHRINKAGE), labels)
    lda = shrinkage_lda(log_power(csp.filters_, covariances), labels)
    skipped = skipped_updates(layout, settings.start_s)
    return Csp(layout, (settings.low_hz, settings.high_hz), skipped, csp.filters_, csp.patterns_, lda)


def fit(trials: Trials, settings: CspSettings, progress: Progress) -> Csp:
    """Fit CSP filters and a shrinkage LDA to the trials."""
    return _fit_covariances(trials.layout, _covariances(trials, settings), trials.labels, settings)


def fit_and_cross_val_predict(trials: Trials) -> tuple[Csp, Floats]:
    """Fit `csp` at its default settings. Returns the decoder and the out-of-fold logits, (trials, classes)."""
    settings, labels = CspSettings(), trials.labels
    covariances = _covariances(trials, settings)
    logits = np.empty((len(labels), len(trials.counts)))
    for test in held_out_masks(trials):
        model = _fit_covariances(trials.layout, covariances[~test], labels[~test], settings)
        logits[test] = model.lda.logits(log_power(model.filters, covariances[test]))
    return _fit_covariances(trials.layout, covariances, labels, settings), logits


METHOD = Method(
    "CSP and LDA",
    "Learns spatial filters over all channels. The usual baseline of the field.",
    CspSettings,
    fit,
    Csp,
    reads_slow_potential=lambda settings: settings.low_hz < 5,
    check_layout=lambda layout, settings: skipped_updates(layout, settings.start_s),
)
