"""The Feedback page: choose a model, and let it drive the subject's feedback."""

from typing import Any

from PyQt6.QtWidgets import QComboBox, QStackedWidget

from app.errors import AppError, explain
from app.live.series import RunSeries
from app.review.scoring.resting import rest_lines
from app.review.summaries.feedback_summary import SIMULATED, feedback_lines
from app.sessions.protocols import presets
from app.station import steps
from app.station.series_setup import RecordStep
from app.station.steps import SessionStep
from app.ui.feedback.assistance_panel import AssistancePanel
from app.ui.feedback.model_card import ModelCard
from app.ui.feedback.outputs_dialog import OutputsDialog, outputs_in_words
from app.ui.operator.run_panel import RunPanel
from app.ui.operator.screen_setup import ScreenSetup
from app.ui.operator.start_warnings import ElectrodeNotice, FlashWarning
from app.ui.operator.step_follower import StepFollower, describe_side_run
from app.ui.page import NEEDS_DEVICE, NEEDS_SUBJECT, Need, Page
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, combo, label, refill
from app.ui.widgets.forms import SettingsForm
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import captioned, card, clear, column, panel, row, scrolling
from app.ui.widgets.messages import Notice
from paradigms.protocol import Protocol
from paradigms.protocol.forms import feedback_form_fields
from paradigms.protocol.settings import sham_source


class FeedbackPage(Page):
    """The page on which the experimenter sets up the feedback runs, watches them and sees their outcome."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.notice = Notice()
        self.outcome = Notice()
        self.lock = Notice()
        self.warning = FlashWarning(self.station)
        self.model = ModelCard(self.station)
        self.paradigm = combo(())
        self.paradigm.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.electrodes = ElectrodeNotice(self.station, lambda: True)
        self.practice_button = button("Practise first", self._practise)
        self.start_button = button("Start feedback", self.begin, primary=True)
        self.sham = label(role="mark-caution", wrap=False)
        self._shown_subject = self.state.subject
        self.review_button = button("Review the session", lambda: shared.work_wanted.emit("Review"))
        self.outputs_button = button("Outputs…", self._choose_outputs)
        self.outputs = label(role="hint")
        self.form: SettingsForm[Any]
        self._slot = column()
        self._paradigm_row = panel(row(captioned("Paradigm", self.paradigm), None))
        self._in_form: Protocol | None = None  # so that the form is not built again while it is being typed in
        self.run_panel = RunPanel(shared, "Feedback")
        self.assistance = AssistancePanel(self.station)
        self.retraining = JobBar()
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
                row(self.practice_button, None, self.sham, self.start_button),
            )
        )
        self._stack.addWidget(self.run_panel)
        self._between = label()
        self._between_runs = panel(card("One moment", self._between, self.retraining), None)
        self._stack.addWidget(self._between_runs)
        self.setLayout(row((self._stack, 1), self.assistance))

    def needs(self) -> Need | None:
        if self.state.subject is None:
            return NEEDS_SUBJECT
        return None if self.state.acquisition else NEEDS_DEVICE

    def refresh(self) -> None:
        self.assistance.refresh()
        if self._stack.currentIndex():
            return
        state = self.state
        protocol = state.feedback_protocol
        plans = state.plans
        free = not state.busy
        self._offer_paradigms(protocol)
        locked = plans.locks(protocol.paradigm)
        if state.busy:
            self.lock.say(state.busy)
        else:
            self.lock.say(f"The study {plans.facts.study} has locked these settings." if locked else "")
        if protocol != self._in_form:
            self._fill_form(protocol)
        self.form.setEnabled(free and not locked)
        for choice in (self.paradigm, self.model):
            choice.setEnabled(free)
        self.sham.setText("This subject gets sham feedback." if sham_source(protocol) else "")
        if state.subject != self._shown_subject:
            self._shown_subject = state.subject
            self.notice.say()
        self.model.refresh()
        self.warning.refresh()
        self._show_last_feedback(state.last_feedback)
        may_start = free and not state.awaits_acknowledgement(protocol)
        self.start_button.setEnabled(may_start and (state.model is not None or not protocol.calibrates))
        self.practice_button.setEnabled(may_start and state.model is not None and not state.follows_cues)
        self.outputs_button.setEnabled(free)
        self.outputs.setText(outputs_in_words(state))

    def _offer_paradigms(self, chosen: Protocol) -> None:
        """List the paradigms that can use the same kind of model as `chosen`, and that the subject's study allows."""
        standard = (preset for key, preset in presets().items() if key == preset.paradigm)
        offered = [each for each in standard if each.kind == chosen.kind and self.state.plans.allows(each.paradigm)]
        refill(self.paradigm, ((each.title, each.paradigm) for each in offered), chosen.paradigm)
        self._paradigm_row.setVisible(len(offered) > 1)

    def _choose_outputs(self) -> None:
        self.dialog = OutputsDialog(self, self.station)
        self.dialog.open()

    def _change_paradigm(self) -> None:
        with self.notice.reporting():
            self.station.choose_paradigm(self.paradigm.currentData())

    def _fill_form(self, protocol: Protocol) -> None:
        self._in_form = protocol
        clear(self._slot)
        self.form = SettingsForm(type(protocol), protocol.model_dump())
        self.form.show_only(feedback_form_fields(protocol))
        self._slot.addWidget(self.form)
        self.form.changed.connect(self._keep_settings)

    def _keep_settings(self) -> None:
        """Hand the form's settings to the workstation after each edit, if they are valid."""
        try:
            self.form.value()
        except AppError:  # a half-typed value; starting says what is wrong
            return
        with self.notice.reporting():
            self._choose_form()

    def _choose_form(self) -> Protocol:
        self._in_form = protocol = self.form.value()
        self.station.change_settings(protocol)
        return protocol

    def _practise(self) -> None:
        with self.notice.reporting():
            self._follower.follow([RecordStep("practice", self._choose_form(), with_model=True)])

    def begin(self) -> None:
        """Start the feedback runs with the form's settings."""
        if self.needs():
            return
        with self.notice.reporting():
            self.state.check_acknowledged(protocol := self._choose_form())
            self.retraining.notice.say()
            self._follower.follow(steps.feedback(self.station, protocol))

    def _began(self, step: SessionStep) -> None:
        if not isinstance(step, RecordStep):
            self._between.setText(step.about)
        self._stack.setCurrentWidget(self.run_panel if isinstance(step, RecordStep) else self._between_runs)

    def _recorded(self, series: RunSeries) -> None:
        if series.phase == "practice" or (series.phase == "baseline" and series.stopped_early):
            self.notice.say(*describe_side_run(series))

    def _show_last_feedback(self, series: RunSeries | None) -> None:
        self._result.setVisible(series is not None)
        if series is None:
            return
        lines = feedback_lines(series.phase_records) or ["The feedback ended before its first trial did."]
        lines += rest_lines(series.session.record.runs)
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
