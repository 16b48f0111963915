"""Who is being recorded, and the way into the demo."""

from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QListWidget

from app.sessions.home import MAX_ID_LENGTH
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station.history import recover
from app.ui.jobs import JobBar
from app.ui.pages.page import Page
from app.ui.shared_state import SharedState
from app.ui.widgets import Notice, button, card, column, label, panel, row

DEMO_SUBJECT = "Demo"


class SubjectPage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.job, self.notice, self._busy, self.recovery = JobBar(), Notice(), Notice(), JobBar()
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
        self.choose_button = button("Continue with this subject", self._choose_listed)
        demo = card(
            "No amplifier at hand?",
            label("A simulated subject follows the cues, so you can see feedback within a minute, or calibrate first."),
            row(self.demo_button, None),
            self.job,
        )
        new = card(
            "New subject",
            label("Use a code, not a name. It labels the subject's folder and every report.", "hint"),
            row((self.new_id, 1), self.add_button),
            self.notice,
            None,
        )
        earlier = card("Earlier subjects", (self.subjects, 1), row(self.choose_button, None))
        self._choices = panel(demo, (row((new, 1), (earlier, 1)), 1))
        where = label(f"Sessions are saved in {self.station.home.path}", "hint")
        self.setLayout(column(self._busy, (self._choices, 1), self.recovery, where))
        self.recovery.start("Checking earlier sessions", lambda _: recover(self.station.home), self._recovered)

    def refresh(self) -> None:
        self._busy.say(self.shared.busy)
        self._choices.setEnabled(not self.shared.busy)
        subjects, last = self.station.home.subjects(), self.station.subject or self.shared.preferences.get("subject")
        self.subjects.clear()
        self.subjects.addItems(subjects)
        self.subjects.setCurrentRow(subjects.index(last) if last in subjects else 0)
        self.choose_button.setEnabled(bool(subjects))

    def _recovered(self, folders: list[Path]) -> None:
        if folders:
            names = ", ".join(folder.name for folder in folders)
            self.recovery.notice.say(f"Recovered after an interruption, and listed under Review: {names}.", "good")

    def _add(self) -> None:
        self._choose(self.new_id.text())

    def _choose_listed(self) -> None:
        if item := self.subjects.currentItem():
            self._choose(item.text())

    def _choose(self, subject: str) -> None:
        with self.notice.reporting():
            self.station.choose_subject(subject)
            self.shared.preferences.set("subject", self.station.subject)
            self.new_id.clear()
            self.shared.changed.emit()
            self.shared.step_wanted.emit("Device")

    def _start_demo(self) -> None:
        def connect(_: object) -> None:
            self.station.choose_subject(DEMO_SUBJECT)
            self.station.connect(parse_device("sim"))

        def go_on(_: None) -> None:
            self.shared.protocol = presets()["graz-demo"]
            self.shared.changed.emit()
            self.shared.work_wanted.emit("Calibrate")

        self.job.start("Starting the simulated subject", connect, go_on)
