"""Show the model that feedback uses, and let the user choose another."""

from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from app.review.summaries.model_summary import SIMULATED_MODEL, score_lines
from app.station import jobs
from app.station.history import describe_date
from app.station.jobs import Job
from app.station.planning.suitability import has_classes_of
from app.station.workstation import Workstation
from app.ui.widgets.controls import button, combo, label, refill
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import card, column, row
from app.ui.widgets.messages import Notice
from app.ui.widgets.verdict_notice import VerdictNotice
from classifiers.registry import method
from classifiers.signal.runs import left_out_remarks
from paradigms.protocol.abilities import BuiltInModel

_STARTER = ""  # stands in the list for the built-in model, which has no path


class ModelCard(QWidget):
    """A card with the model in use, its verdict and its score, and a list of the subject's other models.

    The list always shows the model in use. Choosing another model there puts that model to use.
    """

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self.job = JobBar()
        self.saved = combo(())
        self.about = label()
        self.cautions = Notice()
        self.verdict = VerdictNotice(station)
        self.saved.setAccessibleName("The model in use")
        self.saved.setMinimumWidth(200)
        choice = row((self.saved, 1), button("Open a file…", self._browse))
        self.setLayout(column(card("Model", choice, self.verdict, self.about, self.cautions, self.job)))
        self.saved.activated.connect(self._use_listed)
        self.job.ended.connect(self.refresh)

    def refresh(self) -> None:
        self._list_saved()
        self._describe()
        self.verdict.refresh()

    def _list_saved(self) -> None:
        state = self._station.state
        choices: list[tuple[str, Path | str | None]] = []
        for record, saved, saved_path in state.home.models(state.subject or ""):
            title = f"{record.started:%Y-%m-%d %H:%M}, {record.paradigm}, {saved_path.stem}"
            if saved.learned_here:
                title += ", learned in feedback"
            if record.simulated:
                title += ", simulated"
            choices.append((title, saved_path))
        protocol = state.protocol
        model = state.model
        path = state.model_in_use.path if state.model_in_use else None
        if protocol.provides(BuiltInModel):
            choices.append(("The built-in starter model", _STARTER))
        is_starter = model.training.decoder == "starter" if model else not protocol.calibrates
        in_use = path or (_STARTER if is_starter else None)
        if in_use not in (value for _, value in choices):
            if model is None:
                title = "None"
            elif model.training.recentred is not None:
                title = "The re-centred model"
            else:
                title = "From a file"
            choices.insert(0, (title, in_use))
        refill(self.saved, choices, in_use)
        self.saved.setEnabled(not state.busy)

    def _describe(self) -> None:
        state = self._station.state
        self.cautions.say()
        if (in_use := state.model_in_use) is None:
            starts = "Feedback will start from the built-in model, without a calibration."
            lacks = "There is no model yet. Calibrate first, or choose one here."
            self.about.setText(lacks if state.protocol.calibrates else starts)
            return
        training = in_use.model.training
        cautions = []
        own = [path for _, _, path in state.home.models(state.subject or "")]  # includes models moved to this subject
        if training.subject not in ("", state.subject) and in_use.path not in own:
            cautions.append(f"This model was trained for another subject, {training.subject}.")
        if training.simulated and state.acquisition and not state.simulated:
            cautions.append(SIMULATED_MODEL)
        if training.unusable_channels and not training.is_calibrated:
            cautions += left_out_remarks({}, training.unusable_channels)
        made = f"Decoder: {method(training.decoder).title}. Made: {describe_date(in_use.model)}."
        self.about.setText(" ".join([made, *score_lines(in_use.model)]))
        self.cautions.say("\n".join(cautions), "warning")

    def _browse(self) -> None:
        start = str(self._station.home.path)
        if path := QFileDialog.getOpenFileName(self, "Open a model", start, "Models (*.npz);;All files (*)")[0]:
            self.load(Path(path))

    def _use_listed(self) -> None:
        state = self._station.state
        if path := self.saved.currentData():
            self.load(path)
        elif path == _STARTER:
            self._use(jobs.preparing_starter(state, state.protocol))

    def load(self, path: Path) -> None:
        """Load a model file in the background, and put that model to use."""
        self._use(jobs.loading(self._station.state, path))

    def _use(self, job: Job) -> None:
        def say_if_tasks_differ() -> None:
            state = self._station.state
            if state.model and not has_classes_of(state.model, job.began_from.protocol):
                classes = ", ".join(state.model.decoder.layout.classes)
                said = f"This model tells {classes} apart, so feedback is now {state.protocol.title} with those."
                self.job.notice.say(said, "warning")

        with self.job.notice.reporting():
            self.job.run(self._station, job, say_if_tasks_differ)
