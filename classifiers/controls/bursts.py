"""Detect a glance to the side or a muscle burst in a live signal."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from classifiers.signal.eye_muscle_channels import EyeMuscleSites
from classifiers.signal.muscle_bands import MIN_MUSCLE_SFREQ_HZ, demeaned, is_burst, muscle_covariance
from classifiers.trials import Floats

BLOCK_S = 0.5
_REMEMBERED_BLOCKS = 120
_LEARNING_BLOCKS = 6
_MIN_GLANCE_UV = 20.0
_GLANCE_TIMES_QUIET = 10.0


class BurstDetector:
    """A detector of glances and muscle bursts. It compares each half second with the last minute's quiet moments."""

    def __init__(self, sites: EyeMuscleSites, channels: Sequence[str], sfreq: float) -> None:
        self._sfreq = sfreq
        # Only sideways: a blink would pass for a look up.
        self._eye_rows = [channels.index(name) for name in sites.eye_channels]
        self._sideways = sites.eye_weights(sites.eye_channels)[: len(sites.sideways)]
        self._muscle_rows = [channels.index(name) for name in sites.muscle] if sfreq >= MIN_MUSCLE_SFREQ_HZ else []
        self._levels: deque[Floats] = deque(maxlen=3)
        self._shifts, self._powers = _QuietLevel(), _QuietLevel()

    @property
    def watches(self) -> tuple[str, ...]:
        """The events that can be detected with this cap and rate: "gaze", "muscle", both or neither."""
        allowed = {"gaze": len(self._sideways), "muscle": len(self._muscle_rows)}
        return tuple(name for name, count in allowed.items() if count)

    def look(self, block: Floats) -> list[str]:
        """Take the newest `BLOCK_S` of (channels, samples) in µV, and return which of "gaze" and "muscle" it shows."""
        found = []
        if len(self._sideways):
            eyes = np.sort(self._sideways @ np.nan_to_num(block[self._eye_rows], posinf=0, neginf=0))
            self._levels.append(eyes[:, eyes.shape[1] // 2])
            shift = abs(self._levels[-1] - self._levels[0])
            if (shift > np.maximum(_MIN_GLANCE_UV, _GLANCE_TIMES_QUIET * self._shifts.before(shift))).any():
                found.append("gaze")
        if self._muscle_rows:
            power = np.diag(muscle_covariance(demeaned(block[self._muscle_rows]), self._sfreq))
            if is_burst(power, self._powers.before(power)):
                found.append("muscle")
        return found


class _QuietLevel:
    """The running lower quartile of each of several measures. It stays low even if someone moves in every trial."""

    def __init__(self) -> None:
        self._values: deque[Floats] = deque(maxlen=_REMEMBERED_BLOCKS)
        self._count = 0
        self._quartile: Floats | float = np.inf

    def before(self, newest: Floats) -> Floats | float:
        """Return the lower quartile of the earlier values, and then add the `newest` values to them.

        The quartile is computed again at every sixth call, and is infinite during the first six calls.
        """
        if self._count and not self._count % _LEARNING_BLOCKS:
            self._quartile = np.sort(self._values, axis=0)[len(self._values) // 4]
        self._values.append(newest)
        self._count += 1
        return self._quartile
