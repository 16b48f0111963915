"""The interface that every decoder has."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict

from classifiers.trials import Floats, Layout

Kind = Literal["imagery", "flash", "hybrid", "self-paced"]

Progress = Callable[[float], None]
"""Told the share of the work that is done. It may raise, which cancels the work."""


def unwatched(done: float) -> None:
    """The `Progress` of work that nobody follows."""


def part(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of `count` equal parts of a job."""
    return lambda done: progress((index + done) / count)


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


class OpenTrial(Protocol):
    """One with an attribute `onsets` has it kept up to date: the attended button's flashes, in epoch samples."""

    def push(self, samples: Floats) -> Floats:
        """Take the next whole steps, (channels, samples), and give probabilities, (steps, classes)."""


class Decoder(Protocol):
    """A fitted decoder: a frozen dataclass of arrays, numbers, strings and other such dataclasses.

    One that learns without labels also has `after(trial)`, which gives the decoder for the next trials.
    """

    @property
    def layout(self) -> Layout: ...

    def open_trial(self, lead: Floats) -> OpenTrial:
        """Begin a trial with its lead-in, (channels, layout.n_lead)."""

    def explain(self) -> Explanation: ...


D = TypeVar("D", bound=Decoder)


def adapts(decoder: Decoder) -> bool:
    return hasattr(decoder, "after")


def adapted(decoder: D, trial: OpenTrial) -> D:
    """The decoder once it has seen a whole trial, but not its label."""
    return decoder.after(trial) if hasattr(decoder, "after") else decoder


@dataclass(frozen=True)
class Method:
    """A way to train a decoder, as the registry lists it."""

    title: str
    summary: str  # one or two sentences for the experimenter who is choosing
    settings: type[DecoderSettings]
    fit: Callable[[Any, Any, Progress], Any]  # from `Trials`, or `Spectra` if it is self-paced, and the settings
    decoder: type
    kind: Kind = "imagery"
    max_classes: int = 4
