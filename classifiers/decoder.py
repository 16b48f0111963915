"""The interface that every decoder has."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from pydantic import BaseModel, ConfigDict

from classifiers.trials import Floats, Layout, Trials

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
    def push(self, samples: Floats) -> Floats:
        """Take the next whole steps, (channels, samples), and give probabilities, (steps, classes)."""


class Decoder(Protocol):
    """A fitted decoder: a frozen dataclass of arrays, numbers, strings and other such dataclasses."""

    @property
    def layout(self) -> Layout: ...

    def open_trial(self, lead: Floats) -> OpenTrial:
        """Begin a trial with its lead-in, (channels, layout.n_lead)."""

    def explain(self) -> Explanation: ...


@dataclass(frozen=True)
class Method:
    """A way to train a decoder, as the registry lists it."""

    title: str
    summary: str  # one or two sentences for the experimenter who is choosing
    settings: type[DecoderSettings]
    fit: Callable[[Trials, Any, Progress], Decoder]
    decoder: type[Decoder]
    max_classes: int = 4
