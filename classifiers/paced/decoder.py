"""The interface that every self-paced decoder has.

A decoder's `fit` is given `SignalBlocks`. In use, the signal passes three stages, all of the decoder's own: its
features, each update's scores, and an integrator that gathers the scores over time.
"""

from typing import Protocol

from pydantic import Field

from classifiers.decoder import DecoderSettings, Explanation
from classifiers.paced.blocks import HasFeatures
from classifiers.trials import Floats


class PacedSettings(DecoderSettings):
    """The settings of the threshold below which a self-paced decoder answers "unknown"."""

    error_budget_percent: float = Field(
        5.0, ge=0.5, le=50, title="Error budget", description="The share of responses that may be wrong."
    )
    fixed_threshold: bool = Field(
        False, title="Reject under 0.85", description="The published threshold, in place of one fitted to the budget."
    )


class Integrator(Protocol):
    """An accumulator of the scores of successive updates into a belief about the present task."""

    def push(self, scores: Floats) -> Floats:
        """Take the scores of one or more next updates, and return their log posteriors, (updates, classes)."""


class PacedDecoder(HasFeatures, Protocol):
    """A fitted self-paced decoder: a frozen dataclass of arrays, numbers, strings and other such dataclasses.

    If the decoder is `Adaptive`, only its `scores` change as it adapts during a run. The features, the integrator and
    the threshold stay those of the decoder that the run began with.
    """

    @property
    def threshold(self) -> float:
        """The log odds that the likeliest class must exceed, or the response is "unknown".

        The threshold is not kept as a probability, because that could round to 1.
        """

    def scores(self, features: Floats) -> Floats:
        """Score each update by itself: (updates, features) gives log likelihoods, (updates, classes)."""

    def integrator(self) -> Integrator:
        """Return a new integrator, for a signal that starts now."""

    def explain(self) -> Explanation:
        """Say what the decoder has learned, for the result page."""
