"""Measure the rhythms of a person at rest, whose height above the 1/f background predicts success with imagery.

Blankertz et al., "Neurophysiological predictor of SMR-based BCI performance".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

MIN_SECONDS = 8  # of clean signal
_SEGMENT_S = 2.0
_FITTED_HZ = (2.0, 34.0)
_MU_HZ = (7.0, 14.0)
_RHYTHMS_HZ = (7.0, 30.0)
_SMOOTHED_BINS = 3
_TIMES_TYPICAL = 4.0  # in power; a louder segment has an artefact
_PEAK_ERRORS = 3.5  # a peak must be this many standard errors high


@dataclass(frozen=True)
class Resting:
    """The measures of a resting baseline, as a session stores them.

    A value is None if the rest with open or closed eyes that it needs, or its channels, are lacking. A peak is also
    None if no peak stands out.
    """

    open_s: float  # of usable signal with open eyes
    closed_s: float  # of usable signal with closed eyes
    predictor_db: float | None = None  # the height of the mu or beta peak above the background, at C3 and C4
    mu_peak_hz: float | None = None
    alpha_peak_hz: float | None = None  # at the back of the head, with closed eyes
    derivation: str = ""  # the name of the derivation at C3 and C4, such as "small Laplacian"


@dataclass(frozen=True)
class SpectrumAboveBackground:
    """Each channel's power spectrum less its fitted 1/f background, in dB."""

    hz: Floats  # (frequencies,)
    db: Floats  # (channels, frequencies)
    seconds: float  # of clean signal that went into the spectrum

    @property
    def predictor_db(self) -> float:
        """Blankertz's predictor: each channel's greatest height between 7 and 30 Hz, averaged over the channels."""
        return float(self.db[:, _within(self.hz, _RHYTHMS_HZ)].max(axis=1).mean())

    @property
    def peak_hz(self) -> float | None:
        """The frequency of the highest peak between 7 and 14 Hz in the mean over the channels.

        The value is None unless the peak is over 1 dB high, and over 3.5 standard errors of the spectrum.
        """
        mean = self.db.mean(axis=0)
        error_db = 4.34 / np.sqrt(self.seconds * _SMOOTHED_BINS / _SEGMENT_S)  # 4.34 is 10 / ln(10)
        is_peak = np.r_[False, (mean[1:-1] > mean[:-2]) & (mean[1:-1] >= mean[2:]), False] & _within(self.hz, _MU_HZ)
        heights = np.where(is_peak, mean, -np.inf)
        return float(self.hz[heights.argmax()]) if heights.max() > max(1.0, _PEAK_ERRORS * error_db) else None


def _within(hz: Floats, band_hz: tuple[float, float]) -> NDArray[np.bool_]:
    return (hz >= band_hz[0]) & (hz <= band_hz[1])


def spectrum_above_background(stretches: list[Floats], sfreq: float) -> SpectrumAboveBackground | None:
    """Return how far the Welch spectrum of a resting signal stands above its 1/f background.

    Each stretch is (channels, samples) in µV. Flat segments and those with an artefact are left out. Returns None if
    under `MIN_SECONDS` remain.
    """
    from scipy import ndimage, signal  # slow to import, and the window starts without it

    length = round(_SEGMENT_S * sfreq)
    found = [signal.spectrogram(own, sfreq, "hann", length, length // 2) for own in stretches if own.shape[1] >= length]
    if not found:
        return None
    kept = _within(hz := found[0][0], _FITTED_HZ)
    power = np.concatenate([own[:, kept] for _, _, own in found], axis=2)
    totals = power.sum(axis=1)
    clean = (totals > 1e-6).all(axis=0)
    if clean.any():
        clean &= (totals < _TIMES_TYPICAL * np.median(totals[:, clean], axis=1, keepdims=True)).all(axis=0)
    if (seconds := float(clean.sum() * _SEGMENT_S / 2)) < MIN_SECONDS:
        return None
    db = 10 * np.log10(ndimage.uniform_filter1d(power[..., clean].mean(axis=2), _SMOOTHED_BINS, mode="nearest"))
    return SpectrumAboveBackground(hz[kept], np.array([row - _background(hz[kept], row) for row in db]), seconds)


def _background(hz: Floats, db: Floats) -> Floats:
    """Return the 1/f background of one spectrum in dB, (frequencies,).

    That is the curve k1 + k2 / f^λ, fitted together with one Gaussian peak for mu and one for beta.
    """
    from scipy.optimize import least_squares

    def curve(values: Floats) -> Floats:
        return values[0] + values[1] * (hz ** -values[2] - 1) / values[2]  # it stays well behaved as λ nears 0

    def misfit(values: Floats) -> Floats:
        peaks = sum(height * np.exp(-0.5 * ((hz - at) / width) ** 2) for height, at, width in values[3:].reshape(2, 3))
        return curve(values) + peaks - db

    # The curve's level, slope and λ. Then the height in dB, the centre and the width in Hz of mu, and those of beta.
    start = [db[0], 5, 0.3, 3, 10.5, 1.5, 1, 21, 2.5]
    low = [-np.inf, 0, 0.01, 0, 7, 0.5, 0, 15, 1]
    high = [np.inf, np.inf, 2, 40, 14, 2.5, 40, 30, 4]
    return curve(least_squares(misfit, start, bounds=(low, high)).x)
