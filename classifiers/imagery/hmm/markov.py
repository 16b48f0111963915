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
    return (values + _TINY) / (values + _TINY).sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class GaussianMixtureHmm:
    start: Floats  # (states,)
    transitions: Floats  # (states, states)
    weights: Floats  # (states, mixtures)
    means: Floats  # (states, mixtures, features)
    variances: Floats  # (states, mixtures, features)

    def _densities(self, features: Floats) -> tuple[Floats, Floats]:
        """Weighted densities (..., states, mixtures), divided by a factor whose log, (...), is returned too."""
        precisions, means = (array.reshape(-1, features.shape[-1]) for array in (1 / self.variances, self.means))
        by_feature = np.log(precisions / (2 * np.pi)) - means**2 * precisions
        constant = np.log(self.weights.ravel()) + 0.5 * by_feature.sum(axis=1)
        logs = constant + features @ (means * precisions).T - 0.5 * features**2 @ precisions.T
        peak = logs.max(axis=-1)
        return np.exp(logs - peak[..., None]).reshape(*peak.shape, *self.weights.shape) + 1e-300, peak

    def forward(self, belief: Floats | None, features: Floats) -> tuple[Floats, Floats]:
        """One step of the forward pass: the new belief over the states, and this step's log likelihood."""
        densities, peak = self._densities(features)
        joint = (self.start if belief is None else belief @ self.transitions) * densities.sum(axis=-1)
        total = joint.sum(axis=-1)
        return joint / total[..., None], np.log(total) + peak

    def log_likelihood(self, sequences: Floats) -> Floats:
        """(sequences, times, features) gives (sequences,)."""
        belief, total = None, np.zeros(len(sequences))
        for features in sequences.transpose(1, 0, 2):
            belief, step = self.forward(belief, features)
            total += step
        return total

    def baum_welch_step(self, sequences: Floats, variance_floor: Floats | float = 0.0) -> Self:
        """One iteration of Baum-Welch."""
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
        """States start as equal stretches of the trial, and mixtures spread along the widest feature."""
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
        model = cls.initial(sequences, n_states, n_mixtures)
        floor = _VARIANCE_FLOOR * sequences.var(axis=(0, 1)) + 1e-12
        for _ in range(_ITERATIONS if n_states * n_mixtures > 1 else 1):
            model = model.baum_welch_step(sequences, floor)
        return model
