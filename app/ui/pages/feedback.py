"""Choose a model and let it drive the subject's feedback."""

from contextlib import suppress
from typing import Any

from PyQt6.QtWidgets import QStackedWidget

from app.errors import AppError, explain
from app.live.series import RunSeries
from app.review.feedback_summary import SIMULATED, feedback_lines
from app.review.resting import rest_lines
from app.sessions.protocols import presets
from app.sessions.session import RunRecord
from app.station import steps
from app.station.steps import RecordStep, SessionStep
from app.ui.assistance_panel import AssistancePanel
from app.ui.electrode_notice import ElectrodeNotice
from app.ui.forms import SettingsForm
from app.ui.jobs import JobBar
from app.ui.model_card import ModelCard
from app.ui.operator.run_panel import RunPanel
from app.ui.outputs_dialog import OutputsDialog, outputs_in_words
from app.ui.pages.page import NEEDS_DEVICE, NEEDS_SUBJECT, Need, Page
from app.ui.screen_setup import ScreenSetup
from app.ui.shared_state import SharedState
from app.ui.step_follower import StepFollower
from app.ui.widgets import (
    Notice,
    button,
    captioned,
    card,
    clear,
    column,
    combo,
    label,
    panel,
    refill,
    row,
    scrolling,
)
from app.ui.wizard.side_runs import outcome_of
from paradigms.protocol import ADAPTING_FIELDS, Protocol


class FeedbackPage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.notice, self.outcome, self.warning, self.lock = Notice(), Notice(), Notice(), Notice()
        self.model, self.paradigm = ModelCard(shared), combo(())
        self.electrodes = ElectrodeNotice(self.station, lambda: (shared.protocol, self.station.model))
        self.practice_button = button("Practise first", self._practise)
        self.start_button = button("Start feedback", self.begin, primary=True)
        self.review_button = button("Review the session", lambda: shared.work_wanted.emit("Review"))
        self.outputs_button, self.outputs = button("Outputs…", self._choose_outputs), label(role="hint")
        self.form: SettingsForm[Any]
        self._slot, self._paradigm_row = column(), panel(row(captioned("Paradigm", self.paradigm), None))
        self._protocol: Protocol | None = None
        self._runs: list[RunRecord] = []  # since feedback was last started
        self._left: dict[str, tuple[object, Protocol]] = {}  # by paradigm, each with its subject's planner
        self._result_of: object = None
        self.run_panel, self.assistance, self.retraining = (
            RunPanel(shared, "Feedback"),
            AssistancePanel(self.station),
            JobBar(),
        )
        self._lay_out()
        self._follower = StepFollower(shared, self.run_panel, self.retraining, self.notice)
        self._follower.began.connect(self._began)
        self._follower.recorded.connect(self._recorded)
        self._follower.ended.connect(self._show_setup)
        self.paradigm.activated.connect(self._change_paradigm)

    def _lay_out(self) -> None:
        self._result = card("Last feedback", self.outcome, row(self.review_button, None))
        outputs = row(self.outputs_button, (self.outputs, 1))
        runs = card("Feedback runs", self.lock, self._paradigm_row, self._slot, ScreenSetup(self.shared), outputs)
        self._stack = QStackedWidget()
        setup = scrolling(panel(self._result, self.model, runs, None))
        self._stack.addWidget(
            panel(
                (setup, 1),
                self.warning,
                self.electrodes,
                self.notice,
                row(self.practice_button, None, self.start_button),
            )
        )
        self._stack.addWidget(self.run_panel)
        self._between = label()
        self._between_runs = panel(card("One moment", self._between, self.retraining), None)
        self._stack.addWidget(self._between_runs)
        self.setLayout(row((self._stack, 1), self.assistance))

    def needs(self) -> Need | None:
        if self.station.subject is None:
            return NEEDS_SUBJECT
        return None if self.station.acquisition else NEEDS_DEVICE

    def refresh(self) -> None:
        if self._stack.currentIndex():
            return
        model, protocol = self.station.model, self.shared.protocol
        kind = model.kind.name if model else protocol.kind
        fitting = {key: preset for key, preset in presets().items() if preset.kind == kind and key == preset.paradigm}
        if protocol.kind != kind:
            protocol = next(iter(fitting.values()))
        refill(self.paradigm, ((preset.title, key) for key, preset in fitting.items()), protocol.paradigm)
        planner = self.station.planner
        self._paradigm_row.setVisible(len(fitting) > 1 and not planner.locked)
        self.lock.say(f"The study {planner.plan.facts.study} has locked these settings." if planner.locked else "")
        if protocol is not self._protocol:
            self._adopt(protocol)
        self.form.setEnabled(not planner.locked)
        self.model.refresh()
        self.assistance.setVisible(assistable := model is not None and model.can_be_assisted and protocol.can_assist)
        if model and assistable:
            self.assistance.show_model(model)
        self._result.setVisible(self._result_of is not None and self._result_of is self.station.session)
        self.start_button.setEnabled((model is not None or not protocol.calibrates) and not self.shared.busy)
        self.outputs_button.setEnabled(not self.shared.busy)
        self.outputs.setText(outputs_in_words(self.station))
        own_pace = self.station.acquisition is not None and not self.station.acquisition.info.gives_cues
        self.practice_button.setEnabled(model is not None and own_pace and not self.shared.busy)

    def _choose_outputs(self) -> None:
        self.dialog = OutputsDialog(self, self.station)
        self.dialog.finished.connect(self.refresh)
        self.dialog.open()

    def _change_paradigm(self) -> None:
        self._left[self.shared.protocol.paradigm] = (self.station.planner, self.shared.protocol)
        planner, protocol = self._left.get(name := self.paradigm.currentData(), (None, presets()[name]))
        self._adopt(protocol if planner is self.station.planner else self.station.planner.fitted(presets()[name]))
        self.refresh()

    def _adopt(self, protocol: Protocol) -> None:
        if model := self.station.model:
            protocol = protocol.in_order_of(model.decoder.layout.classes)
        self._protocol = self.shared.protocol = protocol
        clear(self._slot)
        self.form = SettingsForm(type(protocol), protocol.model_dump())
        adapting = ADAPTING_FIELDS if protocol.can_learn else ()
        self.form.show_only(["feedback_runs", "feedback_trials", *adapting, *protocol.feedback_fields])
        self._slot.addWidget(self.form)
        self.form.changed.connect(self._keep_settings)
        self.warning.say(protocol.warning, "warning")

    def _keep_settings(self) -> None:
        with suppress(AppError):  # a half-typed value; starting says what is wrong
            self._protocol = self.form.value()
            self.shared.remember(self._protocol)

    def _practise(self) -> None:
        with self.notice.reporting():
            self._follower.follow([RecordStep("practice", self.form.value(), with_model=True)])

    def begin(self) -> None:
        if self.needs():
            return
        with self.notice.reporting():
            self.shared.remember(self.form.value())
            self._runs = []
            self.retraining.notice.say()
            self._follower.follow(steps.feedback(self.station, self.shared.protocol))

    def _began(self, step: SessionStep) -> None:
        if not isinstance(step, RecordStep):
            self._between.setText(step.about)
        self._stack.setCurrentWidget(self.run_panel if isinstance(step, RecordStep) else self._between_runs)

    def _recorded(self, series: RunSeries) -> None:
        if series.phase == "practice":
            self.notice.say(*outcome_of(series))
            return
        self._result_of = series.session
        self._runs += series.records
        lines = feedback_lines(self._runs) or ["It ended before the first trial did."]
        lines += rest_lines(self._runs)
        if series.error:
            lines.insert(0, explain(series.error))
        if series.source_ended:
            lines.append("The file has no more trials.")
        if series.session.record.simulated:
            lines.append(SIMULATED)
        self.outcome.say("\n".join([*lines, f"Saved in {series.session.folder}"]), "error" if series.error else "info")

    def _show_setup(self) -> None:
        if problem := self.retraining.notice.text():
            self.notice.say(problem, "error")
        self._stack.setCurrentIndex(0)
