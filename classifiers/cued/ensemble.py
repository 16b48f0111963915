"""An ensemble of decoders that make one decision for each cue: imagery, P300 or hybrid decoders."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from classifiers.adaptation.interface import can_recentre
from classifiers.decoder import FollowsFlashes
from classifiers.ensemble import Ensemble
from classifiers.linear import GivesLogits, logit_reader
from classifiers.trials import Floats

PRIOR_TRIALS = 20  # the weight of the stored offsets, in trials of today
_MEMORY_TRIALS = 100


@dataclass(frozen=True, kw_only=True)
class CuedEnsemble(Ensemble):
    """An ensemble of cued decoders, which adds the members' weighted logits at every update of a trial.

    The ensemble can correct the drift of members that cannot re-centre themselves, by subtracting the running mean of
    their final logits, the `offsets`. That suits only classes that are equally frequent.
    """

    offsets: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (members, classes); empty for no correction
    offset_trials: float = PRIOR_TRIALS  # the weight of the offsets against a new trial

    def with_offsets(self) -> Self:
        """Return the ensemble with offsets switched on, which correct the drift of members that cannot re-centre."""
        return replace(self, offsets=np.zeros((len(self.members), len(self.layout.classes))))

    def open_trial(self, lead: Floats) -> "_Trial":
        parts = [decoder.open_trial(lead[rows]) for decoder, rows in zip(self.decoders, self.channel_rows, strict=True)]
        if any(isinstance(part, FollowsFlashes) for part in parts):
            return _TrialWithFlashes(self, parts)
        return _Trial(self, parts)

    def views(self, trial: "_Trial") -> Sequence[Any]:
        return trial.parts

    @property
    def can_recentre(self) -> bool:
        return self.offsets.size > 0 or super().can_recentre

    def recentre(self, trial: "_Trial") -> Self:
        recentred = super().recentre(trial)
        if not self.offsets.size:
            return recentred
        fixed = [not can_recentre(decoder) for decoder in self.decoders]
        count = min(self.offset_trials + 1, _MEMORY_TRIALS)
        offsets = self.offsets.copy()
        offsets[fixed] += (trial.newest - trial.newest.mean(axis=1, keepdims=True) - offsets)[fixed] / count
        return replace(recentred, offsets=offsets, offset_trials=count)

    def for_another_day(self) -> Self:
        return replace(super().for_another_day(), offset_trials=min(self.offset_trials, PRIOR_TRIALS))


class _Trial(GivesLogits):
    """An open trial of an ensemble, which holds an open trial of each member."""

    def __init__(self, ensemble: CuedEnsemble, parts: list[Any]) -> None:
        self.parts = parts
        self._gains, self._rows = ensemble.gains, ensemble.channel_rows
        self._readers = [logit_reader(part) for part in parts]
        self.newest: Floats = np.zeros((len(parts), len(ensemble.layout.classes)))  # each member's latest logits
        # An offset is that of a decision, so an earlier update gets the share that it has seen of the trial.
        seen = np.arange(1, ensemble.layout.n_updates + 1) / ensemble.layout.n_updates
        offsets = ensemble.offsets if ensemble.offsets.size else self.newest
        self._offsets_left = seen[:, None] * (ensemble.gains @ offsets)

    def logits(self, samples: Floats) -> Floats:
        own = np.array([read(samples[rows]) for read, rows in zip(self._readers, self._rows, strict=True)])
        offsets, self._offsets_left = self._offsets_left[: own.shape[1]], self._offsets_left[own.shape[1] :]
        self.newest = own[:, -1]
        return self._gains @ own.swapaxes(0, 1) - offsets


class _TrialWithFlashes(_Trial):
    """An open trial that passes the onsets of the flashes on to the members that read them."""

    onsets: Sequence[int] = ()

    def logits(self, samples: Floats) -> Floats:
        for part in self.parts:
            if isinstance(part, FollowsFlashes):
                part.onsets = self.onsets
        return super().logits(samples)
