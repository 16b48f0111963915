"""Recognise a trial's signal when it comes again, whatever the file is called and whatever format it has been through.

A sketch is a few dozen slow differences from just after the cue. It is far too little to restore the signal from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

SKETCH_S = 0.75
MAX_CHANNELS = 3
_BLOCKS = 24
_SAME_WITHIN = 0.2  # of the distance between unlike trials
_COMPARED = 200


def sketch(signal: Floats, channels: Sequence[str], sfreq: float, cue: int, wanted: Sequence[str]) -> Floats:
    """Of the wanted channels after a cue. All zeros, which match nothing, if samples are missing or invalid."""
    edges = np.rint(np.linspace(0, SKETCH_S * sfreq, _BLOCKS + 1)).astype(int)
    rows = [channels.index(name) for name in wanted if name in channels]
    window = signal[rows, max(cue, 0) : max(cue + edges[-1], 0)].astype(np.float64)
    if window.shape != (len(wanted), edges[-1]) or not np.diff(edges).all() or not np.isfinite(window).all():
        return np.zeros(len(wanted) * (_BLOCKS - 1))
    return np.diff(np.add.reduceat(window, edges[:-1], axis=1) / np.diff(edges), axis=1).ravel()


def sketched_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """A few of a decoder's channels, spread over its list."""
    places = np.linspace(0, len(channels) - 1, min(MAX_CHANNELS, len(channels))).astype(int)
    return tuple(channels[place] for place in places)


@dataclass(frozen=True)
class Sketches:
    channels: tuple[str, ...] = ()
    table: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (trials, values)

    @cached_property
    def _radius(self) -> float:
        """It follows from how alike these trials are, so a very regular signal does not match by accident."""
        some = self.table[self.table.any(axis=1)][:_COMPARED]
        distances = np.linalg.norm(some[:, None] - some, axis=2)[np.triu_indices(len(some), 1)]
        # Copies among them lie at or near 0, and must not set the scale.
        unlike = distances[distances > 0.02 * np.median(distances)] if distances.any() else distances
        return _SAME_WITHIN * float(np.percentile(unlike, 10)) if len(unlike) else 0.0

    def matches(self, other: Floats) -> NDArray[np.bool_]:
        """Which of the trials have the signal of another sketch."""
        if not (len(self.table) and other.any()):
            return np.zeros(len(self.table), dtype=bool)
        return np.linalg.norm(self.table - other, axis=1) < self._radius

    def repeats(self) -> list[bool]:
        """For each trial, whether an earlier one has its signal."""
        return [bool(self.matches(row)[:number].any()) for number, row in enumerate(self.table)]
