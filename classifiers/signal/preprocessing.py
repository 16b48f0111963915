"""Bring a signal to a decoder's channels and rate, causally, with no NaN left in it."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from classifiers.errors import DecoderError
from classifiers.trials import Floats, Layout

# Below this rate the beta band, which ends at 30 Hz, falls into the resampler's transition band.
MIN_RESAMPLED_HZ = 100
_RESAMPLER_LOBES = 5


class Resampler:
    """A causal polyphase resampler. `ratio` is the new rate over the old rate.

    It delays the signal by five samples of the slower rate.
    """

    def __init__(self, ratio: Fraction) -> None:
        from scipy.signal import firwin  # slow to import, and seldom needed

        self._up, self._down = ratio.numerator, ratio.denominator
        widest = max(self._up, self._down)
        kernel = firwin(2 * _RESAMPLER_LOBES * widest + 1, 1 / widest, window=("kaiser", 5.0))
        phases = np.pad(kernel, (0, -len(kernel) % self._up)).reshape(-1, self._up)
        # Unit gain in each phase keeps a large offset from turning into ripple.
        self._phases = phases / phases.sum(axis=0)
        self._tail: Floats | None = None
        self._taken = self._given = 0

    def push(self, samples: Floats) -> Floats:
        """Take the next (channels, samples), and return the samples at the new rate that they complete."""
        memory = len(self._phases) - 1
        if self._tail is None:
            self._tail = np.repeat(samples[:, :1], memory, axis=1)
        joined = np.concatenate([self._tail, samples], axis=1)
        total = self._taken + samples.shape[1]
        due = np.arange(self._given, -(-total * self._up // self._down))
        newest, phase = np.divmod(due * self._down, self._up)
        newest += memory - self._taken
        resampled = np.zeros((len(samples), len(due)))
        for lag, taps in enumerate(self._phases):
            resampled += joined[:, newest - lag] * taps[phase]
        self._tail = joined[:, -memory:]
        self._taken = total
        self._given += len(due)
        return resampled


class Preprocessor:
    """The first stage of every decoder: it picks channels by name, bridges invalid samples, and resamples.

    An invalid sample repeats the channel's last good value.
    """

    def __init__(self, layout: Layout, channels: Sequence[str], sfreq: float) -> None:
        """Prepare for a source with these channels and this rate. Raises `DecoderError` if they do not suit."""
        missing = [name for name in layout.channels if name not in channels]
        if missing:
            raise DecoderError(
                f"The model needs {', '.join(layout.channels)}, but this signal has no {', '.join(missing)}. "
                "Assign the missing channels under Device > Montage, or train without them."
            )
        self._rows = np.array([channels.index(name) for name in layout.channels])
        self._ratio = Fraction(layout.sfreq / sfreq).limit_denominator(1024)
        if self._ratio != 1 and sfreq < MIN_RESAMPLED_HZ:
            raise DecoderError(
                f"The model was trained at {layout.sfreq:g} Hz, and this signal's {sfreq:g} Hz is too low to "
                f"resample. Use at least {MIN_RESAMPLED_HZ} Hz, or calibrate again at this rate."
            )
        self._resampler = None if self._ratio == 1 else Resampler(self._ratio)
        self._held = np.zeros((len(self._rows), 1))
        self._delay = 0 if self._ratio == 1 else _RESAMPLER_LOBES * max(float(self._ratio), 1.0)
        # A window of one update is a flash's. Imagery does not mind the delay, and is decided on time instead.
        self._cue_delay = self._delay if layout.n_updates == 1 else 0
        self.cue_delay_s = self._cue_delay / layout.sfreq

    def push(self, samples: Floats) -> Floats:
        """Take the source's next (channels, samples), and return them at the layout's channels and rate."""
        picked = samples[self._rows].astype(np.float64, copy=False)
        if not picked.shape[1]:
            return picked
        if not np.logical_and.reduce(np.isfinite(picked), axis=None):
            joined = np.concatenate([self._held, picked], axis=1)
            good = np.where(np.isfinite(joined), np.arange(joined.shape[1]), 0)
            picked = np.take_along_axis(joined, np.maximum.accumulate(good, axis=1), axis=1)[:, 1:]
        self._held = picked[:, -1:]
        return self._resampler.push(picked) if self._resampler else picked

    def to_model(self, sample: int) -> int:
        """Convert a cue's sample from the source's rate to the nearest sample at the decoder's rate.

        For a P300 decoder, whose cues are flashes, the resampler's delay is added.
        """
        return round(sample * self._ratio + self._cue_delay)

    def flash_to_model(self, sample: int) -> int:
        """Convert a flash's sample from the source's rate to the decoder's rate, and add the resampler's delay.

        A response is locked to its flash, so the flash must be delayed as the signal is.
        """
        return round(sample * self._ratio + self._delay)

    def to_source(self, sample: int) -> int:
        """Return the newest sample of the source that went into this preprocessed sample."""
        return sample * self._ratio.denominator // self._ratio.numerator
