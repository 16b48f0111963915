"""The interface of a fitted decoder, and the `Method` that describes how to train a decoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from pydantic import BaseModel, ConfigDict

from classifiers.trials import Floats, Layout

Progress = Callable[[float], None]
"""A callback that is given the share of the work that is done, from 0 to 1. It may raise, which cancels the work."""


def unwatched(done: float) -> None:
    """Ignore a report of progress. This is the `Progress` of work that nobody follows."""


def span(progress: Progress, start: float, end: float) -> Progress:
    """Return a `Progress` for one stage of a job: its 0 to 1 is reported to `progress` as `start` to `end`."""
    return lambda done: progress(start + (end - start) * done)


def part(progress: Progress, index: int, count: int) -> Progress:
    """Return a `Progress` for part number `index`, from 0, of a job with `count` equal parts."""
    return span(progress, index / count, (index + 1) / count)


class DecoderSettings(BaseModel):
    """The base of the settings that the experimenter may choose before training. The window shows them as a form."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Explanation:
    """A summary of what a decoder has learned, with curves and scalp maps for the result page."""

    summary: str
    weights: dict[str, Floats] = field(default_factory=dict)  # by name, each feature's weight over time, (updates,)
    patterns: dict[str, Floats] = field(default_factory=dict)  # by title, each scalp map, (channels,)
    patterns_hint: str = "Expect peaks over the motor areas."  # says how to read the scalp maps
    is_other_peoples: bool = False  # the patterns come from a population, and not from this subject


class OpenTrial(Protocol):
    """A trial in progress, which turns samples into class probabilities as they arrive."""

    def push(self, samples: Floats) -> Floats:
        """Take the next (channels, samples) in µV, and return class probabilities, (updates, classes).

        The samples are those of one or more whole updates, `Layout.step` samples for each. Each update gives one row.
        """


@runtime_checkable
class FollowsFlashes(Protocol):
    """An open trial that needs the onsets of the attended button's flashes. The stream sets them before each push."""

    onsets: Sequence[int]  # in samples from the start of the epoch's lead-in


class Decoder(Protocol):
    """A fitted decoder that makes one decision for each cue.

    It must be a frozen dataclass of arrays, numbers, strings and other such dataclasses, because its fields are what is
    saved. `classifiers.paced.decoder` has the interface of a decoder that needs no cues.
    """

    @property
    def layout(self) -> Layout:
        """The channels, rate, classes and window that the decoder reads."""

    def open_trial(self, lead: Floats) -> OpenTrial:
        """Begin a trial. `lead` is the signal before the window, (channels, layout.n_lead) in µV, to settle filters."""

    def explain(self) -> Explanation:
        """Return what the decoder has learned, for the result page."""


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
    """A way to train a decoder, as the registry lists it: its fitting function, its settings and its limits."""

    title: str
    summary: str  # one or two sentences for the experimenter who is choosing
    settings: type[DecoderSettings]
    # Called with the `Trials`, or `SignalBlocks` for a self-paced kind, the settings and a `Progress`.
    fit: Callable[[Any, Any, Progress], Any]
    decoder: type  # the dataclass that `fit` returns, which is built when a model file is loaded
    kind: str = "imagery"  # a name in `registry.KINDS`
    max_classes: int = 4
    # Says whether, with some settings, the decoder reads anything below 5 Hz, where a look to the side shows.
    reads_slow_potential: Callable[[Any], bool] = lambda settings: True
    # Raises `DecoderError` for a window or classes that `fit` would refuse. It is asked before anything is recorded.
    check_layout: Callable[[Layout, Any], object] = lambda layout, settings: None
    # Picks from the usable channels those that the trials are cut with, unless the user has named channels.
    choose_channels: Callable[[tuple[str, ...]], tuple[str, ...]] = lambda usable: usable
    # Returns a sentence for each way in which these trials make the decoder depart from its method.
    warnings: Callable[[Any], list[str]] = lambda trials: []
