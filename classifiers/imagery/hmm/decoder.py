"""The `hmm` decoder and its three baselines. It takes AR coefficients through a PCA into one HMM for each class.

Argunşah and Çetin, "A Brain-Computer Interface Algorithm based on Hidden Markov Models and Dimensionality Reduction".
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import log_softmax, softmax
from sklearn.covariance import LedoitWolf

from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.imagery.hmm.autoregression import (
    UPDATES_PER_HOP,
    WINDOW_S,
    LagProducts,
    ar_coefficients,
    hjorth,
    usable_channels,
)
from classifiers.imagery.hmm.markov import GaussianMixtureHmm
from classifiers.trials import Floats, Ints, Layout, Trials

Variant = Literal["ar-pca-hmm", "ar-hmm", "hjorth-hmm", "ar-mahalanobis"]

# AR orders, principal components, states, mixtures
GRIDS = {
    "bounded": ((6, 10), (2, 4, 8), (1, 3), (1, 2)),
    "full": (tuple(range(5, 16)), tuple(range(2, 11)), (1, 2, 3, 4, 5), (1, 2, 3)),
}
_VALIDATION_SHARE = 0.3


class HmmSettings(DecoderSettings):
    """The setting of the `hmm` decoder and its baselines: how many model orders are tried."""

    search: Literal["bounded", "full"] = Field(
        "bounded", title="Order search", description="24 combinations, or the paper's 1,485, which take minutes."
    )


@dataclass(frozen=True)
class Orders:
    """The model orders that the search chooses. An order is 0 in a variant that lacks that stage."""

    ar: int  # 0 for Hjorth parameters in place of AR coefficients
    components: int  # of the PCA
    states: int  # of each class's HMM
    mixtures: int  # Gaussians in each state


@dataclass(frozen=True)
class Hmm:
    """A fitted AR-PCA-HMM decoder, or one of its baselines. The class whose model gives the highest likelihood wins."""

    layout: Layout
    orders: Orders
    centres: Floats  # (windows, features), the mean that is subtracted before the PCA
    projections: Floats  # (windows, features, components), the principal axes; the identity without a PCA
    chains: tuple[GaussianMixtureHmm, ...]  # one for each class; none in the Mahalanobis baseline
    # Only the Mahalanobis baseline has these two: each class's mean and inverse covariance.
    class_means: Floats  # (classes, features)
    class_precisions: Floats  # (classes, features, features)

    @property
    def temper(self) -> float:
        """The factor on the log likelihoods: the share of each window that does not overlap the window before."""
        return UPDATES_PER_HOP * self.layout.step / (WINDOW_S * self.layout.sfreq)

    def step(self, beliefs: list[Floats | None], window: int, products: Floats) -> Floats:
        """Return each class's log likelihood, (..., classes), of the trial's window with the number `window`.

        `products` is that window's autocovariances, (..., channels, lags, lags). `beliefs` holds the probabilities of
        each class's HMM states, or None before the first window, and is advanced in place.
        """
        features = (_features(products, self.orders) - self.centres[window]) @ self.projections[window]
        if not self.chains:
            off = features[..., None, :] - self.class_means
            return -0.5 * np.einsum("...ki,kij,...kj->...k", off, self.class_precisions, off)
        steps = [chain.forward(belief, features) for chain, belief in zip(self.chains, beliefs, strict=True)]
        beliefs[:] = [belief for belief, _ in steps]
        return np.stack([likelihood for _, likelihood in steps], axis=-1)

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def explain(self) -> Explanation:
        words = ("AR order", "principal components", "states", "mixtures")
        chosen = ", ".join(
            f"{word} {value}" for word, value in zip(words, vars(self.orders).values(), strict=True) if value
        )
        n_channels = len(self.layout.channels)
        loading = (self.projections**2).sum(axis=2).mean(axis=0)
        share = loading.reshape(n_channels, -1).sum(axis=1) if self.orders.ar else np.ones(n_channels)
        return Explanation(
            f"Chosen on validation trials: {chosen}.",
            patterns={"Share of the features": share},
            patterns_hint="The channels that the model draws on.",
        )


class _Trial:
    """An open trial that adds up each class's log likelihood, window by window."""

    def __init__(self, model: Hmm, lead: Floats) -> None:
        self._model = model
        self._windows = LagProducts(model.layout, lead)
        self._beliefs: list[Floats | None] = [None] * len(model.chains)
        self._total = np.zeros(len(model.layout.classes))
        self._window = 0

    def push(self, samples: Floats) -> Floats:
        ends_window, products = self._windows.push(samples)
        windows = iter(products)
        totals = []
        for ends in ends_window:
            if ends:
                self._total = self._total + self._model.step(self._beliefs, self._window, next(windows))
                self._window += 1
            totals.append(self._total)
        return softmax(self._model.temper * np.array(totals), axis=1)


def _features(products: Floats, orders: Orders) -> Floats:
    return ar_coefficients(products, orders.ar) if orders.ar else hjorth(products)


def principal_axes(centred: Floats, count: int) -> Floats:
    """Return the `count` first principal axes at each window position, (windows, features, count).

    `centred` is the features of all classes less their mean, (trials, windows, features).
    """
    by_window = centred.transpose(1, 2, 0)
    axes = np.linalg.eigh(by_window @ by_window.mT)[1][..., : -count - 1 : -1]
    # An axis's sign is arbitrary, but a state spans several windows, so neighbours must agree.
    for window in range(1, len(axes)):
        axes[window] *= np.where((axes[window] * axes[window - 1]).sum(axis=0) < 0, -1, 1)
    return axes


def _fit_orders(layout: Layout, features: Floats, labels: Ints, orders: Orders) -> Hmm:
    """Fit the PCA and each class's model with these orders to features, (trials, windows, features)."""
    n_windows, n_features = features.shape[1:]
    centres: Floats = np.zeros((n_windows, n_features))
    projections: Floats = np.tile(np.eye(n_features), (n_windows, 1, 1))
    if orders.components:
        centres = features.mean(axis=0)
        projections = principal_axes(features - centres, orders.components)
    reduced = np.einsum("nwf,wfc->nwc", features - centres, projections)
    groups = [reduced[labels == label] for label in range(len(layout.classes))]
    if orders.states:
        chains = tuple(GaussianMixtureHmm.fit(group, orders.states, orders.mixtures) for group in groups)
        return Hmm(layout, orders, centres, projections, chains, np.zeros(0), np.zeros(0))
    static = [LedoitWolf().fit(group.reshape(-1, n_features)) for group in groups]
    means, precisions = np.array([s.location_ for s in static]), np.array([s.precision_ for s in static])
    return Hmm(layout, orders, centres, projections, (), means, precisions)


def _candidates(variant: Variant, search: str) -> list[Orders]:
    """Return every combination of orders that the grid named `search` has for this variant."""
    ar, components, states, mixtures = GRIDS[search]
    if variant == "hjorth-hmm":
        ar = (0,)
    if variant != "ar-pca-hmm":
        components = (0,)
    if variant == "ar-mahalanobis":
        states = mixtures = (0,)
    return [Orders(*orders) for orders in product(ar, components, states, mixtures)]


def _validation_trials(labels: Ints) -> Ints:
    """Return the indices of the last 30 % of each class's trials, on which the orders are chosen."""
    by_class = (np.flatnonzero(labels == label) for label in np.unique(labels))
    return np.concatenate([rows[-max(1, round(_VALIDATION_SHARE * len(rows))) :] for rows in by_class])


def _validation_score(model: Hmm, products: Floats, labels: Ints) -> tuple[float, float]:
    """Return a model's accuracy on some trials, and the mean log posterior of their labels, which breaks ties."""
    beliefs: list[Floats | None] = [None] * len(model.chains)
    totals = np.sum([model.step(beliefs, window, products[:, window]) for window in range(products.shape[1])], axis=0)
    logs = log_softmax(model.temper * totals, axis=1)[np.arange(len(labels)), labels]
    return float((totals.argmax(axis=1) == labels).mean()), float(logs.mean())


def fit(variant: Variant, trials: Trials, settings: HmmSettings, progress: Progress) -> Hmm:
    """Choose a variant's model orders on the last 30 % of each class's trials, and then fit it to all the trials.

    Only the `usable_channels` are read: normally C3, C4, Cz and Pz.
    """
    trials = trials.pick(usable_channels(trials.layout.channels))
    layout, labels = trials.layout, trials.labels
    _, products = LagProducts(layout, trials.epochs[..., : layout.n_lead]).push(trials.epochs[..., layout.n_lead :])
    held = np.isin(np.arange(len(labels)), _validation_trials(labels))
    candidates = _candidates(variant, settings.search)
    scores = {}
    features = {}  # by AR order
    for done, orders in enumerate(candidates, 1):
        if orders.ar not in features:
            features[orders.ar] = _features(products, orders)
        if orders.components <= features[orders.ar].shape[2]:
            model = _fit_orders(layout, features[orders.ar][~held], labels[~held], orders)
            scores[orders] = _validation_score(model, products[held], labels[held])
        progress(done / len(candidates))
    best = max(scores, key=scores.__getitem__)
    return _fit_orders(layout, features[best.ar], labels, best)


def _method(variant: Variant, title: str, summary: str) -> Method:
    return Method(title, summary, HmmSettings, partial(fit, variant), Hmm)


METHOD = _method("ar-pca-hmm", "AR-PCA-HMM", "Models how the spectrum at C3, C4, Cz and Pz changes during a trial.")
AR_HMM = _method("ar-hmm", "AR-HMM (baseline)", "AR-PCA-HMM without its principal components.")
HJORTH_HMM = _method("hjorth-hmm", "Hjorth-HMM (baseline)", "A hidden Markov model over Hjorth's three parameters.")
AR_MAHALANOBIS = _method(
    "ar-mahalanobis", "AR-Mahalanobis (baseline)", "The nearest class mean of the AR coefficients."
)
