"""The hybrid: one decision from rounds of flashes and from the imagery beside them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from classifiers.cued.kind import CuedKind, CuedResults, Epoch
from classifiers.decoder import DecoderSettings, Method, Progress, part
from classifiers.hybrid.decoders import ERP_TIMES_S, FeaturedTrials, updates_by_round
from classifiers.kind import Validation
from classifiers.p300.results import Erps
from classifiers.results import Figure, Table
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation import cross_validation
from classifiers.validation.metrics import Score


class HybridResults(CuedResults):
    by_round: dict[str, list[float]] = {}  # each method's accuracy after each round
    erps: Erps | None = None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"by_round": self.by_round}

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        n_rounds = max(map(len, self.by_round.values()), default=0)
        table = Table(
            "Accuracy by number of rounds",
            f"In %, on the same {score.n_trials} trials. The first row is the model in use.",
            ["Method", *map(str, range(1, n_rounds + 1))],
            [[name, *(f"{100 * share:.0f}" for share in shares)] for name, shares in self.by_round.items()],
        )
        return [table, self.erps.curves()] if self.erps else [table]


class HybridKind(CuedKind):
    name = "hybrid"
    results = HybridResults
    default_events = "780=attend,770=imagine"
    default_window_s = (0.0, 4.8)
    gaze_free_from_hz = 1.0  # the P300 must stay

    def join(self, layout: Layout, epochs: Sequence[Epoch]) -> Trials:
        onsets = np.full((len(epochs), max(len(epoch.onsets) for epoch in epochs)), -1)
        for row, epoch in zip(onsets, epochs, strict=True):
            row[: len(epoch.onsets)] = epoch.onsets
        return replace(super().join(layout, epochs), flash_onsets=onsets)

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        count, trials = 1 + len(rivals), FeaturedTrials.of(trials)
        courses = cross_validation.cross_validate(method, settings, trials, part(progress, 0, count))
        by_round = {method.title: accuracy_by_round(courses, trials)}
        for index, rival in enumerate(rivals, 1):
            theirs = cross_validation.cross_validate(rival, rival.settings(), trials, part(progress, index, count))
            by_round[rival.title] = accuracy_by_round(theirs, trials)
        erps = Erps.of(trials, trials.erps.mT, ERP_TIMES_S)
        results = HybridResults(**CuedResults.fields_from(courses, trials), by_round=by_round, erps=erps)
        return Validation(cross_validation.score_of(courses, trials, cross_validated=True), results)


def accuracy_by_round(courses: Floats, trials: Trials) -> list[float]:
    """The accuracy had each trial been decided after one round, after two, and so on."""
    updates = updates_by_round(trials.layout, trials.onsets)
    decisions = np.take_along_axis(courses.argmax(axis=2), updates, axis=1)
    return (decisions == trials.labels[:, None]).mean(axis=0).tolist()


KIND = HybridKind()
