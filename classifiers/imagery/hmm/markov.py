"""A hidden Markov model with a mixture of diagonal Gaussians in each state.

EM runs on all sequences at once, which they allow by being equally long. hmmlearn takes them one by
one and is too slow for the order search; it is the oracle in the tests.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats

_ITERATIONS = 12
_VARIANCE_FLOOR = 0.02  # of each feature's overall variance
_TINY = 1e-10


def _normalised(values: Floats) -> Floats:
    """Scale the last axis to a sum of 1, with no entry at exactly 0."""
    return (values + _TINY) / (values + _TINY).sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class GaussianMixtureHmm:
    """A hidden Markov model whose states emit mixtures of Gaussians with diagonal covariances."""

    start: Floats  # (states,), the probabilities of the first state
    transitions: Floats  # (states, states), from the row's state to the column's
    weights: Floats  # (states, mixtures)
    means: Floats  # (states, mixtures, features)
    variances: Floats  # (states, mixtures, features)

    def _densities(self, features: Floats) -> tuple[Floats, Floats]:
        """Return each component's weighted density, (..., states, mixtures), for features, (..., features).

        The densities are divided by their largest, against underflow. The log of that factor, (...), is returned too.
        """
        precisions, means = (array.reshape(-1, features.shape[-1]) for array in (1 / self.variances, self.means))
        by_feature = np.log(precisions / (2 * np.pi)) - means**2 * precisions
        constant = np.log(self.weights.ravel()) + 0.5 * by_feature.sum(axis=1)
        logs = constant + features @ (means * precisions).T - 0.5 * features**2 @ precisions.T
        peak = logs.max(axis=-1)
        return np.exp(logs - peak[..., None]).reshape(*peak.shape, *self.weights.shape) + 1e-300, peak

    def forward(self, belief: Floats | None, features: Floats) -> tuple[Floats, Floats]:
        """Make one step of the forward algorithm. Returns the new belief, (..., states), and the step's log likelihood.

        A belief is the probability of each state. `belief` is the last step's, or None at the start. `features` is
        (..., features).
        """
        densities, peak = self._densities(features)
        joint = (self.start if belief is None else belief @ self.transitions) * densities.sum(axis=-1)
        total = joint.sum(axis=-1)
        return joint / total[..., None], np.log(total) + peak

    def log_likelihood(self, sequences: Floats) -> Floats:
        """Return the log likelihood of each sequence, (sequences,), for (sequences, times, features)."""
        belief, total = None, np.zeros(len(sequences))
        for features in sequences.transpose(1, 0, 2):
            belief, step = self.forward(belief, features)
            total += step
        return total

    def baum_welch_step(self, sequences: Floats, variance_floor: Floats | float = 0.0) -> Self:
        """Return the model after one iteration of Baum-Welch (EM) on (sequences, times, features)."""
        features = sequences.transpose(1, 0, 2)
        densities, _ = self._densities(features)
        emissions = densities.sum(axis=-1)
        alpha, beta = np.empty_like(emissions), np.ones_like(emissions)
        for time, emission in enumerate(emissions):
            joint = (alpha[time - 1] @ self.transitions if time else self.start) * emission
            alpha[time] = joint / joint.sum(axis=1, keepdims=True)
        moves = np.zeros_like(self.transitions)
        for time in range(len(emissions) - 2, -1, -1):
            ahead = emissions[time + 1] * beta[time + 1]
            behind = ahead @ self.transitions.T
            scale = (alpha[time] * behind).sum(axis=1, keepdims=True)
            beta[time] = behind / scale
            moves += self.transitions * ((alpha[time] / scale).T @ ahead)
        occupancy = alpha * beta
        shares = (occupancy[..., None] * (densities / emissions[..., None])).reshape(-1, self.weights.size)
        flat = features.reshape(-1, features.shape[-1])
        mass = shares.sum(axis=0)[:, None] + _TINY
        means = shares.T @ flat / mass
        variances = np.maximum(shares.T @ flat**2 / mass - means**2, variance_floor)
        return type(self)(
            _normalised(occupancy[0].sum(axis=0)),
            _normalised(moves),
            _normalised(mass.reshape(self.weights.shape)),
            means.reshape(self.means.shape),
            variances.reshape(self.means.shape),
        )

    @classmethod
    def initial(cls, sequences: Floats, n_states: int, n_mixtures: int) -> Self:
        """Return the model from which EM starts, for (sequences, times, features).

        Its states are equal stretches of the trial, and their components are spread along the widest feature.
        """
        spread = sequences.std(axis=(0, 1)) + 1e-6
        times = np.array_split(np.arange(sequences.shape[1]).repeat(n_states), n_states)
        means = np.array([sequences[:, stretch].mean(axis=(0, 1)) for stretch in times])[:, None]
        offsets = (np.arange(n_mixtures) - (n_mixtures - 1) / 2)[:, None] * spread * (spread == spread.max())
        return cls(
            start=_normalised(np.eye(n_states)[0] + 0.1),
            transitions=_normalised(np.eye(n_states) + 0.2 * np.eye(n_states, k=1) + 0.02),
            weights=np.full((n_states, n_mixtures), 1 / n_mixtures),
            means=means + offsets,
            variances=np.broadcast_to(spread**2, (n_states, n_mixtures, len(spread))).copy(),
        )

    @classmethod
    def fit(cls, sequences: Floats, n_states: int, n_mixtures: int) -> Self:
        """Fit a model to equally long sequences, (sequences, times, features), by a fixed number of EM iterations."""
        model = cls.initial(sequences, n_states, n_mixtures)
        floor = _VARIANCE_FLOOR * sequences.var(axis=(0, 1)) + 1e-12
        for _ in range(_ITERATIONS if n_states * n_mixtures > 1 else 1):
            model = model.baum_welch_step(sequences, floor)
        return model
