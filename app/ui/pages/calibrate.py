"""The calibration wizard: signal check, protocol, instructions, recording, training, result."""

from pathlib import Path

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QPushButton, QStackedWidget

from app.errors import explain
from app.live.series import RunSeries
from app.review.evidence import judge_model
from app.review.verdict import Grade
from app.sessions.models import Model
from app.sessions.protocols import presets
from app.station import steps
from app.station.history import SavedModel, describe_date, earlier_runs, last_model, protocol_to_go_on
from app.station.steps import RecordStep, SessionStep, TrainStep
from app.ui.jobs import JobBar
from app.ui.operator.run_panel import RunPanel
from app.ui.pages.page import NEEDS_SUBJECT, Need, Page
from app.ui.scope.quality_panel import QualityPanel
from app.ui.shared_state import SharedState
from app.ui.step_follower import StepFollower
from app.ui.widgets import Notice, button, card, column, label, panel, row, scrolling, set_role
from app.ui.wizard.instructions_step import InstructionsStep
from app.ui.wizard.protocol_step import ProtocolStep
from app.ui.wizard.recordings_dialog import RecordingsDialog
from app.ui.wizard.result_view import ResultView
from app.ui.wizard.side_runs import outcome_of
from app.ui.wizard.stages import Stage, StageRow
from classifiers.decoder import Adaptive
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol


class CalibratePage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.files: list[Path] = []
        self._setup: tuple[object, ...] = ()
        self._in_form: object = None  # the protocol and the study that the form was last filled from
        self._next_run: Protocol = shared.protocol
        self._to_recentre: Model | None = None
        self._spoilt = False  # the listed recordings gave a score that rests on eyes or muscle
        self._last_model: SavedModel | None = None
        self._sought: object = None  # what that was looked for with
        self._back_to = Stage.SIGNAL_CHECK  # after a run that leads to no training
        self.notice, self.job, self._stages = Notice(), JobBar(), StageRow()
        self.quality = QualityPanel(self.station, wide=True)
        self.protocol_step, self.instructions = ProtocolStep(shared), InstructionsStep(shared)
        self.run_panel, self.result = RunPanel(shared, "Calibrate"), ResultView()
        self._training_on = label()
        self._stack = QStackedWidget()
        for widget in (
            card("Is every electrode in contact?", (self.quality, 1)),
            self.protocol_step,
            self.instructions,
            self.run_panel,
            panel(card("Training", self._training_on, self.job), None),
            scrolling(self.result),
        ):
            self._stack.addWidget(widget)
        self.back_button = button("Back", self._back)
        self.files_button = button("Train from earlier runs or files…", self._choose_files)
        self.last_button = button("Use my last model", self._use_last_model)
        self.rest_button = button("Resting baseline (3 min)", lambda: self.side_run("baseline"))
        self.practice_button = button("Practise first", lambda: self.side_run("practice"))
        self.movement_button = button("Run with real movement", lambda: self.side_run("movement"))
        self.quick_button = button("Quick start: feedback at once", self._quick_start, primary=True)
        self.tasks_button = button("Calibrate with the best three", self._use_best_tasks, primary=True)
        self.again_button = button("Train on what was recorded", self._train)
        self.more_button = button("Add another run", self._add_run)
        self.next_button = button("Next", self._next, primary=True)
        self.feedback_button = button("Start feedback", lambda: shared.work_wanted.emit("Feedback"), primary=True)
        footer = row(
            *(self.back_button, self.files_button, self.last_button, self.rest_button),
            *(self.practice_button, self.movement_button, None, self.quick_button),
            *(self.again_button, self.more_button, self.next_button, self.feedback_button, self.tasks_button),
        )
        self.setLayout(column(self._stages, (self._stack, 1), self.notice, footer))
        self._follower = StepFollower(shared, self.run_panel, self.job, self.notice)
        self._follower.began.connect(self._began)
        self._follower.recorded.connect(self._recorded)
        self._follower.trained.connect(self._trained)
        self._follower.ended.connect(self._show_buttons)
        self.protocol_step.changed.connect(self._show_buttons)

    @property
    def stage(self) -> Stage:
        return Stage(self._stack.currentIndex())

    def needs(self) -> Need | None:
        return None if self.station.subject else NEEDS_SUBJECT

    def refresh(self) -> None:
        setup = (self.station.planner, self.station.engine)
        if setup != self._setup and not self.shared.busy:
            self._setup, self.files, self._spoilt = setup, [], False
            self._in_form = None
            self._go(Stage.SIGNAL_CHECK)
        if (planned := (self.shared.protocol, self.station.planner.study)) != self._in_form and not self.shared.busy:
            self._in_form = planned
            self.protocol_step.show_protocol(self.shared.protocol)
        self._show_buttons()

    def hideEvent(self, event: QHideEvent | None) -> None:
        if self.stage is Stage.PROTOCOL and self.protocol_step.usable and not self.shared.busy:
            with self.notice.reporting():
                self.shared.remember(self.protocol_step.value())

    def begin(self) -> None:
        self._go(Stage.PROTOCOL)

    def _go(self, stage: Stage) -> None:
        self._stack.setCurrentIndex(stage)
        self.notice.say()
        self._stages.show_stage(stage)
        self._show_buttons()

    def _show_buttons(self) -> None:
        stage, connected, free = self.stage, self.station.acquisition is not None, not self.shared.busy
        usable, own_pace = self.protocol_step.usable, self._keeps_own_pace() and free
        if stage <= Stage.PROTOCOL and usable:
            self._seek_last_model(self.protocol_step.value())
        is_new = stage <= Stage.PROTOCOL and self._last_model is None and not self.station.planner.locked
        unplanned = self.station.planner.setup.protocol is None or not self.shared.protocol.calibrates
        quick = is_new and ((stage is Stage.SIGNAL_CHECK and unplanned) or self.protocol_step.could_start_quickly)
        screened = self._after_screening() is not None
        after = stage >= Stage.TRAINING and not self.job.busy
        may_go_on = usable and connected if stage is Stage.PROTOCOL else connected or stage is Stage.SIGNAL_CHECK
        states: dict[QPushButton, tuple[bool, bool]] = {
            self.back_button: (after or stage in (Stage.PROTOCOL, Stage.INSTRUCTIONS), True),
            self.files_button: (after or stage <= Stage.PROTOCOL, free),
            self.again_button: (
                self._files_suit() and stage in (Stage.PROTOCOL, Stage.TRAINING) and not self.job.busy,
                free,
            ),
            self.more_button: (after, connected and free),
            self.next_button: (stage <= Stage.INSTRUCTIONS, may_go_on and free),
            self.last_button: (stage <= Stage.PROTOCOL and self._last_model is not None, connected and free),
            self.rest_button: (stage is Stage.SIGNAL_CHECK, own_pace),
            self.practice_button: (stage is Stage.INSTRUCTIONS, own_pace),
            self.movement_button: (stage is Stage.INSTRUCTIONS and self._next_run.has_movement_runs, own_pace),
            self.quick_button: (quick, connected and free),
            self.feedback_button: (stage is Stage.RESULT and not screened, free),
            self.tasks_button: (stage is Stage.RESULT and screened, connected and free),
        }
        for widget, (visible, enabled) in states.items():
            widget.setVisible(visible)
            widget.setEnabled(enabled)
        start = "Start recording" if self._next_run.calibrates or self._to_recentre else "Start feedback"
        self.next_button.setText(start if stage is Stage.INSTRUCTIONS else "Calibrate first" if quick else "Next")
        set_role(self.next_button, "" if quick else "primary")

    def _keeps_own_pace(self) -> bool:
        return self.station.acquisition is not None and not self.station.acquisition.info.gives_cues

    def _seek_last_model(self, protocol: Protocol) -> None:
        if (sought := (self._setup, self.station.model_path, protocol.kind, protocol.classes)) != self._sought:
            self._sought, self._last_model = sought, last_model(self.station, protocol)
        if self._last_model:
            self.last_button.setText(f"Use my model of {describe_date(self._last_model.model).partition(' ')[0]}")

    def side_run(self, phase: Phase) -> None:
        """Record a run that leads to no training, and come back."""
        self._back_to = self.stage
        protocol = self._next_run if self.stage is Stage.INSTRUCTIONS else self.shared.protocol
        self._follower.follow(
            [RecordStep(phase, protocol.changed(**steps.FULL_BASELINE) if phase == "baseline" else protocol)]
        )

    def _quick_start(self) -> None:
        with self.notice.reporting():
            self.protocol_step.show_protocol(presets()["graz-quick"].changed(events=self.protocol_step.events))
            self._instruct(self._chosen_protocol())

    def _files_suit(self) -> bool:
        """Whether the listed recordings have the classes of the protocol that is chosen now."""
        if not (self.files and self.protocol_step.usable):
            return False
        chosen = self.protocol_step.value()
        return chosen.kind == self._next_run.kind and set(chosen.classes) <= set(self._next_run.classes)

    def _back(self) -> None:
        self._go(Stage.SIGNAL_CHECK if self.stage is Stage.PROTOCOL else Stage.PROTOCOL)

    def _next(self) -> None:
        with self.notice.reporting():
            if self.stage is Stage.SIGNAL_CHECK:
                if self.quick_button.isVisible() and not self.shared.protocol.calibrates:
                    self.protocol_step.show_protocol(presets()["graz"])
                self._go(Stage.PROTOCOL)
            elif self.stage is Stage.PROTOCOL:
                self.protocol_step.decoder.value()
                self._instruct(self._chosen_protocol())
            else:
                self._record()

    def _add_run(self) -> None:
        with self.notice.reporting():
            if self._spoilt:
                self.files = []
                self.protocol_step.pool.setChecked(False)
                self._instruct(self._chosen_protocol())
            else:
                self._instruct(self._chosen_protocol().changed(calibration_runs=1))

    def _chosen_protocol(self) -> Protocol:
        """Runs of other classes cannot be trained on together with it, and are dropped from the list."""
        if not self._files_suit():
            self.files = []
        self.shared.remember(self.protocol_step.value())
        return self.shared.protocol

    def _use_last_model(self) -> None:
        with self.notice.reporting():
            assert self._last_model is not None
            (model, path, _), chosen = self._last_model, self.protocol_step.value()
            locked = self.station.planner.locked
            self.shared.remember(chosen if locked else protocol_to_go_on(self._last_model, chosen))
            self.station.use_model(model, path)
            self.station.check_model(self.shared.protocol)
            self.protocol_step.show_protocol(self.shared.protocol)
            if model.training.learned:  # it settles while it gives feedback
                self.shared.step_wanted.emit("Feedback")
            elif isinstance(model.decoder, Adaptive):
                self._instruct(self.shared.protocol, model)
            else:
                self._trained(model)
                self.notice.say(f"The model of {describe_date(model)} is used as it was: its decoder cannot re-centre.")

    def _after_screening(self) -> Protocol | None:
        return steps.after_screening(self.shared.protocol, self.station.model) if self.station.model else None

    def _use_best_tasks(self) -> None:
        if narrowed := self._after_screening():
            self.files = []
            self.protocol_step.show_protocol(narrowed.changed(name="Custom"))
            self._go(Stage.PROTOCOL)

    def _instruct(self, protocol: Protocol, to_recentre: Model | None = None) -> None:
        self._next_run, self._to_recentre = protocol, to_recentre
        self.instructions.show_run(
            protocol, "calibration" if protocol.calibrates or to_recentre else "feedback", to_recentre
        )
        self._go(Stage.INSTRUCTIONS)
        if to_recentre:
            self.notice.say(f"{steps.RECENTRING_TRIALS} trials let the model of {describe_date(to_recentre)} settle.")

    def _record(self) -> None:
        protocol, self._back_to = self._next_run, Stage.SIGNAL_CHECK
        if self._to_recentre:
            self._follower.follow(steps.recentring(self.station, protocol, self._to_recentre))
        elif not protocol.calibrates:
            self.station.use_model(None)
            self._setup = ()  # so that the wizard begins afresh, and offers the model that is about to be made
            self.shared.work_wanted.emit("Feedback")
        else:
            decoder, settings = self.protocol_step.decoder.value()
            self._follower.follow(steps.calibration(self.station, protocol, decoder, settings, self._pooled(protocol)))

    def _pooled(self, protocol: Protocol) -> list[Path]:
        """The listed recordings, after the subject's earlier runs if those are asked for."""
        earlier = earlier_runs(self.station, protocol) if self.protocol_step.pool.isChecked() else []
        return [*earlier, *self.files]

    def _began(self, step: SessionStep) -> None:
        if isinstance(step, TrainStep) or step.phase == "calibration":
            self._spoilt = False
            self.more_button.setText("Add another run")
        if isinstance(step, TrainStep):
            self._training_on.setText(step.about)
        self._go(Stage.TRAINING if isinstance(step, TrainStep) else Stage.RECORDING)

    def _recorded(self, series: RunSeries) -> None:
        self.files += series.files
        if series.phase != "calibration":
            self._go(self._back_to)
            self.notice.say(*outcome_of(series))
        elif series.stopped_early:
            self._go(Stage.TRAINING)
            self._training_on.setText(f"The recording was stopped, and is saved. Whole trials: {series.tally.done}.")
            self.job.notice.say(explain(series.error) if series.error else "", "error")

    def _choose_files(self) -> None:
        sessions = self.station.home.sessions(self.station.subject)
        protocol = self.protocol_step.value() if self.protocol_step.usable else self.shared.protocol
        self.dialog = RecordingsDialog(self, sessions, self.files, protocol)
        self.dialog.accepted.connect(self._train_on_chosen)
        self.dialog.open()

    def _train_on_chosen(self) -> None:
        self.files, self._next_run = self.dialog.paths, self.dialog.protocol
        self.protocol_step.show_protocol(self.dialog.protocol)
        self._train()

    def _train(self) -> None:
        with self.notice.reporting():
            protocol = self.protocol_step.value()
            decoder, settings = self.protocol_step.decoder.value()
            self.shared.remember(protocol)
            self._follower.follow([steps.training(self.station, self._pooled(protocol), protocol, decoder, settings)])

    def _trained(self, model: Model) -> None:
        verdict = judge_model(model, of_today=self.station.model_is_fresh)
        self.result.show_model(model, verdict)
        ready = verdict.grade in (Grade.READY, Grade.UNTESTED)
        # More trials cannot mend trials in which the eyes or the jaw gave the answer.
        self._spoilt = verdict.grade is Grade.NOT_THE_BRAIN
        self.more_button.setText("Calibrate afresh" if self._spoilt else "Add another run")
        set_role(self.feedback_button, "primary" if ready else "")
        set_role(self.more_button, "" if ready else "primary")
        self.feedback_button.setText("Start feedback" if ready else "Start feedback anyway")
        self._go(Stage.RESULT)
