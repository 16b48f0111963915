"""Logistic regression over block-diagonal matrices under a bound on the nuclear norm (Long et al., eq. 3).

The norm of a block-diagonal matrix is the sum over its blocks, so projecting onto the bound means
projecting all blocks' singular values onto one L1 ball. All folds are solved side by side.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from classifiers.trials import Floats, Ints

Shapes = Sequence[tuple[int, ...]]


def project(weights: Floats, shapes: Shapes, bound: float) -> Floats:
    """Project weights onto the nuclear-norm ball: return the nearest weights whose norm is at most `bound`.

    `weights` is (problems, features). Each row holds the blocks of one problem, flattened, which have the given
    `shapes`.
    """
    blocks = np.split(weights, np.cumsum([rows * columns for rows, columns in shapes])[:-1], axis=1)
    matrices = [block.reshape(-1, *shape) for block, shape in zip(blocks, shapes, strict=True)]
    # The eigenvalues of the small Gram matrix are the squared singular values, and far cheaper.
    spectra = [np.linalg.eigh(matrix.mT @ matrix) for matrix in matrices]
    singular = [np.sqrt(np.maximum(squares, 1e-30)) for squares, _ in spectra]
    falling = -np.sort(-np.hstack(singular), axis=1)
    cut = ((falling.cumsum(axis=1) - bound) / np.arange(1, falling.shape[1] + 1)).max(axis=1).clip(0)[:, None]
    projected = (
        matrix @ ((axes * ((values - cut).clip(0) / values)[:, None]) @ axes.mT)
        for matrix, (_, axes), values in zip(matrices, spectra, singular, strict=True)
    )
    return np.hstack([matrix.reshape(len(weights), -1) for matrix in projected])


class NuclearNormSolver:
    """A solver of logistic regressions under a nuclear-norm bound, with one problem for each training set.

    Each `solve` starts from the solution before it. `weights` holds the solutions, (problems, features).
    """

    def __init__(self, blocks: Sequence[Floats], labels: Ints, training: NDArray[np.bool_]) -> None:
        """Set up the problems. Each block is (trials, rows, columns), and the mask `training` is (problems, trials)."""
        self.shapes = [block.shape[1:] for block in blocks]
        self._features = np.hstack([block.reshape(len(block), -1) for block in blocks])
        self._labels = labels
        self._shares = training / training.sum(axis=1, keepdims=True)
        # Centring parts the bias from the weights, so that each can take its own longest safe step.
        self._means = self._shares @ self._features
        spread = np.linalg.norm(self._features - self._features.mean(axis=0), 2) ** 2
        self._step = 4 / np.maximum(spread * self._shares.max(axis=1, keepdims=True), 1e-12)
        self.weights = np.zeros_like(self._means)
        self._centred_bias = np.zeros((len(training), 1))

    def _logits(self, weights: Floats, bias: Floats) -> Floats:
        return weights @ self._features.T + bias - (weights * self._means).sum(axis=1, keepdims=True)

    @property
    def logits(self) -> Floats:
        """Each problem's log odds of the second class, (problems, trials), for its held-out trials too."""
        return self._logits(self.weights, self._centred_bias)

    @property
    def bias(self) -> Floats:
        """Each problem's intercept, (problems,), for the features as they were given, without centring."""
        return self._centred_bias[:, 0] - (self.weights * self._means).sum(axis=1)

    def solve(self, bound: float, tolerance: float = 1e-3, max_iterations: int = 5000) -> None:
        """Solve all problems for this bound, by accelerated projected gradient descent.

        The momentum restarts whenever it points uphill.
        """
        ahead, ahead_bias = self.weights, self._centred_bias
        run = np.ones_like(self._centred_bias)  # each problem's iterations since its last restart
        for _ in range(max_iterations):
            residuals = (expit(self._logits(ahead, ahead_bias)) - self._labels) * self._shares
            total = residuals.sum(axis=1, keepdims=True)
            weights = project(
                ahead - self._step * (residuals @ self._features - total * self._means), self.shapes, bound
            )
            bias = ahead_bias - 4 * total
            moved = weights - self.weights
            slope = max(np.linalg.norm(weights - ahead, axis=1).max() / bound, abs(total).max())
            run = np.where(((ahead - weights) * moved).sum(axis=1, keepdims=True) > 0, 1, run + 1)
            momentum = (run - 1) / (run + 2)
            ahead, ahead_bias = weights + momentum * moved, bias + momentum * (bias - self._centred_bias)
            self.weights, self._centred_bias = weights, bias
            if slope < tolerance:
                return
