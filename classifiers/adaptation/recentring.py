"""A person's usual covariance, kept up to date as their trials come in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from classifiers.signal.covariances import shrunk
from classifiers.signal.tangent_space import of_eigenvalues
from classifiers.trials import Floats, Ints

BANDS_HZ = ((9.0, 14.0), (14.0, 20.0), (20.0, 28.0))
LEAD_TRIALS = 0.4  # what a lead-in is worth
PRIOR_TRIALS = 5.0  # how many of today's trials another day's centre is worth
_MEMORY_TRIALS = 100.0
_KNOWN_FROM_TRIALS = 3.0
_SYMMETRY_TRIALS = 5.0
_MAX_TIMES_USUAL = 8.0  # in any direction; an artefact moves the centre no further than this


def mirrored(name: str) -> str:
    """The electrode at the same place over the other hemisphere."""
    return re.sub(r"\d+$", lambda number: str(int(number[0]) + (1 if int(number[0]) % 2 else -1)), name)


def shrinkage_for(n_channels: int) -> float:
    """A small cap is often bipolar, and then least like the population's."""
    return max(0.005, 0.8 / max(n_channels, 3) ** 2)


@dataclass(frozen=True)
class Centre:
    """Shape and size are averaged apart, so that one loud trial does not outweigh the others."""

    shape: Floats  # (bands, channels, channels), with a mean of 1 on each diagonal
    log_size: Floats  # (bands,)
    opposite: Ints  # each channel's mirror image; its own place, if the cap is not the same on both sides
    trials: float = 0.0  # how many it stands for
    seen: float = 0.0  # how many have gone into it, on any day

    @classmethod
    def unknown(cls, channels: Sequence[str]) -> Self:
        images = [mirrored(name) for name in channels]
        standard = all(re.fullmatch(r"(F|FC|C|CP|P)[z1-6]", name) for name in channels)
        opposite = [
            channels.index(name) for name in (images if standard and set(images) == set(channels) else channels)
        ]
        return cls(np.tile(np.eye(len(channels)), (len(BANDS_HZ), 1, 1)), np.zeros(len(BANDS_HZ)), np.array(opposite))

    def at_mean_of(self, covariances: Floats) -> Self:
        """Of (trials, bands, channels, channels)."""
        sizes = _sizes(covariances).clip(1e-30)
        shape, log_size = (covariances / sizes[..., None, None]).mean(axis=0), np.log(sizes).mean(axis=0)
        return replace(self, shape=shape, log_size=log_size, trials=PRIOR_TRIALS, seen=float(len(covariances)))

    @property
    def is_known(self) -> bool:
        return self.trials >= _KNOWN_FROM_TRIALS

    @property
    def shrinkage(self) -> float:
        return shrinkage_for(self.shape.shape[1])

    @cached_property
    def whitener(self) -> Floats:
        return self._shape_whitener * np.exp(-self.log_size / 2)[:, None, None]

    @cached_property
    def _shape_whitener(self) -> Floats:
        """Until many trials say otherwise, the two hemispheres are taken to be alike."""
        share = _SYMMETRY_TRIALS / (_SYMMETRY_TRIALS + self.seen) / 2
        shape = (1 - share) * self.shape + share * self.shape[:, self.opposite][..., self.opposite]
        return of_eigenvalues(lambda values: values**-0.5, shrunk(shape, self.shrinkage))

    def moved(self, covariance: Floats, trials: float = 1.0) -> Self:
        """With one more covariance, which is worth so many trials. One without signal changes nothing."""
        sizes = _sizes(covariance)
        if sizes.min() < 1e-6:
            return self
        shape, total = covariance / sizes[:, None, None], min(self.trials + trials, _MEMORY_TRIALS)
        if self.is_known:
            whitener, back = self._shape_whitener, np.linalg.inv(self._shape_whitener)
            shape = back @ of_eigenvalues(lambda v: v.clip(0, _MAX_TIMES_USUAL), whitener @ shape @ whitener) @ back
            shape /= _sizes(shape)[:, None, None]
        return replace(
            self,
            shape=self.shape + (shape - self.shape) * trials / total,
            log_size=self.log_size + (np.log(sizes) - self.log_size) * trials / total,
            trials=total,
            seen=self.seen + trials,
        )

    def for_another_day(self) -> Self:
        return replace(self, trials=min(self.trials, PRIOR_TRIALS))


def _sizes(covariances: Floats) -> Floats:
    return np.trace(covariances, axis1=-2, axis2=-1) / covariances.shape[-1]
