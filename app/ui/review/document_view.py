"""Show a report, on one session or on a subject's progress, in the window."""

from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QGridLayout, QScrollArea, QSizePolicy, QWidget

from app.review.reports.document import SIGNS, Document, Fact, Plot, Section
from app.ui.widgets.controls import label
from app.ui.widgets.layout import Item, card, column, panel
from app.ui.widgets.messages import Notice


class _Picture(QWidget):
    """The image of a plot, which fills the width that it is given and keeps its proportions."""

    def __init__(self, plot: Plot) -> None:
        super().__init__()
        self._image: QImage = QImage.fromData(plot.png)
        self.setAccessibleName(plot.title)
        policy = QSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def heightForWidth(self, width: int) -> int:
        return width * self._image.height() // self._image.width()

    def sizeHint(self) -> QSize:
        return QSize(300, self.heightForWidth(300))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        size = self._image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        scaled = self._image.scaled(
            size * self.devicePixelRatioF(), transformMode=Qt.TransformationMode.SmoothTransformation
        )
        with QPainter(self) as painter:
            painter.drawImage(QRectF(0, 0, size.width(), size.height()), scaled)


def _grid(stretches: list[int]) -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(18)
    for number, stretch in enumerate(stretches):
        grid.setColumnStretch(number, stretch)
    return grid


def _facts(facts: list[Fact]) -> QGridLayout:
    grid = _grid([0, 1])
    grid.setColumnMinimumWidth(0, 150)
    for number, fact in enumerate(facts):
        grid.addWidget(
            label(f"{SIGNS[fact.mark]}  {fact.title}", f"mark-{fact.mark}", wrap=False),
            number,
            0,
            Qt.AlignmentFlag.AlignTop,
        )
        grid.addWidget(label(fact.text), number, 1)
    return grid


def _table(rows: list[list[str]]) -> QGridLayout:
    grid = _grid([max(map(len, cells)) + 4 for cells in zip(*rows, strict=True)])
    for number, cells in enumerate(rows):
        for place, text in enumerate(cells):
            grid.addWidget(label(text, "" if number else "mark-plain"), number, place)
    return grid


def _plots(plots: list[Plot]) -> QGridLayout:
    """Return a grid with two plots in each row. A wide plot has a row to itself."""
    grid = _grid([1, 1])
    slot = 0
    for plot in plots:
        span = 2 if plot.wide else 1
        if plot.wide and slot % 2:  # a wide plot begins a new row
            slot += 1
        content = column(label(plot.title, "mark-plain"), _Picture(plot), label(plot.how_to_read, "hint"), None)
        grid.addLayout(content, slot // 2, slot % 2, 1, span)
        slot += span
    return grid


def _section(section: Section) -> QWidget:
    parts: list[Item] = []
    if section.facts:
        parts.append(_facts(section.facts))
    if section.text:
        parts.append(label(section.text))
    if section.table:
        parts.append(_table(section.table))
    if section.plots:
        parts.append(_plots(section.plots))
    return card(section.heading, *parts)


class DocumentView(QScrollArea):
    """A scrolling view of a report, with a card for each section."""

    def __init__(self) -> None:
        super().__init__()
        self.document: Document | None = None
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_document(self, document: Document | None) -> None:
        """Show a report, or nothing if `document` is None."""
        self.document = document
        if document is None:
            self.setWidget(QWidget())
            return
        banner = Notice()
        self.setWidget(
            panel(label(document.subtitle, "hint"), banner, *map(_section, document.front + document.rest), None)
        )
        banner.say(document.banner, "warning")
