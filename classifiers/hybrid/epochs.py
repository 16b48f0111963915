"""Cut the hybrid's epochs, and compute their two features: the mean ERP and the imagery's covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from classifiers.cued.epochs import Epoch, cut_epochs, stack_epochs
from classifiers.filters import BandPass
from classifiers.signal.runs import CuedRun, Cut
from classifiers.trials import Floats, Ints, Layout, Trials

ERP_TIMES_S = np.arange(37) / 60  # 0 to 0.6 s after a flash at 60 Hz, as in Long et al.
TAIL_S = 0.8  # the window outlasts the imagery by this, so that the last flash's response fits in


def cut_hybrid_epochs(runs: Sequence[CuedRun], layout: Layout) -> Cut[Trials]:
    """Cut an epoch for every usable trial, with the onsets of the attended button's flashes in that trial."""
    return cut_epochs(runs, layout, _stack_with_onsets)


def _stack_with_onsets(layout: Layout, epochs: Sequence[Epoch]) -> Trials:
    """Stack the epochs with their flashes' onsets, (trials, rounds). A trial with fewer flashes is padded with -1."""
    onsets = np.full((len(epochs), max(len(epoch.onsets) for epoch in epochs)), -1)
    for row, epoch in zip(onsets, epochs, strict=True):
        row[: len(epoch.onsets)] = epoch.onsets
    return replace(stack_epochs(layout, epochs), flash_onsets=onsets)


def _erp_samples(layout: Layout) -> Ints:
    return np.rint(ERP_TIMES_S * layout.sfreq).astype(np.int64)


def updates_by_round(layout: Layout, onsets: Ints) -> Ints:
    """Return the update at which each round's response is complete, for flash onsets of shape (..., rounds).

    The onsets are in samples of the epoch. The result has their shape. The last round always gets the trial's last
    update, which is its decision.
    """
    updates = ((onsets + _erp_samples(layout)[-1] - layout.n_lead) // layout.step).clip(0, layout.n_updates - 1)
    updates[..., -1:] = layout.n_updates - 1
    return updates


class TrialSignals:
    """One hybrid trial's signal so far, filtered at 0.1 to 20 Hz for the ERP and at 8 to 30 Hz for the imagery."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._filters = (BandPass(layout.sfreq, (0.1, 20.0), order=2), BandPass(layout.sfreq, (8.0, 30.0)))
        self._filtered = np.empty((2, len(layout.channels), layout.n_samples))
        self.count = 0

    def push(self, samples: Floats) -> None:
        """Filter and keep the epoch's next (channels, samples), beginning with the lead-in."""
        self._filtered[..., self.count : self.count + samples.shape[1]] = [f.push(samples) for f in self._filters]
        self.count += samples.shape[1]

    def arrived(self, onsets: Sequence[int], end: int) -> list[int]:
        """Return the onsets of the flashes whose whole response lies before the epoch's sample `end`."""
        last = _erp_samples(self._layout)[-1]
        return [onset for onset in onsets if 0 <= onset < end - last]

    def features(self, onsets: Sequence[int], end: int) -> tuple[Floats, Floats]:
        """Return the mean ERP, (times, channels), and the imagery's covariance, from the samples before `end`.

        The ERP is the mean over the flashes at `onsets` whose whole response has arrived, or zeros if there is none.
        The covariance, (channels, channels), leaves out the lead-in and the window's last 0.8 s.
        """
        layout = self._layout
        slow, rhythms = self._filtered
        responses = [slow[:, onset + _erp_samples(layout)].T for onset in self.arrived(onsets, end)]
        erp = np.mean(responses, axis=0) if responses else np.zeros((len(ERP_TIMES_S), len(slow)))
        stop = max(layout.n_lead + layout.step, layout.n_samples - round(TAIL_S * layout.sfreq))
        imagery = rhythms[:, layout.n_lead : min(end, stop)]
        return erp, imagery @ imagery.T / imagery.shape[1]


@dataclass(frozen=True, kw_only=True)
class FeaturedTrials(Trials):
    """Hybrid trials with their features. Nothing in the features is fitted, so all folds and methods share them."""

    erps: Floats  # (trials, times, channels) in µV
    covariances: Floats  # (trials, channels, channels) in µV²

    @classmethod
    def of(cls, trials: Trials) -> Self:
        """Compute the features of some hybrid trials, and return the trials with them."""
        erps, covariances = trial_features(trials)
        return cls(**vars(trials), erps=erps, covariances=covariances)

    def pick(self, channels: Sequence[str]) -> Self:
        rows = self.layout.rows(channels)
        covariances = self.covariances[:, rows][..., rows]
        return replace(super().pick(channels), erps=self.erps[..., rows], covariances=covariances)


def trial_features(trials: Trials) -> tuple[Floats, Floats]:
    """Return each trial's mean ERP, (trials, times, channels), and covariance, (trials, channels, channels)."""
    if isinstance(trials, FeaturedTrials):
        return trials.erps, trials.covariances
    pairs = []
    for epoch, onsets in zip(trials.epochs, trials.onsets, strict=True):
        signals = TrialSignals(trials.layout)
        signals.push(epoch)
        pairs.append(signals.features(onsets.tolist(), signals.count))
    return np.array([erp for erp, _ in pairs]), np.array([covariance for _, covariance in pairs])
