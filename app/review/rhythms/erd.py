"""Event-related desynchronisation: how the rhythms' power changes with a task.

None of this is on the decoder's path, so it may look ahead in time. The channels are used as recorded,
except where the average reference is asked for.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from app.review.rhythms.power_change import Change, paired_change, unpaired_change
from app.review.scoring.stored_run import StoredRun
from classifiers.signal.artefacts import has_artefact, judged_channels
from classifiers.signal.muscle_bands import filled
from classifiers.signal.silence import lacks_signal
from devices.source import Floats
from paradigms.record import TrialRecord

MU_HZ = (8.0, 13.0)
BETA_HZ = (13.0, 30.0)
BASELINE_S = 1.0
ACTIVE_FROM_S = 0.5
MOTOR = ("C3", "C4")
OPPOSITE = {"left": "C4", "right": "C3", "imagine": "C3"}
"""The channel over the hemisphere that moves each hand."""
FREQUENCIES_HZ = np.arange(6.0, 31.0)
_SEGMENT_S = 0.5
_STEP_S = 0.1
_LONGEST_S = 6.0
_ARTEFACT_BAND_HZ = (1.0, 30.0)
# A distant reference brings its own rhythms into every channel. The average cancels them if the cap covers the head.
_AVERAGE_FROM_CHANNELS = 19


class _Trial(NamedTuple):
    """Faulty channels are NaN."""

    name: str  # of its class
    baseline: Floats  # mu power, (channels,)
    active: Floats
    spectrogram: Floats  # (motor channels, frequencies, times)
    averaged: tuple[Floats, Floats]  # the baseline and the active power under the average reference
    beta: tuple[Floats, Floats]  # the same two, as recorded


class Rhythms:
    """Gathers the trials of a session's runs, less those with artefacts. The first run sets the channels."""

    def __init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        self.times_s: Floats = np.zeros(0)
        self.n_artefacts = 0
        self._trials: list[_Trial] = []

    def add(self, run: StoredRun) -> None:
        recording = run.recording
        records = [t.record for t in run.trials if t.counts and t.record.cue and "lost samples" not in t.flags]
        if not records or recording.sfreq < 2.2 * FREQUENCIES_HZ[-1]:
            return
        if not self.channels:
            length_s = min(_LONGEST_S, max(1.0, float(np.median([trial.end - trial.time for trial in records]))))
            self.channels = tuple(run.eeg)
            self.times_s = np.arange(-BASELINE_S + _SEGMENT_S / 2, length_s - _SEGMENT_S / 2 + 1e-6, _STEP_S)
        sound = [name for name in self.channels if name in run.eeg and name not in run.unusable_channels]
        if not sound:
            return
        measured = [self._measure(run, record, sound) for record in records]
        kept = [found for found in measured if found]
        spoilt = has_artefact(np.array([ranges for _, ranges in kept])).tolist() if kept else []
        self._trials += [trial for (trial, _), bad in zip(kept, spoilt, strict=True) if not bad]
        self.n_artefacts += sum(spoilt) + len(measured) - len(kept)

    def _measure(self, run: StoredRun, record: TrialRecord, sound: list[str]) -> tuple[_Trial, Floats] | None:
        """A trial's powers and its channels' amplitude ranges. None if it or its baseline cannot be used."""
        recording, sfreq, at = run.recording, run.recording.sfreq, run.sample_at(record.time)
        before, after = round(BASELINE_S * sfreq), round((self.times_s[-1] + _SEGMENT_S / 2) * sfreq)
        marked_bad = any(start < at + after and at - before < end for start, end in recording.bad_spans)
        if marked_bad or at < before or at + after > recording.n_samples:
            return None
        first = max(0, at - 2 * before)
        wide, cue = (
            recording.signal[[recording.channels.index(n) for n in sound], first : at + after + before],
            at - first,
        )
        baseline, active = slice(cue - before, cue), slice(cue + round(ACTIVE_FROM_S * sfreq), cue + after)
        bridged = filled(wide)
        # A channel that drops out for a while would look like the strongest desynchronisation.
        alive = [not any(lacks_signal(row[None, part], sfreq) for part in (baseline, active)) for row in bridged]
        if not any(alive):
            return None
        mu = signal.sosfiltfilt(_band_pass(MU_HZ, sfreq), bridged)
        rows = {name: row for row, name in enumerate(sound) if alive[row]}

        def powers(samples: Floats) -> tuple[Floats, Floats]:
            first, then = ((samples[:, part] ** 2).mean(axis=1) for part in (baseline, active))
            return _placed(first, rows, self.channels), _placed(then, rows, self.channels)

        spectrogram = self._spectrogram(_placed(bridged, rows, self.motor), cue, sfreq)
        beta = np.zeros_like(mu)
        if motor := [rows[name] for name in MOTOR if name in rows]:
            beta[motor] = signal.sosfiltfilt(_band_pass(BETA_HZ, sfreq), bridged[motor])
        trial = _Trial(str(record.cue), *powers(mu), spectrogram, powers(mu - mu[alive].mean(axis=0)), powers(beta))
        judged = [sound.index(name) for name in judged_channels(sound)]
        broad = signal.sosfiltfilt(_band_pass(_ARTEFACT_BAND_HZ, sfreq), bridged[judged])
        return trial, np.ptp(broad[:, baseline.start : active.stop], axis=1)

    def _spectrogram(self, samples: Floats, cue: int, sfreq: float) -> Floats:
        length = round(_SEGMENT_S * sfreq)
        starts = (cue + np.rint((self.times_s - _SEGMENT_S / 2) * sfreq).astype(int)).clip(0, samples.shape[1] - length)
        segments = sliding_window_view(samples, length, axis=1)[:, starts]
        return (abs((segments - segments.mean(axis=2, keepdims=True)) @ _waves(length, sfreq)) ** 2).mT

    @property
    def motor(self) -> list[str]:
        return [name for name in MOTOR if name in self.channels]

    @property
    def classes(self) -> list[str]:
        return sorted({trial.name for trial in self._trials})

    def average_referenced(self) -> "Rhythms | None":
        """The same trials, with their mu power under the average reference. None if the cap is too small for it."""
        if len(self.channels) < _AVERAGE_FROM_CHANNELS:
            return None
        other = copy(self)
        other._trials = [t._replace(baseline=t.averaged[0], active=t.averaged[1]) for t in self._trials]
        return other

    def _of(self, name: str) -> list[_Trial]:
        return [trial for trial in self._trials if trial.name == name]

    def n_trials(self, name: str) -> int:
        return len(self._of(name))

    def mu_change(self, name: str) -> Change:
        """Against the second before the cue, per channel. Negative is desynchronisation."""
        own = self._of(name)
        return paired_change(np.array([trial.active for trial in own]), np.array([trial.baseline for trial in own]))

    def against_other_tasks(self, name: str) -> Change:
        """Per channel, for self-paced runs, which have no rest before a cue."""
        others = [trial.active for trial in self._trials if trial.name != name]
        own = np.array([trial.active for trial in self._of(name)])
        return unpaired_change(own, np.array(others).reshape(-1, len(self.channels)))

    def map(self, name: str) -> Change:
        """Against the second before the cue, as (motor channels, frequencies, times)."""
        return self._against_baseline(np.array([trial.spectrogram for trial in self._of(name)]))

    def lateralisation(self) -> Change | None:
        """The mu band's course opposite the imagined hand and on its side, as (2, times)."""
        band = (MU_HZ[0] <= FREQUENCIES_HZ) & (MU_HZ[1] >= FREQUENCIES_HZ)
        hands = [trial for trial in self._trials if trial.name in OPPOSITE]
        if len(self.motor) < 2 or not hands:
            return None
        courses = [t.spectrogram[:: 1 if OPPOSITE[t.name] == MOTOR[0] else -1, band].sum(axis=1) for t in hands]
        change = self._against_baseline(np.array(courses))
        return change if np.isfinite(change.percent).all() else None

    def _against_baseline(self, powers: Floats) -> Change:
        return paired_change(powers, powers[..., self.times_s <= -_SEGMENT_S / 2 + 1e-6].mean(axis=-1, keepdims=True))

    def hand_powers(self, hand: str) -> Floats:
        """(trials, mu and beta, before and during the task, the hemisphere opposite the hand and the other)."""
        if len(self.motor) < 2:
            return np.zeros((0, 2, 2, 2))
        rows = [self.channels.index(name) for name in sorted(MOTOR, key=lambda name: name != OPPOSITE[hand])]
        powers = np.array([[[t.baseline, t.active], t.beta] for t in self._of(hand)])
        powers = powers.reshape(-1, 2, 2, len(self.channels))[..., rows]
        return powers[np.isfinite(powers).all(axis=(1, 2, 3))]

    def strength(self) -> tuple[float, float, float] | None:
        """The mu change opposite the imagined hand in percent, with the ends of its 95 % interval."""
        hands = [(t, self.channels.index(OPPOSITE[t.name])) for t in self._trials if OPPOSITE.get(t.name) in self.motor]
        active, baseline = np.array([[t.active[row], t.baseline[row]] for t, row in hands]).reshape(-1, 2).T
        percent, low, high, _ = paired_change(active, baseline)
        return (float(percent), float(low), float(high)) if np.isfinite(percent) else None


def _placed(values: Floats, rows: Mapping[str, int], channels: Sequence[str]) -> Floats:
    """The rows of these channels, with NaN for those that have none."""
    placed = np.full((len(channels), *values.shape[1:]), np.nan)
    for place, name in enumerate(channels):
        if name in rows:
            placed[place] = values[rows[name]]
    return placed


@cache
def _band_pass(band_hz: tuple[float, float], sfreq: float) -> Floats:
    return signal.butter(4, band_hz, "bandpass", fs=sfreq, output="sos")


@cache
def _waves(length: int, sfreq: float) -> NDArray[np.complex128]:
    return np.hanning(length)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), FREQUENCIES_HZ) / sfreq)
