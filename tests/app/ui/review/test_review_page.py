"""The clinician's work, by clicking."""

import shutil
import threading
from pathlib import Path

from pypdf import PdfReader
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QFileDialog, QPushButton

from app.station.planning.suitability import trials_left
from app.station.review import reviews
from app.ui.review.session_list import VERDICT
from paradigms.scene import BLUE
from tests.app.review.test_review import session_with_feedback
from tests.devices.readers.test_text import plain
from tests.support.real_data import DATA, needs


def drop(user, paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    no_keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *no_keys))
    dialog = user.window.page("Review").dialog
    user.wait(lambda: not dialog.job.busy)
    return dialog


def opened(user):
    view = user.window.page("Review").view
    user.wait(lambda: view.analysis and view.report_button.isEnabled())
    return view


def test_a_thousand_sessions_can_be_searched_and_sorted(user, station, home, qtbot):
    folder = session_with_feedback(station)
    for number in range(1000):
        (copy := home.path / f"P{number % 50:02d}" / f"{number}_graz").mkdir(parents=True)
        (copy / "session.json").write_text(
            (folder / "session.json").read_text().replace('"S01"', f'"P{number % 50:02d}"')
        )
    page = user.open("Review")
    user.wait(lambda: page.sessions.shown.rowCount() == 1001)
    page.sessions.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    assert page.sessions.shown.index(0, 0).data() == "S01"
    qtbot.keyClicks(page.search, "p07")
    assert (page.sessions.shown.rowCount(), page.sessions.chosen.subject) == (20, "P07")


def test_the_list_never_waits_for_a_verdict_and_then_shows_the_sessions_own(user, station, monkeypatch):
    folder, began, may_end = session_with_feedback(station), threading.Event(), threading.Event()
    real = reviews.session_verdict

    def slow(folder, progress):
        began.set()
        assert may_end.wait(60)
        return real(folder, progress)

    monkeypatch.setattr(reviews, "session_verdict", slow)
    page = user.open("Review")
    user.wait(began.is_set)
    user.open("Subject")
    user.open("Review")
    user.wait(lambda: page.open_button.isEnabled() and not page.job.busy)
    assert page.sessions.shown.index(0, VERDICT).data() == "checking…"
    may_end.set()
    user.wait(lambda: not page.sessions.unjudged())
    assert page.sessions.shown.index(0, VERDICT).data() == real(folder).title


def test_a_trial_can_be_replayed_excluded_and_noted(user, station, home, qtbot):
    session_with_feedback(station)
    page = user.open("Review")
    user.wait(page.open_button.isEnabled)
    user.wait(lambda: page.sessions.chosen)
    user.click(page.open_button)
    view = opened(user)
    view.tabs.setCurrentIndex(1)
    trials = view.trials
    trials.table.selectRow(22)
    user.wait(lambda: BLUE in str(trials.screen_view.scene))  # the bar
    trials.slider.setValue(10)
    assert trials.screen_view.scene.patch  # only the arrow has it
    assert len(trials.output.listDataItems()) == 2
    assert not trials.exclude_button.isEnabled()
    qtbot.keyClicks(trials.reason, "coughed")
    user.click(trials.exclude_button)
    user.wait(lambda: trials.table.cell(22, 5).text() == "excluded: coughed")
    view.tabs.setCurrentIndex(2)
    qtbot.keyClicks(view.notes, "<i>tired</i>")
    view.tabs.setCurrentIndex(0)
    record = home.sessions()[0].record
    assert (record.notes, record.feedback_score.n_trials) == ("<i>tired</i>", 7)
    assert [section.heading for section in view.summary.document.rest[:2]] == ["Notes", "Excluded trials"]
    view.left.emit()
    user.wait(lambda: not page.job.busy)
    user.click(page.progress_button)
    user.wait(lambda: view.summary.document)
    assert view.summary.document.title == "Subject S01: progress"


def test_an_export_prompt_starts_in_the_folder_that_the_other_one_chose(user, station, tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    answers = iter([str(first), "", str(second)])  # the user cancels the second prompt
    prompts = []

    def choose_folder(_parent, title, start):
        prompts.append((title, Path(start)))
        return next(answers)

    def export(holder, entry):
        menu = next(button for button in holder.findChildren(QPushButton) if button.text() == "Export").menu()
        next(action for action in menu.actions() if action.text() == entry).trigger()

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", choose_folder)
    session_with_feedback(station)
    page = user.open("Review")
    user.wait(lambda: page.sessions.chosen)
    export(page, "This subject as tables (CSV)…")
    user.wait(lambda: not page.exporting.busy)
    assert page.exporting.notice.text().startswith(f"Exported to {first}")
    user.click(page.open_button)
    view = opened(user)
    export(view, "FIF…")
    assert not view.job.busy
    export(view, "FIF…")
    user.wait(lambda: not view.job.busy)
    assert view.job.notice.text().startswith(f"Exported to {second}")
    assert prompts == [("Export to", Path.home()), ("Export as FIF to", first), ("Export as FIF to", first)]
    assert list(first.rglob("*.csv"))
    assert list(second.rglob("*.fif"))


def test_a_dropped_table_asks_for_its_rate(user, home, tmp_path, qtbot):
    (tmp_path / "a.csv").write_text(plain())
    dialog = drop(user, [tmp_path / "a.csv"])
    assert "does not say how fast" in dialog.about.text()
    qtbot.keyClicks(dialog.answer, "200")
    user.click(dialog.answer_button)
    user.wait(dialog.go_button.isEnabled)
    qtbot.keyClicks(dialog.subject, "P1")
    user.click(dialog.go_button)
    assert opened(user).analysis.record.device.sfreq == 200


def test_an_imported_run_can_be_replayed_as_the_device(user, calibration_file, tmp_path):
    dialog = drop(user, [shutil.copy(calibration_file, tmp_path / "visit.xdf")])
    dialog.subject.setText("P1")
    user.click(dialog.go_button)
    view = opened(user)
    user.wait(lambda: view.analysis.model and not view.job.busy)
    view.replay()
    user.wait(lambda: user.window.steps.currentRow() == 2)
    assert user.station.state.subject == "P1"
    assert trials_left(user.station.acquisition, user.station.state.protocol) == 30


@needs("physionet")
def test_three_dropped_runs_give_a_report_with_erd_maps(user, tmp_path):
    dialog = drop(user, [DATA / "physionet" / f"S001R{run:02d}.edf" for run in (4, 8, 12)])
    assert {event: box.currentData() for event, box in dialog.classes.items()} == {
        "T0": "",
        "T1": "left",
        "T2": "right",
    }
    dialog.subject.setText("S001")
    user.click(dialog.go_button)
    view = opened(user)
    user.wait(lambda: view.analysis.model and not view.job.busy)
    view.save_report(tmp_path / "r.pdf")
    user.wait(lambda: not view.job.busy)
    first, second = (page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages[:2])
    assert ("of 45 trials" in first, "ERD/ERS maps" in second, "Simulated" in first) == (True, True, False)
