"""Measure the display's delay, from a screen flip to its light, with a light sensor on the photodiode patch."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.errors import AppError
from devices.readers import read_recording
from paradigms.timing_check import PATCH

_BEFORE_S = 0.05
_AFTER_S = 0.25
_MIN_FOUND = 0.8  # the share of the flashes that the sensor must show
_MIN_CONTRAST = 5  # in standard deviations of the dark signal


@dataclass(frozen=True)
class DisplayTiming:
    """The measured delay from a screen flip to its light: the mean and the standard deviation over flashes."""

    delay_s: float
    jitter_s: float  # standard deviation
    n_flashes: int

    def __str__(self) -> str:
        return (
            f"delay {1000 * self.delay_s:.1f} ms, jitter {1000 * self.jitter_s:.1f} ms, over {self.n_flashes} flashes"
        )


def measure(path: Path, channel: str) -> DisplayTiming:
    """Return the display's delay from a recording of the timing check, in which `channel` is the light sensor.

    A flash's light arrives when the sensor passes half of its mean response, upwards or downwards. Raises `AppError` if
    there are too few flashes, or if the channel does not follow them.
    """
    recording = read_recording(path)
    before = round(_BEFORE_S * recording.sfreq)
    after = round(_AFTER_S * recording.sfreq)
    onsets = [at for at, label in recording.events if label == PATCH and before <= at < recording.n_samples - after]
    if len(onsets) < 5:
        raise AppError("The check was stopped before enough flashes were shown.")
    epochs = recording.signal[recording.channels.index(channel), np.add.outer(onsets, np.arange(-before, after))]
    epochs = epochs - np.median(epochs[:, :before], axis=1, keepdims=True)
    mean = epochs.mean(axis=0)
    peak = mean[abs(mean).argmax()]
    lit = epochs * np.sign(peak) > abs(peak) / 2
    found = lit.any(axis=1) & ~lit[:, 0]
    if not abs(peak) > _MIN_CONTRAST * epochs[:, : before // 2].std() or found.mean() < _MIN_FOUND:
        raise AppError(f"{channel} does not follow the patch. Hold the sensor on the square, and check the channel.")
    # The light came somewhere between the last dark sample and the first lit one.
    delays_s = (lit[found].argmax(axis=1) - before - 0.5) / recording.sfreq
    return DisplayTiming(float(delays_s.mean()), float(delays_s.std()), int(found.sum()))
