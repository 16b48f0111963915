"""The one interface by which a decoder of any kind adapts during use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from classifiers.trials import Ints

VOID = -1  # told in place of a class, for a trial that must change nothing

D = TypeVar("D")


@dataclass(frozen=True)
class Adapting:
    """The switches for adaptation in one stream: re-centring, learning from labels, and withdrawing an update."""

    drift: bool = True  # re-centre, which needs no label
    learn: bool = False  # learn from each trial whose class is given
    revisable_s: float = 0.0  # how long a stream keeps finished trials and updates, for its `teach` and `withdraw`


AS_USUAL = Adapting()


class Adaptive:
    """The base of a decoder that can change during use. A decoder overrides only what it can do.

    No method changes the decoder. Each returns a new one, so that an update can be computed on another thread, and can
    be withdrawn. A `trial` is the decoder's own view of a finished trial. For a cued decoder, that is the object which
    `open_trial` returned. For a self-paced decoder, that is the features of one task block, (updates, features).
    """

    @property
    def can_recentre(self) -> bool:
        """Whether the decoder follows the signal's drift, by `recentre` or `recentre_on_rest`."""
        return False

    @property
    def needs_recentring(self) -> bool:
        """Whether the decoder knows the subject's signal too little to work without re-centring."""
        return False

    @property
    def can_learn(self) -> bool:
        """Whether the decoder learns from labelled trials, by `partial_fit`."""
        return False

    def recentre(self, trial: Any) -> Self:
        """Return the decoder re-centred on one more trial, without its label.

        The caller must give trials of all classes about equally often, or a class's effect is taken for drift.
        """
        return self

    def recentre_on_rest(self, trial: Any) -> Self:
        """Return the decoder re-centred on the rest before a trial's cue, which is the same for every class.

        This is never called for a self-paced decoder, whose blocks follow each other with no rest.
        """
        return self

    def partial_fit(self, trials: Sequence[Any], labels: Ints) -> Self:
        """Return the decoder after it has learned from more trials. `labels` are indices into the layout's classes."""
        return self

    def for_another_day(self) -> Self:
        """Return the decoder as it should be saved: quick to follow the signal once the cap has been put on again."""
        return self


def can_recentre(decoder: object) -> bool:
    """Return whether this decoder follows the signal's drift. False for a decoder that is not `Adaptive`."""
    return isinstance(decoder, Adaptive) and decoder.can_recentre


def needs_recentring(decoder: object) -> bool:
    """Return whether this decoder cannot work without re-centring. False for a decoder that is not `Adaptive`."""
    return isinstance(decoder, Adaptive) and decoder.needs_recentring


def can_learn(decoder: object) -> bool:
    """Return whether this decoder learns from labelled trials. False for a decoder that is not `Adaptive`."""
    return isinstance(decoder, Adaptive) and decoder.can_learn


def for_another_day(decoder: D) -> D:
    """Return the decoder as it should be saved for a later session. A decoder that is not `Adaptive` is unchanged."""
    return decoder.for_another_day() if isinstance(decoder, Adaptive) else decoder
