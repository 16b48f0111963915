"""The Review page, which shows the list of all sessions, one session, or a subject's progress."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QStackedWidget

from app.sessions.home import ListedSession
from app.ui.page import Page
from app.ui.review.export_prompt import ask_export_folder, show_export_result
from app.ui.review.session_list import Cell, SessionList, cells_of
from app.ui.review.verdict_job import VerdictJob
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, menu_button
from app.ui.widgets.forms import file_filter
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import column, panel, row
from app.ui.widgets.messages import Notice
from devices.readers import COMPRESSED, READERS

if TYPE_CHECKING:
    from app.ui.review.session_view import SessionView

_MOST_WARNINGS = 4


class ReviewPage(Page):
    """The page on which the clinician searches, opens, imports and exports sessions."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.job = JobBar()
        self.notice = Notice()
        self.sessions = SessionList()
        self.search = QLineEdit()
        self.judging = VerdictJob()
        self.judging.found.connect(self.sessions.show_verdict)
        self.search.setPlaceholderText("Search by subject, date, paradigm, verdict or note")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.open_button = button("Open session", self._open_chosen, primary=True)
        self.progress_button = button("Subject's progress", self._open_progress)
        imports = (button("Import recordings…", self._browse), button("Import a folder…", self._browse_folder))
        imports[1].setToolTip("A subject's folder in a BIDS data set, or an EGI recording.")
        self.bin = QCheckBox("Bin")
        self.restore_button = button("Restore", self._restore, primary=True)
        self.bin.setToolTip("Sessions in the bin count nowhere, and are never deleted.")
        exports = {
            f"{whose} as {title}…": partial(self._ask_export, file_format, everyone=everyone)
            for everyone, whose in ((False, "This subject"), (True, "All subjects"))
            for file_format, title in (("csv", "tables (CSV)"), ("bids", "BIDS"))
        }
        self.export_button = menu_button("Export", exports)
        self.exporting = JobBar()
        top = row((self.search, 1), self.bin, *imports)
        footer = row((self.job, 1), self.export_button, self.progress_button, self.open_button, self.restore_button)
        self._stack = QStackedWidget()
        self._stack.addWidget(panel(top, self.notice, (self.sessions, 1), self.exporting, footer))
        self.setLayout(column(self._stack))
        self.search.textChanged.connect(self.sessions.search)
        self.search.textChanged.connect(self._update_controls)
        self.search.textChanged.connect(self._find_verdicts)
        self.bin.toggled.connect(self.refresh)
        self._update_controls()
        self.sessions.activated.connect(self._open_chosen)

    @cached_property
    def view(self) -> "SessionView":
        """The view of one session or of a subject's progress, built at its first use since plotting is slow to load."""
        from app.ui.review.session_view import SessionView

        view = SessionView(self.shared)
        view.left.connect(self._show_list)
        self._stack.addWidget(view)
        return view

    def refresh(self) -> None:
        """List the sessions again, or reload the session in view if it has new runs and no run is being recorded."""
        if not self._stack.currentIndex():
            self.job.abandon()
            self.judging.stop()
            sessions = self.station.home.binned if self.bin.isChecked() else self.station.home.sessions
            self.job.start("Listing", lambda _: [(listed, cells_of(listed)) for listed in sessions()], self._listed)
        elif (analysis := self.view.analysis) and not self.station.series:
            own = self.state.session
            if own and own.folder == analysis.folder and own.record.runs != analysis.record.runs:
                self.view.open_session(analysis.folder)

    def begin(self) -> None:
        """Open the review of the session that is in progress, if there is one."""
        if self.state.session:
            self._open(self.state.session.folder)

    def _listed(self, rows: list[tuple[ListedSession, list[Cell]]]) -> None:
        self.sessions.fill(rows)
        if rows:
            self.notice.say()
        elif self.bin.isChecked():
            self.notice.say("The bin is empty.")
        else:
            self.notice.say("There is no session yet. Record one, or drop a recording on this window.")
        self._update_controls()
        self._find_verdicts()

    def _find_verdicts(self) -> None:
        """Start finding the verdicts that the list lacks, but only while the list is in view.

        On other pages, the verdicts' eye and muscle checks would take processor time from a recording.
        """
        if self.sessions.isVisible() and not self.job.busy:
            self.judging.start(self.sessions.unjudged())

    def hideEvent(self, event: QHideEvent | None) -> None:
        if not (event and event.spontaneous()):  # a window that is only minimised comes back without a refresh
            self.judging.stop()

    def _update_controls(self) -> None:
        for widget in (self.open_button, self.progress_button, self.export_button, self.restore_button):
            widget.setEnabled(self.sessions.chosen is not None)
            widget.setHidden(self.bin.isChecked() != (widget is self.restore_button))

    def _restore(self) -> None:
        from app.station.review.corrections import restore_session

        if chosen := self.sessions.chosen:
            with self.notice.reporting():
                restore_session(self.station, chosen.folder)
                self.bin.setChecked(False)

    def _ask_export(self, file_format: str, *, everyone: bool) -> None:
        if (chosen := self.sessions.chosen) and (out := ask_export_folder(self, self.shared.preferences, "Export to")):
            self.export(None if everyone else chosen.subject, file_format, out)

    def export(self, subject: str | None, file_format: str, out: Path) -> None:
        """Export the sessions of `subject`, or of all subjects if that is None, into `out`, in the background.

        `file_format` is "csv" or "bids".
        """
        from app.station.review.reviews import export_sessions

        def show(result: tuple[list[Path], list[str]]) -> None:
            _, warnings = result
            show_export_result(self.exporting.notice, out, warnings[:_MOST_WARNINGS])

        work = partial(export_sessions, self.station.home.sessions(subject), file_format, out)
        self.exporting.start("Exporting", work, show, cancellable=True)

    def _show_list(self) -> None:
        self._stack.setCurrentIndex(0)
        self.refresh()

    def _open_chosen(self) -> None:
        if self.bin.isChecked():
            self.notice.say("Restore the session to open it.")
        elif (chosen := self.sessions.chosen) and chosen.record:
            self._open(chosen.folder)
        elif chosen:
            self.notice.say(chosen.problem, "error")

    def _open(self, folder: Path, score_first: bool = False) -> None:
        self.judging.stop()
        self.view.open_session(folder, score_first=score_first)
        self._stack.setCurrentWidget(self.view)

    def _open_progress(self) -> None:
        if chosen := self.sessions.chosen:
            self.judging.stop()
            self.view.open_progress(chosen.subject)
            self._stack.setCurrentWidget(self.view)

    def _browse(self) -> None:
        paths, _ = QFileDialog.getOpenFileNames(self, "Import recordings", "", file_filter([*READERS, *COMPRESSED]))
        if paths:
            self.take_files([Path(path) for path in paths])

    def _browse_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Import a folder"):
            self.take_files([Path(folder)])

    def take_files(self, paths: list[Path] | None) -> None:
        from app.ui.review.import_dialog import ImportDialog

        if paths is None:
            self._browse()
            return
        self.dialog = ImportDialog(self, self.station.home, self.state.subject or "", sorted(paths))
        self.dialog.imported.connect(self._open)
        self.dialog.open()
