"""The calibration wizard: signal check, protocol, instructions, recording, training, result."""

from enum import Enum, auto
from pathlib import Path

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QPushButton, QStackedWidget

from app.errors import explain
from app.live.series import RunSeries
from app.review.verdict.wording import Grade
from app.sessions.protocols import presets
from app.station import steps
from app.station.history import SavedModel, describe_date, earlier_runs, last_model, protocol_to_go_on
from app.station.jobs import Job
from app.station.series_setup import RecordStep, protocol_for_model
from app.station.steps import SessionStep
from app.ui.calibrate.instructions_step import InstructionsStep
from app.ui.calibrate.protocol_step import ProtocolStep
from app.ui.calibrate.recordings_dialog import RecordingsDialog
from app.ui.calibrate.result_view import ResultView
from app.ui.calibrate.stages import StageRow, WizardStage
from app.ui.operator.run_panel import RunPanel
from app.ui.operator.step_follower import StepFollower, describe_side_run
from app.ui.page import NEEDS_SUBJECT, Need, Page
from app.ui.scope.quality_panel import QualityPanel
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, label, set_role
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import card, column, panel, row, scrolling
from app.ui.widgets.messages import Notice
from classifiers.adaptation.interface import can_recentre
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import MovementRun


class _NextRun(Enum):
    """The purpose of the run whose instructions the wizard is showing."""

    CALIBRATION = auto()
    ONE_MORE_RUN = auto()
    RECENTRING = auto()


class CalibratePage(Page):
    """The wizard that leads from the signal check through a calibration to a trained model."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self._visit: object = None  # the subject and the device for which the wizard was begun
        self._in_form: object = None  # the protocol and the study that the form was last filled from
        self._next_run = _NextRun.CALIBRATION
        self._last_model: SavedModel | None = None
        self._last_model_key: object = None  # what `_last_model` was looked up with
        self._back_to = WizardStage.SIGNAL_CHECK  # the stage to return to after a side run
        self.notice = Notice()
        self.job = JobBar()
        self._stages = StageRow()
        self.quality = QualityPanel(self.station, wide=True)
        self.protocol_step = ProtocolStep(shared)
        self.instructions = InstructionsStep(shared, self._recentres)
        self.run_panel = RunPanel(shared, "Calibrate")
        self.result = ResultView(self.station)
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
        on_the_left = (self.back_button, self.files_button, self.last_button)
        side_runs = (self.rest_button, self.practice_button, self.movement_button)
        to_calibrate = (self.quick_button, self.again_button, self.more_button, self.next_button)
        footer = row(*on_the_left, *side_runs, None, *to_calibrate, self.feedback_button, self.tasks_button)
        # The page may wait for a subject before its first refresh. All buttons side by side would widen the window.
        for waiting in (*on_the_left, *side_runs, *to_calibrate, self.feedback_button, self.tasks_button):
            waiting.hide()
        self.setLayout(column(self._stages, (self._stack, 1), self.notice, footer))
        self._follower = StepFollower(shared, self.run_panel, self.job, self.notice)
        self._follower.began.connect(self._began)
        self._follower.recorded.connect(self._recorded)
        self._follower.trained.connect(self._trained)
        self._follower.ended.connect(self._show_buttons)
        self.protocol_step.changed.connect(self._show_buttons)
        self.result.verdict.changed.connect(self._word_result_buttons)

    @property
    def stage(self) -> WizardStage:
        """The stage that the wizard is showing."""
        return WizardStage(self._stack.currentIndex())

    def needs(self) -> Need | None:
        return None if self.state.subject else NEEDS_SUBJECT

    def refresh(self) -> None:
        """Begin afresh for a new subject or device, refill the form for a new protocol, and update the buttons."""
        state = self.state
        if (visit := (state.subject, state.engine)) != self._visit and not state.busy:
            self._visit = visit
            self._in_form = None
            self._go(WizardStage.SIGNAL_CHECK)
        if (chosen := (state.protocol, state.plans.study)) != self._in_form and not state.busy:
            self._in_form = chosen
            was_shown = self.protocol_step.form.model
            self.protocol_step.show_chosen()
            if self.stage > WizardStage.PROTOCOL and type(state.protocol) is not was_shown:
                self._go(WizardStage.PROTOCOL)  # another paradigm was chosen under Feedback
        if self.stage is WizardStage.RESULT and not state.busy:
            self._show_result()
        self._show_buttons()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Make the protocol that is being edited the chosen one when the user leaves the page, if it is valid."""
        is_draft = self.stage is WizardStage.PROTOCOL and self._in_form == (self.state.protocol, self.state.plans.study)
        if is_draft and self.protocol_step.usable and not (self.state.busy or self.state.plans.locked):
            with self.notice.reporting():
                self.station.choose_protocol(self.protocol_step.value())

    def begin(self) -> None:
        """Go straight to the protocol, skipping the signal check."""
        self._go(WizardStage.PROTOCOL)

    def _go(self, stage: WizardStage) -> None:
        self._stack.setCurrentIndex(stage)
        self.notice.say()
        self._stages.show_stage(stage)
        self._show_buttons()

    def _show_buttons(self) -> None:
        """Show, enable and label the buttons under the wizard, to suit the stage and the session's state."""
        state = self.state
        stage = self.stage
        usable = self.protocol_step.usable
        connected = state.acquisition is not None
        free = not state.busy
        gives_own_cues = connected and free and not state.follows_cues
        may_flash = stage is not WizardStage.INSTRUCTIONS or not state.awaits_acknowledgement(state.protocol)
        if stage <= WizardStage.PROTOCOL and usable:
            self._seek_last_model(self.protocol_step.value())
        is_new = stage <= WizardStage.PROTOCOL and self._last_model is None and not state.plans.locked
        unplanned = not (state.plans.plan.paradigm or state.plans.study) or not state.protocol.calibrates
        quick = is_new and ((stage is WizardStage.SIGNAL_CHECK and unplanned) or self.protocol_step.could_start_quickly)
        screened = self._after_screening() is not None
        after_training = stage >= WizardStage.TRAINING and not self.job.busy
        may_go_on = (
            usable and connected if stage is WizardStage.PROTOCOL else connected or stage is WizardStage.SIGNAL_CHECK
        )
        has_recordings = usable and bool(state.recordings.suiting(self.protocol_step.value()))
        # For each button: whether it is visible, and whether it is enabled.
        states: dict[QPushButton, tuple[bool, bool]] = {
            self.back_button: (after_training or stage in (WizardStage.PROTOCOL, WizardStage.INSTRUCTIONS), True),
            self.files_button: (after_training or stage <= WizardStage.PROTOCOL, free),
            self.again_button: (
                has_recordings and stage in (WizardStage.PROTOCOL, WizardStage.TRAINING) and not self.job.busy,
                free,
            ),
            self.more_button: (after_training, connected and free),
            self.next_button: (stage <= WizardStage.INSTRUCTIONS, may_go_on and free and may_flash),
            self.last_button: (stage <= WizardStage.PROTOCOL and self._last_model is not None, connected and free),
            self.rest_button: (stage is WizardStage.SIGNAL_CHECK, gives_own_cues),
            self.practice_button: (stage is WizardStage.INSTRUCTIONS, gives_own_cues and may_flash),
            self.movement_button: (
                stage is WizardStage.INSTRUCTIONS and state.protocol.provides(MovementRun),
                gives_own_cues,
            ),
            self.quick_button: (quick, connected and free),
            self.feedback_button: (stage is WizardStage.RESULT and not screened, free),
            self.tasks_button: (stage is WizardStage.RESULT and screened, connected and free),
        }
        for widget, (visible, enabled) in states.items():
            widget.setVisible(visible)
            widget.setEnabled(enabled)
        if stage is WizardStage.INSTRUCTIONS:
            records_first = state.protocol.calibrates or self._recentres()
            self.next_button.setText("Start recording" if records_first else "Start feedback")
        else:
            self.next_button.setText("Calibrate first" if quick else "Next")
        set_role(self.next_button, "" if quick else "primary")
        self.protocol_step.setEnabled(free)
        self.instructions.warning.refresh()
        self._word_result_buttons()

    def _word_result_buttons(self) -> None:
        """Label and highlight the buttons for more runs and for feedback, to suit the verdict."""
        verdict = self.result.verdict.verdict if self.stage is WizardStage.RESULT else None
        ready = verdict is None or verdict.grade in (Grade.READY, Grade.UNTESTED, Grade.NOT_CHECKED)
        self.more_button.setText("Calibrate afresh" if self._is_confounded() else "Add another run")
        set_role(self.feedback_button, "primary" if ready else "")
        set_role(self.more_button, "" if ready else "primary")
        self.feedback_button.setText("Start feedback" if ready else "Start feedback anyway")

    def _is_confounded(self) -> bool:
        """Return whether the result in view may come from eyes, muscle or drift, which more trials cannot mend."""
        verdict = self.result.verdict.verdict
        return self.stage is WizardStage.RESULT and verdict is not None and verdict.grade is Grade.NOT_THE_BRAIN

    def _recentres(self) -> bool:
        """Return whether the next run will re-centre the model in use, instead of calibrating a new one."""
        return self._next_run is _NextRun.RECENTRING and self.state.model is not None

    def _seek_last_model(self, protocol: Protocol) -> None:
        """Look up the subject's last model that suits the protocol, and put its date on its button."""
        key = (self._visit, self.state.plans.plan.models, protocol.kind, protocol.classes)
        if key != self._last_model_key:
            self._last_model_key = key
            self._last_model = last_model(self.state, protocol)
        if self._last_model:
            self.last_button.setText(f"Use my model of {describe_date(self._last_model.model).partition(' ')[0]}")

    def side_run(self, phase: Phase) -> None:
        """Record a run that leads to no training, and then return to the present stage."""
        self._back_to = self.stage
        protocol = self.state.protocol
        rest = RecordStep(phase, protocol.changed(**steps.FULL_BASELINE), shortened_from=protocol)
        self._follower.follow([rest if phase == "baseline" else RecordStep(phase, protocol)])

    def _quick_start(self) -> None:
        with self.notice.reporting():
            self.protocol_step.show_protocol(presets()["graz-quick"].changed(events=self.protocol_step.events))
            self.station.choose_protocol(self.protocol_step.value())
            self._instruct(_NextRun.CALIBRATION)

    def _back(self) -> None:
        self._go(WizardStage.SIGNAL_CHECK if self.stage is WizardStage.PROTOCOL else WizardStage.PROTOCOL)

    def _next(self) -> None:
        with self.notice.reporting():
            if self.stage is WizardStage.SIGNAL_CHECK:
                if self.quick_button.isVisible() and not self.state.protocol.calibrates:
                    self.protocol_step.show_protocol(presets()["graz"])
                self._go(WizardStage.PROTOCOL)
            elif self.stage is WizardStage.PROTOCOL:
                self.protocol_step.choose()
                self._instruct(_NextRun.CALIBRATION)
            else:
                self._record()

    def _add_run(self) -> None:
        with self.notice.reporting():
            afresh = self._is_confounded()
            self.protocol_step.choose()
            if afresh:
                self.station.list_recordings((), self.state.protocol)
                self.protocol_step.pool.setChecked(False)
            self._instruct(_NextRun.CALIBRATION if afresh else _NextRun.ONE_MORE_RUN)

    def _use_last_model(self) -> None:
        """Put the subject's last model to use, and prepare a run to re-centre it where that is needed and possible."""
        with self.notice.reporting():
            assert self._last_model is not None
            saved = self._last_model
            chosen = self.protocol_step.value()
            self.station.choose_protocol(chosen if self.state.plans.locked else protocol_to_go_on(saved, chosen))
            self.station.use_model(model := saved.model, saved.path)
            protocol_for_model(self.state, self.state.protocol)
            if model.training.learned:  # such a model re-centres while it gives feedback
                self.shared.step_wanted.emit("Feedback")
            elif can_recentre(model.decoder):
                self._instruct(_NextRun.RECENTRING)
                self.notice.say(f"{steps.RECENTRING_TRIALS} trials let the model of {describe_date(model)} settle.")
            else:
                self._trained()
                self.notice.say(f"The model of {describe_date(model)} is used as it was: its decoder cannot re-centre.")

    def _after_screening(self) -> Protocol | None:
        """Return the protocol with only the recommended tasks, or None unless the model in use comes from a screening.

        A screening is a calibration with many mental tasks, which serves to find the subject's best three.
        """
        return steps.after_screening(self.state.protocol, self.state.model) if self.state.model else None

    def _use_best_tasks(self) -> None:
        if narrowed := self._after_screening():
            self.station.list_recordings((), narrowed)
            self.protocol_step.show_protocol(narrowed.changed(name="Custom"))
            self._go(WizardStage.PROTOCOL)

    def _instruct(self, next_run: _NextRun) -> None:
        self._next_run = next_run
        self._go(WizardStage.INSTRUCTIONS)

    def _record(self) -> None:
        """Start what the instructions were shown for: a re-centring, a calibration, or feedback without calibration."""
        protocol = self.state.protocol
        model = self.state.model
        self._back_to = WizardStage.SIGNAL_CHECK
        if model and self._recentres():
            self._follower.follow(steps.recentring(self.station, protocol, model))
        elif not protocol.calibrates and self._next_run is not _NextRun.ONE_MORE_RUN:
            self.station.use_model(None)
            self._visit = None  # so that the wizard begins afresh, and offers the model that is about to be made
            self.shared.work_wanted.emit("Feedback")
        else:
            n_runs = 1 if self._next_run is _NextRun.ONE_MORE_RUN else None
            decoder, settings = self.protocol_step.decoder.value()
            self._follower.follow(
                steps.calibration(self.station, protocol, decoder, settings, self._earlier(protocol), n_runs=n_runs)
            )

    def _earlier(self, protocol: Protocol) -> list[Path]:
        """Return the files of the subject's runs in other sessions that have this protocol's classes.

        The list is empty unless the user wants to train on those runs too.
        """
        return earlier_runs(self.state, protocol) if self.protocol_step.pool.isChecked() else []

    def _began(self, step: SessionStep) -> None:
        if isinstance(step, Job):
            self._training_on.setText(step.about)
        self._go(WizardStage.TRAINING if isinstance(step, Job) else WizardStage.RECORDING)

    def _recorded(self, series: RunSeries) -> None:
        if series.phase != "calibration":
            self._go(self._back_to)
            self.notice.say(*describe_side_run(series))
        elif series.stopped_early:
            self._go(WizardStage.TRAINING)
            self._training_on.setText(f"The recording was stopped, and is saved. Whole trials: {series.tally.done}.")
            self.job.notice.say(explain(series.error) if series.error else "", "error")

    def _choose_files(self) -> None:
        state = self.state
        protocol = self.protocol_step.value() if self.protocol_step.usable else state.protocol
        self.dialog = RecordingsDialog(self, state.home.sessions(state.subject), state.recordings.paths, protocol)
        self.dialog.accepted.connect(self._train_on_chosen)
        self.dialog.open()

    def _train_on_chosen(self) -> None:
        self.station.list_recordings(self.dialog.paths, self.dialog.protocol)
        self.protocol_step.show_protocol(self.dialog.protocol)
        self._train()

    def _train(self) -> None:
        with self.notice.reporting():
            self.protocol_step.choose()
            protocol = self.state.protocol
            decoder, settings = self.protocol_step.decoder.value()
            self._follower.follow([steps.training(self.state, protocol, decoder, settings, self._earlier(protocol))])

    def _trained(self) -> None:
        self._go(WizardStage.RESULT)
        self._show_result()

    def _show_result(self) -> None:
        """Show the result of the model in use, which may have been changed on another page."""
        if self.state.model is None:
            self._go(WizardStage.PROTOCOL)
        else:
            self.result.show_model(self.state.model)
