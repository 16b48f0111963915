"""A weighted ensemble of fitted decoders of one kind, and the stacking that finds its weights.

The ensemble's logits are the weighted sum of its members' logits. `classifiers.cued.ensemble` runs one for imagery,
P300 or hybrid decoders, and `classifiers.paced.ensemble` for self-paced decoders.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from classifiers.adaptation.interface import Adaptive, can_learn, can_recentre, for_another_day, needs_recentring
from classifiers.decoder import Explanation, Member
from classifiers.linear import stacking_weights
from classifiers.trials import Floats, Ints, Layout

_MIN_SHARE = 0.1  # of all weights; a candidate with less is left out


class Candidate(NamedTuple):
    """A fitted decoder that may become a member of an ensemble."""

    member: Member
    logits: Floats  # (trials, classes), out of fold: each from a fit that did not have that trial
    prior_gain: float = 0.0  # added to its gain whatever the trials say


@dataclass(frozen=True, kw_only=True)
class Ensemble(Adaptive, ABC):
    """Decoders of one kind, such as imagery, with a weight for each. The ensemble adapts as its members adapt."""

    layout: Layout  # with every channel that a member reads; the members have its classes, rate and timing
    members: tuple[Member, ...]
    gains: Floats  # (members,), the factor on each member's logits
    shares: Floats  # (members,), each member's share in the decision, summing to 1
    members_learn: bool = True  # false keeps labels from the members, where something on top of the ensemble learns

    @classmethod
    def stacked(cls, offered: Layout, candidates: Sequence[Candidate], labels: Ints, **fields: Any) -> Self:
        """Weigh the candidates by stacking their out-of-fold logits, and return the ensemble of the useful ones.

        Each candidate's `prior_gain` is added to its fitted gain. A candidate that then has under a tenth of the total
        fitted weight is left out, and the others are weighed again. `offered` has the channels that the candidates
        chose from. `fields` are the ensemble's other fields.
        """
        logits = np.array([each.logits - each.logits.mean(axis=1, keepdims=True) for each in candidates])
        sizes = np.sqrt((logits**2).mean(axis=(1, 2))) + 1e-12
        standard = logits / sizes[:, None, None]
        prior_weights = sizes * [each.prior_gain for each in candidates]
        weights = stacking_weights(standard, labels)
        kept = np.flatnonzero(weights + prior_weights >= min(_MIN_SHARE * weights.sum(), weights.max()))
        weights = stacking_weights(standard[kept], labels) + prior_weights[kept]
        members = tuple(candidates[index].member for index in kept)
        read = {name for member in members for name in member.decoder.layout.channels}
        layout = replace(offered, channels=tuple(name for name in offered.channels if name in read))
        shares = weights / weights.sum()
        return cls(layout=layout, members=members, gains=weights / sizes[kept], shares=shares, **fields)

    @cached_property
    def decoders(self) -> list[Any]:
        """The members' fitted decoders, in order."""
        return [member.decoder for member in self.members]

    @cached_property
    def channel_rows(self) -> list[Ints]:
        """For each member, the rows of its channels among the ensemble's channels."""
        return [np.array(self.layout.rows(decoder.layout.channels)) for decoder in self.decoders]

    @abstractmethod
    def views(self, trial: Any) -> Sequence[Any]:
        """Split what the ensemble kept of a finished trial into what each member needs to adapt, in their order."""

    @property
    def can_recentre(self) -> bool:
        return any(map(can_recentre, self.decoders))

    @property
    def needs_recentring(self) -> bool:
        return any(map(needs_recentring, self.decoders))

    @property
    def can_learn(self) -> bool:
        return self.members_learn and any(map(can_learn, self.decoders))

    def recentre(self, trial: Any) -> Self:
        views = self.views(trial)
        return self._with_each(can_recentre, lambda decoder, index: decoder.recentre(views[index]))

    def recentre_on_rest(self, trial: Any) -> Self:
        views = self.views(trial)
        return self._with_each(can_recentre, lambda decoder, index: decoder.recentre_on_rest(views[index]))

    def partial_fit(self, trials: Sequence[Any], labels: Ints) -> Self:
        by_member = list(zip(*map(self.views, trials), strict=True))
        return self._with_each(can_learn, lambda decoder, index: decoder.partial_fit(by_member[index], labels))

    def for_another_day(self) -> Self:
        return replace(self, members=tuple(replace(m, decoder=for_another_day(m.decoder)) for m in self.members))

    def _with_each(self, is_able: Callable[[Any], bool], adapted: Callable[[Any, int], Any]) -> Self:
        """Return the ensemble in which each decoder that passes `is_able` is replaced by `adapted(decoder, index)`."""
        members = (
            replace(member, decoder=adapted(member.decoder, index)) if is_able(member.decoder) else member
            for index, member in enumerate(self.members)
        )
        return replace(self, members=tuple(members))

    def explain(self) -> Explanation:
        """List the members' shares, and add the explanation of the strongest member.

        A member whose scalp maps come from other people, as the starter's do, is shown only if there is no other.
        """
        order = np.argsort(-self.shares)
        mix = ", ".join(f"{self.members[index]} {self.shares[index]:.2f}" for index in order)
        explanations = [decoder.explain() for decoder in self.decoders]
        # Other people's head maps would look like a fine result, whatever this subject did.
        first = min(order, key=lambda index: explanations[index].is_other_peoples)
        shown = explanations[first]
        to_all_channels = np.eye(len(self.layout.channels))[self.channel_rows[first]]
        return replace(
            shown,
            summary=f"The weights of the combined decoders: {mix}. Shown for {self.members[first]}: {shown.summary}",
            patterns={name: values @ to_all_channels for name, values in shown.patterns.items()},
        )
