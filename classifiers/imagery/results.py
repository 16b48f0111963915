"""The results of a motor imagery calibration: error and mutual information over the time of a trial."""

import numpy as np

from classifiers.cued.results import CuedResults
from classifiers.results import CUE_TIME, Curves, Figure
from classifiers.trials import Layout
from classifiers.validation.metrics import STEEPNESS_FROM_S, Score


class ImageryResults(CuedResults):
    """The calibration results of an imagery decoder: curves of error, mutual information, and bits per second."""

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        if not self.error_course:  # the model began as the built-in model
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
