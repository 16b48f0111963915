"""The Adaptive Performance Engine's controls. They work during a run."""

from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QWidget

from app.live.assistance import Assistance, assistance_for_target
from app.sessions.models import Model
from app.sessions.plans import AssistanceChoice
from app.station.workstation import Workstation
from app.ui.jobs import JobBar
from app.ui.plots import plot
from app.ui.theme import BLUE, ORANGE
from app.ui.widgets import Notice, Slider, Spin, captioned, card, column, combo, label, panel, row
from classifiers.assistance import MAX_GAIN
from classifiers.threshold_search import OperatingPoint, trade_off


class AssistancePanel(QWidget):
    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self._model: Model | None = None
        self._front: list[OperatingPoint] | None = None  # until the search has ended
        self.job, self.notice, self._amount = JobBar(), Notice(), label(wrap=False)
        self.mode = combo((("Off", "off"), ("By the slider", "slider"), ("To a target accuracy", "target")))
        self.mode.setAccessibleName("Assistance")
        self.slider, self.target = Slider(), Spin(55, 99, decimals=0, suffix="%")
        self.slider.setRange(0, round(100 * MAX_GAIN))
        self.slider.setAccessibleName("Assistance in percent")
        self._by_slider = panel(row((self.slider, 1), self._amount))
        self._by_target = panel(row(captioned("Target", self.target), None))
        self.plot = plot("Undecided trials (%)", "Accuracy of the rest (%)")
        self.curve: Any = self.plot.plot(pen=BLUE, symbol="o", symbolSize=5, symbolBrush=BLUE, symbolPen=None)
        self._chosen: Any = self.plot.plot(pen=None, symbol="d", symbolSize=15, symbolBrush=ORANGE)
        about = label("The bar waits for evidence: it is right more often, and sometimes stays undecided.", "hint")
        caveat = label("The best settings on the subject's earlier trials. New trials will do somewhat worse.", "hint")
        controls = (about, self.mode, self._by_slider, self._by_target, self.job, self.notice)
        self.setLayout(column(card("Assistance", *controls, (self.plot, 1), caveat)))
        self.setFixedWidth(310)
        for changed in (self.mode.currentIndexChanged, self.slider.valueChanged, self.target.valueChanged):
            changed.connect(self._remember)
            changed.connect(self._apply)

    def show_model(self, model: Model) -> None:
        if model is self._model:
            return
        self._model, self._front = model, None
        self.job.abandon()
        self.job.start("Searching", lambda _: trade_off(model.held_out.courses, model.held_out.labels), self._searched)
        self.curve.setData([], [])
        planned = self._station.planner.plan.assistance
        with QSignalBlocker(self.mode), QSignalBlocker(self.slider), QSignalBlocker(self.target):
            self.mode.setCurrentIndex(self.mode.findData(planned.mode))
            self.slider.setValue(planned.percent)
            self.target.setValue(planned.target_percent)
        self._apply()

    def _remember(self) -> None:
        values = {"percent": self.slider.value(), "target_percent": round(self.target.value())}
        with self.notice.reporting():
            self._station.planner.update(assistance=AssistanceChoice(mode=self.mode.currentData(), **values))

    def _searched(self, front: list[OperatingPoint]) -> None:
        self._front = front
        # The best of so many settings finds a fine curve in noise too.
        shown = front if self._model and self._model.training.latest_score.above_chance else []
        undecided, accuracies = [100 * p.undecided for p in shown], [100 * p.accuracy for p in shown]
        self.curve.setData(undecided, accuracies)
        self.plot.setRange(xRange=(0, max([10, *undecided])), yRange=(min([50, *accuracies]), 100))
        self._apply()

    def _apply(self) -> None:
        mode, wanted, assistance = self.mode.currentData(), self.target.value() / 100, None
        self._by_slider.setVisible(mode == "slider")
        self._by_target.setVisible(mode == "target")
        self._amount.setText(f"{self.slider.value()} %")
        self._chosen.setData([], [])
        self.notice.say()
        if mode == "slider":
            assistance = Assistance.of_percent(self.slider.value())
        elif mode == "target" and self._model and self._front is not None:
            offer = assistance_for_target(self._model.training.latest_score, self._front, wanted)
            assistance = offer.assistance
            self.notice.say(offer.said, "good" if offer.reached else "warning")
            if offer.point:
                self._chosen.setData([100 * offer.point.undecided], [100 * offer.point.accuracy])
        if self._model is self._station.model:
            self._station.assist(assistance)
