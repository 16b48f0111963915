"""The `prototypes` decoder: the self-paced classifier with four Gaussian prototypes for each task.

Millán, Renkens, Mouriño and Gerstner, "Non-Invasive Brain-Actuated Control of a Mobile Robot", section 3. All of it
works in logs, because densities in 96 dimensions underflow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from math import ceil

import numpy as np
from minisom import MiniSom
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_softmax, logsumexp, softmax

from classifiers.decoder import Explanation, Progress
from classifiers.paced.blocks import UPDATES_PER_RESPONSE, SignalBlocks, held_out_block_masks
from classifiers.paced.decoder import PacedSettings
from classifiers.paced.responses import fit_threshold, respond
from classifiers.paced.spectral.spectra import (
    ReadsSpectra,
    Spectra,
    as_spectra,
    class_contrasts,
    explanation,
    spectral_method,
)
from classifiers.trials import Floats, Ints

N_PROTOTYPES = 4
MAX_PASSES = 8
_SOM_STEPS = 600
_LEARNING_RATE = 0.0005
_BATCH = 32


@dataclass(frozen=True)
class Prototypes(ReadsSpectra):
    """A fitted classifier in which each task is a mixture of four Gaussians that share one diagonal covariance."""

    threshold: float  # the log odds that the likeliest class needs for a response
    mean: Floats  # (features,); the log spectra are standardised, so that one learning rate suits all
    scale: Floats  # (features,), the standard deviation of the log spectra
    centres: Floats  # (classes, prototypes, features)
    variances: Floats  # (classes, features)
    contrasts: Floats  # (classes, channels), from `class_contrasts`, for the result page
    passes: int = 0  # of gradient descent over the training data

    def standardised(self, rows: Floats) -> Floats:
        """Return the standardised logarithm of spectra, (updates, features)."""
        return (np.log(rows) - self.mean) / self.scale

    def log_activations(self, features: Floats) -> Floats:
        """Return each prototype's log activation, (updates, classes, prototypes) (Millán et al., eq. 2).

        `features` is the standardised log spectra, (updates, features).
        """
        precisions = 1 / self.variances
        pulls = self.centres * precisions[:, None]
        cross = (features @ pulls.reshape(-1, features.shape[1]).T).reshape(len(features), *pulls.shape[:2])
        distances = (features**2 @ precisions.T)[..., None] - 2 * cross + (pulls * self.centres).sum(axis=2)
        return -0.5 * (distances + np.log(self.variances).sum(axis=1)[:, None])

    def scores(self, features: Floats) -> Floats:
        return logsumexp(self.log_activations(self.standardised(features)), axis=2)

    def integrator(self) -> "_Average":
        return _Average(len(self.layout.classes))

    def explain(self) -> Explanation:
        summary = f"{N_PROTOTYPES} prototypes per task; passes of gradient refinement: {self.passes}."
        return explanation(summary, self.layout, self.contrasts)


class _Average:
    """An integrator that averages the last eight updates' likelihoods, not posteriors, and then applies Bayes' rule."""

    def __init__(self, n_classes: int) -> None:
        self._tail = np.full((UPDATES_PER_RESPONSE - 1, n_classes), -np.inf)

    def push(self, scores: Floats) -> Floats:
        joined = np.vstack([self._tail, scores])
        self._tail = joined[len(scores) :]
        return log_softmax(logsumexp(sliding_window_view(joined, UPDATES_PER_RESPONSE, axis=0), axis=2), axis=1)


def _variances(centres: Floats, features: Floats, labels: Ints) -> Floats:
    """Return each class's variances about its nearest prototypes, (classes, features) (Millán et al., eq. 3)."""
    found = []
    for label, own in enumerate(centres):
        rows = features[labels == label]
        nearest = ((own**2).sum(axis=1) - 2 * rows @ own.T).argmin(axis=1)
        found.append(((rows - own[nearest]) ** 2).mean(axis=0) + 1e-6)
    return np.array(found)


def updated_centres(model: Prototypes, features: Floats, labels: Ints, rate: float) -> Floats:
    """Return the prototypes' centres after one gradient step (Millán et al., eq. 4), summed over a few updates.

    The step aims to lower the squared error of the posteriors, and `rate` is its learning rate. `features` is the
    standardised log spectra, (updates, features). The result is (classes, prototypes, features).
    """
    shares = softmax(model.log_activations(features), axis=(1, 2))
    errors = np.eye(len(model.centres))[labels] - shares.sum(axis=2)
    force = errors[..., None] * shares
    pull = np.tensordot(force, features, (0, 0)) - force.sum(axis=0)[..., None] * model.centres
    return model.centres + rate * pull / model.variances[:, None]


def _refinements(spectra: Spectra) -> Iterator[Prototypes]:
    """Yield the starting model, and then the model after each of `MAX_PASSES` passes of gradient descent.

    The starting prototypes come from a self-organising map for each class. Each pass moves their centres
    (Millán et al., eq. 4), and then the variances are estimated again.
    """
    training = spectra.for_training
    rng = np.random.default_rng(0)
    logs, labels = np.log(training.rows), training.labels
    mean, scale = logs.mean(axis=0), logs.std(axis=0) + 1e-6
    features = (logs - mean) / scale
    maps = []
    for label in range(len(spectra.layout.classes)):
        own = features[labels == label]
        som = MiniSom(2, N_PROTOTYPES // 2, features.shape[1], learning_rate=0.1, random_seed=0)
        som.random_weights_init(own)
        som.train(own[rng.integers(len(own), size=_SOM_STEPS)], _SOM_STEPS)
        maps.append(som.get_weights().reshape(N_PROTOTYPES, -1))
    centres = np.array(maps)
    model = Prototypes(
        spectra.layout, spectra.spatial, 0.0, mean, scale, centres, np.zeros(0), class_contrasts(spectra)
    )
    for passes in range(MAX_PASSES + 1):
        model = replace(model, variances=_variances(model.centres, features, labels), passes=passes)
        yield model
        for batch in np.array_split(rng.permutation(len(labels)), ceil(len(labels) / _BATCH)):
            model = replace(model, centres=updated_centres(model, features[batch], labels[batch], _LEARNING_RATE))


def fit(blocks: SignalBlocks | Spectra, settings: PacedSettings, progress: Progress) -> Prototypes:
    """Fit the prototypes to some task blocks, and their threshold to the error budget.

    Gradient descent on the prototypes' centres (Millán et al., eq. 4) can diverge, so it stops at the pass that does
    best on held-out blocks.
    """
    spectra = as_spectra(blocks)
    folds = held_out_block_masks(spectra, 3)
    by_fold = []
    for done, test in enumerate(folds, 1):
        by_fold.append([respond(model, spectra[test]) for model in _refinements(spectra[~test])])
        progress(done / (len(folds) + 1))
    by_pass = list(zip(*by_fold, strict=True))
    hits = [sum(fold.hits[fold.asked.settled].sum() for fold in of_pass) for of_pass in by_pass]
    best = int(np.argmax(hits))
    model = next(islice(_refinements(spectra), best, None))
    return replace(model, threshold=fit_threshold(by_pass[best], settings))


METHOD = spectral_method(
    "Gaussian prototypes",
    "The published classifier. It answers from the last second and a half alone, so it switches quickly.",
    fit,
    Prototypes,
)
