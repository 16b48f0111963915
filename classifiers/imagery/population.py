"""The population of the starter: other people's mean covariances in each task, from which any cap gets weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Self

import numpy as np

from classifiers.adaptation.recentring import mirrored, shrinkage_for
from classifiers.errors import DecoderError
from classifiers.signal.covariances import shrunk_covariance
from classifiers.signal.tangent_space import as_matrices, as_vectors, matrix_function, tangent_vectors
from classifiers.trials import Floats

FILE = "starter.npz"
CLASSES = ("left", "right", "rest")
_MIRRORED_CLASSES = [1, 0, 2]
# None lies beside the eyes or the jaw, and each has its mirror image here.
CHANNELS = (
    *(row + place for row in ("FC", "C", "CP") for place in "531z246"),
    *(row + place for row in ("F", "P") for place in "3z4"),
)


@dataclass(frozen=True)
class Population:
    """The mean covariances of several people in each of `CLASSES`, on all of `CHANNELS`."""

    people: tuple[str, ...]  # the person of each recording; each has one of imagined and one of real movements
    covariances: Floats  # (recordings, classes, parts, bands, channels, channels), each a mean over trials

    def without(self, person: str) -> Self:
        """Return the population without one person's recordings, so that this person can be scored fairly."""
        kept = [row for row, name in enumerate(self.people) if name != person]
        return replace(self, people=tuple(self.people[row] for row in kept), covariances=self.covariances[kept])

    def contrast(self, channels: Sequence[str], classes: Sequence[str]) -> Floats:
        """Return the direction in tangent space from the first class to the second, (parts, features), of norm 1.

        The parts are the early and the late imagery. Each recording is re-centred on its own mean, and counts once as
        it is and once with the hemispheres swapped. The difference between the classes' mean tangent vectors is then
        reduced by `_denoised` to one spatial pattern, which has its own factor in each part and band.
        """
        pair = [CLASSES.index(name) for name in classes]
        rows = [CHANNELS.index(name) for name in channels]
        mirror_rows = [CHANNELS.index(mirrored(name)) for name in channels]
        picked = [self.covariances[..., rows, :][..., rows]]
        picked.append(self.covariances[:, _MIRRORED_CLASSES][..., mirror_rows, :][..., mirror_rows])
        means = shrunk_covariance(np.concatenate(picked)[:, pair].astype(np.float64), shrinkage_for(len(rows)))
        log_references = matrix_function(np.log, means).mean(axis=(1, 2), keepdims=True)
        vectors = tangent_vectors(means, matrix_function(np.exp, -log_references / 2))
        contrast = as_vectors(_denoised(as_matrices((vectors[:, 1] - vectors[:, 0]).mean(axis=0), len(rows))))
        return contrast / np.linalg.norm(contrast)


def _denoised(contrasts: Floats) -> Floats:
    """Reduce contrasts, (parts, bands, channels, channels), to multiples of one spatial pattern.

    The pattern is their first singular vector, as a matrix. Its eigenvalues are squared, keeping their signs, which
    weakens the small ones that are mostly noise.
    """
    strengths, _, patterns = np.linalg.svd(contrasts.reshape(-1, contrasts.shape[-1] ** 2), full_matrices=False)
    pattern = matrix_function(lambda values: values * abs(values), patterns[0].reshape(contrasts.shape[-2:]))
    return strengths[:, 0].reshape(*contrasts.shape[:-2], 1, 1) * pattern


def serves(channels: Sequence[str], classes: Sequence[str]) -> bool:
    """Return whether the starter's data from other people can give a decoder for these channels and classes.

    That needs C3 and C4, and two of the classes left, right and rest.
    """
    return _has_classes(classes) and {"C3", "C4"} <= set(channels)


def _has_classes(classes: Sequence[str]) -> bool:
    return len(classes) == 2 and set(classes) < set(CLASSES)


def check_classes(classes: Sequence[str]) -> None:
    """Raise `DecoderError` unless the classes are two of left, right and rest."""
    if not _has_classes(classes):
        raise DecoderError(
            f"The starter model tells left from right, or either from rest, but the classes are {', '.join(classes)}. "
            "Calibrate with another decoder."
        )


def served_channels(channels: Sequence[str], classes: Sequence[str]) -> tuple[str, ...]:
    """Return those of the given channels that the starter's data from other people have too.

    Raises `DecoderError` unless the channels include C3 and C4, and the classes are two of left, right and rest.
    """
    check_classes(classes)
    if missing := [name for name in ("C3", "C4") if name not in channels]:
        raise DecoderError(
            f"The starter model needs C3 and C4, but this signal has no {' and no '.join(missing)} that works. "
            "Check the electrodes and the channels' names."
        )
    return tuple(name for name in channels if name in CHANNELS)


@cache
def shipped() -> Population:
    """Load the population that comes with Rolandic. docs/methods.md says whose it is, and how to build it again."""
    with files("resources").joinpath(FILE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return Population(tuple(arrays["people"].tolist()), as_matrices(arrays["covariances"], len(CHANNELS)))
