"""The Subject page: add a subject, continue with an earlier one, or start the demo."""

from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLineEdit, QListWidget

from app.errors import AppError
from app.sessions.home import MAX_ID_LENGTH
from app.sessions.plans import Studies, SubjectFacts
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station.history import describe_date, recover
from app.station.jobs import resuming
from app.station.planning.subject_plans import Plans
from app.ui.page import Page
from app.ui.shared_state import SharedState
from app.ui.subject.subject_facts import FactsDialog, FactsForm
from app.ui.widgets.controls import button, label
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import card, column, panel, row
from app.ui.widgets.messages import Notice

DEMO_SUBJECT = "Demo"


class SubjectPage(Page):
    """The page on which the experimenter chooses who is recorded, or starts the demo with a simulated subject.

    When the page is built, it also recovers sessions that were interrupted.
    """

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.job = JobBar()
        self.notice = Notice()
        self._busy = Notice()
        self.recovery = JobBar()
        self.demo_button = button("Try with a simulated subject", self._start_demo, primary=True)
        self.new_id = QLineEdit()
        self.new_id.setPlaceholderText("Such as S01")
        self.new_id.setAccessibleName("New subject's ID")
        self.new_id.setMaxLength(MAX_ID_LENGTH)
        self.new_id.returnPressed.connect(self._add)
        self.add_button = button("Add and continue", self._add)
        self.subjects = QListWidget()
        self.subjects.setAccessibleName("Earlier subjects")
        self.subjects.itemActivated.connect(self._choose_listed)
        self.subjects.currentTextChanged.connect(self._show_plan)
        self.choose_button = button("Continue with this subject", self._choose_listed)
        self.change_button = button("Change…", self._change)
        self.facts = FactsForm()
        self.plan = label(role="hint")
        self.resuming = JobBar()
        demo = card(
            "No amplifier at hand?",
            label("A simulated subject follows the cues, so you can see feedback within a minute, or calibrate first."),
            row(self.demo_button, None),
            self.job,
        )
        new = card(
            "New subject",
            label("Use a code, not a name. It labels the subject's folder and every report.", "hint"),
            self.new_id,
            self.facts,
            row(self.add_button, None),
            self.notice,
            None,
        )
        earlier = card(
            "Earlier subjects",
            (self.subjects, 1),
            self.plan,
            self.resuming,
            row(self.choose_button, self.change_button, None),
        )
        self._choices = panel(demo, (row((new, 1), (earlier, 1)), 1))
        where = label(f"Sessions are saved in {self.station.home.path}", "hint")
        self.setLayout(column(self._busy, (self._choices, 1), self.recovery, where))
        self.recovery.start("Checking earlier sessions", lambda _: recover(self.station.home), self._recovered)

    def refresh(self) -> None:
        self._busy.say(self.state.busy)
        self._choices.setEnabled(not self.state.busy)
        subjects = self.station.home.subjects()
        last = self.state.subject or self.shared.preferences.get("subject")
        with QSignalBlocker(self.subjects):
            self.subjects.clear()
            self.subjects.addItems(subjects)
        self.subjects.setCurrentRow(subjects.index(last) if last in subjects else 0)
        for needs_one in (self.choose_button, self.change_button):
            needs_one.setEnabled(bool(subjects))
        study = self.facts.study.currentData() or self.shared.preferences.get("study", "")
        self.facts.offer_studies(Studies(self.station.home.path).names(), study)

    def _show_plan(self, subject: str) -> None:
        self.plan.clear()
        with self.resuming.notice.reporting():
            self.plan.setText(Plans.read(self.station.home, subject).summary() if subject else "")

    def _change(self) -> None:
        if (item := self.subjects.currentItem()) is None:
            return
        subject = item.text()

        def save() -> None:
            with self.resuming.notice.reporting():
                self.station.describe_subject(subject, self.dialog.form.value())
                self._show_plan(subject)

        with self.resuming.notice.reporting():
            home = self.station.home
            self.dialog = FactsDialog(self, subject, Plans.read(home, subject).facts, Studies(home.path).names())
            self.dialog.accepted.connect(save)
            self.dialog.open()

    def begin(self) -> None:
        """Put the cursor in the field for a new subject's ID."""
        self.new_id.setFocus()

    def _recovered(self, folders: list[Path]) -> None:
        if folders:
            names = ", ".join(folder.name for folder in folders)
            self.recovery.notice.say(f"Recovered after an interruption, and listed under Review: {names}.", "good")

    def _add(self) -> None:
        with self.notice.reporting():
            subject = self.new_id.text().strip()
            facts = self.facts.value()
            if known := self.station.home.known_as(subject):
                self.subjects.setCurrentRow(self.station.home.subjects().index(known))
                raise AppError(f"There is a subject {known} already. Continue with them, or use another code.")
            self.resuming.drop()
            self.station.choose_subject(subject)
            self.station.describe_subject(subject, facts)
            self.shared.preferences.set("study", facts.study)
            self.new_id.clear()
            self.facts.show_facts(SubjectFacts(study=facts.study, language=facts.language))
            self._go_on()

    def _choose_listed(self) -> None:
        if (item := self.subjects.currentItem()) is None:
            return
        subject = item.text()
        with self.resuming.notice.reporting():
            Plans.read(self.station.home, subject).summary()  # first, since a damaged plan is refused
            self.station.choose_subject(subject)
            self.resuming.run(self.station, resuming(self.state), self._resumed)

    def _resumed(self) -> None:
        self._go_on()
        state = self.state
        model = f"The model of {describe_date(state.model)} is in use." if state.model else "There is no model yet."
        self.shared.announced.emit(f"Continuing with {state.subject}: {state.plans.summary()} {model}")

    def _go_on(self) -> None:
        self.shared.preferences.set("subject", self.state.subject)
        self.shared.step_wanted.emit("Device")

    def _start_demo(self) -> None:
        if self.job.busy or not self.shared.may_replace_device(self, "the simulated subject"):
            return
        with self.job.notice.reporting():
            self.resuming.drop()
            job = self.station.begin_connecting(parse_device("sim"))
            self.station.choose_subject(DEMO_SUBJECT)
            if not self.state.plans.locked:
                self.station.choose_protocol(presets()["graz-demo"], keep=False)
            self.job.run(self.station, job, lambda: self.shared.work_wanted.emit("Calibrate"))
