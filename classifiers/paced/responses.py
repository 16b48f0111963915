"""From rows to a response every half second: a task, or unknown (Millán et al., section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import logsumexp

from classifiers.decoder import DecoderSettings, Explanation
from classifiers.paced.spectral.spectra import BINS_HZ, ROWS_PER_RESPONSE, Spectra
from classifiers.trials import Floats, Ints, Layout
from classifiers.validation.metrics import UNDECIDED

PAPER_THRESHOLD = float(np.log(0.85 / 0.15))


class PacedSettings(DecoderSettings):
    error_budget_percent: float = Field(
        5.0, ge=0.5, le=50, title="Error budget", description="The share of responses that may be wrong."
    )
    fixed_threshold: bool = Field(
        False, title="Reject under 0.85", description="The published threshold, in place of one fitted to the budget."
    )


class Integrator(Protocol):
    def push(self, scores: Floats) -> Floats:
        """The next rows' scores, (rows, classes), give their log posteriors. Each eighth row is a response."""


class Paced(Protocol):
    """A fitted self-paced decoder: a frozen dataclass, as a `Decoder` is."""

    @property
    def layout(self) -> Layout: ...

    @property
    def spatial(self) -> Floats: ...

    @property
    def threshold(self) -> float:
        """In log odds, because an overconfident posterior rounds to 1."""

    def scores(self, rows: Floats) -> Floats:
        """Each row by itself: (rows, features) gives (rows, classes), in logs."""

    def integrator(self) -> Integrator: ...

    def explain(self) -> Explanation: ...


def confidence(log_posteriors: Floats) -> Floats:
    """The log odds of the likeliest class against all others."""
    ordered = np.sort(log_posteriors, axis=1)
    return ordered[:, -1] - logsumexp(ordered[:, :-1], axis=1)


def answers(log_posteriors: Floats, threshold: float) -> Ints:
    """Mode I."""
    return np.where(confidence(log_posteriors) > threshold, log_posteriors.argmax(axis=1), UNDECIDED)


def even_where(silent: NDArray[np.bool_], log_posteriors: Floats) -> Floats:
    """The log posteriors with the rows that lack signal made even, which no threshold lets through."""
    return np.where(silent[:, None], -np.log(log_posteriors.shape[1]), log_posteriors)


def confirmed(given: Ints) -> Ints:
    """Mode II: an answer counts only if the one before was the same."""
    return np.where(given == np.append(UNDECIDED, given[:-1]), given, UNDECIDED)


@dataclass(frozen=True)
class Replies:
    """The responses to labelled rows, with what was asked for at each."""

    log_posteriors: Floats
    asked: Spectra

    @classmethod
    def of(cls, integrators: Sequence[Integrator], scores: Floats, spectra: Spectra) -> "Replies":
        """One fresh integrator for each of the spectra's stretches."""
        stretches, every = spectra.stretches(), slice(ROWS_PER_RESPONSE - 1, None, ROWS_PER_RESPONSE)
        logs = [one.push(scores[rows])[every] for one, rows in zip(integrators, stretches, strict=True)]
        asked = spectra[np.concatenate([rows[every] for rows in stretches])]
        return cls(even_where(asked.silent, np.concatenate(logs)), asked)


def respond(decoder: Paced, spectra: Spectra) -> Replies:
    return Replies.of([decoder.integrator() for _ in spectra.stretches()], decoder.scores(spectra.rows), spectra)


def fit_threshold(held_out: Sequence[Replies], settings: PacedSettings) -> float:
    """The lowest that keeps the held-out errors within the budget."""
    if settings.fixed_threshold:
        return PAPER_THRESHOLD
    logs = np.concatenate([replies.log_posteriors[replies.asked.settled] for replies in held_out])
    labels = np.concatenate([replies.asked.labels[replies.asked.settled] for replies in held_out])
    of_errors = np.sort(confidence(logs)[logs.argmax(axis=1) != labels])[::-1]
    allowed = int(settings.error_budget_percent / 100 * len(labels))
    # Never less than an even chance, so that a clean calibration still leaves room for "unknown".
    return max(0.0, float(of_errors[allowed])) if allowed < len(of_errors) else 0.0


def class_contrasts(spectra: Spectra) -> Floats:
    """Each class's log power against the others', (classes, channels), for the result page."""
    taught = spectra.taught
    power = np.log(taught.rows.reshape(len(taught), -1, len(BINS_HZ)).sum(axis=2))
    by_class = np.array([power[taught.labels == label].mean(axis=0) for label in range(len(spectra.layout.classes))])
    return by_class - by_class.mean(axis=0)


def explanation(summary: str, layout: Layout, contrasts: Floats) -> Explanation:
    patterns = {name.capitalize(): row for name, row in zip(layout.classes, contrasts, strict=True)}
    return Explanation(summary, patterns=patterns, patterns_hint="Blue (−): rhythms weaken in that task.")
