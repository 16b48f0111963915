"""Power in the frequency bands in which muscle activity and fluttering eyelids show.

The live check of the signal uses these functions too, so they need no SciPy.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

# Above the beta band, and clear of both mains frequencies.
MUSCLE_BANDS_HZ = ((32.0, 46.0), (64.0, 95.0))
MIN_MUSCLE_SFREQ_HZ = 80
_FLUTTER_BANDS_HZ = ((5.0, 15.0),)  # lids can flutter at the rate of the mu rhythm
_MIN_BURST_UV = 3.0
_BURST_TIMES_QUIET = 8.0  # in power


def demeaned(samples: Floats) -> Floats:
    """Return (channels, samples) in double precision, less each channel's mean, with 0 for each invalid value."""
    valid = np.isfinite(samples)
    known = np.where(valid, samples, 0).astype(np.float64)
    return (known - known.sum(axis=1, keepdims=True) / valid.sum(axis=1, keepdims=True).clip(1)) * valid


@lru_cache(maxsize=64)
def _bins(n_samples: int, sfreq: float, bands_hz: tuple[tuple[float, float], ...]) -> NDArray[np.bool_]:
    """Return which frequency bins of a real FFT of this length lie in any of the bands."""
    hz = np.fft.rfftfreq(n_samples, 1 / sfreq)
    return np.any([(hz >= low) & (hz <= high) for low, high in bands_hz], axis=0)


def _covariance(samples: Floats, sfreq: float, bands_hz: tuple[tuple[float, float], ...]) -> Floats:
    """Return the channels' covariance within some bands, from the Hann-tapered FFT of (channels, samples)."""
    taper = np.hanning(samples.shape[1])
    spectrum = np.fft.rfft(samples * taper)[:, _bins(len(taper), sfreq, bands_hz)]
    return 2 * (spectrum @ spectrum.conj().T).real / (len(taper) * taper @ taper)


def muscle_covariance(samples: Floats, sfreq: float) -> Floats:
    """Return the covariance of (channels, samples) at 32 to 46 and 64 to 95 Hz, (channels, channels) in µV²."""
    return _covariance(samples, sfreq, MUSCLE_BANDS_HZ)


def flutter_covariance(samples: Floats, sfreq: float) -> Floats:
    """Return the covariance of (channels, samples) at 5 to 15 Hz, where eyelids flutter, (channels, channels)."""
    return _covariance(samples, sfreq, _FLUTTER_BANDS_HZ)


def is_burst(power: Floats, quiet: Floats | float) -> bool:
    """Return whether some channel's power in the muscle bands is over 8 times its `quiet` level, and over 9 µV².

    `power` is (channels,), and both are in µV².
    """
    return bool((power > np.maximum(_MIN_BURST_UV**2, _BURST_TIMES_QUIET * quiet)).any())
