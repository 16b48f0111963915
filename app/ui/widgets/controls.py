"""Labels, buttons, input fields and tables that give all pages one look."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime

from PyQt6.QtCore import QDateTime, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDateTimeEdit,
    QDoubleSpinBox,
    QLabel,
    QMenu,
    QPushButton,
    QSlider,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)


def set_role(widget: QWidget, role: str) -> None:
    """Set a widget's "role" property, by which resources/style.qss chooses its look, and restyle the widget."""
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Return a label with the look that the style sheet gives to `role`.

    The text is always plain, so that nothing a user typed is taken for markup.
    """
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def button(text: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    """Return a button that calls `action` without arguments. A `primary` button is highlighted."""
    made = QPushButton(text)
    made.setProperty("role", "primary" if primary else "")
    made.clicked.connect(lambda: action())
    return made


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    """Return a button that opens a menu. `actions` maps each entry's text to the function that it calls."""
    opener = QPushButton(text)
    menu = QMenu(opener)
    for words, action in actions.items():
        menu.addAction(words, lambda action=action: action())
    opener.setMenu(menu)
    return opener


def ignore_wheel(field: QWidget, event: QWheelEvent | None) -> None:
    """Pass a mouse-wheel event on, so that the wheel scrolls the page or table and never changes the field.

    Assign this function to a field's `wheelEvent`.
    """
    if event:
        event.ignore()


class _Combo(QComboBox):
    wheelEvent = ignore_wheel


class SpinBox(QDoubleSpinBox):
    """A number field that ignores the mouse wheel. `suffix` is the unit shown after the number."""

    wheelEvent = ignore_wheel

    def __init__(self, low: float, high: float, value: float = 0, *, decimals: int = 2, suffix: str = "") -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setValue(value)
        self.setSuffix(f" {suffix}".rstrip())


class DateEdit(QDateTimeEdit):
    """A field for a date and time, up to one day from now, that ignores the mouse wheel."""

    wheelEvent = ignore_wheel

    def __init__(self) -> None:
        super().__init__()
        self.setDisplayFormat("yyyy-MM-dd HH:mm")
        self.setCalendarPopup(True)
        self.setMaximumDateTime(QDateTime.currentDateTime().addDays(1))
        self.show_date(datetime.now())

    def show_date(self, when: datetime) -> None:
        """Put a date and time into the field, without its seconds and time zone."""
        self.setDateTime(when.replace(tzinfo=None, second=0, microsecond=0))

    def value(self) -> datetime:
        """Return the date and time in the field, in the computer's time zone."""
        return self.dateTime().toPyDateTime().astimezone()


class Slider(QSlider):
    """A horizontal slider that ignores the mouse wheel."""

    wheelEvent = ignore_wheel

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)


def combo(choices: Iterable[tuple[str, object]], current: object = None) -> QComboBox:
    """Return a drop-down list of (text, value) choices, in which the value `current` is selected."""
    made = _Combo()
    refill(made, choices, current)
    return made


def refill(box: QComboBox, choices: Iterable[tuple[str, object]], current: object = None) -> None:
    """Replace the (text, value) choices of a drop-down list and select the value `current`, without any signal."""
    box.blockSignals(True)
    box.clear()
    for text, value in choices:
        box.addItem(text, value)
        if value == current:
            box.setCurrentIndex(box.count() - 1)
    box.blockSignals(False)


def style_table(table: QTableView) -> None:
    """Make a table read-only with striped rows that are selected whole, and let the Tab key leave the table."""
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


class TextTableWidget(QTableWidget):
    """A read-only table of plain text."""

    def __init__(self, *headers: str) -> None:
        super().__init__(0, len(headers))
        self.setHorizontalHeaderLabels(headers)
        style_table(self)

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        """Replace the table's content with rows of text, and fit the column widths to that text."""
        self.setRowCount(len(rows))
        for number, cells in enumerate(rows):
            for place, text in enumerate(cells):
                self.setItem(number, place, QTableWidgetItem(text))
        self.resizeColumnsToContents()

    def cell(self, number: int, place: int) -> QTableWidgetItem:
        """Return the item in row `number` and column `place`, both counted from 0."""
        item = self.item(number, place)
        assert item is not None
        return item
