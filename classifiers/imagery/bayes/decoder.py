"""The `bayes` decoder, which averages each time point's posteriors with weights for how well it separates the classes.

Lemm, Schäfer and Curio, "Aggregating Classification Accuracy across Time: Application to Single Trial EEG".
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.filters import in_batches
from classifiers.imagery.bayes.features import (
    Wavelet,
    amplitudes,
    derivations,
    detrender,
    moving_average,
    potential,
    wavelet_bank,
)
from classifiers.imagery.bayes.gaussians import GaussiansOverTime, MeanEvidence
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation.folds import held_out_masks
from classifiers.validation.metrics import information_course

# Searched one axis after another, in this order.
GRID = {
    "alpha_hz": (8.0, 9.0, 10.0, 11.0, 12.0, 13.0),
    "beta_hz": (16.0, 18.0, 20.0, 22.0, 24.0, 26.0),
    "alpha_sigma_s": (0.12, 0.2, 0.3),
    "beta_sigma_s": (0.07, 0.12, 0.2),
    "average_s": (0.043, 0.086, 0.17),
}
# Which pair wins is partly luck, so the best few are averaged. Nested cross-validation on training sets favours it.
KEPT_WAVELET_PAIRS = 10
_SIGNS = np.array([-1.0, 1.0])


class BayesSettings(DecoderSettings):
    """The settings of the `bayes` decoder: whether it searches its hyperparameters, and reads the slow potential."""

    search: bool = Field(
        True,
        title="Fit the rhythms",
        description="Choose the derivation, the wavelets and the moving average by cross-validation.",
    )
    slow_potential: bool = Field(
        True,
        title="Use the slow potential",
        description="As published. A look to the side shifts it too, so off is safer.",
    )


@dataclass(frozen=True)
class Hyperparameters:
    """The derivation, wavelets and moving average that cross-validation chooses. The search starts at the defaults."""

    derivation: str  # a key of `derivations`
    alpha_hz: float = 11.0
    beta_hz: float = 22.0
    alpha_sigma_s: float = 0.2  # the standard deviation of the wavelet's envelope
    beta_sigma_s: float = 0.12
    average_s: float = 0.086  # the length of the moving average that gives the slow potential

    @property
    def wavelets(self) -> tuple[Wavelet, Wavelet]:
        """The alpha wavelet and the beta wavelet."""
        return Wavelet(self.alpha_hz, self.alpha_sigma_s), Wavelet(self.beta_hz, self.beta_sigma_s)


def _evidence(model: GaussiansOverTime, features: Floats) -> Floats:
    """Return one feature's terms of the weighted mean of the posteriors over time (Lemm et al., eq. 9).

    `features` is (trials, times, features), and the result is (2, trials, times). Its first row is the numerator's
    terms: each time point's weight times (posterior - 0.5). Its second row is the denominator's terms: the weights.
    """
    terms = np.ones((2, *features.shape[:2]))
    terms[0] = model.posterior(features) - 0.5
    return terms * model.weights


def _aggregate(sums: Floats) -> Floats:
    """Return the class probabilities, (trials, times, 2): the weighted mean of the posteriors (Lemm et al., eq. 9).

    `sums` is the running sums of `_evidence` over time, (2, trials, times).
    """
    return _both_classes(sums[0] / np.maximum(sums[1], 1e-12))


def _both_classes(centred_posterior: Floats) -> Floats:
    """Return both classes' probabilities, (..., 2), from the second class's probability less 0.5."""
    return np.abs(0.5 + centred_posterior[..., None] * _SIGNS)  # rounding could leave a hair below 0


@dataclass(frozen=True)
class ErdFeature:
    """One feature of event-related desynchronisation: an alpha and a beta wavelet, and their amplitudes' Gaussians."""

    wavelets: tuple[Wavelet, ...]
    gaussians: GaussiansOverTime


@dataclass(frozen=True)
class Bayes:
    """A fitted time-aggregated Bayes decoder, which reads the rhythms (ERD) and the slow potential (MRP)."""

    STORED_AS: ClassVar = {"hyperparameters": "choice"}

    layout: Layout
    hyperparameters: Hyperparameters  # the best that the search found
    spatial: Floats  # (2, channels), the derivation of the left and the right signal
    erd: tuple[ErdFeature, ...]  # the best few pairs of wavelets, which are averaged and so count as one feature
    mrp: GaussiansOverTime  # its weights are all 0 if the slow potential is left out

    @cached_property
    def evidence(self) -> tuple[MeanEvidence, MeanEvidence]:
        """Two calculators of weighted posteriors: one for the rhythms, and one for the slow potential.

        Each gives a time point's posterior times its weight. The decoder's output is the weighted mean of those
        posteriors over the trial so far (Lemm et al., eq. 9).
        """
        return MeanEvidence([feature.gaussians for feature in self.erd]), MeanEvidence([self.mrp])

    @cached_property
    def uses_slow_potential(self) -> bool:
        return bool(self.mrp.weights.any())

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def explain(self) -> Explanation:
        hyperparameters = self.hyperparameters
        reads = f"Rhythms near {hyperparameters.alpha_hz:g} and {hyperparameters.beta_hz:g} Hz"
        weights = {"Rhythms (ERD)": np.mean([feature.gaussians.weights for feature in self.erd], axis=0)}
        if self.uses_slow_potential:
            reads += f", and the slow potential over {1000 * hyperparameters.average_s:.0f} ms"
            weights["Slow potential (MRP)"] = self.mrp.weights
        return Explanation(f"{reads}; derivation: {hyperparameters.derivation}.", weights=weights)


class _Trial:
    """An open trial whose output is the weighted mean of the time points' posteriors so far (Lemm et al., eq. 9)."""

    def __init__(self, model: Bayes, lead: Floats) -> None:
        self._model = model
        self._detrender = detrender(model.layout)
        wavelets = list(dict.fromkeys(wavelet for feature in model.erd for wavelet in feature.wavelets))
        self._pairs = np.array([[wavelets.index(wavelet) for wavelet in feature.wavelets] for feature in model.erd])
        self._bank = wavelet_bank(wavelets, model.layout)
        self._average = moving_average(model.hyperparameters.average_s, model.layout)
        self._totals = np.maximum(sum(each.total_weights for each in model.evidence), 1e-12)
        self._sum = 0.0
        self._done = 0
        signals = self._signals(lead)
        self._bank.push(signals)
        self._average.push(signals)

    def _signals(self, samples: Floats) -> Floats:
        return self._detrender.push(self._model.spatial @ samples)[None]

    def push(self, samples: Floats) -> Floats:
        erd, mrp = self._model.evidence
        signals = self._signals(samples)
        steps = slice(self._done, self._done + samples.shape[1] // self._model.layout.step)
        terms = erd.at(amplitudes(self._bank, signals)[0][:, self._pairs].reshape(-1, len(self._pairs), 4), steps)
        if self._model.uses_slow_potential:
            terms += mrp.at(potential(self._average, signals)[0][:, None], steps)
        sums = self._sum + terms.cumsum()
        self._sum, self._done = sums[-1], steps.stop
        return _both_classes(sums / self._totals[steps])


def _memoised(method: Callable[..., Floats]) -> Callable[..., Floats]:
    """Cache a method's results in its own `_Search`.

    `functools.cache` would keep the search, and so each fold's copy of the trials, alive after use.
    """

    def memoised(search: "_Search", *key: Hashable) -> Floats:
        if (method, key) not in search.cache:
            search.cache[method, key] = method(search, *key)
        return search.cache[method, key]

    return memoised


class _Search:
    """The cross-validation of hyperparameters on the training trials. What two candidates share is computed once."""

    def __init__(self, trials: Trials, *, slow_potential: bool) -> None:
        self._trials, self.slow_potential = trials, slow_potential
        self._folds = held_out_masks(trials)
        self._window = slice(-trials.layout.n_updates, None)
        self.derivations = derivations(trials.layout.channels)
        self.start = Hyperparameters(derivation=next(iter(self.derivations)))
        self.cache: dict[Hashable, Floats] = {}

    @_memoised
    def _signals(self, derivation: str) -> Floats:
        return detrender(self._trials.layout).push(self.derivations[derivation] @ self._trials.epochs)

    @_memoised
    def _amplitudes(self, derivation: str, wavelet: Wavelet) -> Floats:
        layout = self._trials.layout
        batches = in_batches(self._signals(derivation))
        return np.concatenate([amplitudes(wavelet_bank([wavelet], layout), b)[:, self._window, 0] for b in batches])

    def erd(self, derivation: str, wavelets: tuple[Wavelet, ...]) -> Floats:
        """Return every trial's rhythm amplitudes (ERD), (trials, updates, 4): two wavelets, each left and right."""
        return np.concatenate([self._amplitudes(derivation, wavelet) for wavelet in wavelets], axis=2)

    def mrp(self, derivation: str, average_s: float) -> Floats:
        """Return the slow potential of every trial, (trials, updates, 2)."""
        average = moving_average(average_s, self._trials.layout)
        return potential(average, self._signals(derivation))[:, self._window]

    @_memoised
    def _erd_evidence(self, derivation: str, wavelets: tuple[Wavelet, ...]) -> Floats:
        return self._held_out_evidence(self.erd(derivation, wavelets))

    @_memoised
    def _mrp_evidence(self, derivation: str, average_s: float) -> Floats:
        return self._held_out_evidence(self.mrp(derivation, average_s))

    def _held_out_evidence(self, features: Floats) -> Floats:
        """Return each trial's weighted posteriors and weights, as `_evidence` does, from out-of-fold Gaussians."""
        terms = np.empty((2, *features.shape[:2]))
        for test in self._folds:
            model = GaussiansOverTime.fit(features[~test], self._trials.labels[~test])
            terms[:, test] = _evidence(model, features[test])
        return terms

    def cross_val_predict(self, hyperparameters: Hyperparameters) -> Floats:
        """Return the out-of-fold probabilities for these hyperparameters, (trials, updates, 2)."""
        terms = self._erd_evidence(hyperparameters.derivation, hyperparameters.wavelets)
        if self.slow_potential:
            terms = terms + self._mrp_evidence(hyperparameters.derivation, hyperparameters.average_s)
        return _aggregate(terms.cumsum(axis=2))

    def signed_information(self, hyperparameters: Hyperparameters) -> float:
        """Return the mutual information of the out-of-fold decisions in bits, negative if they point the wrong way.

        The information ranks candidates more finely than the error does. Without the sign, the formula for it
        (Lemm et al., eq. 12) would reward wrong output too.
        """
        final = self.cross_val_predict(hyperparameters)[:, -1:]
        labels = self._trials.labels
        direction = np.sign(final[labels == 1, 0, 1].mean() - final[labels == 0, 0, 1].mean())
        return float(direction * information_course(final, labels)[0])


def _select(search: _Search, progress: Progress) -> list[Hyperparameters]:
    """Search the grid one axis after another, and return up to ten sets of hyperparameters, the best first.

    The sets differ only in their wavelets.
    """
    best = search.start
    tried: list[Hyperparameters] = []
    axes: dict[str, Iterable[Any]] = {**GRID, "derivation": search.derivations}
    for done, (name, values) in enumerate(axes.items(), 1):
        candidates = [replace(best, **{name: value}) for value in values]
        best = max(candidates, key=search.signed_information)
        tried += candidates
        progress(done / len(axes))
    alike = dict.fromkeys(replace(c, average_s=best.average_s, derivation=best.derivation) for c in tried)
    return sorted(alike, key=search.signed_information, reverse=True)[:KEPT_WAVELET_PAIRS]


def fit(trials: Trials, settings: BayesSettings, progress: Progress) -> Bayes:
    """Choose the hyperparameters by cross-validation, and fit a Gaussian to each class, feature and time point.

    With the setting `search` off, the default hyperparameters are used.
    """
    search = _Search(trials, slow_potential=settings.slow_potential)
    kept = _select(search, progress) if settings.search else [search.start]
    return _decoder(trials, search, kept)


def fit_and_cross_val_predict(trials: Trials, progress: Progress) -> tuple[Bayes, Floats]:
    """Fit `bayes` without the slow potential. Returns the decoder and the out-of-fold logits, (trials, 2).

    Only the Gaussians are fitted anew in each fold. The hyperparameters are chosen on all these trials.
    """
    search = _Search(trials, slow_potential=False)
    kept = _select(search, progress)
    decisions = np.mean([search.cross_val_predict(hyperparameters)[:, -1] for hyperparameters in kept], axis=0)
    return _decoder(trials, search, kept), np.log(decisions.clip(1e-12))


def _decoder(trials: Trials, search: _Search, kept: list[Hyperparameters]) -> Bayes:
    """Fit the Gaussians of the `kept` hyperparameters to all trials, and return the decoder."""
    best = kept[0]
    spatial = search.derivations[best.derivation]
    used = np.flatnonzero(spatial.any(axis=0))
    mrp = GaussiansOverTime.fit(search.mrp(best.derivation, best.average_s), trials.labels)
    return Bayes(
        layout=replace(trials.layout, channels=tuple(trials.layout.channels[row] for row in used)),
        hyperparameters=best,
        spatial=spatial[:, used],
        erd=tuple(
            ErdFeature(c.wavelets, GaussiansOverTime.fit(search.erd(c.derivation, c.wavelets), trials.labels))
            for c in kept
        ),
        mrp=mrp if search.slow_potential else replace(mrp, weights=np.zeros_like(mrp.weights)),
    )


METHOD = Method(
    "Time-aggregated Bayes",
    "Gathers evidence from C3 and C4 as the trial goes on. It suits caps with few electrodes.",
    BayesSettings,
    fit,
    Bayes,
    max_classes=2,
    reads_slow_potential=lambda settings: settings.slow_potential,
)
