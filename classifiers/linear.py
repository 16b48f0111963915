"""A fitted linear classifier, reduced to its two arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from classifiers.decoder import OpenTrial
from classifiers.trials import Floats, Ints

_PULL_TO_EQUAL = 120.0  # divided by the trials, so that with few the stacked weights stay near equal


@dataclass(frozen=True)
class Linear:
    weights: Floats  # (classes, features)
    bias: Floats  # (classes,)

    @classmethod
    def of(cls, estimator: Any) -> Self:
        """From scikit-learn, which keeps one row for two classes."""
        weights, bias = estimator.coef_, estimator.intercept_
        if len(weights) == 1:
            return cls.of_two(weights[0], bias[0])
        return cls(weights, bias)

    @classmethod
    def of_two(cls, weights: Floats, bias: float) -> Self:
        """From the log odds of the second class."""
        return cls(np.array([-weights, weights]) / 2, np.array([-bias, bias]) / 2)

    def log_odds(self) -> tuple[Floats, float]:
        """The inverse of `of_two`."""
        return self.weights[1] - self.weights[0], float(self.bias[1] - self.bias[0])

    def logits(self, features: Floats) -> Floats:
        """(..., features) gives (..., classes)."""
        return features @ self.weights.T + self.bias


def leading_filter(weights: Floats) -> Floats:
    """The main spatial filter of (anything, channels) weights, turned so that its largest entry is positive."""
    leading = np.linalg.svd(weights, full_matrices=False)[2][0]
    return leading * np.sign(leading[abs(leading).argmax()])


def softmax(logits: Floats) -> Floats:
    """Along the last axis. SciPy's takes longer than all the rest of an update's classifying."""
    odds = np.exp(logits - np.maximum.reduce(logits, axis=-1, keepdims=True))
    return odds / np.add.reduce(odds, axis=-1, keepdims=True)


class GivesLogits(ABC):
    """An open trial whose output can be combined with others' before it becomes probabilities."""

    @abstractmethod
    def logits(self, samples: Floats) -> Floats:
        """Take the next whole steps, (channels, samples), and give (steps, classes)."""

    def push(self, samples: Floats) -> Floats:
        return softmax(self.logits(samples))


def logit_reader(trial: OpenTrial) -> Callable[[Floats], Floats]:
    """The `logits` of any open trial. They need not sum to 0."""
    if isinstance(trial, GivesLogits):
        return trial.logits
    return lambda samples: np.log(trial.push(samples) + 1e-12)


def shrinkage_lda(features: Floats, labels: Ints) -> Linear:
    """LDA with Ledoit-Wolf shrinkage and equal priors."""
    n_classes = len(np.unique(labels))
    priors = np.full(n_classes, 1 / n_classes)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    return Linear.of(lda.fit(features, labels))


def logistic_regression(features: Floats, labels: Ints, inverse_penalty: float) -> Linear:
    """Ridge-penalised, with the classes weighted equally."""
    estimator = LogisticRegression(C=inverse_penalty, class_weight="balanced", max_iter=1000)
    if features.shape[1] <= len(features):
        return Linear.of(estimator.fit(features, labels))
    # The solution lies in the span of the trials, which is the smaller space to search.
    basis, coordinates = np.linalg.qr(features.T)
    within = Linear.of(estimator.fit(coordinates.T, labels))
    return Linear(within.weights @ basis.T, within.bias)


def stacking_weights(logits: Floats, labels: Ints) -> Floats:
    """Non-negative weights with the least log loss, from (members, trials, classes) of unit size.

    The classes count equally, however many trials each has.
    """
    one_hot = np.eye(logits.shape[2])[labels]
    pull = max(1.0, _PULL_TO_EQUAL / len(labels))
    sample_weights = (len(labels) / logits.shape[2] / one_hot.sum(axis=0))[labels, None]

    def loss(weights: Floats) -> tuple[float, Floats]:
        logs = log_softmax(np.tensordot(weights, logits, 1), axis=1)
        spread = weights - weights.mean()
        value = -(sample_weights * one_hot * logs).sum() + pull * spread @ spread + weights @ weights / 2
        return value, np.tensordot(logits, sample_weights * (np.exp(logs) - one_hot), 2) + 2 * pull * spread + weights

    # The lower bound keeps a bar moving, if faintly, where nothing has worked yet.
    return minimize(loss, np.full(len(logits), 0.2), jac=True, bounds=[(0.01, None)] * len(logits)).x
