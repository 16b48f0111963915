"""Causal filters that keep their state, so that their output does not depend on chunk size.

Time is the last axis. Any axes may come before it, so training runs the same code on all trials at once.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from classifiers.trials import Floats

_SHORT_BLOCK = 128


@lru_cache(maxsize=128)
def _butterworth(sfreq: float, low_hz: float, high_hz: float, order: int) -> Floats:
    """Design a Butterworth filter, and return its second-order sections, (sections, 6)."""
    if high_hz >= sfreq / 2:
        return signal.butter(order, low_hz, "highpass", fs=sfreq, output="sos")
    return signal.butter(order, (low_hz, high_hz), "bandpass", fs=sfreq, output="sos")


@lru_cache(maxsize=256)
def _block_matrix(design: tuple[float, float, float, int], length: int) -> Floats:
    """Return the matrix that filters a block of `length` samples: [samples, state] @ matrix = [output, next state].

    A live block is so short that calling SciPy costs ten times more than this product does.
    """
    sos = _butterworth(*design)
    basis = np.eye(length + 2 * len(sos))
    output, state = signal.sosfilt(sos, basis[:, :length], zi=_by_section(basis[:, length:]))
    return np.hstack([output, _side_by_side(state)])


def _by_section(state: Floats) -> Floats:
    """Reshape a filter's state from (..., 2 * sections) to SciPy's (sections, ..., 2)."""
    return np.moveaxis(state.reshape(*state.shape[:-1], -1, 2), -2, 0)


def _side_by_side(state: Floats) -> Floats:
    """Reshape a filter's state from SciPy's (sections, ..., 2) to (..., 2 * sections)."""
    return np.moveaxis(state, 0, -2).reshape(*state.shape[1:-1], -1)


class BandPass:
    """A causal Butterworth band-pass filter, or a high-pass if the upper edge reaches half the sampling rate.

    The first sample is subtracted from all samples, so an amplifier's offset causes no transient.
    """

    def __init__(self, sfreq: float, band_hz: tuple[float, float], *, order: int = 4) -> None:
        self._design = (sfreq, *band_hz, order)
        self._offset: Floats | None = None
        self._state: Floats = np.zeros(0)

    def push(self, samples: Floats) -> Floats:
        """Filter the next samples, (..., samples), and return an array of the same shape."""
        length = samples.shape[-1]
        if self._offset is None:
            self._offset = samples[..., :1].copy()
            self._state = np.zeros((*samples.shape[:-1], 2 * len(_butterworth(*self._design))))
        if length <= _SHORT_BLOCK:
            both = np.concatenate([samples - self._offset, self._state], axis=-1) @ _block_matrix(self._design, length)
            self._state = both[..., length:]
            return both[..., :length]
        filtered, state = signal.sosfilt(
            _butterworth(*self._design), samples - self._offset, zi=_by_section(self._state)
        )
        self._state = _side_by_side(state)
        return filtered


@lru_cache(maxsize=64)
def _bank_matrices(designs: tuple[tuple[float, float, float, int], ...], length: int) -> tuple[Floats, Floats]:
    """Return the `_block_matrix` of each band, split into the rows for the samples and the rows for the state."""
    stacked = np.array([_block_matrix(design, length) for design in designs])
    return stacked[:, :length].copy(), stacked[:, length:].copy()


class FilterBank:
    """A fourth-order `BandPass` for each of several bands, at little more than the cost of one filter.

    Every band must lie below half the sampling rate.
    """

    def __init__(self, sfreq: float, bands_hz: Sequence[tuple[float, float]], lead: Floats) -> None:
        """Settle the filters on the lead-in, (channels, samples), and keep the filtered lead-in as `self.lead`."""
        self._designs = tuple((sfreq, *band_hz, 4) for band_hz in bands_hz)
        self._offset = lead[:, :1].copy()
        self._state: Floats = np.zeros((len(bands_hz), len(lead), 2 * len(_butterworth(*self._designs[0]))))
        self.lead = self.push(lead)

    def push(self, samples: Floats) -> Floats:
        """Filter the next (channels, samples) in every band, and return (bands, channels, samples)."""
        length = samples.shape[1]
        centred = samples - self._offset
        if length <= _SHORT_BLOCK:
            of_samples, of_state = _bank_matrices(self._designs, length)
            both = centred @ of_samples + self._state @ of_state
            self._state = both[..., length:]
            return both[..., :length]
        pairs = zip(self._designs, self._state, strict=True)
        found = [signal.sosfilt(_butterworth(*design), centred, zi=_by_section(state)) for design, state in pairs]
        self._state = np.array([_side_by_side(state) for _, state in found])
        return np.array([filtered for filtered, _ in found])


def in_batches(epochs: Floats, size: int = 32) -> Iterator[Floats]:
    """Yield the epochs a few trials at a time, so that filtering never needs several copies of all epochs."""
    return (epochs[start : start + size] for start in range(0, len(epochs), size))


class SteppedFir:
    """A bank of causal FIR filters that are evaluated only at the last sample of each step of `step` samples."""

    def __init__(self, kernels: Sequence[NDArray[np.inexact]], step: int) -> None:
        self._span = span = ceil(max(map(len, kernels)) / step)
        padded = np.zeros((len(kernels), span * step), np.result_type(*kernels))
        for row, kernel in zip(padded, kernels, strict=True):
            row[-len(kernel) :] = kernel[::-1]
        # Complex taps are kept as pairs of reals, so that the samples need not be made complex.
        self._type = padded.dtype
        self._taps = np.ascontiguousarray(padded.reshape(-1, span, step).T.reshape(step, -1)).view(np.float64)
        self._due: NDArray[np.inexact] | float = 0.0  # what earlier steps add to the coming ones

    def push(self, samples: Floats) -> NDArray[np.inexact]:
        """Convolve the next samples, (..., steps * step), with each kernel, and return (..., steps, kernels).

        The number of samples must be a multiple of `step`.
        """
        blocks = samples.reshape(*samples.shape[:-1], -1, len(self._taps))
        n_steps, span = blocks.shape[-2], self._span
        shares = (blocks @ self._taps).view(self._type).reshape(*blocks.shape[:-1], span, -1)[..., ::-1, :]
        sums = np.zeros((*blocks.shape[:-2], n_steps + span - 1, shares.shape[-1]), shares.dtype)
        sums[..., : span - 1, :] = self._due
        # Both branches add the same terms. The loop runs over the shorter of the two axes.
        for index in range(min(n_steps, span)):
            if n_steps < span:
                sums[..., index : index + span, :] += shares[..., index, :, :]
            else:
                sums[..., index : index + n_steps, :] += shares[..., index, :]
        self._due = sums[..., n_steps:, :]
        return sums[..., :n_steps, :]
