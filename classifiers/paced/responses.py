"""From rows to a response every half second: a task, or unknown (Millán et al., section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from pydantic import Field
from scipy.special import logsumexp

from classifiers.conditioning import MAX_SILENT_SHARE, STILL_UV, Conditioner
from classifiers.decoder import DecoderSettings, Explanation
from classifiers.history import History
from classifiers.metrics import UNDECIDED
from classifiers.paced.spectra import BINS_HZ, ROWS_PER_RESPONSE, Spectra, SpectrumStream, row_samples
from classifiers.stream import Update
from classifiers.trials import Floats, Ints, Layout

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


@runtime_checkable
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
        return cls(np.concatenate(logs), spectra[np.concatenate([rows[every] for rows in stretches])])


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
    taught = spectra[spectra.settled]
    power = np.log(taught.rows.reshape(len(taught), -1, len(BINS_HZ)).sum(axis=2))
    by_class = np.array([power[taught.labels == label].mean(axis=0) for label in range(len(spectra.layout.classes))])
    return by_class - by_class.mean(axis=0)


def explanation(summary: str, layout: Layout, contrasts: Floats) -> Explanation:
    patterns = {name.capitalize(): row for name, row in zip(layout.classes, contrasts, strict=True)}
    return Explanation(summary, patterns=patterns, patterns_hint="Blue (−): rhythms weaken in that task.")


class PacedStream:
    """The streaming path of self-paced decoders. Cues only number and time its updates."""

    def __init__(self, decoder: Paced, channels: Sequence[str], sfreq: float, *, twice: bool = False) -> None:
        self._decoder, self._sfreq, self._twice = decoder, sfreq, twice
        self._conditioner = Conditioner(decoder.layout, channels, sfreq)
        self._spectra, self._integrator = SpectrumStream(decoder.spatial), decoder.integrator()
        # Where so much of a row's second has no signal on any channel, it must not steer anything.
        self._still_samples = round(MAX_SILENT_SHARE * decoder.layout.sfreq)
        self._signal = History(len(decoder.layout.channels), self._still_samples)
        self._cues: list[int] = []
        self._n_rows, self._answer = 0, UNDECIDED

    def cue(self, sample: int) -> None:
        self._cues.append(sample)

    def onset(self, sample: int) -> None:
        """Flashes mean nothing to it."""

    def push(self, samples: Floats) -> list[Update]:
        samples = self._conditioner.push(samples)
        self._signal.append(samples)
        if not len(rows := self._spectra.push(samples)):
            return []
        logs = self._integrator.push(self._decoder.scores(rows))
        numbers, self._n_rows = self._n_rows + np.arange(len(rows)), self._n_rows + len(rows)
        updates = []
        for number, newest, log, answer in zip(
            numbers.tolist(), row_samples(numbers).tolist(), logs, answers(logs, self._decoder.threshold), strict=True
        ):
            sample, final = self._conditioner.to_source(newest), (number + 1) % ROWS_PER_RESPONSE == 0
            trial, decision = int(np.searchsorted(self._cues, sample, side="right")) - 1, None
            if np.ptp(self._signal.between(newest + 1 - self._still_samples, newest + 1), axis=1).max() < STILL_UV:
                answer, log = UNDECIDED, np.full_like(log, -np.log(len(log)))
            if final:
                decision = int(confirmed(np.array([self._answer, answer]))[1] if self._twice else answer)
                self._answer = answer
            time_s = (sample - (self._cues[trial] if trial >= 0 else 0)) / self._sfreq
            updates.append(Update(trial, sample, time_s, np.exp(log), final, decision))
        return updates
