"""The `tracker` decoder: shrinkage LDA on log spectra, then an HMM's forward filter that expects a task to last.

It gains from tasks that last, and pays with a delay after each switch.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from classifiers.decoder import Explanation, Progress
from classifiers.linear import Linear, shrinkage_lda
from classifiers.paced.blocks import UPDATES_PER_RESPONSE, SignalBlocks, held_out_block_masks
from classifiers.paced.decoder import PacedSettings
from classifiers.paced.responses import ResponsePosteriors, fit_threshold
from classifiers.paced.spectral.spectra import (
    ReadsSpectra,
    Spectra,
    as_spectra,
    class_contrasts,
    explanation,
    spectral_method,
)
from classifiers.trials import Floats

STAYS = (0.9, 0.96)  # the values of `Tracker.stay` that are tried
TEMPERS = (0.15, 0.3, 0.6)  # the values of `Tracker.temper` that are tried
_PRIOR_RESPONSES = 20
_MEMORY_RESPONSES = 600


def _normalised(logs: Floats) -> Floats:
    """Return log posteriors from unnormalised logs along the last axis, as a log softmax does."""
    logs = logs - logs.max(axis=-1, keepdims=True)
    return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Tracker(ReadsSpectra):
    """A fitted self-paced decoder that follows the task over time, with an LDA and a forward filter."""

    threshold: float  # the log odds that the likeliest class needs for a response
    lda: Linear  # on the log spectra
    typical_scores: Floats  # (classes, classes): the LDA's mean output in each task
    stay: float  # the chance that the task is the same half a second later
    temper: float  # a factor below 1 on the evidence, because the windows of the updates overlap
    contrasts: Floats  # (classes, channels), from `class_contrasts`, for the result page

    def scores(self, features: Floats) -> Floats:
        return self.lda.logits(np.log(features))

    def integrator(self) -> "_Filter":
        return _Filter(self)

    def explain(self) -> Explanation:
        summary = f"A task is expected to last with probability {self.stay:g} per response."
        return explanation(summary, self.layout, self.contrasts)


class _Filter:
    """The tracker's integrator: a forward filter over the task, which takes one step for each response.

    The filter also removes the slow drift of the LDA's output, without labels. The drift is the running mean of the
    difference between that output and the output that is typical of the believed task.
    """

    def __init__(self, model: Tracker) -> None:
        self._model = model
        count = len(model.layout.classes)
        self._prior = np.full(count, -np.log(count))
        self._drift = np.zeros(count)
        self._responses = _PRIOR_RESPONSES
        self._pending = np.empty((0, count))

    def push(self, scores: Floats) -> Floats:
        joined = np.vstack([self._pending, scores])
        known = len(self._pending)
        logs = []
        for start in range(0, len(joined), UPDATES_PER_RESPONSE):
            self._pending = part = joined[start : start + UPDATES_PER_RESPONSE]
            evidence = (part - self._drift).cumsum(axis=0) / UPDATES_PER_RESPONSE
            logs.append(_normalised(self._prior + self._model.temper * evidence))
            if len(part) == UPDATES_PER_RESPONSE:
                self._respond(np.exp(logs[-1][-1]), evidence[-1])
                self._pending = part[:0]
        return np.vstack(logs)[known:]

    def _respond(self, belief: Floats, evidence: Floats) -> None:
        """Update the drift and the next prior from one response's posterior and mean score, both (classes,)."""
        model = self._model
        self._responses = min(self._responses + 1, _MEMORY_RESPONSES)
        self._drift = self._drift + (evidence - belief @ model.typical_scores) / self._responses
        self._prior = np.log(model.stay * belief + (1 - model.stay) * (1 - belief) / (len(belief) - 1))


def _fit_lda(spectra: Spectra) -> Tracker:
    """Fit the LDA to the log spectra, and return a tracker whose `stay`, `temper` and `threshold` are not yet chosen.

    Each run that has every class first has its own offset from the class means subtracted.
    """
    training, n_classes = spectra.for_training, len(spectra.layout.classes)
    features, labels = np.log(training.rows), training.labels

    def class_means() -> Floats:
        return np.array([features[labels == label].mean(axis=0) for label in range(n_classes)])

    # Differences between runs are taken out here, as the filter takes them out later.
    residuals = features - class_means()[labels]
    for run in np.unique(training.runs):
        if len(set(labels[training.runs == run])) == n_classes:
            features[training.runs == run] -= residuals[training.runs == run].mean(axis=0)
    lda = shrinkage_lda(features, labels)
    return Tracker(
        spectra.layout, spectra.spatial, 0.0, lda, lda.logits(class_means()), 0.0, 0.0, class_contrasts(spectra)
    )


def fit(blocks: SignalBlocks | Spectra, settings: PacedSettings, progress: Progress) -> Tracker:
    """Fit the tracker to some task blocks, and choose `stay`, `temper` and the threshold on held-out blocks.

    `stay` is the probability that a task lasts until the next response, and `temper` is a factor on the evidence. Both
    are judged by all responses, those just after a switch too, so that a delay costs accuracy.
    """
    spectra = as_spectra(blocks)
    folds = held_out_block_masks(spectra, 4)
    grid = list(product(STAYS, TEMPERS))
    by_fold = []
    for done, test in enumerate(folds, 1):
        model, unseen = _fit_lda(spectra[~test]), spectra[test]
        scores = model.scores(unseen.rows)
        variants = [replace(model, stay=stay, temper=temper) for stay, temper in grid]
        by_fold.append(
            [ResponsePosteriors.of([v.integrator() for _ in unseen.stretches()], scores, unseen) for v in variants]
        )
        progress(done / (len(folds) + 1))
    by_setting = list(zip(*by_fold, strict=True))
    hits = [sum(fold.hits.sum() for fold in of_setting) for of_setting in by_setting]
    best = int(np.argmax(hits))
    stay, temper = grid[best]
    return replace(_fit_lda(spectra), stay=stay, temper=temper, threshold=fit_threshold(by_setting[best], settings))


METHOD = spectral_method(
    "Task tracker",
    "Follows the task over time. It is right more often than the prototypes, and slower after a switch.",
    fit,
    Tracker,
)
