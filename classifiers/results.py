"""What cross-validation found beside the score, and the plain data in which that is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike
from pydantic import BaseModel

from classifiers.decoder import Explanation
from classifiers.trials import Layout
from classifiers.validation.metrics import Score

CUE_TIME = "Time after the cue (s)"


@dataclass(frozen=True)
class Curves:
    title: str
    how_to_read: str
    x: ArrayLike
    series: Mapping[str, ArrayLike]
    x_label: str
    y_label: str
    y_range: tuple[float, float]
    level: tuple[str, float] | None = None  # a named horizontal line


@dataclass(frozen=True)
class ResultTable:
    title: str
    how_to_read: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Figure = Curves | ResultTable
Table = ResultTable  # the name under which app/review/reports/session_report.py imports it


def weight_curves(layout: Layout, explanation: Explanation) -> list[Curves]:
    """How much each feature counts over the trial, for a decoder that weighs its features by time."""
    if not explanation.weights:
        return []
    top = 1.35 * max(float(weights.max()) for weights in explanation.weights.values())
    about = ("Feature weights", "What counts, and when.")
    return [Curves(*about, layout.times_s, explanation.weights, CUE_TIME, "Weight", y_range=(0, max(top, 1e-3)))]


class CalibrationResults(BaseModel):
    """Each kind adds its own fields. They are stored with the model, so their names are part of its format."""

    def as_json(self) -> dict[str, Any]:
        """Its keys in the output of `rolandic train`."""
        return {}

    def lines(self) -> list[str]:
        """Further figures, a sentence each."""
        return []

    def remarks(self) -> list[str]:
        """Sentences on how the score came about."""
        return []

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        """The plots and tables of the result page."""
        return []

    def report_figures(self, layout: Layout, score: Score) -> list[Figure]:
        """Those of the report, which has room for more and shows accuracy and responses in its own way."""
        return [figure for figure in self.figures(layout, score) if isinstance(figure, ResultTable)]

    @property
    def n_artefacts(self) -> int:
        """How many trials were scored but left out of fitting."""
        return 0

    @property
    def accuracy_course(self) -> list[float]:
        """The accuracy at each update of a trial, if trials have a fixed length."""
        return []

    @property
    def response_confusion(self) -> list[list[int]] | None:
        """The answers to each class, if a trial has many."""
        return None

    @property
    def recommended_classes(self) -> list[str]:
        """After a screening, the classes to calibrate with next."""
        return []
