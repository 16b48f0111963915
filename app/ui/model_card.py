"""The model that feedback uses, and the choice of another."""

from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from app.review.evidence import feedback_decides, judge_session
from app.review.feedback_summary import SIMULATED
from app.review.model_summary import SIMULATED_MODEL, score_lines
from app.review.verdict import Grade
from app.sessions.models import Model, load_model
from app.station.history import describe_date
from app.station.suitability import has_classes_of, starter_for
from app.ui.jobs import JobBar
from app.ui.shared_state import SharedState
from app.ui.widgets import TONES, Notice, button, card, column, combo, refill, row
from classifiers.cutting import left_out_remarks
from classifiers.registry import method

_STARTER = ""


class ModelCard(QWidget):
    """Its list always shows the model in use. Choosing another there puts that to use."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self.shared, self.station = shared, shared.station
        self.job, self.about, self.saved = JobBar(), Notice(), combo(())
        self.saved.setAccessibleName("The model in use")
        self.saved.setMinimumWidth(200)
        self.setLayout(
            column(card("Model", row((self.saved, 1), button("Open a file…", self._browse)), self.about, self.job))
        )
        self.saved.activated.connect(self._use_listed)
        self.job.ended.connect(self.refresh)

    def refresh(self) -> None:
        self._list_saved()
        self._describe(self.station.model)

    def _list_saved(self) -> None:
        choices: list[tuple[str, Path | str | None]] = [
            (
                f"{record.started:%Y-%m-%d %H:%M}, {record.paradigm}, {path.stem}"
                + (", learned in feedback" if model.learned_here else "")
                + (", simulated" if record.simulated else ""),
                path,
            )
            for record, model, path in self.station.home.models(self.station.subject or "")
        ]
        protocol, model, path = self.shared.protocol, self.station.model, self.station.model_path
        if protocol.can_learn:
            choices.append(("The built-in starter model", _STARTER))
        is_starter = model.training.decoder == "starter" if model else not protocol.calibrates
        in_use = path or (_STARTER if is_starter else None)
        if in_use not in (value for _, value in choices):
            recentred = model is not None and model.training.recentred is not None
            choices.insert(
                0, ("None" if model is None else "The re-centred model" if recentred else "From a file", in_use)
            )
        refill(self.saved, choices, in_use)
        self.saved.setEnabled(not self.shared.busy)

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
        own = [path for _, _, path in self.station.home.models(self.station.subject or "")]  # also those moved here
        if training.subject not in ("", self.station.subject) and self.station.model_path not in own:
            cautions.append(f"It was trained for another subject, {training.subject}.")
        if training.simulated and self.station.acquisition and not self.station.simulated:
            cautions.append(SIMULATED_MODEL)
        if training.unusable_channels and not training.is_calibrated:
            cautions += left_out_remarks({}, training.unusable_channels)
        title = f"In use: {method(training.decoder).title}, of {describe_date(model)}. {verdict.title}."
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
        elif path == _STARTER:
            self.job.start(
                "Preparing", lambda _: starter_for(self.shared.protocol, self.station.acquisition), self._use
            )

    def load(self, path: Path) -> None:
        self.job.start("Loading the model", lambda _: load_model(path), lambda model: self._use(model, path))

    def _use(self, model: Model, path: Path | None = None) -> None:
        suits = has_classes_of(model, self.shared.protocol)
        self.station.planner.check_lock(self.shared.protocol, model)
        self.station.use_model(model, path)
        self.shared.changed.emit()
        if not suits:
            classes = ", ".join(model.decoder.layout.classes)
            self.job.notice.say(
                f"This model tells {classes} apart, so feedback is now {self.shared.protocol.title} with those.",
                "warning",
            )
