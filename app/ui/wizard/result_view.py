"""A trained model: the verdict, the score beside chance, the time courses, and what it learned."""

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from app.sessions.models import Model, Verdict
from app.ui.head import ScalpMap
from app.ui.plots import line_plot
from app.ui.widgets import SIMULATED, Notice, Tone, card, clear, column, label, panel, row
from classifiers.decoder import Explanation
from classifiers.trials import Layout
from devices.electrodes import on_head_map

TONES: dict[Verdict, Tone] = {Verdict.READY: "good", Verdict.RECORD_MORE: "warning", Verdict.CHANCE: "error"}
_TIME = "Time after the cue (s)"


class ResultView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.score, self.remarks = Notice(), label(role="figure"), label(role="hint")
        self.plots = row()
        self.setLayout(column(self.verdict, self.score, (self.plots, 1), self.remarks))

    def show_model(self, model: Model) -> None:
        training, layout, explanation = model.training, model.decoder.layout, model.decoder.explain()
        verdict = training.verdict
        self.verdict.say(f"{verdict.title}. {verdict.advice}" + f"\n{SIMULATED}" * training.simulated, TONES[verdict])
        self.score.setText(f"Cross-validated accuracy: {training.score}")
        self.remarks.setText(" ".join([explanation.summary, *training.remarks]))
        clear(self.plots)
        errors, bits = 100 * np.array(training.error_course), np.array(training.information_course)
        limit = ("chance limit", 100 * (1 - training.score.chance_limit))
        error = line_plot(
            layout.times_s, {"": errors}, _TIME, "Error (%)", level=limit, y_range=(0, max(60, errors.max()))
        )
        information = line_plot(
            layout.times_s, {"": bits}, _TIME, "Information (bit)", y_range=(0, max(0.5, bits.max()))
        )
        for heading, content, hint in (
            ("Error", error, "It should fall well below the dashed line."),
            ("Mutual information", information, "Higher is better; 0 is no control."),
            _learned(layout, explanation),
        ):
            self.plots.addWidget(card(heading, (content, 1), label(hint, "hint")), 1)


def _learned(layout: Layout, explanation: Explanation) -> tuple[str, QWidget, str]:
    if explanation.weights:
        top = 1.35 * max(float(weights.max()) for weights in explanation.weights.values())
        weights = line_plot(layout.times_s, explanation.weights, _TIME, "Weight", y_range=(0, top))
        return "Feature weights", weights, "What counts, and when."
    if not any(map(on_head_map, layout.channels)):
        numbers = np.arange(1, len(layout.channels) + 1)
        return (
            "Patterns",
            line_plot(numbers, explanation.patterns, "Channel", "Weight"),
            "Name the channels for scalp maps.",
        )
    grid = QGridLayout()
    for number, (name, values) in enumerate(explanation.patterns.items()):
        caption = label(name, "hint")
        caption.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        grid.addLayout(column((ScalpMap(layout.channels, values), 1), caption), number // 2, number % 2)
    return "Scalp patterns", panel((grid, 1)), explanation.patterns_hint
