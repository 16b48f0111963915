"""Event-related desynchronisation: how the rhythms' power changes with a task.

None of this is on the decoder's path, so it may look ahead in time. The channels are used as recorded.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from app.review.stored import StoredRun
from devices.source import Floats

MU_HZ = (8.0, 13.0)
BASELINE_S = 1.0
ACTIVE_FROM_S = 0.5
MOTOR = ("C3", "C4")
OPPOSITE = {"left": "C4", "right": "C3", "imagine": "C3"}
"""The channel over the hemisphere that moves each hand."""
FREQUENCIES_HZ = np.arange(6.0, 31.0)
_SEGMENT_S = 0.5
_STEP_S = 0.1
_LONGEST_S = 6.0


@dataclass
class _Class:
    baseline: list[Floats] = field(default_factory=list)  # mu power, each (channels,)
    active: list[Floats] = field(default_factory=list)
    spectrograms: Floats | float = 0.0  # the sum, (motor channels, frequencies, times)


class Rhythms:
    """Gathers the trials of a session's runs that have the first run's rate and channels."""

    def __init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        self.times_s: Floats = np.zeros(0)
        self._setup: tuple[object, ...] = ()
        self._classes: dict[str, _Class] = defaultdict(_Class)

    def add(self, run: StoredRun) -> None:
        recording, sfreq = run.recording, run.recording.sfreq
        trials = [t.record for t in run.trials if t.counts and t.record.cue and "lost samples" not in t.flags]
        channels = tuple(name for name, eeg in zip(recording.channels, recording.is_eeg, strict=True) if eeg)
        if not trials or sfreq < 2.2 * FREQUENCIES_HZ[-1] or self._setup not in ((), (sfreq, channels)):
            return
        if not self._setup:
            length_s = min(_LONGEST_S, max(1.0, float(np.median([trial.end - trial.time for trial in trials]))))
            self._setup, self.channels = (sfreq, channels), channels
            self.times_s = np.arange(-BASELINE_S + _SEGMENT_S / 2, length_s - _SEGMENT_S / 2 + 1e-6, _STEP_S)
        before, after = round(BASELINE_S * sfreq), round((self.times_s[-1] + _SEGMENT_S / 2) * sfreq)
        rows, sos = (
            [recording.channels.index(name) for name in channels],
            signal.butter(4, MU_HZ, "bandpass", fs=sfreq, output="sos"),
        )
        for trial in trials:
            at = run.sample_at(trial.time)
            start = max(0, at - 2 * before)
            wide = recording.signal[rows, start : at + after + before].astype(np.float64)
            if at < before or at + after > recording.n_samples or not np.isfinite(wide).any(axis=1).all():
                continue
            wide = np.nan_to_num(wide - np.nanmean(wide, axis=1, keepdims=True), posinf=0, neginf=0)
            power, cue = signal.sosfiltfilt(sos, wide) ** 2, at - start
            own = self._classes[str(trial.cue)]
            own.baseline.append(power[:, cue - before : cue].mean(axis=1))
            own.active.append(power[:, cue + round(ACTIVE_FROM_S * sfreq) : cue + after].mean(axis=1))
            own.spectrograms = own.spectrograms + self._spectrogram(
                wide[[channels.index(n) for n in self.motor]], cue, sfreq
            )

    def _spectrogram(self, samples: Floats, cue: int, sfreq: float) -> Floats:
        length = round(_SEGMENT_S * sfreq)
        starts = (cue + np.rint((self.times_s - _SEGMENT_S / 2) * sfreq).astype(int)).clip(0, samples.shape[1] - length)
        segments = sliding_window_view(samples, length, axis=1)[:, starts]
        waves = np.hanning(length)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), FREQUENCIES_HZ) / sfreq)
        return (abs((segments - segments.mean(axis=2, keepdims=True)) @ waves) ** 2).mT

    @property
    def motor(self) -> list[str]:
        return [name for name in MOTOR if name in self.channels]

    @property
    def classes(self) -> list[str]:
        return sorted(self._classes)

    def n_trials(self, name: str) -> int:
        return len(self._classes[name].active)

    def mu_change(self, name: str) -> Floats:
        """In percent of the second before the cue, per channel. Negative is desynchronisation."""
        own = self._classes[name]
        return _percent(np.mean(own.active, axis=0), np.mean(own.baseline, axis=0))

    def against_other_tasks(self, name: str) -> Floats:
        """In percent of the mean over all tasks, for self-paced runs, which have no rest before a cue."""
        means = {other: np.mean(own.active, axis=0) for other, own in self._classes.items()}
        return _percent(means[name], np.mean(list(means.values()), axis=0))

    def map(self, name: str) -> Floats:
        """The change in percent, as (motor channels, frequencies, times)."""
        total = np.asarray(self._classes[name].spectrograms)
        return _percent(total, total[..., self.times_s <= -_SEGMENT_S / 2 + 1e-6].mean(axis=2, keepdims=True))

    def mu_course(self, name: str) -> Floats:
        """The change in the mu band, as (motor channels, times)."""
        band = (MU_HZ[0] <= FREQUENCIES_HZ) & (MU_HZ[1] >= FREQUENCIES_HZ)
        total = np.asarray(self._classes[name].spectrograms)[:, band].sum(axis=1)
        return _percent(total, total[:, self.times_s <= -_SEGMENT_S / 2 + 1e-6].mean(axis=1, keepdims=True))

    def strength(self) -> tuple[float, float, float] | None:
        """The mu change opposite the imagined hand, with its 95 % bootstrap interval over the trials."""
        pairs = [
            (baseline[self.channels.index(OPPOSITE[name])], active[self.channels.index(OPPOSITE[name])])
            for name, own in self._classes.items()
            if OPPOSITE.get(name) in self.channels
            for baseline, active in zip(own.baseline, own.active, strict=True)
        ]
        if len(pairs) < 5:
            return None
        baseline, active = np.array(pairs).T
        draws = np.random.default_rng(0).integers(len(pairs), size=(1000, len(pairs)))
        low, high = np.percentile(_percent(active[draws].mean(axis=1), baseline[draws].mean(axis=1)), [2.5, 97.5])
        return float(_percent(active.mean(), baseline.mean())), float(low), float(high)


def _percent(value: Floats, reference: Floats) -> Floats:
    return 100 * (value - reference) / np.maximum(reference, 1e-12)
