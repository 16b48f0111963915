"""Judge each channel from a few seconds of signal."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.source import Floats

WINDOW_S = 2.0
FLAT_UV = 0.1
RAILED_SHARE = 0.2
MAINS_UV = 20.0
NOISY_UV = 75.0
BRIDGED_SHARE = 1e-4
# No amplifier's input range is smaller, so a constant beyond it sits at the rail.
_RAIL_UV = 1000.0
_HUM_STANDS_OUT = 4


class Quality(Enum):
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
        """Hum and noise still leave EEG to decode."""
        return self in (Quality.MISSING, Quality.FLAT, Quality.RAILED, Quality.BRIDGED)


def power_spectrum(samples: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """Frequencies in Hz and Welch's density in µV²/Hz, from segments of one second."""
    from scipy.signal import welch

    return welch(samples, sfreq, nperseg=min(samples.shape[1], round(sfreq)))


def mains_frequency(samples: Floats, sfreq: float) -> tuple[int, float] | None:
    """50 or 60, and the hum's size in µV on the typical channel. None if neither stands out from its neighbours."""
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
    """Whether so many samples can be assessed."""
    return n_samples >= max(sfreq, 8)


def assess(samples: Floats, sfreq: float) -> list[Quality]:
    """The worst finding on each channel of (channels, samples) in µV."""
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
    """As `assess`, but hum and noise count as good. It needs no spectrum, and so is quick enough for the engine."""
    return _worst(_unusable(samples, _filled(samples)), len(samples))


def _filled(samples: Floats) -> Floats:
    """The samples with each invalid value replaced by its channel's median."""
    valid = np.isfinite(samples)
    filled = samples.astype(np.float64)
    for row in np.flatnonzero(~valid.all(axis=1)):
        filled[row, ~valid[row]] = np.median(samples[row, valid[row]]) if valid[row].any() else 0
    return filled


def _unusable(samples: Floats, filled: Floats) -> dict[Quality, NDArray[Any]]:
    """For each fault that leaves no EEG, which channels have it."""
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
    """Two channels are bridged when their difference is tiny beside that of the typical pair."""
    covariance = np.atleast_2d(np.cov(samples))
    power = np.diag(covariance)
    distance = power[:, None] + power - 2 * covariance
    earlier = np.tri(len(samples), k=-1, dtype=bool)
    typical = np.median(distance[earlier]) if len(samples) > 2 else 0.0
    return (earlier & (distance <= BRIDGED_SHARE * min(typical, np.median(power)))).any(axis=1)


def lasting_faults(signal: Floats, sfreq: float, rows: Sequence[int]) -> dict[int, Quality]:
    """The rows of a whole recording that are poor in most of 20 windows spread over it. None if it is too short."""
    if not rows or not long_enough(signal.shape[1], sfreq):
        return {}
    length = round(WINDOW_S * sfreq)
    starts = np.linspace(0, max(0, signal.shape[1] - length), 20).astype(int)
    verdicts = zip(*(assess(signal[rows, start : start + length], sfreq) for start in starts), strict=True)
    faults = {row: [q for q in found if q is not Quality.GOOD] for row, found in zip(rows, verdicts, strict=True)}
    return {row: max(found, key=found.count) for row, found in faults.items() if 2 * len(found) > len(starts)}
