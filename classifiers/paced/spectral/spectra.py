"""The features of Millán et al., section 2: Laplacian, then Welch's spectrum of the last second."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legval
from numpy.typing import NDArray

from classifiers.signal.silence import is_silent, still_shares
from classifiers.trials import Floats, Ints, Layout

CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
SFREQ = 128
STEP = 8
ROWS_PER_RESPONSE = 8
RESPONSE_S = ROWS_PER_RESPONSE * STEP / SFREQ
BINS_HZ = np.arange(8, 31, 2)
SETTLE_S = 1.5  # after a switch: the subject reacts, and then the window must fill with the new task
NO_TASK = -1

_SEGMENT = SFREQ // 2
_TAPER = np.hanning(_SEGMENT + 1)[:-1, None]
_FOURIER = _TAPER * np.exp(-2j * np.pi * np.outer(np.arange(_SEGMENT), BINS_HZ) / SFREQ)
_FOURIER -= _FOURIER.mean(axis=0)  # so that each segment's mean drops out


def paced_layout(channels: Sequence[str], classes: Sequence[str]) -> Layout:
    return Layout(float(SFREQ), tuple(channels), tuple(classes), (-1.0, 0.0))


def spherical_laplacian(places: Floats, order: int = 2, smoothing: float = 1e-5, n_terms: int = 50) -> Floats:
    """The spherical-spline surface Laplacian of Perrin et al., for unit vectors (channels, 3), as a matrix."""
    degrees, cosines = np.arange(1, n_terms + 1.0), (places @ places.T).clip(-1, 1)
    potential, density = (
        legval(cosines, [0, *((2 * degrees + 1) / (4 * np.pi * (degrees * (degrees + 1)) ** power))])
        for power in (order, order - 1)
    )
    inverse = np.linalg.inv(potential + smoothing * np.eye(len(places)))
    sums = inverse.sum(axis=0)
    return density @ (inverse - np.outer(sums, sums) / sums.sum())


class SpectrumStream:
    """Sixteen rows a second, from the first whole second on: 8 to 30 Hz, as shares of all channels' energy."""

    def __init__(self, spatial: Floats) -> None:
        self._spatial = spatial
        self._tail = np.empty((len(spatial), 0))

    def push(self, samples: Floats) -> Floats:
        """(channels, samples) at 128 Hz gives (rows, channels * bins)."""
        signal = np.hstack([self._tail, self._spatial @ samples])
        n_rows = max(0, (signal.shape[1] - SFREQ) // STEP + 1)
        self._tail = signal[:, n_rows * STEP :]
        if not n_rows:
            return np.empty((0, len(signal) * len(BINS_HZ)))
        segments = abs(sliding_window_view(signal, _SEGMENT, axis=1)[:, ::STEP] @ _FOURIER) ** 2
        hop = _SEGMENT // 2 // STEP
        power = sum(segments[:, start : start + n_rows] for start in (0, hop, 2 * hop)) + np.full((), 1e-12)
        rows = power.transpose(1, 0, 2).reshape(n_rows, -1)
        return rows / rows.sum(axis=1, keepdims=True)


class SilentRows:
    """Says for each row of a `SpectrumStream` whether its second lacks signal."""

    def __init__(self, n_channels: int) -> None:
        self._tail: Floats = np.empty((n_channels, 0))
        self._shares: Floats = np.empty(0)

    def push(self, samples: Floats) -> NDArray[np.bool_]:
        """(channels, samples) at 128 Hz gives (rows,)."""
        signal, steps_per_row = np.hstack([self._tail, samples]), SFREQ // STEP
        shares = np.append(self._shares, still_shares(signal, STEP, SFREQ))
        self._tail, self._shares = signal[:, signal.shape[1] // STEP * STEP :], shares[1 - steps_per_row :]
        if len(shares) < steps_per_row:
            return np.zeros(0, dtype=bool)
        return is_silent(sliding_window_view(shares, steps_per_row).mean(axis=1))


def row_samples(rows: Ints) -> Ints:
    """The newest sample of each row, by the rows' numbers."""
    return SFREQ - 1 + STEP * rows


@dataclass(frozen=True)
class Spectra:
    """Labelled rows in the order they were recorded. A block is one unbroken stretch of one task."""

    layout: Layout
    spatial: Floats
    rows: Floats  # (rows, features)
    labels: Ints  # `NO_TASK` outside the blocks
    blocks: Ints  # rows outside the blocks have the number of the block before
    since_s: Floats  # from the block's start
    runs: Ints
    silent: NDArray[np.bool_]  # rows without signal, which answer "unknown"

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: NDArray[Any] | slice) -> Self:
        by_row = ("rows", "labels", "blocks", "since_s", "runs", "silent")
        return replace(self, **{name: getattr(self, name)[which] for name in by_row})

    @property
    def settled(self) -> NDArray[np.bool_]:
        """The rows that are scored."""
        return (self.labels != NO_TASK) & (self.since_s >= SETTLE_S)

    @property
    def taught(self) -> Self:
        """The rows that are trained on."""
        return self[self.settled & ~self.silent]

    @property
    def counts(self) -> Ints:
        """Blocks per class."""
        firsts = np.unique(self.blocks[self.settled], return_index=True)[1]
        return np.bincount(self.labels[self.settled][firsts], minlength=len(self.layout.classes))

    def stretches(self) -> list[Ints]:
        """The rows' numbers, split where a run ends or blocks are missing."""
        breaks = np.flatnonzero((np.diff(self.runs) != 0) | (np.diff(self.blocks) > 1)) + 1
        return np.split(np.arange(len(self)), breaks)
