"""Linear classifiers: shrinkage LDA, logistic regression, and the stacking of several classifiers' logits."""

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
    """A fitted linear classifier, reduced to its two arrays: logits = features @ weights.T + bias."""

    weights: Floats  # (classes, features)
    bias: Floats  # (classes,)

    @classmethod
    def of(cls, estimator: Any) -> Self:
        """Copy the weights and the bias of a fitted scikit-learn classifier.

        For two classes, scikit-learn has a single row of weights, which is split here into one row for each class.
        """
        weights, bias = estimator.coef_, estimator.intercept_
        if len(weights) == 1:
            return cls.of_two(weights[0], bias[0])
        return cls(weights, bias)

    @classmethod
    def of_two(cls, weights: Floats, bias: float) -> Self:
        """Return the two-class classifier whose log odds of the second class are features @ weights + bias."""
        return cls(np.array([-weights, weights]) / 2, np.array([-bias, bias]) / 2)

    def log_odds(self) -> tuple[Floats, float]:
        """Return the weights, (features,), and the bias of the second class's log odds. This inverts `of_two`."""
        return self.weights[1] - self.weights[0], float(self.bias[1] - self.bias[0])

    def logits(self, features: Floats) -> Floats:
        """Return the logits, (..., classes), of features of shape (..., features)."""
        return features @ self.weights.T + self.bias


def leading_filter(weights: Floats) -> Floats:
    """Return the main spatial filter, (channels,), of a weight matrix of shape (rows, channels).

    That is the first right singular vector, with the sign that makes its largest entry positive.
    """
    leading = np.linalg.svd(weights, full_matrices=False)[2][0]
    return leading * np.sign(leading[abs(leading).argmax()])


def softmax(logits: Floats) -> Floats:
    """Turn logits into probabilities along the last axis.

    SciPy's softmax takes longer than all the rest of classifying one update.
    """
    odds = np.exp(logits - np.maximum.reduce(logits, axis=-1, keepdims=True))
    return odds / np.add.reduce(odds, axis=-1, keepdims=True)


class GivesLogits(ABC):
    """The base of an open trial that computes logits, so that an ensemble can add them before the softmax."""

    @abstractmethod
    def logits(self, samples: Floats) -> Floats:
        """Take the (channels, samples) in µV of one or more whole updates, and return logits, (updates, classes)."""

    def push(self, samples: Floats) -> Floats:
        """Take the next (channels, samples) in µV, and return the class probabilities, (updates, classes).

        The samples must be those of one or more whole updates, `Layout.step` samples for each. The probabilities are
        the softmax of `logits`.
        """
        return softmax(self.logits(samples))


def logit_reader(trial: OpenTrial) -> Callable[[Floats], Floats]:
    """Return a function that pushes samples into any open trial and returns logits, (updates, classes).

    For a trial that gives only probabilities, the logits are their logarithms. So they need not sum to 0.
    """
    if isinstance(trial, GivesLogits):
        return trial.logits
    return lambda samples: np.log(trial.push(samples) + 1e-12)


def shrinkage_lda(features: Floats, labels: Ints) -> Linear:
    """Fit LDA with Ledoit-Wolf shrinkage and equal priors to features, (trials, features), and their labels."""
    n_classes = len(np.unique(labels))
    priors = np.full(n_classes, 1 / n_classes)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    return Linear.of(lda.fit(features, labels))


def logistic_regression(features: Floats, labels: Ints, inverse_penalty: float) -> Linear:
    """Fit a ridge-penalised logistic regression to features, (trials, features), with the classes weighted equally.

    `inverse_penalty` is scikit-learn's C.
    """
    estimator = LogisticRegression(C=inverse_penalty, class_weight="balanced", max_iter=1000)
    if features.shape[1] <= len(features):
        return Linear.of(estimator.fit(features, labels))
    # The solution lies in the span of the trials, which is the smaller space to search.
    basis, coordinates = np.linalg.qr(features.T)
    within = Linear.of(estimator.fit(coordinates.T, labels))
    return Linear(within.weights @ basis.T, within.bias)


def stacking_weights(logits: Floats, labels: Ints) -> Floats:
    """Return the positive weights, (members,), for which the sum of several classifiers' logits has the least loss.

    `logits` is (members, trials, classes), out of fold, and each member's are scaled to a root mean square of 1. The
    loss is the log loss, in which the classes count equally, however many trials each has. One penalty keeps the
    weights small, and another keeps them near their mean.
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
