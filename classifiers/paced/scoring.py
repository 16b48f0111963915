"""Score a self-paced decoder's responses: the correct, wrong and unknown shares, and each block's decision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from classifiers.paced.blocks import NO_TASK, RESPONSE_S, SETTLE_S
from classifiers.trials import Floats, Ints
from classifiers.validation.metrics import UNDECIDED, Score, confusion_matrix, matrix_information


@dataclass(frozen=True)
class LabelledAnswers:
    """A self-paced decoder's answers in order, each with the task that was asked for. Every array is (responses,)."""

    answers: Ints  # a class, or `UNDECIDED`
    labels: Ints  # `NO_TASK` outside the blocks
    blocks: Ints  # the number of the task block
    since_s: Floats  # from the block's start

    def _by_block(self) -> list[tuple[int, Ints, Floats]]:
        """Return for each task block its label, its answers, and their times since its start."""
        masks = ((self.blocks == block) & (self.labels != NO_TASK) for block in np.unique(self.blocks))
        return [(int(self.labels[mask][0]), self.answers[mask], self.since_s[mask]) for mask in masks if mask.any()]

    def block_confusion(self, n_classes: int) -> Ints:
        """Return the confusion matrix of whole blocks, (classes, classes + 1).

        Each block is decided by a majority vote of its answers from `SETTLE_S` after its start. A shorter block is left
        out. Blocks, unlike responses, are independent trials.
        """
        pairs = [
            (label, majority_vote(given[since_s >= SETTLE_S].tolist()))
            for label, given, since_s in self._by_block()
            if since_s.max() >= SETTLE_S
        ]
        labels, decisions = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return confusion_matrix(labels, decisions, n_classes)

    def switch_delay_s(self) -> float | None:
        """Return the median time in seconds from a change of task to the first right answer.

        Returns None if the task never changes, or if half or more of the changes get no right answer.
        """
        blocks = self._by_block()
        delays = [
            since_s[given == label].min(initial=np.inf)
            for (before, _, _), (label, given, since_s) in pairwise(blocks)
            if label != before
        ]
        median = float(np.median(delays)) if delays else np.inf
        return median if np.isfinite(median) else None


def majority_vote(given: Sequence[int]) -> int:
    """Return the commonest class among some answers, or `UNDECIDED` if there is no answer or a tie."""
    counts = np.bincount([answer for answer in given if answer != UNDECIDED], minlength=2)
    return int(counts.argmax()) if (counts == counts.max()).sum() == 1 else UNDECIDED


@dataclass(frozen=True)
class Shares:
    """The fractions of a self-paced decoder's responses that are correct, wrong and unknown.

    Only the responses from `SETTLE_S` after each switch of task count. The information transfer rate comes from their
    confusion matrix, since Wolpaw's formula does not apply. The delay after a switch is kept here too.
    """

    correct: float
    wrong: float
    unknown: float
    confusion: list[list[int]]  # responses by task (rows) and answer (columns); the last column is "unknown"
    bits_per_second: float  # the information transfer rate (ITR), from the confusion matrix
    switch_delay_s: float | None  # the median time to the first right answer; None if mostly none comes

    @classmethod
    def of(cls, answered: LabelledAnswers, n_classes: int) -> Self:
        """Return the shares of correct, wrong and unknown answers, counted from `SETTLE_S` into each block."""
        scored = (answered.labels != NO_TASK) & (answered.since_s >= SETTLE_S)
        confusion = confusion_matrix(answered.labels[scored], answered.answers[scored], n_classes)
        return cls.from_counts(confusion, answered.switch_delay_s())

    @classmethod
    def from_counts(cls, confusion: Ints, switch_delay_s: float | None) -> Self:
        """Return the shares of a confusion matrix of responses, (classes, classes + 1)."""
        total = max(int(confusion.sum()), 1)
        correct, unknown = int(np.trace(confusion)), int(confusion[:, -1].sum())
        wrong = int(confusion.sum()) - correct - unknown
        bits = matrix_information(confusion) / RESPONSE_S
        return cls(correct / total, wrong / total, unknown / total, confusion.tolist(), bits, switch_delay_s)

    def with_rate_if_above_chance(self, score: Score | None) -> Self:
        """Return the shares with an information transfer rate of 0, unless the blocks' `score` beats chance.

        Even the confusion matrix of pure noise shows some information.
        """
        return self if score and score.above_chance else replace(self, bits_per_second=0.0)

    def __str__(self) -> str:
        delay = "no steady answer" if self.switch_delay_s is None else f"{self.switch_delay_s:.1f} s delay"
        return (
            f"{100 * self.correct:.0f} % correct, {100 * self.wrong:.0f} % wrong, {100 * self.unknown:.0f} % unknown; "
            f"{delay} after a switch"
        )


class RecordedBlock(NamedTuple):
    """A stretch of a recorded run in which one task was asked for. Times are in seconds."""

    start: float
    end: float
    label: int
    void: bool


def score_recorded_blocks(
    responses: Sequence[tuple[float, int]], recorded: Sequence[RecordedBlock], n_classes: int
) -> tuple[list[int | None], Shares | None]:
    """Score the responses of a recorded run, each a time and a class, against the tasks that were asked for.

    Only the responses from `SETTLE_S` after a block's start count. Returns each block's commonest class, `UNDECIDED`
    for a tie or only "unknown" answers, or None if no response counts. Also returns the shares of the counted responses
    outside void blocks, or None if there is no such response.
    """
    times = np.array([time for time, _ in responses])
    given = np.array([answer for _, answer in responses], dtype=np.int64)
    labels, blocks, since_s = np.full(len(times), NO_TASK), np.full(len(times), -1), np.zeros(len(times))
    decisions: list[int | None] = []
    for number, block in enumerate(recorded):
        inside = (times >= block.start) & (times < block.end)
        labels[inside] = NO_TASK if block.void else block.label
        blocks[inside], since_s[inside] = number, times[inside] - block.start
        settled = given[inside & (since_s >= SETTLE_S)]
        decisions.append(majority_vote(settled.tolist()) if len(settled) else None)
    if not ((labels != NO_TASK) & (since_s >= SETTLE_S)).any():
        return decisions, None
    return decisions, Shares.of(LabelledAnswers(given, labels, blocks, since_s), n_classes)
