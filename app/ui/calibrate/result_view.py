"""The wizard's last stage, which shows the result of a training."""

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from app.review.summaries.model_summary import eye_and_muscle_lines, remarks, score_lines
from app.sessions.models import Model
from app.station.workstation import Workstation
from app.ui.widgets.controls import TextTableWidget, label
from app.ui.widgets.head_map import ScalpMap
from app.ui.widgets.layout import card, clear, column, panel, row
from app.ui.widgets.plots import line_plot
from app.ui.widgets.verdict_notice import VerdictNotice
from classifiers.decoder import Explanation
from classifiers.results import Curves, Figure, weight_curves
from classifiers.trials import Layout
from devices.channels.electrodes import on_head_map

Card = tuple[str, QWidget, str]
"""One figure of the result: its heading, its widget, and a line on how to read the figure."""


class ResultView(QWidget):
    """A trained model's verdict, its score beside the chance limit, and the figures of its kind of decoder."""

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.verdict = VerdictNotice(station)
        self.score = label(role="figure")
        self.remarks = label(role="hint")
        self._drawn: Model | None = None
        self.rests_on = label()
        self.plots = row()
        self.setLayout(column(self.verdict, self.score, self.rests_on, (self.plots, 1), self.remarks))

    def heightForWidth(self, width: int) -> int:
        """Return the least height that the content needs at a width, in pixels.

        A scroll area would otherwise give the plots their whole preferred height.
        """
        return layout.minimumHeightForWidth(width) if (layout := self.layout()) else -1

    def show_model(self, model: Model) -> None:
        """Refresh the verdict, and draw the model's score and figures unless they are already drawn."""
        self.verdict.refresh()
        if model is self._drawn:
            return
        self._drawn = model
        layout = model.decoder.layout
        explanation = model.decoder.explain()
        self.score.setText("\n".join(score_lines(model)))
        self.rests_on.setText(" ".join(eye_and_muscle_lines(model)))
        self.remarks.setText(" ".join([explanation.summary, *remarks(model)]))
        clear(self.plots)
        cards = [_figure_card(figure) for figure in model.results.figures(layout, model.training.score)]
        for heading, content, hint in (*cards, _patterns_card(layout, explanation)):
            share = 5 if isinstance(content, TextTableWidget) else 4
            self.plots.addWidget(card(heading, (content, 1), label(hint, "hint")), share)


def _figure_card(figure: Figure) -> Card:
    """Return the card that shows one figure of the results, as a line plot or as a table."""
    if isinstance(figure, Curves):
        axes = (figure.x_label, figure.y_label)
        content = line_plot(figure.x, figure.series, *axes, level=figure.level, y_range=figure.y_range)
    else:
        content = TextTableWidget(*figure.header)
        content.fill(figure.rows)
        content.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return figure.title, content, figure.how_to_read


def _patterns_card(layout: Layout, explanation: Explanation) -> Card:
    """Return the card that shows what the decoder has learned: its weights as curves, or else its spatial patterns.

    The patterns are scalp maps, or curves over the channels' numbers if no channel has a place on the head map.
    """
    if curves := weight_curves(layout, explanation):
        return _figure_card(curves[0])
    if not any(map(on_head_map, layout.channels)):
        numbers = np.arange(1, len(layout.channels) + 1)
        return (
            "Patterns",
            line_plot(numbers, explanation.patterns, "Channel", "Weight"),
            "Name the channels for scalp maps.",
        )
    grid = QGridLayout()
    across = 1 if len(explanation.patterns) <= 2 else 2
    for number, (name, values) in enumerate(explanation.patterns.items()):
        caption = label(name, "hint")
        caption.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        grid.addLayout(column((ScalpMap(layout.channels, values), 1), caption), number // across, number % across)
    return "Scalp maps", panel((grid, 1)), explanation.patterns_hint
