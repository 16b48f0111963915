"""The base of each kind's calibration results, and the plots and tables that show them, as plain data."""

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
    """A line plot of calibration results, as plain data that the window and the report both draw."""

    title: str
    how_to_read: str
    x: ArrayLike
    series: Mapping[str, ArrayLike]  # each line's y values, by its name in the legend
    x_label: str
    y_label: str
    y_range: tuple[float, float]
    level: tuple[str, float] | None = None  # the name and the height of a horizontal line


@dataclass(frozen=True)
class ResultTable:
    """A table of calibration results, as plain text that the window and the report both lay out."""

    title: str
    how_to_read: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Figure = Curves | ResultTable


def weight_curves(layout: Layout, explanation: Explanation) -> list[Curves]:
    """Return a plot of each feature's weight over the trial, or no plot if the decoder has no such weights."""
    if not explanation.weights:
        return []
    top = 1.35 * max(float(weights.max()) for weights in explanation.weights.values())
    about = ("Feature weights", "What counts, and when.")
    return [Curves(*about, layout.times_s, explanation.weights, CUE_TIME, "Weight", y_range=(0, max(top, 1e-3)))]


class CalibrationResults(BaseModel):
    """The base of what cross-validation finds beside the score. Each kind of decoder adds its own fields.

    The fields are stored with the model, so their names are part of the model format.
    """

    def as_json(self) -> dict[str, Any]:
        """Return the keys that these results add to the JSON output of `rolandic train`."""
        return {}

    def lines(self) -> list[str]:
        """Return a sentence for each further measure that is shown beside the score."""
        return []

    def remarks(self) -> list[str]:
        """Return sentences on how the score came about, such as which trials were left out."""
        return []

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        """Return the plots and tables of the result page."""
        return []

    def report_figures(self, layout: Layout, score: Score) -> list[Figure]:
        """Return the plots and tables of the session's report. By default, these are the result page's tables.

        The report has room for more figures, and has its own plots of accuracy and responses.
        """
        return [figure for figure in self.figures(layout, score) if isinstance(figure, ResultTable)]

    @property
    def n_artefacts(self) -> int:
        """The number of trials with artefacts, which were scored but left out of fitting."""
        return 0

    @property
    def accuracy_course(self) -> list[float]:
        """The accuracy at each update of a trial. The list is empty if trials have no fixed length."""
        return []

    @property
    def response_confusion(self) -> list[list[int]] | None:
        """The confusion matrix of a self-paced decoder's single responses, (classes, classes + 1). None for others."""
        return None

    @property
    def recommended_classes(self) -> list[str]:
        """The three tasks that separated best in a self-paced calibration of more than three, or else an empty list."""
        return []
