"""All sessions in one table, searchable and sortable."""

from html import escape
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QAbstractItemView, QTableView

from app.review.scoring.sham import real_and_sham
from app.review.verdict.wording import Grade, Mark, Verdict
from app.sessions.home import ListedSession
from app.sessions.session import SessionRecord, feedback_score, runs_of_latest_condition
from app.ui import theme
from app.ui.widgets.controls import style_table
from classifiers.validation.metrics import Score

HEADERS = (
    "Subject",
    "Date",
    "Paradigm",
    "Data",
    "Verdict",
    "Calibration\n(chance limit)",
    "Feedback\n(chance limit)",
    "Notes",
)
VERDICT = HEADERS.index("Verdict")
_VERDICT_WIDTH = 33  # in characters. It is set in advance, so that no column moves while the verdicts come in
_CHECKING = "checking…"
_COLOURS: dict[Mark, str] = {"good": theme.GREEN, "caution": theme.ORANGE, "bad": theme.RED, "plain": theme.INK}
_SORT = Qt.ItemDataRole.UserRole
Cell = tuple[str, str | float]
"""A cell of the session list: its text, and the key that its column is sorted by."""


def _score(score: Score | None) -> Cell:
    """Return the cell for a score: the accuracy, the number of trials and the chance limit, or a dash for None."""
    if score is None:
        return "–", -1.0
    limit = f"({100 * score.chance_limit:.0f} %)"
    answered = score.independent_trials
    if not answered:
        return f"none of {score.n_trials} answered", 0.0
    if score.undecided:
        counts = f"{100 * score.accuracy:.0f} % of {answered} {limit}"
        return f"{counts}\n+ {score.n_trials - answered} unanswered", score.accuracy * (1 - score.undecided)
    return f"{100 * score.accuracy:.0f} % of {score.n_trials} {limit}", score.accuracy


def _feedback(record: SessionRecord) -> Cell:
    """Return the cell for a session's feedback, with separate scores for real and for sham feedback.

    The cell sorts by the first of those scores.
    """
    cells = []
    for runs in filter(None, map(runs_of_latest_condition, real_and_sham(record.runs))):
        text, key = _score(feedback_score(runs))
        cells.append((f"sham: {text}" if runs[-1].is_sham else text, key))
    if len(cells) > 1:  # a row has two lines
        return "\n".join(text.replace("\n", " ") for text, _ in cells), cells[0][1]
    return cells[0] if cells else _score(None)


def _origin(record: SessionRecord) -> str:
    """Return where a session's signal came from: "simulated", "imported", "replayed", or "EEG" for an amplifier."""
    if record.simulated:
        return "simulated"
    if record.imported:
        return "imported"
    return "replayed" if record.replayed else "EEG"


def cells_of(listed: ListedSession) -> list[Cell]:
    """Return the cells of a session's row in the list, with a placeholder for the verdict.

    The verdict is slow to find, so `SessionList.show_verdict` adds it later.
    """
    verdict = (_CHECKING, float(len(Grade)))
    if (record := listed.record) is None:
        texts = (listed.subject, listed.folder.name[:10], "", "unreadable")
        return [*((text, text.casefold()) for text in texts), verdict, _score(None), _score(None), (listed.problem, "")]
    texts = (
        record.subject,
        "",
        "no cues" if record.runs and all(run.phase == "free" for run in record.runs) else record.paradigm,
        _origin(record),
    )
    cells: list[Cell] = [(text, text.casefold()) for text in texts]
    cells[1] = (f"{record.started:%Y-%m-%d %H:%M}" if record.date_known else "no date", record.started.isoformat())
    notes = " ".join(record.notes.split())
    return [*cells, verdict, _score(record.calibration_score), _feedback(record), (notes, notes.casefold())]


class _SessionTableModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[ListedSession, list[Cell]]] = []
        self.verdicts: dict[Path, Verdict] = {}

    def rowCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return len(HEADERS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return (
            HEADERS[section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        listed, cells = self.rows[index.row()]
        shown, key = cells[index.column()]
        hint = shown
        colour = None
        if index.column() == VERDICT:
            colour = QColor(theme.MUTED)
            if verdict := self.verdicts.get(listed.folder):
                shown = verdict.title
                key = float(list(Grade).index(verdict.grade))
                hint = f"{verdict.title}. {verdict.meaning}"
                colour = QColor(_COLOURS[verdict.mark])
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"<p>{escape(hint)}</p>" if index.column() >= VERDICT and hint else None
        roles: dict[int, Any] = {Qt.ItemDataRole.DisplayRole: shown, _SORT: key, Qt.ItemDataRole.ForegroundRole: colour}
        return roles.get(role)


class SessionList(QTableView):
    """A searchable and sortable table with a row for each session."""

    def __init__(self) -> None:
        super().__init__()
        self._sessions = _SessionTableModel()
        self.shown = QSortFilterProxyModel()
        self._places: dict[Path, int] = {}
        self.shown.setSourceModel(self._sessions)
        self.shown.setSortRole(_SORT)
        self.shown.setFilterKeyColumn(-1)
        self.shown.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.setModel(self.shown)
        self.setAccessibleName("Sessions")
        style_table(self)
        self.setWordWrap(True)
        if (rows := self.verticalHeader()) is not None:
            rows.setDefaultSectionSize(2 * self.fontMetrics().lineSpacing() + 8)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setSortingEnabled(True)
        self.sortByColumn(1, Qt.SortOrder.DescendingOrder)

    def fill(self, rows: list[tuple[ListedSession, list[Cell]]]) -> None:
        """Replace the rows with the given sessions and their cells, forget all verdicts, and select the first row."""
        self._sessions.beginResetModel()
        self._sessions.rows = rows
        self._sessions.verdicts = {}
        self._places = {listed.folder: place for place, (listed, _) in enumerate(rows)}
        self._sessions.endResetModel()
        for column in range(len(HEADERS) - 1):
            self.resizeColumnToContents(column)
        self.setColumnWidth(VERDICT, _VERDICT_WIDTH * self.fontMetrics().averageCharWidth())
        self.selectRow(0)

    def show_verdict(self, folder: Path, verdict: Verdict) -> None:
        """Put a verdict into the row of the session that is stored in `folder`."""
        self._sessions.verdicts[folder] = verdict
        cell = self._sessions.index(self._places[folder], VERDICT)
        self._sessions.dataChanged.emit(cell, cell)

    def unjudged(self) -> list[Path]:
        """Return the folders of the sessions without a verdict: the visible rows from the top, then the hidden rows."""
        rows = self._sessions.rows
        shown = (self.shown.mapToSource(self.shown.index(row, 0)).row() for row in range(self.shown.rowCount()))
        folders = dict.fromkeys([*(rows[place][0].folder for place in shown), *self._places])
        return [folder for folder in folders if folder not in self._sessions.verdicts]

    def search(self, text: str) -> None:
        """Show only the rows that contain the text, in any column and whatever its case."""
        self.shown.setFilterFixedString(text.strip())
        self.selectRow(0)

    @property
    def chosen(self) -> ListedSession | None:
        """The selected session, or None if no row is selected."""
        index = self.shown.mapToSource(self.currentIndex())
        return self._sessions.rows[index.row()][0] if index.isValid() else None
