"""Small building blocks that give the pages one look."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, TypeVar

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QShowEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSlider,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.errors import USER_ERRORS, explain

Tone = Literal["info", "good", "warning", "error"]
TONES: dict[str, Tone] = {"good": "good", "caution": "warning", "bad": "error", "plain": "info"}  # by a verdict's mark
Item = QWidget | QLayout | None | tuple[QWidget | QLayout, int]
"""In a row or column: None is a spring, and a number beside an item is its share of spare room."""
B = TypeVar("B", bound=QBoxLayout)


def set_role(widget: QWidget, role: str) -> None:
    """The style sheet picks a look by this property."""
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Always plain text, so that nothing a user typed is taken for markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def button(text: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", "primary" if primary else "")
    made.clicked.connect(lambda: action())
    return made


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    opener = QPushButton(text)
    menu = QMenu(opener)
    for words, action in actions.items():
        menu.addAction(words, lambda action=action: action())
    opener.setMenu(menu)
    return opener


def ignore_wheel(field: QWidget, event: QWheelEvent | None) -> None:
    """For a field's `wheelEvent`. The wheel scrolls the page or the table around it, and never changes it."""
    if event:
        event.ignore()


class _Combo(QComboBox):
    wheelEvent = ignore_wheel


class Spin(QDoubleSpinBox):
    wheelEvent = ignore_wheel

    def __init__(self, low: float, high: float, value: float = 0, *, decimals: int = 2, suffix: str = "") -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setValue(value)
        self.setSuffix(f" {suffix}".rstrip())


class Slider(QSlider):
    wheelEvent = ignore_wheel

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)


def combo(choices: Iterable[tuple[str, object]], current: object = None) -> QComboBox:
    made = _Combo()
    refill(made, choices, current)
    return made


def refill(box: QComboBox, choices: Iterable[tuple[str, object]], current: object = None) -> None:
    """Replace the (text, value) choices without signalling."""
    box.blockSignals(True)
    box.clear()
    for text, value in choices:
        box.addItem(text, value)
        if value == current:
            box.setCurrentIndex(box.count() - 1)
    box.blockSignals(False)


def captioned(text: str, widget: QWidget) -> QHBoxLayout:
    caption = label(text, wrap=False)
    caption.setBuddy(widget)
    widget.setAccessibleName(text)
    return row(caption, widget)


def _fill(layout: B, items: Sequence[Item]) -> B:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(8)
    for item in items:
        part, share = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, share)
        else:
            layout.addLayout(part, share)
    return layout


def row(*items: Item) -> QHBoxLayout:
    return _fill(QHBoxLayout(), items)


def column(*items: Item) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items)


def panel(*items: Item) -> QWidget:
    made = QWidget()
    made.setLayout(column(*items))
    return made


def card(heading: str, *items: Item) -> QFrame:
    made, layout = QFrame(), column(*([label(heading, "heading")] if heading else []), *items)
    made.setProperty("role", "card")
    layout.setContentsMargins(14, 12, 14, 12)
    made.setLayout(layout)
    return made


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setWidget(content)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def confirmed(parent: QWidget, title: str, question: str, action: str) -> bool:
    """Ask before something that should not happen by accident. Space, Enter and Escape all answer no."""
    box = QMessageBox(QMessageBox.Icon.Question, title, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    yes = box.addButton(action, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(no := box.addButton(QMessageBox.StandardButton.Cancel))
    box.setEscapeButton(no)
    box.exec()
    return box.clickedButton() is yes


def padded(*items: Item) -> QVBoxLayout:
    """A column for a dialog."""
    layout = column(*items)
    layout.setContentsMargins(14, 14, 14, 14)
    return layout


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class Notice(QLabel):
    """A message in place, which never blocks the window as a dialog would."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setProperty("role", "info")  # a label keeps the padding of the role that it is first shown with
        self.hide()

    def say(self, text: str = "", tone: Tone = "info") -> None:
        """Empty text hides it."""
        self.setText(text)
        set_role(self, tone)
        self.setVisible(bool(text))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show a user's error from the enclosed code."""
        self.say()
        try:
            yield
        except USER_ERRORS as error:
            self.say(explain(error), "error")


def style_table(table: QTableView) -> None:
    """Read-only, chosen by whole rows, and left with Tab."""
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    table.setTabKeyNavigation(False)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setAlternatingRowColors(True)
    across, down = table.horizontalHeader(), table.verticalHeader()
    assert across is not None
    assert down is not None
    across.setStretchLastSection(True)
    across.setResizeContentsPrecision(50)
    across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    down.hide()


class Table(QTableWidget):
    """Read-only rows of plain text."""

    def __init__(self, *headers: str) -> None:
        super().__init__(0, len(headers))
        self.setHorizontalHeaderLabels(headers)
        style_table(self)

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(rows))
        for number, cells in enumerate(rows):
            for place, text in enumerate(cells):
                self.setItem(number, place, QTableWidgetItem(text))
        self.resizeColumnsToContents()

    def cell(self, number: int, place: int) -> QTableWidgetItem:
        item = self.item(number, place)
        assert item is not None
        return item


class Live(QWidget):
    """A widget that calls `refresh` at an interval, while it can be seen."""

    def __init__(self, interval_ms: int) -> None:
        super().__init__()
        self._timer = QTimer(self)
        self._timer.setInterval(interval_ms)
        self._timer.timeout.connect(self.refresh)

    def refresh(self) -> None:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent | None) -> None:
        self._timer.start()
        self.refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()
