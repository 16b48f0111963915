"""Choose a model and let it drive the subject's feedback."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QStackedWidget

from app.errors import explain
from app.live.series import RunSeries
from app.review.evidence import feedback_decides, judge_session
from app.review.feedback_summary import SIMULATED, feedback_lines
from app.review.model_summary import SIMULATED_MODEL, score_lines
from app.review.resting import rest_lines
from app.review.verdict import Grade
from app.sessions.models import Model, load_model
from app.sessions.protocols import presets
from app.sessions.session import RunRecord
from app.station import steps
from app.station.steps import RecordStep, SessionStep
from app.station.suitability import starter_for
from app.ui.assistance_panel import AssistancePanel
from app.ui.forms import SettingsForm
from app.ui.jobs import JobBar
from app.ui.pages.page import NEEDS_DEVICE, NEEDS_SUBJECT, Need, Page
from app.ui.run_panel import RunPanel
from app.ui.screen_setup import ScreenSetup
from app.ui.shared_state import SharedState
from app.ui.step_follower import StepFollower
from app.ui.widgets import (
    TONES,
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
from classifiers.cutting import left_out_remarks
from classifiers.registry import method
from paradigms.protocol import ADAPTING_FIELDS, Protocol


class FeedbackPage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.job, self.about, self.notice, self.outcome, self.warning = JobBar(), Notice(), Notice(), Notice(), Notice()
        self.saved, self.paradigm = combo(()), combo(())
        self.saved.setAccessibleName("The subject's saved models")
        self.saved.setMinimumWidth(200)
        self.load_button = button("Use this model", self._use_listed)
        self.start_button = button("Start feedback", self.begin, primary=True)
        self.review_button = button("Review the session", lambda: shared.work_wanted.emit("Review"))
        self.publish = QCheckBox("Publish markers, probabilities and decisions over LSL")
        self.form: SettingsForm[Any]
        self._slot, self._paradigm_row = column(), panel(row(captioned("Paradigm", self.paradigm), None))
        self._protocol: Protocol | None = None
        self._runs: list[RunRecord] = []  # since feedback was last started
        self._result_of: object = None
        self.run_panel, self.assistance, self.retraining = RunPanel(shared), AssistancePanel(self.station), JobBar()
        self._lay_out()
        self._follower = StepFollower(shared, self.run_panel, self.retraining, self.notice)
        self._follower.began.connect(self._began)
        self._follower.recorded.connect(self._recorded)
        self._follower.ended.connect(self._show_setup)
        self.paradigm.activated.connect(lambda: self._adopt(presets()[self.paradigm.currentData()]))
        self.publish.clicked.connect(lambda on: self.station.publish(on=on))

    def _lay_out(self) -> None:
        choose = row((self.saved, 1), self.load_button, button("Open a file…", self._browse))
        self._result = card("Last feedback", self.outcome, row(self.review_button, None))
        model = card("Model", self.about, choose, self.job)
        runs = card("Feedback runs", self._paradigm_row, self._slot, ScreenSetup(self.shared), self.publish)
        self._stack = QStackedWidget()
        setup = scrolling(panel(self._result, model, runs, None))
        self._stack.addWidget(panel((setup, 1), self.warning, self.notice, row(None, self.start_button)))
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
        self._paradigm_row.setVisible(len(fitting) > 1)
        if protocol is not self._protocol:
            self._adopt(protocol)
        self._list_saved()
        self._describe(model)
        self.assistance.setVisible(assistable := model is not None and model.can_be_assisted and protocol.can_assist)
        if model and assistable:
            self.assistance.show_model(model)
        self._result.setVisible(self._result_of is not None and self._result_of is self.station.session)
        for widget in (self.start_button, self.publish):
            widget.setEnabled((model is not None or not protocol.calibrates) and not self.shared.busy)

    def _adopt(self, protocol: Protocol) -> None:
        if model := self.station.model:
            protocol = protocol.in_order_of(model.decoder.layout.classes)
        self._protocol = self.shared.protocol = protocol
        clear(self._slot)
        self.form = SettingsForm(type(protocol), protocol.model_dump())
        adapting = ADAPTING_FIELDS if protocol.can_learn else ()
        self.form.show_only(["feedback_runs", "feedback_trials", *adapting, *protocol.feedback_fields])
        self._slot.addWidget(self.form)
        self.warning.say(protocol.warning, "warning")

    def _list_saved(self) -> None:
        choices: list[tuple[str, Path | str]] = [
            (
                f"{record.started:%Y-%m-%d %H:%M}, {record.paradigm}, {path.stem}"
                + (", learned in feedback" if model.learned_here else "")
                + (", simulated" if record.simulated else ""),
                path,
            )
            for record, model, path in self.station.home.models(self.station.subject or "")
        ]
        if self.shared.protocol.can_learn:
            choices.append(("The built-in starter model", ""))
        refill(self.saved, choices or [("No model is saved for this subject", None)])
        self.load_button.setEnabled(bool(choices) and not self.shared.busy)

    def _describe(self, model: Model | None) -> None:
        if model is None:
            if self.shared.protocol.calibrates:
                self.about.say("There is no model yet. Calibrate first, or choose one here.")
            else:
                self.about.say("Feedback will start from the built-in model, without a calibration.")
            return
        training, runs = model.training, self.station.runs_of_model()
        verdict = judge_session(runs, model, of_today=self.station.model_is_fresh)
        cautions = []
        if training.subject not in ("", self.station.subject):
            cautions.append(f"It was trained for another subject, {training.subject}.")
        if training.simulated and self.station.acquisition and not self.station.simulated:
            cautions.append(SIMULATED_MODEL)
        if training.unusable_channels and not training.is_calibrated:
            cautions += left_out_remarks({}, training.unusable_channels)
        title = f"In use: {method(training.decoder).title}, of {training.created:%Y-%m-%d %H:%M}. {verdict.title}."
        scores = score_lines(model)
        if today := feedback_decides(runs, calibrated_today=self.station.model_is_fresh):
            scores.insert(0, f"In this session's feedback: {today}. Review checks it for eyes and muscle.")
        if verdict.grade in (Grade.READY, Grade.UNTESTED, Grade.NOT_THE_BRAIN) and verdict.mark != "good":
            title += f" {verdict.advice}"
        lines = [title, *scores, *([SIMULATED] if training.simulated else []), *cautions]
        self.about.say("\n".join(lines), "warning" if cautions else TONES[verdict.mark])

    def _browse(self) -> None:
        start = str(self.station.home.path)
        if path := QFileDialog.getOpenFileName(self, "Open a model", start, "Models (*.npz);;All files (*)")[0]:
            self.load(Path(path))

    def _use_listed(self) -> None:
        if path := self.saved.currentData():
            self.load(path)
        else:
            self.job.start(
                "Preparing", lambda _: starter_for(self.shared.protocol, self.station.acquisition), self._use
            )

    def _use(self, model: Model) -> None:
        self.station.use_model(model)
        self.shared.changed.emit()

    def load(self, path: Path) -> None:
        self.job.start("Loading the model", lambda _: load_model(path), self._use)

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
