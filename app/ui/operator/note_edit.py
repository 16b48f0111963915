"""A line for timed notes."""

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QLineEdit

from app.live.series import RunSeries

_LEAVING = (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class NoteEdit(QLineEdit):
    """A note gets the time of its first letter. Enter keeps it, Escape drops it, and both give the keys back."""

    def __init__(self) -> None:
        super().__init__()
        self.series: RunSeries | None = None
        self._began: float | None = None
        self.setAccessibleName("Timed note")
        self.setMaxLength(300)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that Space is never typed by accident
        self.textEdited.connect(self._edited)
        self.attend(None)

    def attend(self, series: RunSeries | None) -> None:
        self.series = series
        self.setPlaceholderText("A timed note (F3, then Enter)")

    def _edited(self, text: str) -> None:
        if not text:
            self._began = None
        elif self._began is None and self.series:
            self._began = self.series.time

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in _LEAVING:
            if event.type() == QEvent.Type.KeyPress:
                self._leave(keep=event.key() != Qt.Key.Key_Escape)
            event.accept()  # which also keeps it from the window's shortcuts
            return True
        return super().event(event)

    def _leave(self, *, keep: bool) -> None:
        if keep and self.series and (text := self.text().strip()):
            self.series.note(text, self._began)
            self.setPlaceholderText(f"Noted: {text}")
        self._began = None
        self.clear()
        self.clearFocus()
