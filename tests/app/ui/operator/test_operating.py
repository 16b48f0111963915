"""What the experimenter sees and does during a run, and the window's habits."""

import logging
import re

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QSlider

from app.errors import explain
from app.live.series import Hold
from app.review.analysis import analyse
from app.review.reports.session_facts import can_it_be_trusted
from app.sessions.log import start_log
from app.ui.main_window import STEPS
from app.ui.menus.manual import PAGES, manual_folder
from tests.support.devices.outlets import Amplifier, noise

NAMES = ("C3", "Cz", "C4", "Pz")


def test_a_failing_electrode_is_named_pauses_the_run_and_shows_in_review(new_user):
    user, signal = new_user(fast=False), noise(4)
    healthy = signal.copy()
    with Amplifier(signal, 250, NAMES) as amplifier:
        amplifier.play()
        user.add_subject()
        user.connect("lsl")
        wizard = user.prepare()
        signal[3] += 300 * np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / 250)
        user.wait(lambda: "Pz: " in wizard.instructions.electrodes.notice.text())
        user.click(wizard.next_button)
        panel, series = wizard.run_panel, user.station.series
        user.wait(lambda: "Pz: " in panel.alarm.text())
        assert series.hold is not Hold.ELECTRODE
        signal[0] = 0
        user.wait(lambda: "C3: flat" in panel.alarm.text() and series.hold is Hold.ELECTRODE)
        signal[0] = healthy[0]
        user.wait(lambda: series.hold is None)
        panel.map.clicked.emit("Pz")
        user.wait(lambda: not panel.alarm.text())
        user.click(panel.stop_button)
        user.wait(series.finished.is_set)
        found = analyse(series.session.folder)
        assert ("Alarm: C3 flat" in [note.text for note in found.notes], found.record.bad_channels) == (True, ["Pz"])
        user.wait(user.window.menus.named["End the session"].isEnabled)
        user.press(Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
        assert len(user.station.acquisition.eeg_rows) == 4


@pytest.fixture
def recording(new_user):
    """A user who is recording without cues, and their view of it."""
    user = new_user(fast=False)
    user.add_subject()
    user.connect("sim", channels=3)
    user.press(Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    user.wait(lambda: user.station.series and user.station.series.time)
    return user, user.window.page("Calibrate").run_panel


def test_marks_and_notes_of_a_plain_recording_show_in_review(recording):
    user, panel = recording
    series = user.station.series
    user.press(Qt.Key.Key_F2)
    user.open("Device")
    user.press(Qt.Key.Key_F3)
    assert panel.isVisible()
    for key in "a b":
        user.press(key)
    user.press(Qt.Key.Key_Return)
    assert not series.paused
    user.wait(lambda: series.seconds > 2)
    headings = [fact.title for fact in can_it_be_trusted(analyse(series.session.folder))]
    assert ("Being recorded" in headings, "Interrupted" in headings) == (True, False)
    user.press(Qt.Key.Key_Escape)
    user.wait(lambda: panel.series is None)
    assert [note.text for note in analyse(series.session.folder).notes] == ["(marked)", "a b"]
    assert series.records[0].status == "complete"


def test_space_on_the_question_to_quit_keeps_the_run_going(recording, qtbot):
    user, _ = recording
    QTimer.singleShot(0, lambda: qtbot.keyClick(QApplication.activeModalWidget().focusWidget(), Qt.Key.Key_Space))
    assert not user.window.close()
    assert user.station.series is not None


def test_instructions_wait_for_the_go_ahead_and_the_screen_stays_until_the_session_ends(new_user):
    user = new_user(fast=False)
    user.add_subject()
    user.connect("sim", channels=3)
    wizard = user.prepare(wait_for_go_ahead=True, instruction_s=0.0)
    user.click(wizard.next_button)
    presenter, series = user.window.shared.presenter, user.station.series
    user.wait(lambda: len({scene for scene in user.scenes if "you are ready" in str(scene)}) > 1)  # the example moves
    user.wait(lambda: wizard.run_panel.pause_button.text() == "Begin (Space)")
    screen = presenter.screen
    user.press(Qt.Key.Key_Space)
    user.wait(lambda: "768" in [marker.label for marker in user.station.acquisition.recent(10).markers])
    series.stop()
    user.wait(user.window.menus.named["End the session"].isEnabled)
    presenter.poll()
    assert (presenter.screen, screen.process.poll()) == (screen, None)
    user.window.menus.named["End the session"].trigger()
    user.wait(lambda: presenter.screen is None)


def test_the_wheel_changes_no_field(user):
    user.add_subject()
    user.connect("sim", channels=3)
    for step in STEPS:
        user.open(step)
    fields = user.window.findChildren((QAbstractSpinBox, QComboBox, QSlider))

    def values():
        return [field.currentIndex() if isinstance(field, QComboBox) else field.value() for field in fields]

    before, nowhere = values(), QPointF()
    for field in fields:
        plain = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(field, QWheelEvent(nowhere, nowhere, QPoint(), QPoint(0, -120), *plain))
    assert (len(fields) > 20, values()) == (True, before)


def test_f1_opens_the_manual_at_the_step_that_is_showing(user):
    for step, heading in (("Subject", "Subjects and studies"), ("Scope", "Device and Scope"), ("Feedback", "Feedback")):
        user.open(step)
        user.press(Qt.Key.Key_F1)
        manual = user.window.menus.dialog
        assert manual.browser.textCursor().block().text() == heading
        manual.close()
    pages = {path.stem: path.read_text("utf-8") for path in manual_folder().glob("*.md")}
    assert pages.keys() == PAGES.keys()
    for picture in re.findall(r"\]\((images/[^)]+)\)", "".join(pages.values())):
        assert (manual_folder() / picture).exists()


def test_an_unexpected_error_points_to_the_log_that_has_it(user, home):
    handler = start_log(home.path)
    try:
        said = explain(KeyError("odd"))
        user.window.menus.named["About Rolandic"].trigger()
    finally:
        logging.getLogger("app").removeHandler(handler)
        handler.close()
    log = home.path / "rolandic.log"
    assert (str(log) in said, str(log) in user.window.menus.dialog.text.text()) == (True, True)
    assert "KeyError: 'odd'" in log.read_text()


def test_an_edited_text_reaches_the_subjects_screen(user):
    user.add_subject(language="fr")
    user.window.menus.named["Texts…"].trigger()
    dialog = user.window.menus.dialog
    number = dialog.table.findItems("Run finished", Qt.MatchFlag.MatchExactly)[0].row()
    dialog.table.cell(number, 1).setText("Fini, {nom}")
    user.click(dialog.save_button)
    assert "stands for nothing" in dialog.notice.text()
    dialog.table.cell(number, 1).setText("<b>Bravo</b>")
    user.click(dialog.save_button)
    user.connect("sim", channels=3)
    user.click(user.prepare().practice_button)
    user.wait(lambda: "<b>Bravo</b>" in str(user.scenes[-9:]))
    assert "Run finished" not in str(user.scenes)
