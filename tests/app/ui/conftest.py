import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest

from app.sessions.plans import SubjectFacts
from app.station.series_setup import RecordStep
from app.station.workstation import Workstation
from app.ui.calibrate.stages import WizardStage
from app.ui.main_window import STEPS, MainWindow
from app.ui.theme import apply_theme

SLOW_MS = 90_000


class User:
    """A simulated experimenter, who works the main window with the mouse and the keyboard."""

    def __init__(self, qtbot, home, *, fast, seed):
        self.qtbot = qtbot
        # The virtual clock stands still between runs, so the signal does not depend on how fast the test clicks.
        self.station = Workstation(home, seed=seed, fast=fast)
        self.window = MainWindow(self.station)
        self.scenes = []
        self.warnings = []
        self.window.shared.presenter.warned.connect(self.warnings.append)
        self.window.shared.presenter.drawn.connect(self.scenes.append)
        with qtbot.waitExposed(self.window):
            self.window.show()

    def click(self, button):
        assert button.isVisible()
        assert button.isEnabled()
        # A button that has just appeared has no height until Qt's next turn lays it out, and a click would miss it.
        self.wait(lambda: not button.size().isEmpty())
        with self.qtbot.waitSignal(button.clicked):
            self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=SLOW_MS)

    def open(self, step):
        steps = self.window.steps
        place = steps.visualItemRect(steps.item(STEPS.index(step))).center()
        self.qtbot.mouseClick(steps.viewport(), Qt.MouseButton.LeftButton, pos=place)
        return self.window.page(step)

    def choose(self, box, value):
        assert box.isEnabled()
        assert box.findData(value) >= 0
        box.setCurrentIndex(box.findData(value))
        box.activated.emit(box.currentIndex())

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        """Press a key in the main window, where shortcuts come first."""
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keyClick(self.window.windowHandle(), key, modifier)

    def add_subject(self, subject="S01", **facts):
        page = self.open("Subject")
        self.qtbot.keyClicks(page.new_id, subject)
        page.facts.show_facts(SubjectFacts(**facts))
        self.click(page.add_button)
        assert self.station.state.subject == subject, page.notice.text()

    def go_on_with(self, subject):
        page = self.open("Subject")
        page.subjects.setCurrentItem(page.subjects.findItems(subject, Qt.MatchFlag.MatchExactly)[0])
        self.click(page.choose_button)
        self.wait(lambda: not page.resuming.busy)

    def connect(self, kind, **values):
        page = self.open("Device")
        page.kind.setCurrentIndex(page.kind.findData(kind))
        if kind == "lsl":
            self.click(page.search_button)
            self.wait(lambda: not page.job.busy)
        page.form.set_values(page.form.values() | values)
        self.click(page.connect_button)
        if kind == "file":
            self.wait(lambda: not page.dialog.job.busy)
            if page.dialog.go_button.isEnabled():
                self.click(page.dialog.go_button)
        self.wait(lambda: not page.job.busy)
        return page

    def start(self, phase, protocol):
        """Start a series of runs directly, without going through the pages."""
        self.station.choose_protocol(protocol, keep=False)
        self.station.acknowledge_warning()
        return self.window.shared.begin(RecordStep(phase, protocol))

    def acknowledge(self, warning):
        self.wait(lambda: not warning.box.size().isEmpty())
        self.qtbot.mouseClick(warning.box, Qt.MouseButton.LeftButton, pos=QPoint(8, warning.box.height() // 2))
        assert warning.box.isChecked()

    def prepare(self, preset="graz-demo", decoder="csp", **changes):
        """Take the wizard as far as its instructions."""
        wizard = self.open("Calibrate")
        self.click(wizard.next_button if wizard.stage is WizardStage.SIGNAL_CHECK else wizard.back_button)
        step = wizard.protocol_step
        self.choose(step.preset, preset)
        step.form.set_values(step.form.values() | changes)
        step.decoder.box.setCurrentIndex(max(0, step.decoder.box.findData(decoder)))
        self.click(wizard.next_button)
        return wizard

    def await_result(self, wizard):
        self.wait(lambda: wizard.stage >= WizardStage.TRAINING and not wizard.job.busy)
        assert wizard.stage is WizardStage.RESULT, wizard.job.notice.text()
        size = self.window.size().expandedTo(self.window.minimumSizeHint())
        assert (size.width(), size.height()) == (1280, 720)

    def calibrate(self, *arguments, **changes):
        wizard = self.prepare(*arguments, **changes)
        if wizard.instructions.warning.isVisible():
            self.acknowledge(wizard.instructions.warning)
        self.click(wizard.next_button)
        self.await_result(wizard)
        return wizard

    def await_feedback(self):
        page = self.window.page("Feedback")
        assert page.run_panel.isVisible(), page.notice.text()
        self.wait(lambda: page.start_button.isVisible() and not page.model.verdict.job.busy)
        return page


@pytest.fixture(scope="session")
def _themed(qapp):
    apply_theme(qapp)


@pytest.fixture
def new_user(_themed, qtbot, home):
    users = []

    def start(*, fast=True, seed=1):
        users.append(User(qtbot, home, fast=fast, seed=seed))
        return users[-1]

    yield start
    for user in users:
        user.window.shut_down()
        user.window.close()
        user.window.deleteLater()


@pytest.fixture
def user(new_user):
    return new_user()
