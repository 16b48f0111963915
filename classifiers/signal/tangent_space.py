"""Map covariances to the Riemannian tangent space, and apply a classifier from there quickly as spatial filters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from classifiers.linear import Linear
from classifiers.trials import Floats, Ints


def matrix_function(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """Apply a function, such as `np.log`, to the eigenvalues of symmetric matrices, (..., n, n): U f(Λ) U'.

    pyRiemann's `logm` and the like do the same, but their checks would double the time.
    """
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.mT


@cache
def _upper_triangle(size: int) -> tuple[Ints, Ints, Floats]:
    """Return the rows and columns of a matrix's upper triangle, and their weights: 1 on the diagonal, else √2."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def as_vectors(matrices: Floats) -> Floats:
    """Flatten symmetric matrices, (..., bands, n, n), into vectors, (..., bands * n * (n + 1) / 2).

    As in pyRiemann's `upper`, the entries off the diagonal are multiplied by √2, which keeps inner products.
    """
    rows, columns, weights = _upper_triangle(matrices.shape[-1])
    vectors = matrices[..., rows, columns] * weights
    return vectors.reshape(*vectors.shape[:-2], -1)


def as_matrices(vectors: Floats, size: int) -> Floats:
    """Rebuild symmetric matrices, (..., bands, size, size), from the vectors that `as_vectors` made."""
    rows, columns, weights = _upper_triangle(size)
    upper = vectors.reshape(*vectors.shape[:-1], -1, len(rows)) / weights
    matrices = np.empty((*upper.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def tangent_vectors(covariances: Floats, whitener: Floats) -> Floats:
    """Transform covariances, (..., bands, channels, channels), into tangent vectors, (..., features).

    Each covariance C becomes the upper triangle of log(W C W), and the bands are joined. The `whitener` W is R^(-1/2)
    for the reference matrix R, (bands, channels, channels).
    """
    return as_vectors(matrix_function(lambda values: np.log(values.clip(1e-30)), whitener @ covariances @ whitener))


@dataclass(frozen=True)
class Readout:
    """A tangent-space classifier as spatial filters and weights on their log powers, which is quick to apply.

    With a weight matrix V = sum of v u u', the logit <V, log C> is close to the sum of v log(u' C u). So an update
    needs no eigendecomposition. Xu, Grosse-Wentrup and Jayaram, "Tangent space spatial filters for interpretable and
    efficient Riemannian classification".
    """

    filters: Floats  # (bands, filters, channels); they read whitened channels, until `with_whitener` is applied
    linear: Linear  # on the log powers, band after band

    @classmethod
    def from_weights(cls, weights: Floats, size: int, rank: int | None = None) -> Self:
        """Return the readout of tangent-space weights, (classes, features), which must sum to 0 over the classes.

        `size` is the number of channels. `rank` keeps only so many of each band's strongest filters.
        """
        two = len(weights) == 2
        values, axes = np.linalg.eigh(as_matrices(weights[1:] if two else weights, size))
        kept = np.argsort(-abs(values))[..., :rank]
        values, axes = np.take_along_axis(values, kept, -1), np.take_along_axis(axes, kept[..., None, :], -1)
        owners = np.array([[-1.0], [1.0]]) if two else np.eye(len(weights))
        by_class = np.einsum("co,obk->cbok", owners, values).reshape(len(weights), -1)
        return cls(np.concatenate(list(axes.mT), axis=1), Linear(by_class, np.zeros(len(weights))))

    @classmethod
    def approximating(cls, fitted: Linear, vectors: Floats, size: int) -> Self:
        """Return the readout that approximates a classifier which was fitted in tangent space, for `size` channels.

        On the tangent `vectors`, (trials, features), its logits have the mean and the spread of the classifier's.
        """
        plain = cls.from_weights(fitted.weights - fitted.weights.mean(axis=0), size)
        wanted = fitted.logits(vectors)
        got = plain.logits(matrix_function(np.exp, as_matrices(vectors, size)))
        scale = np.sqrt(wanted.var(axis=0).sum() / max(got.var(axis=0).sum(), 1e-30))
        return cls(plain.filters, Linear(scale * plain.linear.weights, (wanted - scale * got).mean(axis=0)))

    def with_whitener(self, whitener: Floats) -> Self:
        """Return the readout with a whitener, (bands, channels, channels), folded in, so that it reads raw channels."""
        return replace(self, filters=self.filters @ whitener)

    def scaled(self, gain: float) -> Self:
        """Return the readout whose logits are `gain` times as large."""
        return replace(self, linear=Linear(gain * self.linear.weights, gain * self.linear.bias))

    def logits(self, whitened: Floats) -> Floats:
        """Return the logits, (trials, classes), of whitened covariances, (trials, bands, channels, channels)."""
        powers = ((self.filters @ whitened) * self.filters).sum(axis=-1)
        return self.linear.logits(np.log(powers.clip(1e-30)).reshape(len(powers), -1))
