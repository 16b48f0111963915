"""A fitted linear classifier, reduced to its two arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from classifiers.trials import Floats, Ints


@dataclass(frozen=True)
class Linear:
    weights: Floats  # (classes, features)
    bias: Floats  # (classes,)

    @classmethod
    def of(cls, estimator: Any) -> Self:
        """From scikit-learn, which keeps one row for two classes."""
        weights, bias = estimator.coef_, estimator.intercept_
        if len(weights) == 1:
            return cls(np.vstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2)
        return cls(weights, bias)

    def logits(self, features: Floats) -> Floats:
        """(..., features) gives (..., classes)."""
        return features @ self.weights.T + self.bias


def shrinkage_lda(features: Floats, labels: Ints) -> Linear:
    """LDA with Ledoit-Wolf shrinkage and equal priors."""
    n_classes = len(np.unique(labels))
    priors = np.full(n_classes, 1 / n_classes)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    return Linear.of(lda.fit(features, labels))
