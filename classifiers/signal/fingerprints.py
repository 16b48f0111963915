"""Recognise a trial's signal when it comes again, whatever the file is called and whatever format it has been through.

That keeps a training trial from being scored as a test trial. A fingerprint is a few dozen differences between short
means of the signal, from just after the cue. It is far too little to restore the signal from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

FINGERPRINT_S = 0.75
MAX_CHANNELS = 3
_BLOCKS = 24
_STEP_S = FINGERPRINT_S / (_BLOCKS + 1)
_SAME_WITHIN = 0.2  # of the distance between unlike trials
_COMPARED = 200
_RHYTHM_HZ = np.arange(9, 16)  # what a band-pass for imagery leaves as it was
_SAME_RHYTHM = 0.97  # as a cosine; in real EEG, unlike trials reach 0.91 and copies 0.99
_MAX_USUAL_COSINE = 0.5


def fingerprint(signal: Floats, channels: Sequence[str], sfreq: float, cue: int, wanted: Sequence[str]) -> Floats:
    """Return the fingerprint of the trial at the sample `cue`: 23 values in µV for each of the `wanted` channels.

    A fingerprint lets the same trial be recognised in another file. Its values are differences between short means over
    the 0.75 s after the cue. `signal` is (channels, samples). If a channel or a sample is missing or invalid, the
    result is all zeros, which match nothing.
    """
    weights = _weights(sfreq)
    rows = [channels.index(name) for name in wanted if name in channels]
    window = signal[rows, max(cue, 0) : max(cue + len(weights), 0)].astype(np.float64)
    if window.shape != (len(wanted), len(weights)) or not np.isfinite(window).all():
        return np.zeros(len(wanted) * (_BLOCKS - 1))
    return ((window - window[:, :1]) @ weights).ravel()


@cache
def _weights(sfreq: float) -> Floats:
    """Return the matrix, (samples, differences), that gives the differences between overlapping triangular means.

    The means keep mains hum and muscle activity out.
    """
    steps = np.arange(max(1, round(FINGERPRINT_S * sfreq)))[:, None] / sfreq / _STEP_S
    means = (1 - abs(steps - np.arange(1, _BLOCKS + 1))).clip(0)
    return np.diff(means / means.sum(axis=0).clip(1e-30), axis=1)


def fingerprinted_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """Choose up to three of a decoder's channels for its fingerprints, spread evenly over its list."""
    places = np.linspace(0, len(channels) - 1, min(MAX_CHANNELS, len(channels))).astype(int)
    return tuple(channels[place] for place in places)


def _rhythms(table: Floats) -> NDArray[np.complex128]:
    """Return each fingerprint's Fourier coefficients at `_RHYTHM_HZ`, (trials, channels * frequencies)."""
    times_s = np.arange(_BLOCKS - 1) * _STEP_S
    waves = np.hanning(_BLOCKS + 1)[1:-1, None] * np.exp(-2j * np.pi * np.outer(times_s, _RHYTHM_HZ))
    return (table.reshape(-1, _BLOCKS - 1) @ waves).reshape(len(table), -1)


def _directions(rows: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Scale each row to a length of 1."""
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-30)


@dataclass(frozen=True)
class Fingerprints:
    """The fingerprints of some trials, such as a model's training trials, among which a new trial can be looked up."""

    channels: tuple[str, ...] = ()
    table: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (trials, values)

    @cached_property
    def _radius(self) -> float:
        """The distance within which two fingerprints are of the same trial.

        It follows from how alike these trials are, so a very regular signal does not match by accident.
        """
        some = self.table[self.table.any(axis=1)][:_COMPARED]
        distances = np.linalg.norm(some[:, None] - some, axis=2)[np.triu_indices(len(some), 1)]
        # Copies among them lie at or near 0, and must not set the scale.
        unlike = distances[distances > 0.02 * np.median(distances)] if distances.any() else distances
        return _SAME_WITHIN * float(np.percentile(unlike, 10)) if len(unlike) else 0.0

    @cached_property
    def _rhythm_table(self) -> tuple[Floats, NDArray[np.complex128]] | None:
        """The Fourier coefficients by which a filtered or rescaled copy of a trial is recognised.

        The first array is each coefficient's root mean square over the trials. The second has a row for each trial: its
        coefficients divided by those sizes, and scaled to a length of 1. The value is None if the rows could not tell
        the trials apart, as with fewer than three channels or a very regular signal.
        """
        if len(self.channels) < MAX_CHANNELS or len(self.table) < 2:
            return None
        rhythms = _rhythms(self.table)
        scales = np.sqrt((abs(rhythms) ** 2).mean(axis=0)).clip(1e-30)
        known = _directions(rhythms / scales)
        some = known[:_COMPARED]
        cosines = (some @ some.conj().T).real[np.triu_indices(len(some), 1)]
        return (scales, known) if np.percentile(cosines, 90) < _MAX_USUAL_COSINE else None

    def matches(self, other: Floats) -> NDArray[np.bool_]:
        """Return for each of these trials whether the fingerprint `other` is of the same signal, (trials,)."""
        if not (len(self.table) and other.any()):
            return np.zeros(len(self.table), dtype=bool)
        same = np.linalg.norm(self.table - other, axis=1) < self._radius
        if self._rhythm_table:
            scales, known = self._rhythm_table
            same |= (known @ _directions(_rhythms(other[None]) / scales)[0].conj()).real > _SAME_RHYTHM
        return same

    def repeats(self) -> list[bool]:
        """Return for each trial whether an earlier trial has the same signal."""
        return [bool(self.matches(row)[:number].any()) for number, row in enumerate(self.table)]
