"""Take from a signal what eyes and muscle say about the task, to see whether a score stands without it.

A source is not set to zero but swapped for steady noise of its own spectrum. So the signal keeps its rank and
its size, and a model that is already fitted can still read it. None of this is on the path of feedback.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, linalg

from classifiers.conditioning import Conditioner
from classifiers.controls.features import contrast_filters, filled, log_power, muscle_covariance
from classifiers.controls.sites import Sites
from classifiers.cutting import CuedRun, UsedTrial
from classifiers.filters import BandPass
from classifiers.trials import Floats, Ints, Layout

_EYE_BAND_HZ = (0.1, 4.0)
_MIN_POWER_RATIO = 1.5
_MIN_T = 3.0
_SWAP_WITHIN_HZ = 0.5


@dataclass(frozen=True)
class Sources:
    """Some sources in a signal: `unmixing` gives them from its channels, and `patterns` puts them back."""

    unmixing: Floats  # (sources, channels)
    patterns: Floats  # (channels, sources)

    def scrambled(self, signal: Floats, sfreq: float, rng: np.random.Generator) -> Floats:
        """The signal with the sources' phases made random, which leaves nothing of when they were active.

        Neighbouring frequencies also swap places, or a source that keeps time with regular cues would still do so.
        """
        if not len(self.unmixing):
            return signal
        sources, n_samples = self.unmixing @ signal, signal.shape[1]
        length = fft.next_fast_len(n_samples, real=True)
        spectrum = fft.rfft(sources - sources.mean(axis=1, keepdims=True), length)
        places = np.arange(spectrum.shape[1]) + _SWAP_WITHIN_HZ * length / sfreq * rng.random(spectrum.shape[1])
        spectrum = spectrum[:, places.argsort()]
        steady = fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape[1])), length)[:, :n_samples]
        return signal + self.patterns @ (steady - sources)


def eye_sources(covariance: Floats, weights: Floats) -> Sources:
    """The eye derivations, and their share in each channel by least squares on the slow band's covariance.

    Schlögl et al., "A fully automated correction method of EOG artifacts in EEG recordings".
    """
    return Sources(weights, covariance @ weights.T @ np.linalg.pinv(weights @ covariance @ weights.T, rcond=1e-6))


def muscle_sources(covariances: Floats, labels: Ints) -> Sources:
    """The scalp patterns whose power above 30 Hz differs between the classes, from each trial's covariance there.

    Muscle is at least as strong there as in the mu and beta bands, and the brain is weaker. So muscle that could
    steer a decoder shows there first.
    """
    found = []
    for label in np.unique(labels):
        own = labels == label
        filters, patterns = contrast_filters(covariances, own)
        logs = log_power(filters, covariances)
        excess = logs[own].mean(axis=0) - logs[~own].mean(axis=0)
        error = np.sqrt(logs[own].var(axis=0) / own.sum() + logs[~own].var(axis=0) / (~own).sum())
        stronger = (excess > np.log(_MIN_POWER_RATIO)) & (excess > _MIN_T * error)
        found += list(patterns[stronger])
    basis = linalg.orth(np.array(found).T) if found else np.zeros((covariances.shape[1], 0))
    return Sources(basis.T, basis)


@dataclass(frozen=True)
class Cleaner:
    """Runs of a decoder's and the eyes' channels, with what is needed to clean them given some trials to learn from."""

    runs: Sequence[CuedRun]
    eye_weights: Floats
    slow_covariances: Floats | None  # (trials, channels, channels); None leaves the eyes in
    fast_covariances: Floats | None  # the same for muscle
    labels: Ints

    @classmethod
    def of(
        cls,
        runs: Sequence[CuedRun],
        used: Sequence[UsedTrial],
        layout: Layout,
        sites: Sites,
        *,
        above_hz: float | None,
        muscle: bool,
    ) -> Self:
        """With `above_hz`, the eyes are taken out and so is all that is slower. Only the `used` cues are kept."""
        channels = tuple(dict.fromkeys((*layout.channels, *sites.eye_channels)))
        narrowed = [_narrowed(run, number, used, replace(layout, channels=channels)) for number, run in enumerate(runs)]
        slow = fast = None
        if muscle:
            fast = np.array([muscle_covariance(filled(t.samples(narrowed)), runs[t.run].sfreq) for t in used])
        if above_hz is not None:
            slow_runs = [_filtered(run, _EYE_BAND_HZ) for run in narrowed]
            slow = np.array([np.atleast_2d(np.cov(trial.samples(slow_runs))) for trial in used], dtype=np.float32)
            narrowed = [_filtered(run, (above_hz, np.inf)) for run in narrowed]
        return cls(narrowed, sites.eye_weights(channels), slow, fast, np.array([trial.label for trial in used]))

    def cleaned(self, teaching: Ints) -> list[CuedRun]:
        """The runs without the sources that these trials show."""
        found, rng = [], np.random.default_rng(0)
        if self.slow_covariances is not None and len(self.eye_weights):
            found.append(eye_sources(self.slow_covariances[teaching].mean(axis=0, dtype=np.float64), self.eye_weights))
        if self.fast_covariances is not None:
            found.append(muscle_sources(self.fast_covariances[teaching], self.labels[teaching]))
        runs = list(self.runs)
        for sources in reversed(found):
            runs = [replace(run, signal=sources.scrambled(run.signal, run.sfreq, rng)) for run in runs]
        return runs


def _narrowed(run: CuedRun, number: int, used: Sequence[UsedTrial], layout: Layout) -> CuedRun:
    """The layout's channels at the run's own rate, without invalid values, and with only the used cues."""
    signal = Conditioner(replace(layout, sfreq=run.sfreq), run.channels, run.sfreq).push(run.signal)
    cues = [trial.cue for trial in used if trial.run == number]
    return replace(run, signal=signal, channels=layout.channels, cues=cues)


def _filtered(run: CuedRun, band_hz: tuple[float, float]) -> CuedRun:
    return replace(run, signal=BandPass(run.sfreq, band_hz).push(run.signal))
