"""Stepwise LDA: least squares on the labels, with features entering and leaving by partial F-tests."""

import numpy as np
from scipy.special import fdtrc

from classifiers.linear import Linear
from classifiers.trials import Floats, Ints

P_ENTER = 0.1
P_REMOVE = 0.15
MAX_FEATURES = 60


def _sweep(products: Floats, pivot: int) -> None:
    """Apply the sweep operator in place, which adds the feature `pivot` to the regression, or else removes it.

    `products` is the matrix of cross-products of the features and the labels.
    """
    row, column, value = products[pivot].copy(), products[:, pivot].copy(), products[pivot, pivot]
    products -= np.outer(column, row) / value
    products[pivot], products[:, pivot], products[pivot, pivot] = row / value, -column / value, 1 / value


def select_features(features: Floats, labels: Ints) -> list[int]:
    """Select columns of (trials, features) by stepwise regression on the labels, and return their indices.

    A feature enters at p < 0.1 and leaves at p > 0.15. At most 60 are selected, and at most a quarter as many as there
    are trials. At least one is, unless the features are constant.
    """
    table = np.column_stack([features, labels]).astype(np.float64)
    table = (table - table.mean(axis=0)) / (table.std(axis=0) + 1e-12)
    products = table.T @ table / len(table)
    chosen = np.zeros(features.shape[1], dtype=bool)
    most = max(1, min(MAX_FEATURES, len(table) // 4))
    for _ in range(4 * most):
        residual = max(products[-1, -1], 1e-12)  # the variance of the labels that the chosen features leave
        freedom = len(table) - chosen.sum() - 1
        free = np.diag(products)[:-1]
        # What the residual would lose by each feature's entering, or gain by its leaving.
        change = np.where(free > 1e-8, products[:-1, -1] ** 2 / np.maximum(free, 1e-8), 0)
        weakest = int(np.where(chosen, change, np.inf).argmin())
        best = int(np.where(chosen, -1, change).argmax())
        entering = change[best] * (freedom - 1) / max(residual - change[best], 1e-12)
        if chosen.sum() > 1 and fdtrc(1, freedom, change[weakest] * freedom / residual) > P_REMOVE:
            pivot = weakest
        elif not chosen.any() or (chosen.sum() < min(most, len(chosen)) and fdtrc(1, freedom - 1, entering) < P_ENTER):
            pivot = best
        else:
            break
        if free[pivot] <= 1e-8:
            break
        _sweep(products, pivot)
        chosen[pivot] = not chosen[pivot]
    return np.flatnonzero(chosen).tolist()


def stepwise_lda(features: Floats, labels: Ints) -> Linear:
    """Fit LDA for two equally likely classes to the columns of (trials, features) that `select_features` selects.

    The other features get the weight 0.
    """
    chosen = select_features(features, labels)
    weights = np.zeros(features.shape[1])
    means = np.array([features[labels == label].mean(axis=0) for label in (0, 1)])
    within = (features - means[labels])[:, chosen]
    scatter = within.T @ within / max(len(labels) - 2, 1)
    weights[chosen] = np.linalg.lstsq(scatter, (means[1] - means[0])[chosen])[0]
    return Linear.of_two(weights, -weights @ means.mean(axis=0))
