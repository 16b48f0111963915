"""The simulated subject's EEG: sources under fixed scalp patterns, modulated by what the subject does."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from devices.channels.electrodes import positions
from devices.source import Floats

# A cap with n channels has the first n of these electrodes.
_ELECTRODES = tuple(
    "C3 Cz C4 Pz F3 F4 P3 P4 FC3 FC4 CP3 CP4 FCz CPz Oz Fpz C5 C6 C1 C2 Fz O1 O2 T7 T8 FC5 FC6 CP5 CP6 PO7 PO8 "  # noqa: SIM905
    "POz FC1 FC2 CP1 CP2 Fp1 Fp2 F7 F8 P7 P8 F1 F2 F5 F6 P1 P2 P5 P6 AF3 AF4 AF7 AF8 AFz FT7 FT8 TP7 TP8 PO3 PO4 "
    "Iz T9 T10".split()
)

# Each rhythm's electrode, frequency in Hz and RMS in µV.
_RHYTHMS = {
    **{f"{place} mu": (place, 11.0, 7.0) for place in ("C3", "C4", "Cz")},
    **{f"{place} beta": (place, 22.0, 3.5) for place in ("C3", "C4", "Cz")},
    **{f"{place} beta": (place, 17.0, 2.5) for place in ("F3", "F4", "P3", "P4")},
    **{f"{place} alpha": (place, 9.5, 5.0) for place in ("P3", "P4")},
    "alpha": ("POz", 9.5, 8.0),
}
# How a task changes the rhythms' log amplitudes at skill 1, by its marker.
_TASKS = {
    "769": {"C4 mu": -1.15, "C3 mu": -0.15, "Cz mu": 0.1, "C4 beta": -0.65, "C3 beta": -0.1},
    "770": {"C3 mu": -1.15, "C4 mu": -0.15, "Cz mu": 0.1, "C3 beta": -0.65, "C4 beta": -0.1},
    "771": {"Cz mu": -0.95, "C3 mu": 0.2, "C4 mu": 0.2, "Cz beta": -0.8},
    "772": {"C3 mu": 0.6, "C4 mu": 0.6, "Cz mu": 0.3, "C3 beta": 0.4, "C4 beta": 0.4},
    "relax": {"alpha": 1.2, "P3 alpha": 0.9, "P4 alpha": 0.9, "C3 mu": 0.5, "C4 mu": 0.7, "C4 beta": 0.4},
    "277": {"alpha": 0.9, "P3 alpha": 0.6, "P4 alpha": 0.6},  # eyes closed
    "cube": {"alpha": -1.2, "P4 alpha": -1.2, "P3 alpha": -0.6, "P4 beta": 1.4, "F4 beta": 1.0, "C4 mu": 0.4},
    "subtraction": {"P3 alpha": -0.7, "P3 beta": 0.7, "F3 beta": 0.4, "F4 beta": 0.4},
    "words": {"F3 beta": 0.8, "alpha": -0.3},
}
# The slow negative potential of a movement, in µV at skill 1, and where it lies.
_MOVEMENT_UV = -2.0
_MOVEMENT_PLACES = {"769": "C4", "770": "C3", "771": "Cz"}
# The waves after a flash: electrode, latency and width in s, and µV. An attended flash adds more at skill 1.
_ANY_FLASH = (("Oz", 0.2, 0.025, 1.5),)
_ATTENDED_FLASH = (("Pz", 0.34, 0.06, 11.0), ("Oz", 0.23, 0.025, -5.0))
_LATENCY_JITTER_S = 0.025
_FADE_IN_S, _FADE_OUT_S = 0.4, 0.6  # how long a task's effect takes to begin and to end
_TARGET = "33285"
_FLASH = "flash:"
_TRIAL_END = "800"

_BLOCK_S = 0.125  # shorter than any reaction time, so a block never has to be made again
_BATCH_SAMPLES = 512  # the signal that does not depend on cues is made in batches of about this length
_BACKGROUND_UV = 7.0
_SENSOR_UV = 1.0
_MAINS_UV = 2.0
_BLINK_UV = 110.0
_BLINKS_PER_S = 0.12
_WAXING = 0.4  # standard deviation of each rhythm's log amplitude
_WAXING_S = 3.0


def cap(n_channels: int) -> tuple[str, ...]:
    """Return the simulated cap's electrode names, in rows from front to back, each row from left to right."""
    rows = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O", "I")
    chosen = _ELECTRODES[:n_channels]
    return tuple(sorted(chosen, key=lambda name: (rows.index(name.rstrip("z0123456789")), positions()[name][0])))


class _ShapedNoise:
    """A generator of independent rows of filtered white noise, each with unit variance."""

    def __init__(self, sos: Floats, rows: int, sfreq: float, rng: np.random.Generator) -> None:
        self._sos = sos
        self.rows = rows
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(round(30 * sfreq))))
        self._state = np.zeros((len(sos), rows, 2))
        self.shape(rng.standard_normal((rows, round(6 * sfreq))))

    def shape(self, white: Floats) -> Floats:
        shaped, self._state = signal.sosfilt(self._sos, white, zi=self._state)
        return self._gain * shaped


def _pink(sfreq: float) -> Floats:
    """Return the second-order sections of a filter whose alternating poles and zeros make the power fall as 1/f."""
    poles_hz, zeros_hz = np.array([0.4, 2.5, 16.0, 60.0]), np.array([0.0, 1.0, 6.3, 40.0])
    return signal.zpk2sos(np.exp(-2 * np.pi * zeros_hz / sfreq), np.exp(-2 * np.pi * poles_hz / sfreq), 1)


@dataclass
class _Imagery:
    """One period of a mental task, with its changes to the rhythms' log amplitudes."""

    changes: Floats  # (rhythms, 1)
    start_s: float
    strength: float
    end_s: float = np.inf


class _Ongoing(NamedTuple):
    """The part of one block of EEG that does not depend on what the subject sees. Time is each array's last axis."""

    times_s: Floats
    rhythms: Floats  # (rhythms, samples), before any task changes them
    noise: Floats  # (channels, samples): background, blinks, hum and the sensors' own


class _Wave(NamedTuple):
    """One Gaussian component of an event-related potential, centred on the electrode `place`."""

    place: str
    peak_s: float
    width_s: float
    uv: float


class SimulatedEeg:
    """A generator of EEG, block by block: background, rhythms, event-related potentials, blinks and mains hum.

    `skill`, from 0 to 1, scales all that depends on the task. `block` is the number of samples in a block.
    """

    def __init__(self, channels: tuple[str, ...], sfreq: float, skill: float, mains_hz: float, seed: int) -> None:
        self.block = round(_BLOCK_S * sfreq)
        self._sfreq = sfreq
        self._skill = skill
        self._mains_hz = mains_hz
        self._rng, self._mind = np.random.default_rng(seed).spawn(2)
        self._places = np.array([positions()[name] for name in channels])
        sources = _ELECTRODES[:32]
        background = self._patterns(sources, 0.45)
        self._background_pattern = _BACKGROUND_UV * background / np.linalg.norm(background, axis=1, keepdims=True)
        places, self._rhythm_hz, rms_uv = zip(*_RHYTHMS.values(), strict=True)
        self._rhythm_pattern = self._patterns(places, 0.4) * rms_uv
        self._wave_patterns = {place: self._patterns([place], 0.55)[:, 0] for place in ("C3", "C4", "Cz", "Pz", "Oz")}
        self._blink_pattern = _BLINK_UV * self._patterns(("Fpz",), 0.45)
        self._mains_pattern = _MAINS_UV * self._rng.uniform(0.5, 1.5, (len(channels), 1))
        self._background = _ShapedNoise(_pink(sfreq), len(sources), sfreq, self._rng)
        envelope = signal.butter(2, 1.2, fs=sfreq, output="sos")
        self._envelopes = _ShapedNoise(envelope, 2 * len(_RHYTHMS), sfreq, self._rng)
        waxing = signal.butter(1, 1 / (2 * np.pi * _WAXING_S), fs=sfreq, output="sos")
        self._waxing = _ShapedNoise(waxing, len(_RHYTHMS), sfreq, self._rng)
        self._made = 0
        self._ahead: deque[_Ongoing] = deque()
        self._blink_s = self._rng.exponential(1 / _BLINKS_PER_S)
        self._imagery: list[_Imagery] = []
        self._waves: list[_Wave] = []

    def _patterns(self, sources: Sequence[str], width: float) -> Floats:
        """Return scalp patterns, (channels, sources): a Gaussian over each source, `width` radians wide."""
        cosines = self._places @ np.array([positions()[name] for name in sources]).T
        return np.exp(-0.5 * (np.arccos(cosines.clip(-1, 1)) / width) ** 2)

    def see(self, label: str, time_s: float) -> None:
        """React to the marker `label`, whose time `time_s` is in seconds from the first sample.

        A flash evokes a visual potential, and a target marker adds a P300. A cue starts a mental task, and a trial's
        end stops it, both after a reaction time.
        """
        if label.startswith(_FLASH):
            self._waves += [_Wave(place, time_s + at_s, width_s, uv) for place, at_s, width_s, uv in _ANY_FLASH]
        elif label == _TARGET:
            time_s = time_s + self._mind.normal(0, _LATENCY_JITTER_S)
            gain = self._skill * self._mind.uniform(0.5, 1.5)
            self._waves += [
                _Wave(place, time_s + at_s, width_s, gain * uv) for place, at_s, width_s, uv in _ATTENDED_FLASH
            ]
        elif label == _TRIAL_END or label in _TASKS:
            self._switch(label, time_s + self._mind.uniform(0.25, 0.5))

    def _switch(self, task: str, time_s: float) -> None:
        if self._imagery:
            self._imagery[-1].end_s = min(self._imagery[-1].end_s, time_s)
        if task not in _TASKS:
            return
        effort = self._skill * self._mind.uniform(0.6, 1.4)
        self._imagery = [
            *self._imagery[-2:],
            _Imagery(np.array([[_TASKS[task].get(name, 0.0)] for name in _RHYTHMS]), time_s, effort),
        ]
        if task in _MOVEMENT_PLACES:
            self._waves.append(_Wave(_MOVEMENT_PLACES[task], time_s + 0.6, 0.22, effort * _MOVEMENT_UV))

    def next_block(self) -> Floats:
        """Return the next block of EEG, as (channels, samples) in µV."""
        if not self._ahead:
            self._ahead += self._ongoing_batch()
        times_s, rhythms, noise = self._ahead.popleft()
        start_s = float(times_s[0])
        for task in self._imagery:
            if start_s < task.end_s + _FADE_OUT_S:
                rise = np.minimum(np.maximum((times_s - task.start_s) / _FADE_IN_S, 0), 1)
                fall = np.minimum(np.maximum(1 - (times_s - task.end_s) / _FADE_OUT_S, 0), 1)
                rhythms = rhythms * np.exp(task.changes * (task.strength * rise * fall))
        self._waves = [wave for wave in self._waves if wave.peak_s + 4 * wave.width_s > start_s]
        block = noise + self._rhythm_pattern @ rhythms
        return block + self._evoked(times_s) if self._waves else block

    def _evoked(self, times_s: Floats) -> Floats:
        patterns = np.array([self._wave_patterns[wave.place] for wave in self._waves])
        peaks_s, widths_s, uv = np.array([wave[1:] for wave in self._waves]).T[..., None]
        return patterns.T @ (uv * np.exp(-0.5 * ((times_s - peaks_s) / widths_s) ** 2))

    def _ongoing_batch(self) -> list[_Ongoing]:
        n_blocks = max(1, _BATCH_SAMPLES // self.block)
        times_s = (self._made + np.arange(n_blocks * self.block)) / self._sfreq
        self._made += len(times_s)
        white, blinks_s = self._draw(times_s[:: self.block].tolist())
        edges = np.cumsum([self._waxing.rows, self._envelopes.rows, self._background.rows])
        waxing, envelopes, background, sensors = np.split(white, edges)
        phases = 2 * np.pi * np.outer(self._rhythm_hz, times_s)
        in_phase, quadrature = np.split(self._envelopes.shape(envelopes), 2)
        gains = np.exp(_WAXING * self._waxing.shape(waxing))
        rhythms = gains * (in_phase * np.cos(phases) + quadrature * np.sin(phases))
        noise = (
            self._background_pattern @ self._background.shape(background)
            + self._blink_pattern * np.exp(-0.5 * ((times_s - blinks_s) / 0.07) ** 2)
            + self._mains_pattern * np.sin(2 * np.pi * self._mains_hz * times_s)
            + _SENSOR_UV * sensors
        )
        blocks = (slice(start, start + self.block) for start in range(0, len(times_s), self.block))
        return [_Ongoing(times_s[part], rhythms[:, part], noise[:, part]) for part in blocks]

    def _draw(self, starts_s: list[float]) -> tuple[Floats, Floats]:
        """Draw the white noise for the blocks that start at these times, and for each sample the time of a blink.

        That blink is the one under way, or else the next. The noise is drawn block by block, so that a seed's signal
        does not depend on how many blocks are drawn at once.
        """
        white = []
        blinks_s = []
        for start_s in starts_s:
            for_rhythms = self._rng.standard_normal((self._waxing.rows + self._envelopes.rows, self.block))
            if start_s > self._blink_s + 0.4:
                self._blink_s += 0.8 + self._rng.exponential(1 / _BLINKS_PER_S)
            for_noise = self._rng.standard_normal((self._background.rows + len(self._places), self.block))
            white.append(np.concatenate([for_rhythms, for_noise]))
            blinks_s.append(self._blink_s)
        return np.concatenate(white, axis=1), np.repeat(blinks_s, self.block)
