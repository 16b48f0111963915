"""The results of cross-validation that every decoder with one decision per cue has."""

from typing import Any

import numpy as np

from classifiers.results import CalibrationResults
from classifiers.trials import Floats, Trials
from classifiers.validation import cross_validation, metrics

_MOST_LISTED = 6


class CuedResults(CalibrationResults):
    """The calibration results of a cued decoder: error and information over the trial, and the rejected trials."""

    error_course: list[float] = []  # the error rate at each update
    information_course: list[float] = []  # the mutual information at each update, in bits
    artefact_trials: list[int] = []  # counted from 1; left out of fitting, but scored

    @staticmethod
    def fields_from(probabilities: Floats, trials: Trials) -> dict[str, Any]:
        """Compute the fields of `CuedResults` from the out-of-fold probabilities, (trials, updates, classes)."""
        return {
            "error_course": metrics.error_course(probabilities, trials.labels).tolist(),
            "information_course": metrics.information_course(probabilities, trials.labels).tolist(),
            "artefact_trials": (np.flatnonzero(cross_validation.rejected_trials(trials)) + 1).tolist(),
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "min_error": min(self.error_course, default=None),
            "max_information": max(self.information_course, default=None),
            "artefact_trials": self.artefact_trials,
        }

    def remarks(self) -> list[str]:
        if not self.artefact_trials:
            return ["No trial was left out for artefacts."] if self.error_course else []
        numbers = ", ".join(map(str, self.artefact_trials[:_MOST_LISTED]))
        if self.n_artefacts > _MOST_LISTED:
            numbers += ", …"
        return [
            f"Trials with artefacts left out of training: {self.n_artefacts} (no. {numbers}). They count in the score."
        ]

    @property
    def n_artefacts(self) -> int:
        return len(self.artefact_trials)

    @property
    def accuracy_course(self) -> list[float]:
        return [1 - error for error in self.error_course]
