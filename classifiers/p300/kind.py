"""Single flashes: each is a trial with one update, and their epochs overlap."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from classifiers.cued.kind import CuedKind, CuedResults, Epoch
from classifiers.decoder import DecoderSettings, Method, Progress
from classifiers.errors import DecoderError
from classifiers.kind import Validation
from classifiers.p300.decoders import binned
from classifiers.p300.results import Erps
from classifiers.results import Figure
from classifiers.trials import Ints, Layout, Trials
from classifiers.validation import cross_validation, metrics
from classifiers.validation.metrics import Score

_MAX_WINDOW_S = 2.0
_LEAD_S = 1.5


class P300Results(CuedResults):
    auc: float | None = None
    erps: Erps | None = None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"auc": self.auc}

    def lines(self) -> list[str]:
        return [f"Single-flash AUC: {self.auc:.3f}."] if self.auc else []

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        if self.erps is None:
            return []
        curves = self.erps.curves()
        return [replace(curves, how_to_read=" ".join([curves.how_to_read, *self.lines()]))]


class FlashKind(CuedKind):
    name = "flash"
    results = P300Results
    default_events = "target=target,33285=target,nontarget=nontarget,33286=nontarget"
    default_window_s = (0.0, 0.8)
    has_rhythms = False
    looks_allowed = True
    gaze_free_from_hz = 0.3
    measures_note = "Accuracy and kappa count targets and non-targets equally. The minimum error counts every flash."

    def layout(self, offered: Layout, *, channels_are_chosen: bool) -> Layout:
        length_s = offered.window_s[1] - offered.window_s[0]
        if length_s > _MAX_WINDOW_S:
            raise DecoderError(f"A flash's window can last at most {_MAX_WINDOW_S:g} s. The usual one is 0:0.8.")
        return replace(offered, lead_s=_LEAD_S, update_hz=1 / length_s)

    def join(self, layout: Layout, epochs: Sequence[Epoch]) -> Trials:
        apart = [later.run != earlier.run or later.at - earlier.at > layout.step for earlier, later in pairwise(epochs)]
        return replace(super().join(layout, epochs), bursts=np.cumsum([0, *apart]))

    def score(self, confusion: Ints, *, cross_validated: bool) -> Score:
        return Score.balanced_of(confusion, cross_validated=cross_validated)

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        courses = cross_validation.cross_validate(method, settings, trials, progress)
        bins = binned(trials.layout, trials.epochs)
        middles_s = np.linspace(*trials.layout.window_s, 2 * bins.shape[2] + 1)[1::2]
        results = P300Results(
            **CuedResults.fields_from(courses, trials),
            auc=metrics.auc(courses[:, -1], trials.labels),
            erps=Erps.of(trials, bins, middles_s),
        )
        return Validation(cross_validation.score_of(courses, trials, cross_validated=True), results)


KIND = FlashKind()
