"""Show one session or one subject's progress, with the buttons to report, export and correct."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QTimer, QUrl
from PyQt6.QtGui import QDesktopServices, QHideEvent
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QPlainTextEdit, QTabWidget, QWidget

from app.errors import AppError
from app.review.analysis import Analysis
from app.review.export.session_export import FORMATS, export, plain_label
from app.review.reports.document import Document
from app.review.reports.html_and_pdf import write_report
from app.review.reports.session_report import session_document, with_notes
from app.review.scoring.run_scoring import exclude_trials
from app.review.scoring.stored_run import Trial
from app.sessions.session import Exclusion, Session, SessionRecord
from app.station.planning.suitability import decoders_for
from app.station.review.importing import score_session
from app.station.review.reviews import review_progress, review_session
from app.ui.review.correction_actions import CorrectionActions
from app.ui.review.document_view import DocumentView
from app.ui.review.export_prompt import (
    ask_export_folder,
    last_output_folder,
    remember_output_folder,
    show_export_result,
)
from app.ui.review.scores_dialog import ScoresDialog
from app.ui.review.trial_view import TrialView
from app.ui.shared_state import SharedState
from app.ui.signals import Signal
from app.ui.widgets.controls import button, label, menu_button
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import column, panel, row
from classifiers.decoder import Progress
from classifiers.registry import method
from devices.replay import ReplayDevice

T = TypeVar("T")

_REPORT_FILTERS = {"PDF (*.pdf)": ".pdf", "Web page (*.html)": ".html"}


class SessionView(QWidget):
    """The view of one session's summary, trials and notes, or of one subject's progress."""

    left = Signal()  # the user wants the list of sessions back, or has put the session in the bin

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._shared = shared
        self._station = shared.station
        self.analysis: Analysis | None = None
        self._subject = ""
        self.job = JobBar()
        self.summary = DocumentView()
        self.trials = TrialView(self._exclude)
        self.notes = QPlainTextEdit()
        self._title = label(role="heading")
        self.tabs = QTabWidget()
        self.notes.setAccessibleName("Notes")
        self.notes.setTabChangesFocus(True)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(self.summary, "Summary")
        self.tabs.addTab(self.trials, "Trials")
        self.tabs.addTab(
            panel(label("Saved as you type, and printed in the report.", "hint"), (self.notes, 1)), "Notes"
        )
        self.report_button = button("Save report…", self._ask_report, primary=True)
        self.corrections = CorrectionActions(self, shared, self.job.notice, self._shown)
        self.corrections.changed.connect(lambda folder, score: self.open_session(folder, score_first=score))
        self.corrections.binned.connect(self.left)
        menus = {"Export": self._export_menu(), "Correct": self.corrections.offered, "More": self._more_menu()}
        self._menus = panel(row(*(menu_button(title, actions) for title, actions in menus.items())))
        self.scores_button = button("Clinical scores…", self._ask_scores)
        header = row(
            button("All sessions", self.left.emit),
            (self._title, 1),
            self._menus,
            self.scores_button,
            self.report_button,
        )
        self.setLayout(column(header, self.job, (self.tabs, 1)))
        self._typing = QTimer(self)
        self._typing.setSingleShot(True)
        self._typing.timeout.connect(self.save_notes)
        self.notes.textChanged.connect(lambda: self._typing.start(700))
        self.tabs.currentChanged.connect(self._show_saved_notes)
        self.job.ended.connect(self._update_controls)

    def _shown(self) -> Analysis:
        """Save the notes, and return the analysis of the session in view."""
        self.save_notes()
        assert self.analysis is not None
        return self.analysis

    def _export_menu(self) -> dict[str, Callable[[], object]]:
        return {f"{title}…": partial(self._ask_export, file_format) for file_format, title in FORMATS.items()}

    def _more_menu(self) -> dict[str, Callable[[], object]]:
        return {
            "Train on this session again": self.score,
            "Train with another decoder…": self._ask_decoder,
            "Replay the chosen trial's run as the device": self.replay,
            "Open the session's folder": self._open_folder,
        }

    def _start(self, title: str, work: Callable[[Progress], T], then: Callable[[T], object]) -> None:
        self.job.start(title, work, then, cancellable=True)
        self._update_controls()

    def _update_controls(self) -> None:
        ready = not self.job.busy and self.summary.document is not None
        for widget in (self.report_button, self._menus, self.trials, self.notes):
            widget.setEnabled(ready)

    def _clear(self, title: str, *, of_session: bool) -> None:
        self.save_notes()
        self.job.abandon()
        self.analysis = None
        self._title.setText(title)
        self.summary.show_document(None)
        self._menus.setVisible(of_session)
        self.scores_button.setVisible(not of_session)
        self.tabs.setCurrentIndex(0)
        for tab in (1, 2):
            self.tabs.setTabVisible(tab, of_session)

    def open_session(self, folder: Path, *, score_first: bool = False) -> None:
        """Read a session in the background and show it. With `score_first`, then train on it to give it a score."""
        self._clear(folder.name, of_session=True)
        self._load(folder, then=self.score if score_first else None)

    def open_progress(self, subject: str) -> None:
        """Read all sessions of a subject in the background, and show the report on their progress."""
        self._clear(subject, of_session=False)
        self._subject = subject
        home = self._station.home
        self._start(
            "Reading the sessions", lambda progress: review_progress(home.sessions(subject), progress), self._show
        )

    def _load(
        self,
        folder: Path,
        first: Callable[[Session, Progress], object] | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        """Read a session in the background and show it.

        If given, `first` changes the session before it is read, and `then` is called once the session is shown.
        """

        def work(progress: Progress) -> tuple[Analysis, Document]:
            if first:
                with self._station.editing(folder) as session:
                    first(session, progress)
            analysis = review_session(folder, progress)
            return analysis, session_document(analysis)

        def show(result: tuple[Analysis, Document]) -> None:
            self.analysis = result[0]
            self._subject = result[0].record.subject
            self._show(result[1])
            self.trials.show_analysis(self.analysis)
            self.notes.setPlainText(self.analysis.record.notes)
            if then:
                then()

        self.save_notes()
        self._start("Working" if first else "Reading the session", work, show)

    def _show(self, document: Document) -> None:
        self._title.setText(document.title)
        self.summary.show_document(document)

    def save_notes(self) -> None:
        """Write the typed notes to the session's record, if they have changed."""
        self._typing.stop()
        if self.analysis is None or (text := self.notes.toPlainText()) == self.analysis.record.notes:
            return
        with self.job.notice.reporting(), self._station.editing(self.analysis.folder) as session:
            with session.changing() as record:
                record.notes = text
            self.analysis.record.notes = text

    def _show_saved_notes(self) -> None:
        self.save_notes()
        if self.analysis and (document := self.summary.document):
            self.summary.show_document(with_notes(document, self.analysis.record.notes))

    def hideEvent(self, event: QHideEvent | None) -> None:
        self.save_notes()

    def _exclude(self, file: str, trial: Trial, reason: str | None) -> None:
        """Exclude a trial of the run in `file` for a reason, or count the trial again if `reason` is None."""

        def change(session: Session, _: Progress) -> None:
            run = next(run for run in session.record.runs if run.file == file)
            others = [exclusion for exclusion in run.exclusions if exclusion.trial != trial.number]
            span = (trial.record.time, trial.record.end)
            added = [Exclusion(trial=trial.number, span=span, reason=reason)] if reason else []
            exclude_trials(session, file, others + added)

        if self.analysis:
            self._load(self.analysis.folder, change)

    def score(self, decoder: str | None = None) -> None:
        """Train a model on the calibration runs of the session in view, in the background, and show the session again.

        The session's own decoder is used, unless `decoder` names another. A session that has a score keeps that score,
        and the new score stands beside it.
        """
        if self.analysis:
            self._load(self.analysis.folder, partial(score_session, decoder=decoder))

    def _ask_decoder(self) -> None:
        if self.analysis:
            names = {method(name).title: name for name in decoders_for(self.analysis.record.settings)}
            words = "The session keeps its own score, and the new one stands beside it."
            title, chosen = QInputDialog.getItem(self, "Train with another decoder", words, list(names), editable=False)
            if chosen:
                self.score(names[title])

    def _ask_scores(self) -> None:
        with self.job.notice.reporting():
            self.dialog = ScoresDialog(self, self._subject, self._station.home.folder_of(self._subject))
            self.dialog.finished.connect(lambda: self.open_progress(self._subject))
            self.dialog.open()

    def replay(self) -> None:
        """Replay the selected trial's run in place of the connected device, and go to the Scope page.

        The session's subject and protocol are chosen too. The user is asked first if that would end a session or
        disconnect an amplifier.
        """
        if (analysis := self.analysis) is None or not analysis.record.runs or self.job.busy:
            return
        trials = analysis.trials
        place = max(0, self.trials.table.currentRow())
        path = analysis.folder / (trials[place][0] if trials else analysis.record.runs[0].file)
        if self._shared.may_replace_device(self, "this recording"):
            with self.job.notice.reporting():
                job = self._station.begin_connecting(ReplayDevice(path=path))
                self._station.choose_subject(analysis.record.subject)
                self.job.run(self._station, job, partial(self._replaying, analysis.record))
                self._update_controls()

    def _replaying(self, record: SessionRecord) -> None:
        if self._station.state.subject == record.subject:
            with suppress(AppError):  # a locked study keeps its own protocol
                self._station.change_settings(record.settings, keep=False)
        self._shared.step_wanted.emit("Scope")

    def _open_folder(self) -> None:
        if self.analysis:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.analysis.folder)))

    def _ask_report(self) -> None:
        name = f"{plain_label(self._subject)}_{self.analysis.folder.name if self.analysis else 'progress'}"
        start = Path(last_output_folder(self._shared.preferences)) / name
        text, chosen = QFileDialog.getSaveFileName(self, "Save the report", str(start), ";;".join(_REPORT_FILTERS))
        if text:
            named = Path(text).suffix.lower() in _REPORT_FILTERS.values()
            self.save_report(Path(text if named else text + _REPORT_FILTERS.get(chosen, ".pdf")))

    def save_report(self, path: Path) -> None:
        """Write the report in view to `path` in the background, as PDF or HTML according to the file's ending."""
        self._show_saved_notes()
        if document := self.summary.document:
            remember_output_folder(self._shared.preferences, path.parent)
            self._start(
                "Writing",
                lambda _: write_report(document, path),
                lambda said: self.job.notice.say("\n".join([f"Saved {path}", *said]), "warning" if said else "good"),
            )

    def _ask_export(self, file_format: str) -> None:
        if out := ask_export_folder(self, self._shared.preferences, f"Export as {FORMATS[file_format]} to"):
            self.export(file_format, out)

    def export(self, file_format: str, out: Path) -> None:
        """Export the session in view into the folder `out`, in the background. `file_format` is a key of `FORMATS`."""

        def show(result: tuple[list[Path], list[str]]) -> None:
            _, warnings = result
            show_export_result(self.job.notice, out, warnings)

        if analysis := self.analysis:
            self._start("Exporting", lambda progress: export(analysis.folder, file_format, out, progress), show)
