"""Turn a self-paced decoder's posteriors into a response every half second: a task, or "unknown".

Millán et al., "Non-Invasive Brain-Actuated Control of a Mobile Robot", section 3.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.adaptation.schedule import AdaptationSchedule
from classifiers.paced.adaptation import AdaptingScorer
from classifiers.paced.blocks import NO_TASK, SFREQ, UPDATES_PER_RESPONSE, Blocks, newest_sample
from classifiers.paced.decoder import Integrator, PacedDecoder, PacedSettings
from classifiers.trials import Floats, Ints
from classifiers.validation.metrics import UNDECIDED

PAPER_THRESHOLD = float(np.log(0.85 / 0.15))  # a posterior of 0.85, in log odds


def confidence(log_posteriors: Floats) -> Floats:
    """Return the log odds of the likeliest class against all others, (rows,), for log posteriors, (rows, classes)."""
    ordered = np.sort(log_posteriors, axis=1)
    return ordered[:, -1] - logsumexp(ordered[:, :-1], axis=1)


def answers(log_posteriors: Floats, threshold: float) -> Ints:
    """Return the likeliest class of each row of log posteriors, or `UNDECIDED` unless its log odds pass the threshold.

    `log_posteriors` is (rows, classes). This is operation mode I of Millán et al.
    """
    return np.where(confidence(log_posteriors) > threshold, log_posteriors.argmax(axis=1), UNDECIDED)


def uniform_where_silent(silent: NDArray[np.bool_], log_posteriors: Floats) -> Floats:
    """Return log posteriors, (rows, classes), with equal probabilities in the rows that the mask `silent` marks.

    Those rows had no signal. They give the response "unknown" at any threshold of 0 or more.
    """
    return np.where(silent[:, None], -np.log(log_posteriors.shape[1]), log_posteriors)


def confirmed(given: Ints) -> Ints:
    """Keep each answer that equals the answer before it, and make the others `UNDECIDED` (Millán's mode II)."""
    return np.where(given == np.append(UNDECIDED, given[:-1]), given, UNDECIDED)


@dataclass(frozen=True)
class ResponsePosteriors:
    """A decoder's log posteriors at each response, before any threshold, with the task that was asked for."""

    log_posteriors: Floats  # (responses, classes)
    asked: Blocks  # only the updates at which there is a response

    @classmethod
    def of(cls, integrators: Sequence[Integrator], scores: Floats, blocks: Blocks) -> "ResponsePosteriors":
        """Integrate the scores of all updates, (updates, classes), and keep every eighth update as a response.

        `integrators` has a new integrator for each of `blocks.stretches()`.
        """
        stretches = blocks.stretches()
        every = slice(UPDATES_PER_RESPONSE - 1, None, UPDATES_PER_RESPONSE)
        logs = [one.push(scores[rows])[every] for one, rows in zip(integrators, stretches, strict=True)]
        asked = blocks[np.concatenate([rows[every] for rows in stretches])]
        return cls(uniform_where_silent(asked.silent, np.concatenate(logs)), asked)

    @property
    def hits(self) -> NDArray[np.bool_]:
        """For each response, whether its likeliest class is the task that was asked for, (responses,)."""
        return self.log_posteriors.argmax(axis=1) == self.asked.labels


def settled_responses(folds: Sequence[ResponsePosteriors]) -> tuple[Floats, Ints]:
    """Join the responses of several folds. Returns their log posteriors, (responses, classes), and their labels.

    Only the responses inside a task block count, from `SETTLE_S` after its start.
    """
    logs = np.concatenate([fold.log_posteriors[fold.asked.settled] for fold in folds])
    labels = np.concatenate([fold.asked.labels[fold.asked.settled] for fold in folds])
    return logs, labels


def respond(decoder: PacedDecoder, blocks: Blocks, adapting: Adapting = AS_USUAL) -> ResponsePosteriors:
    """Return a decoder's responses to recorded blocks, as feedback would give them.

    Each unbroken stretch of the recording starts afresh from the given decoder. An adaptive decoder is told each
    block's task once that block has ended.
    """
    features, stretches = blocks.features(decoder), blocks.stretches()
    if AdaptationSchedule(decoder, adapting).changes:
        scores = np.concatenate([_adapted_scores(decoder, blocks[at], features[at], adapting) for at in stretches])
    else:
        scores = decoder.scores(features)
    return ResponsePosteriors.of([decoder.integrator() for _ in stretches], scores, blocks)


def _adapted_scores(decoder: PacedDecoder, stretch: Blocks, features: Floats, adapting: Adapting) -> Floats:
    """Score the updates of one unbroken stretch, while the decoder adapts after each of its blocks."""
    adaptation = AdaptationSchedule(decoder, adapting)
    scorer = AdaptingScorer(adaptation)
    numbers = np.unique(stretch.blocks[stretch.labels != NO_TASK])
    for trial, number in enumerate(numbers):
        first, last = np.flatnonzero((stretch.blocks == number) & (stretch.labels != NO_TASK))[[0, -1]].tolist()
        scorer.cue(newest_sample(first) - round(stretch.since_s[first] * SFREQ))
        scorer.end(newest_sample(last + 1))
        adaptation.tell(trial, int(stretch.labels[first]))
    return scorer.push(features, stretch.silent)[0]


def fit_threshold(held_out: Sequence[ResponsePosteriors], settings: PacedSettings) -> float:
    """Return the lowest threshold, in log odds, that keeps the wrong held-out responses within the error budget.

    The budget is a percentage of the responses from `SETTLE_S` into each block. The threshold is never below 0. With
    the setting `fixed_threshold`, returns the threshold of Millán et al. instead: the log odds of a posterior of 0.85.
    """
    if settings.fixed_threshold:
        return PAPER_THRESHOLD
    logs, labels = settled_responses(held_out)
    of_errors = np.sort(confidence(logs)[logs.argmax(axis=1) != labels])[::-1]
    allowed = int(settings.error_budget_percent / 100 * len(labels))
    # Never less than an even chance, so that a clean calibration still leaves room for "unknown".
    return max(0.0, float(of_errors[allowed])) if allowed < len(of_errors) else 0.0
