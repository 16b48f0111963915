"""Judge each channel's signal quality from a few seconds of signal."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.source import Floats

WINDOW_S = 2.0
FLAT_UV = 0.1  # a channel with a smaller standard deviation is flat
RAILED_SHARE = 0.2  # a channel with a larger share of its samples at its maximum or minimum is railed
MAINS_UV = 20.0  # the highest good RMS within 1 Hz of 50 or 60 Hz
NOISY_UV = 75.0  # the highest good RMS from 3 to 45 Hz
BRIDGED_SHARE = 1e-4  # the variance of two bridged channels' difference, at most, as a share of the typical variance
# No amplifier's input range is smaller, so a constant beyond it sits at the rail.
_RAIL_UV = 1000.0
_HUM_STANDS_OUT = 4


class Quality(Enum):
    """The signal quality of one channel, with a word for it and advice for the experimenter."""

    GOOD = ("good", "")
    MISSING = ("no data", "The amplifier sends invalid values. Check the channel's settings.")
    FLAT = ("flat", "No signal. Check that the electrode is plugged in.")
    RAILED = ("railed", "The signal is at the amplifier's limit. Reseat the electrode and add gel.")
    BRIDGED = ("bridged", "It copies another channel. Wipe away gel between the electrodes.")
    MAINS = ("mains hum", "Add gel, check the ground, and move power cables away.")
    NOISY = ("noisy", "Check the contact, and ask the subject to relax jaw and neck.")

    def __init__(self, word: str, advice: str) -> None:
        self.word = word
        self.advice = advice

    @property
    def unusable(self) -> bool:
        """Whether the fault leaves no EEG to decode. A channel with hum or noise is still usable."""
        return self in (Quality.MISSING, Quality.FLAT, Quality.RAILED, Quality.BRIDGED)


def power_spectrum(samples: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """Return the frequencies in Hz and Welch's power spectral density, (channels, frequencies), in µV²/Hz.

    `samples` is (channels, samples) in µV. The segments last one second.
    """
    from scipy.signal import welch

    return welch(samples, sfreq, nperseg=min(samples.shape[1], round(sfreq)))


def mains_frequency(samples: Floats, sfreq: float) -> tuple[int, float] | None:
    """Return the mains frequency, 50 or 60 Hz, and the hum's RMS in µV on the median channel.

    `samples` is (channels, samples) in µV. Returns None if the signal is too short, or if neither frequency stands out
    from its neighbours.
    """
    if not len(samples) or not long_enough(samples.shape[1], sfreq):
        return None
    hz, density = power_spectrum(np.nan_to_num(samples, posinf=0, neginf=0), sfreq)
    typical = np.median(density, axis=0)
    peaks = {}
    for mains_hz in (50, 60):
        away = abs(hz - mains_hz)
        if hz[-1] > mains_hz + 1 and typical[away <= 1].max() > _HUM_STANDS_OUT * np.median(typical[abs(away - 4) < 2]):
            peaks[mains_hz] = float(np.sqrt(typical[away <= 1].sum() * hz[1]))
    return max(peaks.items(), key=lambda peak: peak[1], default=None)


def long_enough(n_samples: int, sfreq: float) -> bool:
    """Return whether a signal is long enough to judge its quality: at least one second, and at least 8 samples."""
    return n_samples >= max(sfreq, 8)


def assess(samples: Floats, sfreq: float) -> list[Quality]:
    """Return each channel's worst fault, or `GOOD` if it has none. `samples` is (channels, samples) in µV.

    From the worst, the faults are: no data, railed, flat, bridged, noisy, and mains hum.
    """
    filled = _filled(samples)
    hz, density = power_spectrum(filled, sfreq)

    def rms(band: NDArray[np.bool_]) -> Floats:
        return np.sqrt(density[:, band].sum(axis=1) * sfreq / min(filled.shape[1], round(sfreq)))

    findings = _unusable(samples, filled) | {
        Quality.NOISY: rms((hz >= 3) & (hz <= 45)) > NOISY_UV,
        Quality.MAINS: np.maximum(rms(abs(hz - 50) <= 1), rms(abs(hz - 60) <= 1)) > MAINS_UV,
    }
    return _worst(findings, len(samples))


def assess_usability(samples: Floats) -> list[Quality]:
    """Return each channel's worst fault (no data, railed, flat or bridged), or `GOOD`. Hum and noise count as good.

    `samples` is (channels, samples) in µV. This needs no spectrum, and so is quick enough for the engine's thread.
    """
    return _worst(_unusable(samples, _filled(samples)), len(samples))


def _filled(samples: Floats) -> Floats:
    """Return the samples with each invalid value replaced by its channel's median."""
    valid = np.isfinite(samples)
    filled = samples.astype(np.float64)
    for row in np.flatnonzero(~valid.all(axis=1)):
        filled[row, ~valid[row]] = np.median(samples[row, valid[row]]) if valid[row].any() else 0
    return filled


def _unusable(samples: Floats, filled: Floats) -> dict[Quality, NDArray[Any]]:
    """Return a flag per channel for each fault that leaves no EEG, the worst fault first.

    `samples` is (channels, samples) in µV. `filled` is the same signal with its invalid values replaced.
    """
    flat = filled.std(axis=1) < FLAT_UV
    extreme = (filled == filled.max(axis=1, keepdims=True)) | (filled == filled.min(axis=1, keepdims=True))
    return {
        Quality.MISSING: np.isfinite(samples).mean(axis=1) < 0.5,
        Quality.RAILED: np.where(flat, abs(filled[:, 0]) > _RAIL_UV, extreme.mean(axis=1) > RAILED_SHARE),
        Quality.FLAT: flat,
        Quality.BRIDGED: _copies_an_earlier_channel(filled),
    }


def _worst(findings: dict[Quality, NDArray[Any]], n_channels: int) -> list[Quality]:
    return [
        next((quality for quality, found in findings.items() if found[row]), Quality.GOOD) for row in range(n_channels)
    ]


def _copies_an_earlier_channel(samples: Floats) -> Floats:
    """Return for each channel whether it is bridged to an earlier channel.

    Two channels are bridged if the variance of their difference is at most `BRIDGED_SHARE` of the typical variance. The
    typical variance is the smaller of two medians: over the channels, and over the differences of all pairs.
    """
    covariance = np.atleast_2d(np.cov(samples))
    power = np.diag(covariance)
    distance = power[:, None] + power - 2 * covariance
    earlier = np.tri(len(samples), k=-1, dtype=bool)
    typical = np.median(distance[earlier]) if len(samples) > 2 else 0.0
    return (earlier & (distance <= BRIDGED_SHARE * min(typical, np.median(power)))).any(axis=1)


def lasting_faults(signal: Floats, sfreq: float, rows: Sequence[int]) -> dict[int, Quality]:
    """Return the commonest fault of each channel that has a fault in over half of 20 windows of a recording.

    The windows last 2 s and are evenly spread. `signal` is (channels, samples) in µV. Only the channels in `rows` are
    judged, and the result is keyed by row. The result is empty if the recording is too short to judge.
    """
    if not rows or not long_enough(signal.shape[1], sfreq):
        return {}
    length = round(WINDOW_S * sfreq)
    starts = np.linspace(0, max(0, signal.shape[1] - length), 20).astype(int)
    verdicts = zip(*(assess(signal[rows, start : start + length], sfreq) for start in starts), strict=True)
    faults = {row: [q for q in found if q is not Quality.GOOD] for row, found in zip(rows, verdicts, strict=True)}
    return {row: max(found, key=found.count) for row, found in faults.items() if 2 * len(found) > len(starts)}
