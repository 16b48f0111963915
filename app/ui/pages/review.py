"""The clinician's page: all sessions, one session, or a subject's progress."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QFileDialog, QLineEdit, QStackedWidget

from app.sessions.home import Listed
from app.ui.forms import file_filter
from app.ui.jobs import JobBar
from app.ui.pages.page import Page
from app.ui.review.session_list import Cell, SessionList, cells_of
from app.ui.shared_state import SharedState
from app.ui.widgets import Notice, button, column, panel, row
from devices.readers import COMPRESSED, READERS

if TYPE_CHECKING:
    from app.ui.review.session_view import SessionView


class ReviewPage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.job, self.notice, self.sessions, self.search = JobBar(), Notice(), SessionList(), QLineEdit()
        self.search.setPlaceholderText("Search by subject, date, paradigm or note")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.open_button = button("Open session", self._open_chosen, primary=True)
        self.progress_button = button("Subject's progress", self._open_progress)
        imports = (button("Import recordings…", self._browse), button("Import a folder…", self._browse_folder))
        imports[1].setToolTip("A subject's folder in a BIDS data set, or an EGI recording.")
        top = row((self.search, 1), *imports)
        self._stack = QStackedWidget()
        self._stack.addWidget(
            panel(top, self.notice, (self.sessions, 1), row((self.job, 1), self.progress_button, self.open_button))
        )
        self.setLayout(column(self._stack))
        self.search.textChanged.connect(self.sessions.search)
        self.search.textChanged.connect(self._enable)
        self.sessions.activated.connect(self._open_chosen)

    @cached_property
    def view(self) -> "SessionView":
        """Built when first needed, because the plotting libraries are slow to load."""
        from app.ui.review.session_view import SessionView

        view = SessionView(self.shared)
        view.left.connect(self._show_list)
        self._stack.addWidget(view)
        return view

    def refresh(self) -> None:
        if not self._stack.currentIndex():
            home = self.station.home
            self.job.start(
                "Listing", lambda _: [(listed, cells_of(listed)) for listed in home.sessions()], self._listed
            )

    def begin(self) -> None:
        if self.station.session:
            self._open(self.station.session.folder)

    def _listed(self, rows: list[tuple[Listed, list[Cell]]]) -> None:
        self.sessions.fill(rows)
        self.notice.say("" if rows else "There is no session yet. Record one, or drop a recording on this window.")
        self._enable()

    def _enable(self) -> None:
        for widget in (self.open_button, self.progress_button):
            widget.setEnabled(self.sessions.chosen is not None)

    def _show_list(self) -> None:
        self._stack.setCurrentIndex(0)
        self.refresh()

    def _open_chosen(self) -> None:
        if (chosen := self.sessions.chosen) and chosen.record:
            self._open(chosen.folder)
        elif chosen:
            self.notice.say(chosen.problem, "error")

    def _open(self, folder: Path, score_first: bool = False) -> None:
        self.view.open_session(folder, score_first=score_first)
        self._stack.setCurrentWidget(self.view)

    def _open_progress(self) -> None:
        if chosen := self.sessions.chosen:
            self.view.open_progress(chosen.subject)
            self._stack.setCurrentWidget(self.view)

    def _browse(self) -> None:
        if paths := QFileDialog.getOpenFileNames(self, "Import recordings", "", file_filter([*READERS, *COMPRESSED]))[
            0
        ]:
            self.take_files([Path(path) for path in paths])

    def _browse_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Import a folder"):
            self.take_files([Path(folder)])

    def take_files(self, paths: list[Path] | None) -> None:
        from app.ui.reading.import_dialog import ImportDialog

        if paths is None:
            self._browse()
            return
        self.dialog = ImportDialog(self, self.station.home, self.station.subject or "", sorted(paths))
        self.dialog.imported.connect(self._open)
        self.dialog.open()
