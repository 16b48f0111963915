"""Covariances in tangent space, and a quick way to apply weights that were fitted there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from classifiers.linear import Linear
from classifiers.trials import Floats, Ints


def matrix_function(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """A function of symmetric matrices, (..., n, n). pyRiemann's checks would double the time."""
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.mT


@cache
def _upper_triangle(size: int) -> tuple[Ints, Ints, Floats]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def as_vectors(matrices: Floats) -> Floats:
    """Symmetric (..., bands, n, n) gives (..., features), with the same inner products."""
    rows, columns, weights = _upper_triangle(matrices.shape[-1])
    vectors = matrices[..., rows, columns] * weights
    return vectors.reshape(*vectors.shape[:-2], -1)


def as_matrices(vectors: Floats, size: int) -> Floats:
    """The inverse of `as_vectors`, for `size` channels."""
    rows, columns, weights = _upper_triangle(size)
    upper = vectors.reshape(*vectors.shape[:-1], -1, len(rows)) / weights
    matrices = np.empty((*upper.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def tangent_vectors(covariances: Floats, whitener: Floats) -> Floats:
    """(..., bands, channels, channels) gives (..., features)."""
    return as_vectors(matrix_function(lambda values: np.log(values.clip(1e-30)), whitener @ covariances @ whitener))


@dataclass(frozen=True)
class Readout:
    """Logits from log band powers, which need no eigendecomposition in an update.

    With weights V = sum of v u u', the logit <V, log C> is close to the sum of v log(u' C u). Xu, Grosse-Wentrup
    and Jayaram, "Tangent space spatial filters for interpretable and efficient Riemannian classification".
    """

    filters: Floats  # (bands, filters, channels), on whitened channels
    linear: Linear  # on the log powers, band after band

    @classmethod
    def from_weights(cls, weights: Floats, size: int, rank: int | None = None) -> Self:
        """From (classes, features) that sum to 0 over the classes. `rank` keeps only each band's strongest filters."""
        two = len(weights) == 2
        values, axes = np.linalg.eigh(as_matrices(weights[1:] if two else weights, size))
        kept = np.argsort(-abs(values))[..., :rank]
        values, axes = np.take_along_axis(values, kept, -1), np.take_along_axis(axes, kept[..., None, :], -1)
        owners = np.array([[-1.0], [1.0]]) if two else np.eye(len(weights))
        by_class = np.einsum("co,obk->cbok", owners, values).reshape(len(weights), -1)
        return cls(np.concatenate(list(axes.mT), axis=1), Linear(by_class, np.zeros(len(weights))))

    @classmethod
    def approximating(cls, fitted: Linear, vectors: Floats, size: int) -> Self:
        """Of a classifier in tangent space, with the mean and the spread that its logits have on these trials."""
        plain = cls.from_weights(fitted.weights - fitted.weights.mean(axis=0), size)
        wanted = fitted.logits(vectors)
        got = plain.logits(matrix_function(np.exp, as_matrices(vectors, size)))
        scale = np.sqrt(wanted.var(axis=0).sum() / max(got.var(axis=0).sum(), 1e-30))
        return cls(plain.filters, Linear(scale * plain.linear.weights, (wanted - scale * got).mean(axis=0)))

    def with_whitener(self, whitener: Floats) -> Self:
        """The same, on the channels as they come."""
        return replace(self, filters=self.filters @ whitener)

    def scaled(self, gain: float) -> Self:
        return replace(self, linear=Linear(gain * self.linear.weights, gain * self.linear.bias))

    def logits(self, whitened: Floats) -> Floats:
        """Covariances, (trials, bands, channels, channels), give (trials, classes)."""
        powers = ((self.filters @ whitened) * self.filters).sum(axis=-1)
        return self.linear.logits(np.log(powers.clip(1e-30)).reshape(len(powers), -1))
