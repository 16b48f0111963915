"""Remove from a signal what eyes and muscle say about the task, to see whether a score stands without it.

A source is not set to zero but swapped for steady noise of its own spectrum. So the signal keeps its rank and its size,
and a model that is already fitted can still read it. None of this is on the path of feedback.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from classifiers.controls.features import differing_sources, flutter_sources
from classifiers.filters import BandPass
from classifiers.signal.eye_muscle_channels import EyeMuscleSites
from classifiers.signal.muscle_bands import demeaned, flutter_covariance, muscle_covariance
from classifiers.signal.preprocessing import Preprocessor
from classifiers.signal.runs import CuedRun, UsedTrial
from classifiers.trials import Floats, Ints, Layout

_EYE_BAND_HZ = (0.1, 4.0)
_SWAP_WITHIN_HZ = 0.5


@dataclass(frozen=True)
class SpatialSources:
    """Some sources in a signal: `unmixing` extracts them from the channels, and `patterns` projects them back."""

    unmixing: Floats  # (sources, channels)
    patterns: Floats  # (channels, sources)

    def phase_randomised(self, signal: Floats, sfreq: float, rng: np.random.Generator) -> Floats:
        """Return the signal, (channels, samples), with random phases in these sources, which hides when they occur.

        Frequencies within 0.5 Hz of each other are shuffled too. Otherwise a source that repeats at the rate of regular
        cues would keep that rate.
        """
        if not len(self.unmixing):
            return signal
        sources = self.unmixing @ signal
        n_samples = signal.shape[1]
        length = fft.next_fast_len(n_samples, real=True)
        spectrum = fft.rfft(sources - sources.mean(axis=1, keepdims=True), length)
        places = np.arange(spectrum.shape[1]) + _SWAP_WITHIN_HZ * length / sfreq * rng.random(spectrum.shape[1])
        spectrum = spectrum[:, places.argsort()]
        steady = fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape[1])), length)[:, :n_samples]
        return signal + self.patterns @ (steady - sources)


def eye_sources(covariance: Floats, weights: Floats) -> SpatialSources:
    """Return the eye derivations as sources, with their share in each channel found by least-squares regression.

    `covariance` is that of the slow band, (channels, channels), and `weights` is (derivations, channels). Schlögl et
    al., "A fully automated correction method of EOG artifacts in EEG recordings".
    """
    return SpatialSources(
        weights, covariance @ weights.T @ np.linalg.pinv(weights @ covariance @ weights.T, rcond=1e-6)
    )


def muscle_sources(covariances: Floats, labels: Ints) -> SpatialSources:
    """Return the sources whose power above 30 Hz differs between the classes.

    `covariances` is each trial's covariance in the muscle bands, (trials, channels, channels). Muscle is at least as
    strong there as in the mu and beta bands, and the brain is weaker. So muscle that could steer a decoder shows there
    first.
    """
    return _sources_along(differing_sources(covariances, labels)[1])


def _sources_along(patterns: Floats) -> SpatialSources:
    """Return the sources that make up all of a signal in the span of these scalp patterns, (patterns, channels)."""
    basis = linalg.orth(patterns.T) if len(patterns) else patterns.T
    return SpatialSources(basis.T, basis)


@dataclass(frozen=True)
class EyeMuscleRemover:
    """Some runs with their trials' covariances, from which eye and muscle sources can be fitted and removed."""

    runs: Sequence[CuedRun]  # with only the used cues
    layout: Layout  # of the decoder's and the eyes' channels
    above_hz: float | None  # the runs are high-passed here; None for no filter
    eye_weights: Floats  # (derivations, channels)
    slow_covariances: Floats | None  # (trials, channels, channels) at 0.1 to 4 Hz; None leaves the eyes in
    fast_covariances: Floats | None  # likewise in the muscle bands; None leaves muscle in
    flutter: tuple[Floats, NDArray[np.bool_]] | None  # likewise at 5 to 15 Hz, with the mask of channels at the eyes
    labels: Ints

    @classmethod
    def of(
        cls,
        runs: Sequence[CuedRun],
        used: Sequence[UsedTrial],
        layout: Layout,
        sites: EyeMuscleSites,
        *,
        above_hz: float | None,
        muscle: bool,
    ) -> Self:
        """Compute the covariances of the `used` trials, and return a remover whose runs have only those trials.

        With `above_hz`, the remover will take out the eye sources, and high-pass the signal at that frequency. With
        `muscle`, it will take out the muscle sources.
        """
        layout = replace(layout, channels=tuple(dict.fromkeys((*layout.channels, *sites.eye_channels))))
        own = [[trial for trial in used if trial.run == number] for number in range(len(runs))]
        mask = None if above_hz is None else sites.flutter_mask(layout.channels)
        slow, fast, flutter = [], [], []
        for run, trials in zip(runs, own, strict=True):
            signal = _picked_channels(run, layout)
            if muscle:
                fast += [muscle_covariance(demeaned(signal[:, t.start : t.end]), run.sfreq) for t in trials]
            if above_hz is not None:
                band = BandPass(run.sfreq, _EYE_BAND_HZ).push(signal)
                slow += [np.atleast_2d(np.cov(band[:, t.start : t.end])).astype(np.float32) for t in trials]
            if mask is not None:
                band = _high_passed(signal, run.sfreq, above_hz)
                flutter += [flutter_covariance(band[:, t.start : t.end], run.sfreq) for t in trials]
        return cls(
            runs=[replace(run, cues=[trial.cue for trial in trials]) for run, trials in zip(runs, own, strict=True)],
            layout=layout,
            above_hz=above_hz,
            eye_weights=sites.eye_weights(layout.channels),
            slow_covariances=np.array(slow) if slow else None,
            fast_covariances=np.array(fast) if fast else None,
            flutter=None if mask is None else (np.array(flutter), mask),
            labels=np.array([trial.label for trial in used]),
        )

    def cleaned(self, train: Ints) -> Sequence[CuedRun]:
        """Find the eye and muscle sources in the trials with the indices `train`, and return all runs cleaned of them.

        Each source is replaced by noise of its own spectrum. If `above_hz` is set, the runs are high-passed first.
        """
        labels = self.labels[train]
        found = []
        if self.fast_covariances is not None:
            found.append(muscle_sources(self.fast_covariances[train], labels))
        if self.flutter:
            covariances, mask = self.flutter
            # Muscle reaches this band too, and would be taken out twice, with some of the brain.
            rest = np.eye(len(mask)) - sum(sources.patterns @ sources.unmixing for sources in found)
            found.append(_sources_along(flutter_sources(rest @ covariances[train] @ rest, labels, mask)[1]))
        if self.slow_covariances is not None and len(self.eye_weights):
            found.append(eye_sources(self.slow_covariances[train].mean(axis=0, dtype=np.float64), self.eye_weights))
        return _CleanedRuns(self, found)


@dataclass(frozen=True)
class _CleanedRuns(Sequence[CuedRun]):
    """A sequence of runs, each of which is cleaned on access, so that a long session is never in memory twice."""

    remover: EyeMuscleRemover
    sources: Sequence[SpatialSources]

    def __len__(self) -> int:
        return len(self.remover.runs)

    def __getitem__(self, number: int) -> CuedRun:  # type: ignore[override]
        run, layout = self.remover.runs[number], self.remover.layout
        rng = np.random.default_rng(number)
        signal = _high_passed(_picked_channels(run, layout), run.sfreq, self.remover.above_hz)
        for sources in self.sources:
            signal = sources.phase_randomised(signal, run.sfreq, rng)
        return replace(run, signal=signal, channels=layout.channels)


def _picked_channels(run: CuedRun, layout: Layout) -> Floats:
    """Return a run's signal at the layout's channels and the run's own rate, without invalid values."""
    return Preprocessor(replace(layout, sfreq=run.sfreq), run.channels, run.sfreq).push(run.signal)


def _high_passed(signal: Floats, sfreq: float, low_hz: float | None) -> Floats:
    return signal if low_hz is None else BandPass(sfreq, (low_hz, np.inf)).push(signal)
