"""Messages to the experimenter: a notice within a page, and a question that must be confirmed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QLabel,
    QMessageBox,
    QWidget,
)

from app.errors import USER_ERRORS, explain
from app.ui.widgets.controls import set_role

Tone = Literal["info", "good", "warning", "error"]
TONES: dict[str, Tone] = {"good": "good", "caution": "warning", "bad": "error", "plain": "info"}  # by a verdict's mark


class Notice(QLabel):
    """A coloured message within a page, which never blocks the window as a dialog would."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setProperty("role", "info")  # a label keeps the padding of the role that it is first shown with
        self.hide()

    def say(self, text: str = "", tone: Tone = "info") -> None:
        """Show a message in the colour of its tone. Hide the notice if the text is empty."""
        self.setText(text)
        set_role(self, tone)
        self.setVisible(bool(text))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Clear the notice. If the `with` block raises one of `USER_ERRORS`, catch the error and show its message."""
        self.say()
        try:
            yield
        except USER_ERRORS as error:
            self.say(explain(error), "error")


def confirmed(parent: QWidget, title: str, question: str, action: str) -> bool:
    """Ask a question before something that must not happen by accident, and return whether the user agreed.

    `action` is the text of the button that agrees. Space, Enter and Escape all answer no.
    """
    box = QMessageBox(QMessageBox.Icon.Question, title, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    yes = box.addButton(action, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(no := box.addButton(QMessageBox.StandardButton.Cancel))
    box.setEscapeButton(no)
    box.exec()
    return box.clickedButton() is yes
