"""The results of a hybrid calibration: each method's accuracy by the number of rounds, and the mean ERPs."""

from typing import Any

import numpy as np

from classifiers.cued.results import CuedResults
from classifiers.hybrid.epochs import updates_by_round
from classifiers.p300.results import Erps
from classifiers.results import Figure, ResultTable
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation.metrics import Score


class HybridResults(CuedResults):
    """The calibration results of a hybrid decoder: each method's accuracy after each round, and the mean ERPs."""

    by_round: dict[str, list[float]] = {}  # by the method's title
    erps: Erps | None = None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"by_round": self.by_round}

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        n_rounds = max(map(len, self.by_round.values()), default=0)
        table = ResultTable(
            "Accuracy by number of rounds",
            f"In %, on the same {score.n_trials} trials. The first row is the model in use.",
            ["Method", *map(str, range(1, n_rounds + 1))],
            [[name, *(f"{100 * share:.0f}" for share in shares)] for name, shares in self.by_round.items()],
        )
        return [table, self.erps.curves()] if self.erps else [table]


def accuracy_by_round(probabilities: Floats, trials: Trials) -> list[float]:
    """Return the accuracy if each trial had been decided after one round of flashes, after two, and so on.

    `probabilities` is (trials, updates, 2).
    """
    updates = updates_by_round(trials.layout, trials.onsets)
    decisions = np.take_along_axis(probabilities.argmax(axis=2), updates, axis=1)
    return (decisions == trials.labels[:, None]).mean(axis=0).tolist()
