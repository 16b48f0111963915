"""Event-related desynchronisation and synchronisation (ERD/ERS): how mu and beta power change with a task.

None of this is on the decoder's path, so it may look ahead in time. The channels are used as recorded, except where the
average reference is asked for.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from app.review.rhythms.lateralisation import Interval
from app.review.rhythms.power_change import PowerChange, paired_change, unpaired_change
from app.review.scoring.stored_run import StoredRun
from classifiers.signal.artefacts import has_artefact, judged_channels
from classifiers.signal.muscle_bands import demeaned
from classifiers.signal.silence import lacks_signal
from devices.source import Floats
from paradigms.record import TrialRecord

_MU_HZ = (8.0, 13.0)
_BETA_HZ = (13.0, 30.0)
_BASELINE_S = 1.0  # the reference period, which ends at the cue
_ACTIVE_FROM_S = 0.5  # the active period begins this long after the cue
_MOTOR_CHANNELS = ("C3", "C4")
_CONTRALATERAL_CHANNEL = {"left": "C4", "right": "C3", "imagine": "C3"}
"""The channel over the hemisphere that moves each hand, by the class that is cued."""
FREQUENCIES_HZ = np.arange(6.0, 31.0)
_SEGMENT_S = 0.5  # the spectrogram's window
_STEP_S = 0.1  # from one window to the next
_LONGEST_S = 6.0  # no more than this is analysed after a cue
_ARTEFACT_BAND_HZ = (1.0, 30.0)
# A distant reference brings its own rhythms into every channel. The average cancels them if the cap covers the head.
_AVERAGE_FROM_CHANNELS = 19


class _TrialPowers(NamedTuple):
    """One trial's band powers in µV², and its spectrogram. A faulty channel is NaN."""

    name: str  # the trial's class
    baseline: Floats  # mu power in the reference period, (channels,)
    active: Floats  # mu power in the active period, (channels,)
    spectrogram: Floats  # (motor channels, frequencies, times)
    averaged: tuple[Floats, Floats]  # baseline and active mu power under the average reference
    beta: tuple[Floats, Floats]  # baseline and active beta power, as recorded; measured only at C3 and C4


class ErdAnalysis:
    """The ERD/ERS of a session, computed from the band powers of the trials of each run that is added.

    Trials with artefacts are left out. The first run sets the channels and the length of a trial.
    """

    def __init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        self.times_s: Floats = np.zeros(0)  # from the cue to the centre of each window of the spectrogram
        self.n_artefacts = 0  # trials that were left out, for an artefact or for want of a usable baseline
        self._trials: list[_TrialPowers] = []

    def add(self, run: StoredRun) -> None:
        """Measure the band powers of a run's cued trials, and keep the trials that have no artefact.

        A run is skipped if it has no usable trial or channel, or if its sampling rate is too low for 30 Hz.
        """
        recording = run.recording
        records = [t.record for t in run.trials if t.counts and t.record.cue and "lost samples" not in t.flags]
        if not records or recording.sfreq < 2.2 * FREQUENCIES_HZ[-1]:
            return
        if not self.channels:
            length_s = min(_LONGEST_S, max(1.0, float(np.median([trial.end - trial.time for trial in records]))))
            self.channels = tuple(run.eeg)
            self.times_s = np.arange(-_BASELINE_S + _SEGMENT_S / 2, length_s - _SEGMENT_S / 2 + 1e-6, _STEP_S)
        usable = [name for name in self.channels if name in run.eeg and name not in run.unusable_channels]
        if not usable:
            return
        measured = [self._measure(run, record, usable) for record in records]
        kept = [measurement for measurement in measured if measurement]
        spoilt = has_artefact(np.array([ranges for _, ranges in kept])).tolist() if kept else []
        self._trials += [trial for (trial, _), bad in zip(kept, spoilt, strict=True) if not bad]
        self.n_artefacts += sum(spoilt) + len(measured) - len(kept)

    def _measure(self, run: StoredRun, record: TrialRecord, usable: list[str]) -> tuple[_TrialPowers, Floats] | None:
        """Return a trial's band powers, and the peak-to-peak amplitudes in µV at 1–30 Hz by which artefacts are found.

        Only the channels named in `usable` are measured. Returns None if the trial or its baseline reaches outside the
        recording, touches a stretch that is marked as bad, or has no signal on any channel.
        """
        recording = run.recording
        sfreq = recording.sfreq
        at = run.sample_at(record.time)
        before = round(_BASELINE_S * sfreq)
        after = round((self.times_s[-1] + _SEGMENT_S / 2) * sfreq)
        marked_bad = any(start < at + after and at - before < end for start, end in recording.bad_spans)
        if marked_bad or at < before or at + after > recording.n_samples:
            return None
        # The epoch is cut with a margin at each end, in which the filters settle.
        first = max(0, at - 2 * before)
        epoch = demeaned(recording.signal[[recording.channels.index(n) for n in usable], first : at + after + before])
        cue = at - first
        baseline = slice(cue - before, cue)
        active = slice(cue + round(_ACTIVE_FROM_S * sfreq), cue + after)
        # A channel that drops out for a while would look like the strongest desynchronisation.
        alive = [not any(lacks_signal(row[None, part], sfreq) for part in (baseline, active)) for row in epoch]
        if not any(alive):
            return None
        rows = {name: row for row, name in enumerate(usable) if alive[row]}

        def powers(samples: Floats) -> tuple[Floats, Floats]:
            in_baseline, in_active = ((samples[:, part] ** 2).mean(axis=1) for part in (baseline, active))
            return _by_channel(in_baseline, rows, self.channels), _by_channel(in_active, rows, self.channels)

        mu = signal.sosfiltfilt(_band_pass(_MU_HZ, sfreq), epoch)
        beta = np.zeros_like(mu)
        if motor := [rows[name] for name in _MOTOR_CHANNELS if name in rows]:
            beta[motor] = signal.sosfiltfilt(_band_pass(_BETA_HZ, sfreq), epoch[motor])
        trial = _TrialPowers(
            str(record.cue),
            *powers(mu),
            spectrogram=self._spectrogram(_by_channel(epoch, rows, self.motor), cue, sfreq),
            averaged=powers(mu - mu[alive].mean(axis=0)),
            beta=powers(beta),
        )
        judged = [usable.index(name) for name in judged_channels(usable)]
        broadband = signal.sosfiltfilt(_band_pass(_ARTEFACT_BAND_HZ, sfreq), epoch[judged])
        return trial, np.ptp(broadband[:, baseline.start : active.stop], axis=1)

    def _spectrogram(self, samples: Floats, cue: int, sfreq: float) -> Floats:
        """Return the short-time power of (channels, samples) as (channels, frequencies, times).

        `cue` is the index of the cue's sample.
        """
        length = round(_SEGMENT_S * sfreq)
        starts = (cue + np.rint((self.times_s - _SEGMENT_S / 2) * sfreq).astype(int)).clip(0, samples.shape[1] - length)
        segments = sliding_window_view(samples, length, axis=1)[:, starts]
        return (abs((segments - segments.mean(axis=2, keepdims=True)) @ _fourier_basis(length, sfreq)) ** 2).mT

    @property
    def motor(self) -> list[str]:
        """The names of the motor channels, C3 and C4, that the recording has."""
        return [name for name in _MOTOR_CHANNELS if name in self.channels]

    @property
    def classes(self) -> list[str]:
        """The names of the classes that have at least one trial, in alphabetical order."""
        return sorted({trial.name for trial in self._trials})

    def average_referenced(self) -> "ErdAnalysis | None":
        """Return a copy whose mu band powers are under the common average reference, or None with under 19 channels.

        The spectrograms and the beta powers stay as recorded.
        """
        if len(self.channels) < _AVERAGE_FROM_CHANNELS:
            return None
        other = copy(self)
        other._trials = [t._replace(baseline=t.averaged[0], active=t.averaged[1]) for t in self._trials]
        return other

    def _trials_of(self, name: str) -> list[_TrialPowers]:
        return [trial for trial in self._trials if trial.name == name]

    def n_trials(self, name: str) -> int:
        """Return the number of trials that were kept of the class `name`."""
        return len(self._trials_of(name))

    def mu_change(self, name: str) -> PowerChange:
        """Return the percent change of mu power (8–13 Hz) in the trials of the class `name`, as (channels,).

        The power from 0.5 s after the cue to the trial's end, at most 6 s after the cue, is compared with the power in
        the second before the cue. A negative change is desynchronisation.
        """
        trials = self._trials_of(name)
        return paired_change(np.array([t.active for t in trials]), np.array([t.baseline for t in trials]))

    def mu_change_against_other_classes(self, name: str) -> PowerChange:
        """Return the percent change of mu power in the class `name` against all other classes, as (channels,).

        This serves self-paced runs, which have no rest before a cue.
        """
        others = [trial.active for trial in self._trials if trial.name != name]
        own = np.array([trial.active for trial in self._trials_of(name)])
        return unpaired_change(own, np.array(others).reshape(-1, len(self.channels)))

    def erds_map(self, name: str) -> PowerChange:
        """Return a class's time-frequency map of ERD/ERS in percent, as (motor channels, frequencies, times).

        The reference is the second before the cue.
        """
        return self._against_baseline(np.array([trial.spectrogram for trial in self._trials_of(name)]))

    def mu_time_courses(self) -> PowerChange | None:
        """Return the percent change of mu power over time, against the second before the cue, as (2, times).

        The rows are contralateral and ipsilateral to the imagined hand, and the trials of both hands are pooled.
        Returns None without both C3 and C4, or with too few trials of hand imagery.
        """
        band = (_MU_HZ[0] <= FREQUENCIES_HZ) & (_MU_HZ[1] >= FREQUENCIES_HZ)
        hands = [trial for trial in self._trials if trial.name in _CONTRALATERAL_CHANNEL]
        if len(self.motor) < 2 or not hands:
            return None
        courses = []
        for trial in hands:
            rows = [self.motor.index(name) for name in _contralateral_first(trial.name)]
            courses.append(trial.spectrogram[:, band].sum(axis=1)[rows])
        change = self._against_baseline(np.array(courses))
        return change if np.isfinite(change.percent).all() else None

    def _against_baseline(self, powers: Floats) -> PowerChange:
        """Return the percent change of `powers`, (trials, ..., times), against their mean before the cue."""
        before_cue = self.times_s <= -_SEGMENT_S / 2 + 1e-6
        return paired_change(powers, powers[..., before_cue].mean(axis=-1, keepdims=True))

    def hand_powers(self, hand: str) -> Floats:
        """Return the band powers at C3 and C4 in each trial of the "left" or the "right" hand, in µV².

        The shape is (trials, 2, 2, 2). The last three axes are mu and beta, before and after the cue, and contralateral
        and ipsilateral. A trial is left out if either channel was faulty.
        """
        if len(self.motor) < 2:
            return np.zeros((0, 2, 2, 2))
        rows = [self.channels.index(name) for name in _contralateral_first(hand)]
        powers = np.array([[[t.baseline, t.active], t.beta] for t in self._trials_of(hand)])
        powers = powers.reshape(-1, 2, 2, len(self.channels))[..., rows]
        return powers[np.isfinite(powers).all(axis=(1, 2, 3))]

    def contralateral_mu_change(self) -> Interval | None:
        """Return the change of mu power contralateral to the imagined hand in percent, with its 95 % interval.

        The trials of both hands are pooled. Returns None if there are too few trials.
        """
        active, baseline = [], []
        for trial in self._trials:
            if (channel := _CONTRALATERAL_CHANNEL.get(trial.name)) in self.motor:
                row = self.channels.index(channel)
                active.append(trial.active[row])
                baseline.append(trial.baseline[row])
        percent, low, high, _ = paired_change(np.array(active), np.array(baseline))
        return (float(percent), float(low), float(high)) if np.isfinite(percent) else None


def _contralateral_first(hand: str) -> tuple[str, str]:
    """Return the motor channel contralateral to a hand, and then the ipsilateral motor channel."""
    return ("C3", "C4") if _CONTRALATERAL_CHANNEL[hand] == "C3" else ("C4", "C3")


def _by_channel(values: Floats, rows: Mapping[str, int], channels: Sequence[str]) -> Floats:
    """Return the rows of `values` in the order of `channels`.

    `rows` gives each channel's row in `values`, by name. A channel that `rows` does not list gets NaN.
    """
    arranged = np.full((len(channels), *values.shape[1:]), np.nan)
    for place, name in enumerate(channels):
        if name in rows:
            arranged[place] = values[rows[name]]
    return arranged


@cache
def _band_pass(band_hz: tuple[float, float], sfreq: float) -> Floats:
    """Return a Butterworth band-pass filter as second-order sections."""
    return signal.butter(4, band_hz, "bandpass", fs=sfreq, output="sos")


@cache
def _fourier_basis(length: int, sfreq: float) -> NDArray[np.complex128]:
    """Return a Hann-windowed complex sinusoid for each of `FREQUENCIES_HZ`, as (samples, frequencies)."""
    return np.hanning(length)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), FREQUENCIES_HZ) / sfreq)
