"""Re-centre covariances: keep a person's mean covariance, the reference matrix, up to date as trials come in.

A covariance C is re-centred as R^(-1/2) C R^(-1/2), where R is the reference matrix. That moves the person's mean to
the identity, and so takes out most of what differs between days and between people. It needs no label. There are two
running means here: `ReferenceMatrix` for the starter and for online learning, and a log-Euclidean mean for `riemann`.

This module only keeps R and computes the whitener R^(-1/2). The whitener is applied by `tangent_vectors` in
signal/tangent_space.py, or is folded into spatial filters by `Readout.with_whitener` in the same file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pyriemann.geometry.base import expm, logm

from classifiers.signal.covariances import shrunk_covariance
from classifiers.signal.tangent_space import matrix_function
from classifiers.trials import Floats, Ints

BANDS_HZ = ((9.0, 14.0), (14.0, 20.0), (20.0, 28.0))
LEAD_TRIALS = 0.4  # the weight of the rest before a cue, where a trial weighs 1
PRIOR_TRIALS = 5.0  # the weight of another day's reference matrix, in trials of today
_MEMORY_TRIALS = 100.0  # a reference matrix never weighs more, so that it keeps following the signal
_KNOWN_FROM_TRIALS = 3.0  # the weight from which a decoder may rely on a reference matrix
_SYMMETRY_TRIALS = 5.0  # the weight of the assumption that the two hemispheres are alike
_MAX_TIMES_USUAL = 8.0  # in any direction; an artefact moves the reference matrix no further than this
_MAX_PULL = 3.0  # RMS log-eigenvalue distance; a wilder trial moves the log-Euclidean mean no further than this one
_LEAST_POWER = 1e-6  # in µV²; a covariance with less has no signal


def mirrored(name: str) -> str:
    """Return the name of the electrode at the same place over the other hemisphere, such as C4 for C3."""

    def other_side(digits: re.Match[str]) -> str:
        number = int(digits[0])
        return str(number + 1 if number % 2 else number - 1)

    return re.sub(r"\d+$", other_side, name)


def shrinkage_for(n_channels: int) -> float:
    """Return the shrinkage of covariances for a cap with this many channels, from 0.005 to 0.09.

    A small cap gets the most. Such a cap is often bipolar, and then least like the cap on which the starter model's
    data were recorded.
    """
    return max(0.005, 0.8 / max(n_channels, 3) ** 2)


@dataclass(frozen=True)
class ReferenceMatrix:
    """A person's running mean covariance in each of `BANDS_HZ`, by which their trials are re-centred.

    The size of a covariance is the mean of its diagonal, and its shape is the covariance divided by that size. The two
    are averaged apart, so that one trial with a large amplitude does not outweigh the others.
    """

    STORED_AS: ClassVar = {"mirror_rows": "opposite"}

    shape: Floats  # (bands, channels, channels), with a mean of 1 on each diagonal
    log_size: Floats  # (bands,), the log of the mean power in µV²
    mirror_rows: Ints  # the row of each channel's mirror image; its own row, if the cap is not the same on both sides
    trials: float = 0.0  # the weight of this mean against a new trial
    seen: float = 0.0  # how many trials have gone into this mean, on any day

    @classmethod
    def unknown(cls, channels: Sequence[str]) -> Self:
        """Return the reference matrix of a person who has not been seen yet: the identity, with no weight."""
        images = [mirrored(name) for name in channels]
        standard = all(re.fullmatch(r"(F|FC|C|CP|P)[z1-6]", name) for name in channels)
        is_symmetric = standard and set(images) == set(channels)
        mirror_rows = np.array([channels.index(name) for name in (images if is_symmetric else channels)])
        return cls(np.tile(np.eye(len(channels)), (len(BANDS_HZ), 1, 1)), np.zeros(len(BANDS_HZ)), mirror_rows)

    def fitted_to(self, covariances: Floats) -> Self:
        """Return the reference matrix that is the mean of these covariances, (trials, bands, channels, channels).

        The result weighs only `PRIOR_TRIALS`, however many covariances there are, so that it follows new trials fast.
        """
        sizes = _sizes(covariances).clip(1e-30)
        shape = (covariances / sizes[..., None, None]).mean(axis=0)
        log_size = np.log(sizes).mean(axis=0)
        return replace(self, shape=shape, log_size=log_size, trials=PRIOR_TRIALS, seen=float(len(covariances)))

    @property
    def is_known(self) -> bool:
        """Whether the reference matrix has the weight of three or more trials, so that a decoder may rely on it."""
        return self.trials >= _KNOWN_FROM_TRIALS

    @property
    def shrinkage(self) -> float:
        """The shrinkage that a covariance must be given before it is re-centred by this reference matrix."""
        return shrinkage_for(self.shape.shape[1])

    @cached_property
    def whitener(self) -> Floats:
        """The matrix R^(-1/2) that re-centres a covariance from both sides, (bands, channels, channels)."""
        return self._shape_whitener * np.exp(-self.log_size / 2)[:, None, None]

    @cached_property
    def _shape_whitener(self) -> Floats:
        """The inverse square root of `shape`, after shrinkage and after mixing with its left-right mirror image.

        The mirror image counts half at first, and less as more trials are seen.
        """
        share = _SYMMETRY_TRIALS / (_SYMMETRY_TRIALS + self.seen) / 2
        shape = (1 - share) * self.shape + share * self.shape[:, self.mirror_rows][..., self.mirror_rows]
        return matrix_function(lambda values: values**-0.5, shrunk_covariance(shape, self.shrinkage))

    def updated(self, covariance: Floats, trials: float = 1.0) -> Self:
        """Return the reference matrix with one more covariance, (bands, channels, channels), in its mean.

        `trials` is the weight of the covariance. A covariance without signal changes nothing. Once the reference matrix
        `is_known`, the covariance's shape is first limited to 8 times the usual power in any direction, against
        artefacts. The mean's own weight stops growing at 100 trials.
        """
        sizes = _sizes(covariance)
        if sizes.min() < _LEAST_POWER:
            return self
        shape = covariance / sizes[:, None, None]
        total = min(self.trials + trials, _MEMORY_TRIALS)
        if self.is_known:
            whitener, back = self._shape_whitener, np.linalg.inv(self._shape_whitener)
            shape = back @ matrix_function(lambda v: v.clip(0, _MAX_TIMES_USUAL), whitener @ shape @ whitener) @ back
            shape /= _sizes(shape)[:, None, None]
        return replace(
            self,
            shape=self.shape + (shape - self.shape) * trials / total,
            log_size=self.log_size + (np.log(sizes) - self.log_size) * trials / total,
            trials=total,
            seen=self.seen + trials,
        )

    def for_another_day(self) -> Self:
        """Return the same reference matrix with the weight of only a few trials, so that it follows a new day fast."""
        return replace(self, trials=min(self.trials, PRIOR_TRIALS))


def _sizes(covariances: Floats) -> Floats:
    """Return the mean power of the channels: (..., channels, channels) gives (...)."""
    return np.trace(covariances, axis1=-2, axis2=-1) / covariances.shape[-1]


def log_euclidean_whitener(log_reference: Floats) -> Floats:
    """Return R^(-1/2) from the matrix logarithm of a reference matrix R. Both are (bands, channels, channels)."""
    return expm(-log_reference / 2)


def updated_log_euclidean_mean(log_reference: Floats, trials: float, covariance: Floats) -> tuple[Floats, float]:
    """Add one covariance to a log-Euclidean mean, and return the new mean and its weight.

    The mean is given and returned as its matrix logarithm. `trials` is its weight, which stops growing at 100. All
    matrices are (bands, channels, channels). The pull of an outlying covariance is limited, and a covariance without
    signal changes nothing.
    """
    if np.trace(covariance, axis1=1, axis2=2).min() < _LEAST_POWER:
        return log_reference, trials
    pull = logm(covariance) - log_reference
    size = np.sqrt((pull**2).sum(axis=2).mean())
    total = min(trials + 1, _MEMORY_TRIALS)
    return log_reference + pull / total / max(1, size / _MAX_PULL), total
