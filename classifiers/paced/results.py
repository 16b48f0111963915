"""The results of a self-paced calibration: the shares of correct, wrong and unknown responses, and the best tasks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from classifiers.paced.scoring import Shares
from classifiers.results import CalibrationResults, Figure, ResultTable
from classifiers.trials import Layout
from classifiers.validation.metrics import Score


class PacedResults(CalibrationResults):
    """The calibration results of a self-paced decoder: the shares of correct, wrong and unknown responses.

    With more than three tasks, the results also rank the sets of three tasks that separate best.
    """

    shares: dict[str, Shares] = {}  # of the responses, in mode I and mode II
    triples: list[tuple[list[str], float]] = []  # after a screening: three tasks and their accuracy, the best first

    def as_json(self) -> dict[str, Any]:
        return self.model_dump()

    def lines(self) -> list[str]:
        return [f"Mode {mode}: {shares}." for mode, shares in self.shares.items()]

    def remarks(self) -> list[str]:
        return ["A trial is one task, decided by its commonest answer."]

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        return [self._responses(), self._best_triples() if self.triples else self._confusion(layout.classes)]

    @property
    def response_confusion(self) -> list[list[int]]:
        return self.shares["I"].confusion

    @property
    def recommended_classes(self) -> list[str]:
        return self.triples[0][0] if self.triples else []

    def _responses(self) -> ResultTable:
        modes = self.shares.values()
        rows = [
            ["Correct", *(f"{100 * s.correct:.0f} %" for s in modes)],
            ["Wrong", *(f"{100 * s.wrong:.0f} %" for s in modes)],
            ["Unknown", *(f"{100 * s.unknown:.0f} %" for s in modes)],
            ["Switch delay", *("–" if s.switch_delay_s is None else f"{s.switch_delay_s:.1f} s" for s in modes)],
            ["Information", *(f"{s.bits_per_second:.2f} bit/s" for s in modes)],
        ]
        how = "Twice a second, from 1.5 s after each switch. Mode II waits for two equal answers."
        return ResultTable("Responses", how, ["", *(f"Mode {mode}" for mode in self.shares)], rows)

    def _confusion(self, classes: Sequence[str]) -> ResultTable:
        counts = np.array(self.response_confusion)
        shares = 100 * counts / counts.sum(axis=1, keepdims=True).clip(1)
        rows = [[name, *(f"{share:.0f}" for share in own)] for name, own in zip(classes, shares, strict=True)]
        return ResultTable(
            "Confusion", "Each row: the answers to one task, in %.", ["Asked", *classes, "unknown"], rows
        )

    def _best_triples(self) -> ResultTable:
        rows = [[", ".join(tasks), f"{100 * accuracy:.0f} %"] for tasks, accuracy in self.triples]
        how = "Of forced answers; guessing gives 33 %. The best of 20 is flattered, so calibrate with it next."
        return ResultTable("Tasks that separate best", how, ["Tasks", "Right"], rows)
