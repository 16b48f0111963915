"""The controls of the Adaptive Performance Engine, which makes the feedback wait for more evidence."""

from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QWidget

from app.sessions.models import Model
from app.sessions.plans import AssistanceChoice
from app.station.jobs import searching_trade_off
from app.station.state import TradeOff
from app.station.workstation import Workstation
from app.ui.theme import BLUE, ORANGE
from app.ui.widgets.controls import Slider, SpinBox, combo, label
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import captioned, card, column, panel, row
from app.ui.widgets.messages import Notice
from app.ui.widgets.plots import plot
from classifiers.assistance.performance_engine import MAX_GAIN
from classifiers.assistance.threshold_search import OperatingPoint


class AssistancePanel(QWidget):
    """The controls of the assistance, with a plot of accuracy against the share of undecided trials.

    Assistance withholds uncertain answers, which raises the accuracy of the other answers. The controls also work
    during a run.
    """

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self._searched_for: Model | None = None
        self.job = JobBar()
        self.notice = Notice()
        self._amount = label(wrap=False)
        self.mode = combo((("Off", "off"), ("By the slider", "slider"), ("To a target accuracy", "target")))
        self.mode.setAccessibleName("Assistance")
        self.slider = Slider()
        self.target = SpinBox(55, 99, decimals=0, suffix="%")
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
            changed.connect(self._choose)

    def _choose(self) -> None:
        values = {"percent": self.slider.value(), "target_percent": round(self.target.value())}
        with self.job.notice.reporting():
            self._station.choose_assistance(AssistanceChoice(mode=self.mode.currentData(), **values))

    def refresh(self) -> None:
        """Show the assistance that is chosen, or hide the panel if the model and the protocol allow no assistance.

        If the model's trade-off between accuracy and undecided trials is not known yet, compute it in the background.
        """
        state = self._station.state
        in_use = state.model_in_use
        choice = state.assistance_choice
        offer = state.assistance_offer
        self.setVisible(assistable := state.can_assist(state.protocol))
        if in_use is None or not assistable:
            return
        if in_use.trade_off is None and not (self.job.busy and self._searched_for is in_use.model):
            self._searched_for = in_use.model
            self.job.run(self._station, searching_trade_off(state))
        with QSignalBlocker(self.mode), QSignalBlocker(self.slider), QSignalBlocker(self.target):
            self.mode.setCurrentIndex(self.mode.findData(choice.mode))
            self.slider.setValue(round(choice.percent))
            if not self.target.hasFocus():  # setting the value would overwrite what is being typed
                self.target.setValue(choice.target_percent)
        self._by_slider.setVisible(choice.mode == "slider")
        self._by_target.setVisible(choice.mode == "target")
        self._amount.setText(f"{choice.percent:g} %")
        self.notice.say(offer.said if offer else "", "good" if offer and offer.reached else "warning")
        self._draw(in_use.trade_off, offer.point if offer else None)

    def _draw(self, trade_off: TradeOff | None, chosen: OperatingPoint | None) -> None:
        """Plot the trade-off between accuracy and undecided trials, and mark the chosen operating point.

        The curve is left out unless the model beats chance.
        """
        # The best of so many settings finds a fine curve in noise too.
        shown = trade_off.front if trade_off and trade_off.score.above_chance else []
        undecided = [100 * p.undecided for p in shown]
        accuracies = [100 * p.accuracy for p in shown]
        self.curve.setData(undecided, accuracies)
        self.plot.setRange(xRange=(0, max([10, *undecided])), yRange=(min([50, *accuracies]), 100))
        if chosen:
            self._chosen.setData([100 * chosen.undecided], [100 * chosen.accuracy])
        else:
            self._chosen.setData([], [])
