"""The interface that every decoder has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from pydantic import BaseModel, ConfigDict

from classifiers.trials import Floats, Layout

Progress = Callable[[float], None]
"""Told the share of the work that is done. It may raise, which cancels the work."""


def unwatched(done: float) -> None:
    """The `Progress` of work that nobody follows."""


def span(progress: Progress, start: float, end: float) -> Progress:
    """The progress of the stretch of a job between two shares."""
    return lambda done: progress(start + (end - start) * done)


def part(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of `count` equal parts of a job."""
    return span(progress, index / count, (index + 1) / count)


class DecoderSettings(BaseModel):
    """What the experimenter may set before training. The form is built from the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Explanation:
    """What a decoder learned, for the result page."""

    summary: str
    weights: dict[str, Floats] = field(default_factory=dict)  # each (updates,)
    patterns: dict[str, Floats] = field(default_factory=dict)  # each (channels,)
    patterns_hint: str = "Expect peaks over the motor areas."
    is_other_peoples: bool = False  # the patterns come from a population, and not from this subject


class OpenTrial(Protocol):
    """A trial that a decoder is reading."""

    def push(self, samples: Floats) -> Floats:
        """Take the next whole steps, (channels, samples), and give probabilities, (steps, classes)."""


@runtime_checkable
class FollowsFlashes(Protocol):
    """An open trial that the stream tells when the attended button has flashed."""

    onsets: Sequence[int]  # in samples of the epoch


class Decoder(Protocol):
    """A fitted decoder: a frozen dataclass of arrays, numbers, strings and other such dataclasses."""

    @property
    def layout(self) -> Layout: ...

    def open_trial(self, lead: Floats) -> OpenTrial:
        """Begin a trial with its lead-in, (channels, layout.n_lead)."""

    def explain(self) -> Explanation: ...


@dataclass(frozen=True)
class Member:
    """A fitted decoder inside another decoder, such as an ensemble."""

    name: str  # in `registry.DECODERS`, which says what to build when the model's file is loaded
    decoder: Any
    variant: str = ""  # a few words that tell two members of one name apart

    def __str__(self) -> str:
        return f"{self.name} ({self.variant})" if self.variant else self.name


@dataclass(frozen=True)
class Method:
    """A way to train a decoder, as the registry lists it."""

    title: str
    summary: str  # one or two sentences for the experimenter who is choosing
    settings: type[DecoderSettings]
    fit: Callable[[Any, Any, Progress], Any]  # from `Trials`, or `SignalBlocks` if it is self-paced, and the settings
    decoder: type
    kind: str = "imagery"  # a name in `registry.KINDS`
    max_classes: int = 4
    # Whether, with these settings, it reads anything below 5 Hz, where a look to the side shows.
    reads_slow_potential: Callable[[Any], bool] = lambda settings: True
    # Raises `DecoderError` for a window or classes that `fit` would refuse. It is asked before anything is recorded.
    check_layout: Callable[[Layout, Any], object] = lambda layout, settings: None
    # Picks from the usable channels those that the trials are cut with, unless the user has named channels.
    choose_channels: Callable[[tuple[str, ...]], tuple[str, ...]] = lambda usable: usable
    # Returns a sentence for each way in which these trials make the decoder depart from its method.
    warnings: Callable[[Any], list[str]] = lambda trials: []
