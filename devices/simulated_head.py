"""The simulated subject's EEG: sources under fixed scalp patterns, modulated by what the subject does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from devices.electrodes import positions
from devices.source import Floats

# A cap of n channels is the first n.
_ELECTRODES = tuple(
    "C3 Cz C4 Pz F3 F4 P3 P4 FC3 FC4 CP3 CP4 FCz CPz Oz Fpz C5 C6 C1 C2 Fz O1 O2 T7 T8 FC5 FC6 CP5 CP6 PO7 PO8 "  # noqa: SIM905
    "POz FC1 FC2 CP1 CP2 Fp1 Fp2 F7 F8 P7 P8 F1 F2 F5 F6 P1 P2 P5 P6 AF3 AF4 AF7 AF8 AFz FT7 FT8 TP7 TP8 PO3 PO4 "
    "Iz T9 T10".split()
)

# (under which electrode, Hz, RMS in µV)
_RHYTHMS = (
    *((place, 11.0, 7.0) for place in ("C3", "C4", "Cz")),
    *((place, 22.0, 3.5) for place in ("C3", "C4", "Cz")),
    ("POz", 9.5, 9.0),
)
# The change of each rhythm's log amplitude at skill 1, by GDF cue: left, right, feet, tongue.
_DESYNCHRONISATION = {
    "769": (-0.15, -0.95, 0.1, -0.1, -0.5, 0.0, 0.0),
    "770": (-0.95, -0.15, 0.1, -0.5, -0.1, 0.0, 0.0),
    "771": (0.15, 0.15, -0.85, 0.0, 0.0, -0.7, 0.0),
    "772": (0.5, 0.5, 0.3, 0.3, 0.3, 0.1, 0.0),
}
# The slow negative potential, in µV at skill 1, under C3, C4 and Cz.
_MOVEMENT_POTENTIAL = {"769": (0, -2, 0), "770": (-2, 0, 0), "771": (0, 0, -2), "772": (-1, -1, 0)}
_TRIAL_END = "800"

_BLOCK_S = 0.125  # shorter than any reaction time, so a block never has to be made again
_BACKGROUND_UV = 7.0
_SENSOR_UV = 1.0
_MAINS_UV = 2.0
_BLINK_UV = 110.0
_BLINKS_PER_S = 0.12
_WAXING = 0.4  # standard deviation of each rhythm's log amplitude
_WAXING_S = 3.0


def cap(n_channels: int) -> tuple[str, ...]:
    """Electrode names in rows from front to back, each row from left to right."""
    rows = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O", "I")
    chosen = _ELECTRODES[:n_channels]
    return tuple(sorted(chosen, key=lambda name: (rows.index(name.rstrip("z0123456789")), positions()[name][0])))


class _ShapedNoise:
    """Independent rows of filtered white noise, each with unit variance."""

    def __init__(self, sos: Floats, rows: int, sfreq: float, rng: np.random.Generator) -> None:
        self._sos, self._rows, self._rng = sos, rows, rng
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(round(30 * sfreq))))
        self._state = np.zeros((len(sos), rows, 2))
        self.draw(round(6 * sfreq))

    def draw(self, count: int) -> Floats:
        white = self._rng.standard_normal((self._rows, count))
        shaped, self._state = signal.sosfilt(self._sos, white, zi=self._state)
        return self._gain * shaped


def _pink(sfreq: float) -> Floats:
    """Poles and zeros in turn, which make the power fall as 1/f."""
    poles_hz, zeros_hz = np.array([0.4, 2.5, 16.0, 60.0]), np.array([0.0, 1.0, 6.3, 40.0])
    return signal.zpk2sos(np.exp(-2 * np.pi * zeros_hz / sfreq), np.exp(-2 * np.pi * poles_hz / sfreq), 1)


@dataclass
class _Imagery:
    cue: str
    start_s: float
    strength: float
    end_s: float = np.inf


class Head:
    def __init__(self, channels: tuple[str, ...], sfreq: float, skill: float, mains_hz: float, seed: int) -> None:
        self.block = round(_BLOCK_S * sfreq)
        self._sfreq, self._skill, self._mains_hz = sfreq, skill, mains_hz
        self._rng, self._mind = np.random.default_rng(seed).spawn(2)
        self._places = np.array([positions()[name] for name in channels])
        sources = _ELECTRODES[:32]
        background = self._patterns(sources, 0.45)
        self._background_pattern = _BACKGROUND_UV * background / np.linalg.norm(background, axis=1, keepdims=True)
        self._rhythm_pattern = self._patterns([r[0] for r in _RHYTHMS], 0.4) * [r[2] for r in _RHYTHMS]
        self._potential_pattern = self._patterns(("C3", "C4", "Cz"), 0.5)
        self._blink_pattern = _BLINK_UV * self._patterns(("Fpz",), 0.45)
        self._mains_pattern = _MAINS_UV * self._rng.uniform(0.5, 1.5, (len(channels), 1))
        self._background = _ShapedNoise(_pink(sfreq), len(sources), sfreq, self._rng)
        envelope = signal.butter(2, 1.2, fs=sfreq, output="sos")
        self._envelopes = _ShapedNoise(envelope, 2 * len(_RHYTHMS), sfreq, self._rng)
        waxing = signal.butter(1, 1 / (2 * np.pi * _WAXING_S), fs=sfreq, output="sos")
        self._waxing = _ShapedNoise(waxing, len(_RHYTHMS), sfreq, self._rng)
        self._made = 0
        self._blink_s = self._rng.exponential(1 / _BLINKS_PER_S)
        self._imagery: list[_Imagery] = []

    def _patterns(self, sources: Sequence[str], width: float) -> Floats:
        """(channels, sources): a bell over each source, `width` radians wide."""
        cosines = self._places @ np.array([positions()[name] for name in sources]).T
        return np.exp(-0.5 * (np.arccos(cosines.clip(-1, 1)) / width) ** 2)

    def see(self, label: str, time_s: float) -> None:
        """React to a marker, after a reaction time."""
        if label != _TRIAL_END and label not in _DESYNCHRONISATION:
            return
        acted_s = time_s + self._mind.uniform(0.25, 0.5)
        if self._imagery:
            self._imagery[-1].end_s = min(self._imagery[-1].end_s, acted_s)
        if label != _TRIAL_END:
            effort = self._mind.uniform(0.6, 1.4)
            self._imagery = [*self._imagery[-1:], _Imagery(label, acted_s, self._skill * effort)]

    def next_block(self) -> Floats:
        times_s = (self._made + np.arange(self.block)) / self._sfreq
        self._made += self.block
        log_gain = _WAXING * self._waxing.draw(self.block)
        potential = np.zeros((3, self.block))
        for imagery in self._imagery:
            active = ((times_s - imagery.start_s) / 0.4).clip(0, 1) * (1 - (times_s - imagery.end_s) / 0.6).clip(0, 1)
            log_gain += np.outer(_DESYNCHRONISATION[imagery.cue], imagery.strength * active)
            bump = np.exp(-0.5 * ((times_s - imagery.start_s - 0.5) / 0.25) ** 2)
            potential += np.outer(_MOVEMENT_POTENTIAL[imagery.cue], imagery.strength * active * bump)
        phases = 2 * np.pi * np.outer([rhythm[1] for rhythm in _RHYTHMS], times_s)
        in_phase, quadrature = np.split(self._envelopes.draw(self.block), 2)
        rhythms = np.exp(log_gain) * (in_phase * np.cos(phases) + quadrature * np.sin(phases))
        if times_s[0] > self._blink_s + 0.4:
            self._blink_s += 0.8 + self._rng.exponential(1 / _BLINKS_PER_S)
        return (
            self._background_pattern @ self._background.draw(self.block)
            + self._rhythm_pattern @ rhythms
            + self._potential_pattern @ potential
            + self._blink_pattern * np.exp(-0.5 * ((times_s - self._blink_s) / 0.07) ** 2)
            + self._mains_pattern * np.sin(2 * np.pi * self._mains_hz * times_s)
            + _SENSOR_UV * self._rng.standard_normal((len(self._places), self.block))
        )
