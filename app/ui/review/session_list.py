"""All sessions in one table, searchable and sortable."""

from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt
from PyQt6.QtWidgets import QAbstractItemView, QTableView

from app.review.evidence import rests_on_the_body
from app.sessions.home import Listed
from app.ui.widgets import style_table
from classifiers.metrics import Score

HEADERS = ("Subject", "Date", "Paradigm", "Data", "Calibration (chance limit)", "Feedback (chance limit)", "Notes")
_SORT = Qt.ItemDataRole.UserRole
Cell = tuple[str, str | float]
"""What is shown, and what it sorts by."""


def _score(score: Score | None) -> Cell:
    if score is None:
        return "–", -1.0
    limit, answered = f"({100 * score.chance_limit:.0f} %)", score.independent_trials
    if not answered:
        return f"none of {score.n_trials} answered", 0.0
    if score.undecided:
        counts = f"{round(score.accuracy * answered)} of {answered} answered {limit}"
        return f"{counts}; {score.n_trials - answered} unanswered", score.accuracy * (1 - score.undecided)
    return f"{100 * score.accuracy:.0f} % of {score.n_trials} {limit}", score.accuracy


def cells_of(listed: Listed) -> list[Cell]:
    if (record := listed.record) is None:
        texts = (listed.subject, listed.folder.name[:10], "", "unreadable")
        return [*((text, text.casefold()) for text in texts), _score(None), _score(None), (listed.problem, "")]
    origin = "imported" if record.imported else "replayed" if record.replayed else "EEG"
    texts = (
        record.subject,
        "",
        "no cues" if record.runs and all(run.phase == "free" for run in record.runs) else record.paradigm,
        "simulated" if record.simulated else origin,
    )
    cells: list[Cell] = [(text, text.casefold()) for text in texts]
    cells[1] = (f"{record.started:%Y-%m-%d %H:%M}" if record.date_known else "no date", record.started.isoformat())
    notes = " ".join(record.notes.split())
    calibration = _score(record.calibration_score)
    if record.own_model and rests_on_the_body(record.own_model):
        calibration = (f"{calibration[0]}; eyes or muscle?", calibration[1])
    return [*cells, calibration, _score(record.feedback_score), (notes, notes.casefold())]


class _Sessions(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[Listed, list[Cell]]] = []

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
        shown, key = self.rows[index.row()][1][index.column()]
        return shown if role == Qt.ItemDataRole.DisplayRole else key if role == _SORT else None


class SessionList(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self._sessions, self.shown = _Sessions(), QSortFilterProxyModel()
        self.shown.setSourceModel(self._sessions)
        self.shown.setSortRole(_SORT)
        self.shown.setFilterKeyColumn(-1)
        self.shown.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.setModel(self.shown)
        self.setAccessibleName("Sessions")
        style_table(self)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setSortingEnabled(True)
        self.sortByColumn(1, Qt.SortOrder.DescendingOrder)

    def fill(self, rows: list[tuple[Listed, list[Cell]]]) -> None:
        self._sessions.beginResetModel()
        self._sessions.rows = rows
        self._sessions.endResetModel()
        for column in range(len(HEADERS) - 1):
            self.resizeColumnToContents(column)
        self.selectRow(0)

    def search(self, text: str) -> None:
        self.shown.setFilterFixedString(text.strip())
        self.selectRow(0)

    @property
    def chosen(self) -> Listed | None:
        index = self.shown.mapToSource(self.currentIndex())
        return self._sessions.rows[index.row()][0] if index.isValid() else None
