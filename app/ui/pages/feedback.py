"""Choose a model and let it drive the subject's feedback."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QFileDialog, QStackedWidget

from app.engine.block import Block
from app.errors import explain
from app.sessions.models import Model, load_model
from app.ui.desk import Desk
from app.ui.forms import SettingsForm
from app.ui.jobs import JobBar
from app.ui.pages.page import NEEDS_DEVICE, NEEDS_SUBJECT, Need, Page
from app.ui.run_panel import RunPanel, ScreenChoice
from app.ui.widgets import SIMULATED, Notice, Tone, button, card, clear, column, combo, label, panel, refill, row
from app.ui.wizard.result_view import TONES
from classifiers.registry import method
from paradigms.paradigm import Protocol


class FeedbackPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.job, self.about, self.notice, self.outcome = JobBar(), Notice(), Notice(), Notice()
        self.saved = combo(())
        self.saved.setAccessibleName("The subject's saved models")
        self.load_button = button("Use this model", lambda: self.load(self.saved.currentData()))
        self.start_button = button("Start feedback", self.begin, primary=True)
        self.review_button = button("Review the session", lambda: desk.step_wanted.emit("Review"))
        self.form: SettingsForm[Any]
        self._slot = column()
        self._protocol: Protocol | None = None
        self._result_of: object = None
        self.run_panel = RunPanel(desk)
        choose = row((self.saved, 1), self.load_button, button("Open a model file…", self._browse))
        self._result = card("Last feedback", self.outcome, row(self.review_button, None))
        self._stack = QStackedWidget()
        self._stack.addWidget(
            panel(
                card("Model", self.about, label("Saved for this subject:", "hint"), choose, self.job),
                card("Feedback runs", self._slot, ScreenChoice(desk), self.notice, row(self.start_button, None)),
                self._result,
                None,
            )
        )
        self._stack.addWidget(self.run_panel)
        self.setLayout(column(self._stack))
        self.run_panel.finished.connect(self._finished)

    def needs(self) -> Need | None:
        if self.station.subject is None:
            return NEEDS_SUBJECT
        return None if self.station.acquisition else NEEDS_DEVICE

    def refresh(self) -> None:
        if self.run_panel.block:
            return
        if self.desk.protocol is not self._protocol:
            self._protocol = protocol = self.desk.protocol
            clear(self._slot)
            self.form = SettingsForm(type(protocol), protocol.model_dump())
            self.form.show_only([name for name in self.form.editors if name.startswith("feedback_")])
            self._slot.addWidget(self.form)
        self._list_saved()
        self._describe(self.station.model)
        self._result.setVisible(self._result_of is not None and self._result_of is self.station.session)
        self.start_button.setEnabled(self.station.model is not None and not self.desk.busy)

    def _list_saved(self) -> None:
        choices = [
            (
                f"{record.started:%Y-%m-%d %H:%M}, {model.decoder}, {model.score}" + ", simulated" * record.simulated,
                listed.folder / model.file,
            )
            for listed in self.station.home.sessions(self.station.subject)
            if (record := listed.record)
            for model in reversed(record.models)
            if model.trained_here
        ]
        refill(self.saved, choices or [("None yet", None)], self.saved.currentData())
        self.load_button.setEnabled(bool(choices) and not self.desk.busy)

    def _describe(self, model: Model | None) -> None:
        if model is None:
            self.about.say("There is no model yet. Calibrate first, or use a saved model.")
            return
        training, acquisition = model.training, self.station.acquisition
        real_signal = acquisition is not None and not acquisition.info.simulated
        cautions = [
            f"It was trained for another subject, {training.subject}."
            * (training.subject not in ("", self.station.subject)),
            "It was trained on simulated data, and will not suit a real signal." * (training.simulated and real_signal),
        ]
        lines = [
            f"In use: {method(training.decoder).title}, trained {training.created:%Y-%m-%d %H:%M}.",
            f"{training.verdict.title}: cross-validated at {training.score}." + f" {SIMULATED}" * training.simulated,
            *filter(None, cautions),
        ]
        self.about.say("\n".join(lines), "warning" if any(cautions) else TONES[training.verdict])

    def _browse(self) -> None:
        start = str(self.station.home.path)
        if path := QFileDialog.getOpenFileName(self, "Open a model", start, "Models (*.npz);;All files (*)")[0]:
            self.load(Path(path))

    def load(self, path: Path) -> None:
        def use(model: Model) -> None:
            self.station.use_model(model)
            self.desk.changed.emit()

        self.job.start("Loading the model", lambda _: load_model(path), use)

    def begin(self) -> None:
        if self.needs():
            return
        with self.notice.reporting():
            self.desk.remember(self.form.value())
            self.run_panel.watch(self.desk.start("feedback", self.desk.protocol))
            self._stack.setCurrentWidget(self.run_panel)

    def _finished(self, block: Block) -> None:
        self._result_of, score = block.session, block.score
        lines = [explain(block.error)] if block.error else []
        if score is None:
            lines.append("It ended before the first trial did.")
        else:
            lines.append(f"Recognised: {score}." + " That is no better than chance." * (not score.above_chance))
        lines += ["The file has no more trials."] * block.source_ended + [SIMULATED] * block.session.record.simulated
        tone: Tone = "error" if block.error else "good" if score and score.above_chance else "warning"
        self.outcome.say("\n".join([*lines, f"Saved in {block.session.folder}"]), tone)
        self._stack.setCurrentIndex(0)
        self.desk.changed.emit()
