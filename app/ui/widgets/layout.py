"""Rows, columns, cards and the other containers that the pages are laid out with."""

from collections.abc import Sequence
from typing import TypeVar

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QShowEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from app.ui.widgets.controls import label

Item = QWidget | QLayout | None | tuple[QWidget | QLayout, int]
"""An entry of a row or a column. None is stretchable empty space, and a number beside an entry is its stretch."""
B = TypeVar("B", bound=QBoxLayout)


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
    """Return a layout that places the items from left to right."""
    return _fill(QHBoxLayout(), items)


def column(*items: Item) -> QVBoxLayout:
    """Return a layout that places the items from top to bottom."""
    return _fill(QVBoxLayout(), items)


def padded(*items: Item) -> QVBoxLayout:
    """Return a column with a margin all around, as the outer layout of a dialog."""
    layout = column(*items)
    layout.setContentsMargins(14, 14, 14, 14)
    return layout


def captioned(text: str, widget: QWidget) -> QHBoxLayout:
    """Return a row with a caption to the left of a widget. The caption is also the widget's accessible name."""
    caption = label(text, wrap=False)
    caption.setBuddy(widget)
    widget.setAccessibleName(text)
    return row(caption, widget)


def panel(*items: Item) -> QWidget:
    """Return a plain widget that holds a column of items, so that they can be hidden or disabled together."""
    made = QWidget()
    made.setLayout(column(*items))
    return made


def card(heading: str, *items: Item) -> QFrame:
    """Return a white frame that holds a column of items, under a heading unless `heading` is empty."""
    made = QFrame()
    layout = column(label(heading, "heading"), *items) if heading else column(*items)
    made.setProperty("role", "card")
    layout.setContentsMargins(14, 12, 14, 12)
    made.setLayout(layout)
    return made


def scrolling(content: QWidget) -> QScrollArea:
    """Return an area that shows `content`, with scroll bars if the content does not fit."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setWidget(content)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def clear(layout: QLayout) -> None:
    """Remove and delete all widgets of a layout, including those in nested layouts."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class AutoRefreshWidget(QWidget):
    """A widget that calls its own `refresh` every `interval_ms` milliseconds while it is visible."""

    def __init__(self, interval_ms: int) -> None:
        super().__init__()
        self._timer = QTimer(self)
        self._timer.setInterval(interval_ms)
        self._timer.timeout.connect(self.refresh)

    def refresh(self) -> None:
        """Bring the widget up to date. Each subclass implements this method."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent | None) -> None:
        self._timer.start()
        self.refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()
