"""Causal filters that keep their state, so that their output does not depend on chunk size.

Time is the last axis. Any axes may come before it, so training runs the same code on all trials at once.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from classifiers.trials import Floats


@lru_cache(maxsize=128)
def _butterworth(sfreq: float, low_hz: float, high_hz: float, order: int) -> Floats:
    if high_hz >= sfreq / 2:
        return signal.butter(order, low_hz, "highpass", fs=sfreq, output="sos")
    return signal.butter(order, (low_hz, high_hz), "bandpass", fs=sfreq, output="sos")


class BandPass:
    """A Butterworth band-pass; a high-pass where the upper edge reaches half the rate.

    The first sample is subtracted from all, so an amplifier's offset causes no transient.
    """

    def __init__(self, sfreq: float, band_hz: tuple[float, float], *, order: int = 4) -> None:
        self._sos = _butterworth(sfreq, *band_hz, order)
        self._offset: Floats | None = None
        self._state = np.zeros(0)

    def push(self, samples: Floats) -> Floats:
        if self._offset is None:
            self._offset = samples[..., :1].copy()
            self._state = np.zeros((len(self._sos), *samples.shape[:-1], 2))
        filtered, self._state = signal.sosfilt(self._sos, samples - self._offset, zi=self._state)
        return filtered


class SteppedFir:
    """A convolution that is evaluated at the last sample of each step only."""

    def __init__(self, kernel: NDArray[np.inexact], step: int) -> None:
        padded = np.pad(kernel, (0, -len(kernel) % step))
        self._taps = padded[::-1].reshape(-1, step).T
        self._partial: NDArray[np.inexact] | None = None

    def push(self, samples: Floats) -> NDArray[np.inexact]:
        """(..., steps * step) gives (..., steps)."""
        step, span = self._taps.shape
        partial = samples.reshape(*samples.shape[:-1], -1, step) @ self._taps
        if self._partial is None:
            self._partial = np.zeros((*samples.shape[:-1], span - 1, span), partial.dtype)
        joined = np.concatenate([self._partial, partial], axis=-2)
        self._partial = joined[..., partial.shape[-2] :, :]
        return np.trace(sliding_window_view(joined, span, axis=-2), axis1=-2, axis2=-1)
