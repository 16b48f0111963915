"""An ensemble of self-paced decoders, each with its own channels, features and integrator."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_softmax

from classifiers.ensemble import Ensemble
from classifiers.paced.blocks import SFREQ
from classifiers.trials import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class PacedEnsemble(Ensemble):
    """An ensemble of self-paced decoders, which adds the members' weighted log posteriors at every update.

    The ensemble's features are those of its members side by side, and so are its scores. `stacked` does not
    fit the threshold. Set it with `responses.fit_threshold`, from the ensemble's responses to held-out blocks.
    """

    threshold: float = 0.0  # in log odds, as for any self-paced decoder

    def open_features(self) -> "_Features":
        return _Features(self)

    @cached_property
    def _feature_ends(self) -> Ints:
        """The column after each member's last feature, (members,), found by giving each a second of dummy signal."""
        seconds = (np.ones((len(rows), SFREQ)) for rows in self.channel_rows)
        firsts = (decoder.open_features().push(second) for decoder, second in zip(self.decoders, seconds, strict=True))
        return np.cumsum([first.shape[1] for first in firsts])

    def views(self, trial: Floats) -> Sequence[Floats]:
        return np.split(trial, self._feature_ends[:-1], axis=1)

    def scores(self, features: Floats) -> Floats:
        """Score each update by each member: (updates, features) gives (updates, members * classes)."""
        return np.hstack(
            [decoder.scores(own) for decoder, own in zip(self.decoders, self.views(features), strict=True)]
        )

    def integrator(self) -> "_Integrator":
        return _Integrator(self)


class _Features:
    """The feature streams of an ensemble's members, joined side by side."""

    def __init__(self, ensemble: PacedEnsemble) -> None:
        self._streams = [decoder.open_features() for decoder in ensemble.decoders]
        self._rows = ensemble.channel_rows

    def push(self, samples: Floats) -> Floats:
        return np.hstack([stream.push(samples[rows]) for stream, rows in zip(self._streams, self._rows, strict=True)])


class _Integrator:
    """The integrators of an ensemble's members, whose log posteriors are added with the ensemble's gains."""

    def __init__(self, ensemble: PacedEnsemble) -> None:
        self._integrators = [decoder.integrator() for decoder in ensemble.decoders]
        self._gains = ensemble.gains

    def push(self, scores: Floats) -> Floats:
        by_member = zip(self._integrators, np.hsplit(scores, len(self._integrators)), strict=True)
        return log_softmax(np.tensordot(self._gains, [one.push(own) for one, own in by_member], 1), axis=1)
