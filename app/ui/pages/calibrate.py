"""The calibration wizard: signal check, protocol, instructions, recording, training, result."""

from enum import IntEnum
from pathlib import Path

from PyQt6.QtWidgets import QPushButton, QStackedWidget

from app.engine.block import Block
from app.errors import explain
from app.sessions.models import Model, Verdict
from app.ui.desk import Desk
from app.ui.jobs import JobBar
from app.ui.pages.page import NEEDS_SUBJECT, Need, Page
from app.ui.present.scene_view import SceneView
from app.ui.run_panel import RunPanel, ScreenChoice
from app.ui.scope.quality_panel import QualityPanel
from app.ui.widgets import Notice, button, card, column, label, panel, row, set_role
from app.ui.wizard.protocol_step import ProtocolStep
from app.ui.wizard.recordings_dialog import RecordingsDialog
from app.ui.wizard.result_view import ResultView


class Stage(IntEnum):
    SIGNAL_CHECK = 0
    PROTOCOL = 1
    INSTRUCTIONS = 2
    RECORDING = 3
    TRAINING = 4
    RESULT = 5


class CalibratePage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.files: list[Path] = []
        self._setup: tuple[object, ...] = ()
        self._one_more_run = False
        self.notice, self.job = Notice(), JobBar()
        self.quality = QualityPanel(self.station, wide=True)
        self.protocol_step, self.preview = ProtocolStep(desk), SceneView()
        self.run_panel, self.result = RunPanel(desk), ResultView()
        self._training_on = label()
        self._stack = QStackedWidget()
        read_out = label("Go through this with the subject. It is shown again when the run starts.", "hint")
        for widget in (
            card("Is every electrode in contact?", (self.quality, 1)),
            self.protocol_step,
            panel(read_out, (self.preview, 1), ScreenChoice(desk)),
            self.run_panel,
            panel(card("Training", self._training_on, self.job), None),
            self.result,
        ):
            self._stack.addWidget(widget)
        self._headers = [label(f"{s + 1}  {s.name.replace('_', ' ').capitalize()}", "step", wrap=False) for s in Stage]
        self.back_button = button("Back", self._back)
        self.files_button = button("Train from earlier runs or files…", self._choose_files)
        self.again_button = button("Train on what was recorded", self._train)
        self.more_button = button("Add another run", self._add_run)
        self.next_button = button("Next", self._next, primary=True)
        self.feedback_button = button("Start feedback", desk.feedback_wanted.emit, primary=True)
        footer = row(
            *(self.back_button, self.files_button, None),
            *(self.again_button, self.more_button, self.next_button, self.feedback_button),
        )
        self.setLayout(column(row(*((header, 1) for header in self._headers)), (self._stack, 1), self.notice, footer))
        self.run_panel.finished.connect(self._recorded)
        self.protocol_step.changed.connect(self._show_buttons)
        self.job.ended.connect(self._training_ended)

    @property
    def stage(self) -> Stage:
        return Stage(self._stack.currentIndex())

    def needs(self) -> Need | None:
        return None if self.station.subject else NEEDS_SUBJECT

    def refresh(self) -> None:
        setup = (self.station.subject, self.station.engine)
        if setup != self._setup:
            self._setup, self.files = setup, []
            self.protocol_step.show_protocol(self.desk.protocol)
            self._go(Stage.SIGNAL_CHECK)
        self._show_buttons()

    def begin(self) -> None:
        self._go(Stage.PROTOCOL)

    def _go(self, stage: Stage) -> None:
        self._stack.setCurrentIndex(stage)
        self.notice.say()
        for number, header in enumerate(self._headers):
            set_role(header, "current-step" if number == stage else "step")
        self._show_buttons()

    def _show_buttons(self) -> None:
        stage, connected, free = self.stage, self.station.acquisition is not None, not self.desk.busy
        usable = self.protocol_step.usable
        after = stage >= Stage.TRAINING and not self.job.busy
        may_go_on = usable and connected if stage is Stage.PROTOCOL else connected or stage is Stage.SIGNAL_CHECK
        states: dict[QPushButton, tuple[bool, bool]] = {
            self.back_button: (after or stage in (Stage.PROTOCOL, Stage.INSTRUCTIONS), True),
            self.files_button: (after or stage <= Stage.PROTOCOL, free),
            self.again_button: (
                bool(self.files) and stage in (Stage.PROTOCOL, Stage.TRAINING) and not self.job.busy,
                free,
            ),
            self.more_button: (after, connected and free),
            self.next_button: (stage <= Stage.INSTRUCTIONS, may_go_on and free),
            self.feedback_button: (stage is Stage.RESULT, free),
        }
        for widget, (visible, enabled) in states.items():
            widget.setVisible(visible)
            widget.setEnabled(enabled)
        self.next_button.setText("Start recording" if stage is Stage.INSTRUCTIONS else "Next")

    def _back(self) -> None:
        self._go(Stage.SIGNAL_CHECK if self.stage is Stage.PROTOCOL else Stage.PROTOCOL)

    def _next(self) -> None:
        with self.notice.reporting():
            if self.stage is Stage.SIGNAL_CHECK:
                self._go(Stage.PROTOCOL)
            elif self.stage is Stage.PROTOCOL:
                self.protocol_step.decoder.value()
                self._instruct(one_more_run=False)
            else:
                self._record()

    def _add_run(self) -> None:
        with self.notice.reporting():
            self._instruct(one_more_run=True)

    def _instruct(self, *, one_more_run: bool) -> None:
        self._one_more_run = one_more_run
        self.desk.remember(self.protocol_step.value())
        self.preview.show_scene(self.desk.protocol.instructions("calibration"))
        self._go(Stage.INSTRUCTIONS)

    def _record(self) -> None:
        protocol = self.desk.protocol
        if self._one_more_run:
            protocol = protocol.model_copy(update={"calibration_runs": 1})
        self.run_panel.watch(self.desk.start("calibration", protocol))
        self._go(Stage.RECORDING)

    def _recorded(self, block: Block) -> None:
        self.files += [block.session.folder / record.file for record in block.records if record.result.trials]
        if not block.stopped_early:
            self._train()
            return
        self._go(Stage.TRAINING)
        self._training_on.setText(f"The recording was stopped after {block.tally.done} trials. They are saved.")
        self.job.notice.say(explain(block.error) if block.error else "", "error")

    def _choose_files(self) -> None:
        sessions = self.station.home.sessions(self.station.subject)
        protocol = self.protocol_step.value() if self.protocol_step.usable else self.desk.protocol
        self.dialog = RecordingsDialog(self, sessions, self.files, protocol)
        self.dialog.accepted.connect(self._train_on_chosen)
        self.dialog.open()

    def _train_on_chosen(self) -> None:
        self.files = self.dialog.paths
        self.protocol_step.show_protocol(self.dialog.protocol)
        self._train()

    def _train(self) -> None:
        with self.notice.reporting():
            protocol, (decoder, settings), files = (
                self.protocol_step.value(),
                self.protocol_step.decoder.value(),
                list(self.files),
            )
            self.desk.remember(protocol)
            self._training_on.setText(
                f"Recordings: {len(files)}. The accuracy is measured on trials that the model is not shown."
            )
            self.desk.training = True
            self.job.start(
                "Training and validating",
                lambda progress: self.station.train(files, protocol, decoder, settings, progress),
                self._trained,
                cancellable=True,
            )
            self._go(Stage.TRAINING)

    def _trained(self, model: Model) -> None:
        self.result.show_model(model)
        ready = model.training.verdict is Verdict.READY
        set_role(self.feedback_button, "primary" if ready else "")
        set_role(self.more_button, "" if ready else "primary")
        self.feedback_button.setText("Start feedback" if ready else "Start feedback anyway")
        self._go(Stage.RESULT)

    def _training_ended(self) -> None:
        self.desk.training = False
        self._show_buttons()
        self.desk.changed.emit()
