"""Enter a subject's clinical scores."""

from pathlib import Path

from PyQt6.QtWidgets import QDialog, QLineEdit, QWidget

from app.sessions.clinical_scores import ClinicalScore, read_scores, write_scores
from app.settings import validated
from app.ui.widgets.controls import DateEdit, TextTableWidget, button, combo, refill
from app.ui.widgets.layout import captioned, padded, row
from app.ui.widgets.messages import Notice


class ScoresDialog(QDialog):
    """A dialog that adds and removes a subject's clinical scores, and saves each change at once."""

    def __init__(self, parent: QWidget, subject: str, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Clinical scores of {subject}")
        self.resize(720, 420)
        self._folder = folder
        self._scores = read_scores(folder)
        self.table = TextTableWidget("Date", "Score", "Value")
        self.notice = Notice()
        self.day = DateEdit()
        self.name = combo(())
        self.value = QLineEdit()
        self.day.setDisplayFormat("yyyy-MM-dd")
        self.name.setEditable(True)
        self.name.setMinimumWidth(180)
        self.add_button = button("Add", self._add, primary=True)
        self.remove_button = button("Remove", self._remove)
        self.add_button.setDefault(True)
        fields = (captioned("Date", self.day), (captioned("Score", self.name), 1), captioned("Value", self.value))
        footer = row(self.remove_button, None, button("Close", self.accept))
        self.setLayout(padded(row(*fields, self.add_button), self.notice, (self.table, 1), footer))
        self._show()

    def _show(self) -> None:
        self.table.fill([(str(score.day), score.name, f"{score.value:g}") for score in self._scores])
        names = dict.fromkeys(score.name for score in self._scores)
        refill(self.name, ((name, name) for name in names), self.name.currentText().strip())
        self.remove_button.setEnabled(bool(self._scores))

    def _save(self, scores: list[ClinicalScore]) -> None:
        write_scores(self._folder, scores)
        self._scores = read_scores(self._folder)
        self._show()

    def _add(self) -> None:
        """Save the entered score, in place of any score with the same name and day."""
        with self.notice.reporting():
            given = {"name": self.name.currentText(), "value": self.value.text().strip().replace(",", ".")}
            new = validated(ClinicalScore, given | {"day": self.day.value().date()}, "Check the score")
            self._save([*(old for old in self._scores if (old.day, old.name) != (new.day, new.name)), new])
            self.value.clear()

    def _remove(self) -> None:
        with self.notice.reporting():
            self._save([score for place, score in enumerate(self._scores) if place != self.table.currentRow()])
