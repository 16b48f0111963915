"""The simulated subject's eye and jaw artefacts, which can follow the cues whatever the brain does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from devices.channels.electrodes import positions
from devices.source import Floats

# Where each cue draws the eyes, as (to the right, up).
_LOOKS = {"769": (-1, 0), "770": (1, 0), "771": (0, -1), "772": (0, 1), "780": (0, 1), "cube": (1, 0)}
# How hard each cue tightens the jaw, as (left side, right side).
_CLENCHES = {"769": (1, 0), "770": (0, 1), "771": (1, 1), "cube": (0, 1)}
_END_MARKERS = ("800", "relax", "still", "subtraction", "words")
_GAZE_UV = 50.0  # at F7 and F8
_MUSCLE_UV = 40.0  # RMS at T7 or T8
_MUSCLE_FROM_HZ = 18.0
_SACCADE_S = 0.05


@dataclass
class _Act:
    """One glance and clench of the jaw, in reaction to a cue."""

    look: Floats
    clench: Floats
    start_s: float
    end_s: float = np.inf


class EyesAndJaw:
    """A generator of the EOG and EMG artefacts with which the simulated subject reacts to cues.

    `gaze` and `muscle` set the strength of each, from 0 to 1.
    """

    def __init__(
        self, channels: Sequence[str], sfreq: float, gaze: float, muscle: float, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        places = np.array([positions()[name] for name in channels])

        def near(name: str, width: float) -> Floats:
            return np.exp(-0.5 * (np.arccos((places @ positions()[name]).clip(-1, 1)) / width) ** 2)

        sideways = near("F8", 0.55) - near("F7", 0.55)
        self._gaze_pattern = gaze * _GAZE_UV * np.column_stack([sideways, near("Fpz", 0.6)])
        self._muscle_pattern = muscle * _MUSCLE_UV * np.column_stack([near("T7", 0.6), near("T8", 0.6)])
        self._sos = signal.butter(2, _MUSCLE_FROM_HZ, "highpass", fs=sfreq, output="sos")
        self._state = np.zeros((len(self._sos), 2, 2))
        self._acts: list[_Act] = []

    def see(self, label: str, time_s: float) -> None:
        """Start or end a glance and a jaw clench, 0.2 to 0.35 s after the marker `label`.

        `time_s` is the marker's time in seconds from the first sample.
        """
        if label not in _LOOKS and label not in _END_MARKERS:
            return
        time_s += self._rng.uniform(0.2, 0.35)
        if self._acts:
            self._acts[-1].end_s = min(self._acts[-1].end_s, time_s)
        if label in _LOOKS:
            look = self._rng.uniform(0.7, 1.3) * np.array(_LOOKS[label])
            clench = self._rng.uniform(0.7, 1.3) * np.array(_CLENCHES.get(label, (0, 0)))
            self._acts = [*self._acts[-1:], _Act(look, clench, time_s)]

    def potentials(self, times_s: Floats) -> Floats:
        """Return the artefacts to add to the next samples, whose times are `times_s`, as (channels, samples) in µV."""
        look, clench = np.zeros((2, 2, len(times_s)))
        for act in self._acts:
            active = (np.minimum(times_s - act.start_s, act.end_s - times_s) / _SACCADE_S).clip(0, 1)
            look += np.outer(act.look, active)
            clench += np.outer(act.clench, active)
        fibres, self._state = signal.sosfilt(self._sos, self._rng.standard_normal(clench.shape), zi=self._state)
        return self._gaze_pattern @ look + self._muscle_pattern @ (clench * fibres)
