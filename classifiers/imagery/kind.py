"""Cued motor imagery: evidence gathers over a few seconds after each cue."""

from collections.abc import Sequence

import numpy as np

from classifiers.adaptation.updating import Adapting
from classifiers.cued.kind import CuedKind, CuedResults
from classifiers.decoder import Decoder, DecoderSettings, Method, Progress
from classifiers.imagery.learning import able_to_learn
from classifiers.kind import HeldOut, Validation
from classifiers.results import CUE_TIME, Curves, Figure
from classifiers.trials import Layout, Trials
from classifiers.validation import cross_validation
from classifiers.validation.metrics import STEEPNESS_FROM_S, Score


class ImageryResults(CuedResults):
    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        if not self.error_course:  # it began as the built-in model
            return []
        errors, bits = 100 * np.array(self.error_course), np.array(self.information_course)
        error = Curves(
            "Error",
            "It should fall well below the dashed line.",
            layout.times_s,
            {"": errors},
            CUE_TIME,
            "Error (%)",
            y_range=(0, max(60, errors.max())),
            level=("chance limit", 100 * (1 - score.chance_limit)),
        )
        information = Curves(
            "Mutual information",
            "Higher is better; 0 is no control.",
            layout.times_s,
            {"": bits},
            CUE_TIME,
            "Information (bit)",
            y_range=(0, max(0.5, bits.max())),
        )
        return [error, information]

    def report_figures(self, layout: Layout, score: Score) -> list[Figure]:
        late = layout.times_s >= STEEPNESS_FROM_S
        per_second = np.array(self.information_course)[late] / layout.times_s[late]
        steepness = Curves(
            "Steepness",
            "Mutual information per second since the cue. An early peak is quick control.",
            layout.times_s[late],
            {"": per_second},
            CUE_TIME,
            "Steepness (bit/s)",
            y_range=(0, 1.1 * per_second.max(initial=0.2)),
        )
        return [self.figures(layout, score)[-1], steepness]


class ImageryKind(CuedKind):
    name = "imagery"
    results = ImageryResults
    default_events = "769=left,770=right"
    default_window_s = (0.0, 4.0)
    can_learn = True

    def adaptable(self, decoder: Decoder, adapting: Adapting) -> Decoder:
        return able_to_learn(decoder) if adapting.learn else decoder

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        courses = cross_validation.cross_validate(method, settings, trials, progress)
        results = ImageryResults(**CuedResults.fields_from(courses, trials))
        return Validation(
            cross_validation.score_of(courses, trials, cross_validated=True), results, HeldOut(courses, trials.labels)
        )


KIND = ImageryKind()
