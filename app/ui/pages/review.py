"""The sessions and their scores."""

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices

from app.sessions.home import Listed
from app.sessions.session import RunRecord
from app.ui.desk import Desk
from app.ui.pages.page import Page
from app.ui.widgets import Notice, Table, button, card, column, row
from classifiers.metrics import Score


def _short(score: Score | None) -> str:
    return str(score) if score else "–"


def _session_cells(listed: Listed) -> tuple[str, ...]:
    if (record := listed.record) is None:
        return listed.subject, listed.folder.name, "unreadable", "–", "–"
    data = "simulated" if record.simulated else "EEG"
    return (
        record.subject,
        f"{record.started:%Y-%m-%d %H:%M}",
        data,
        _short(record.calibration_score),
        _short(record.feedback_score),
    )


def _run_cells(run: RunRecord) -> tuple[str, ...]:
    result = run.result
    counts = (result.trials, result.void_trials, result.lost_samples, result.late_frames)
    return run.file, run.phase, run.status, *map(str, counts), _short(result.score)


class ReviewPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._listed: list[Listed] = []
        self.notice = Notice()
        self.sessions = Table("Subject", "Date", "Data", "Calibration, cross-validated", "Feedback")
        self.runs = Table("File", "Phase", "State", "Trials", "Void", "Lost samples", "Late frames", "Score")
        self.folder_button = button("Open the session's folder", self._open_folder)
        runs = card("Runs", self.notice, (self.runs, 1), row(self.folder_button, None))
        self.setLayout(column((card("Sessions", (self.sessions, 1)), 3), (runs, 2)))
        self.sessions.itemSelectionChanged.connect(self._show_runs)

    def refresh(self) -> None:
        self._listed = self.station.home.sessions()
        self.sessions.fill([_session_cells(listed) for listed in self._listed])
        self.sessions.selectRow(0)
        self._show_runs()

    def _show_runs(self) -> None:
        listed = self._listed[self.sessions.currentRow()] if self._listed else None
        self.runs.fill([_run_cells(run) for run in listed.record.runs] if listed and listed.record else [])
        self.notice.say(
            listed.problem if listed else "No session has been recorded yet.", "error" if listed else "info"
        )
        self.folder_button.setEnabled(listed is not None)

    def _open_folder(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._listed[self.sessions.currentRow()].folder)))
