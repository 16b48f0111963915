"""Edit the words on the subject's screen."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractItemView, QDialog, QLineEdit, QWidget

from app.sessions.texts import LANGUAGES, Language, built_in, own_texts, save_texts
from app.ui.widgets.controls import TextTableWidget, button, combo, label
from app.ui.widgets.layout import captioned, padded, row
from app.ui.widgets.messages import Notice

_ABOUT = (
    "Click a text on the right to change it for all subjects of this language. Empty it to get the built-in one back. "
    "A word in braces stands for a value. The translations are model-made: have a speaker check them."
)


class TextsDialog(QDialog):
    """A dialog that edits the texts of the subject's screen, for all subjects of a language."""

    def __init__(self, parent: QWidget, home: Path, language: Language) -> None:
        super().__init__(parent)
        self.setWindowTitle("The subject's texts")
        self.resize(980, 600)
        self._home = home
        self._edits: dict[Language, dict[str, str]] = {}
        self.language = combo(((name, code) for code, name in LANGUAGES.items()), language)
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search")
        self.table = TextTableWidget("Built-in English", "What the subject sees")
        self.notice = Notice()
        self.table.setAccessibleName("Texts")
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.AllEditTriggers)
        self.save_button = button("Save", self._save, primary=True)
        top = row(captioned("Language", self.language), (self.search, 1))
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        self.setLayout(padded(label(_ABOUT, "hint"), top, (self.table, 1), self.notice, buttons))
        self.language.currentIndexChanged.connect(self._fill)
        self.search.textChanged.connect(self._filter)
        self.table.cellChanged.connect(self._edited)
        self._fill()

    def _fill(self) -> None:
        language = self.language.currentData()
        with self.notice.reporting():
            texts = built_in(language) | own_texts(self._home, language) | self._edits.get(language, {})
            self.table.blockSignals(True)
            self.table.fill(list(texts.items()))
            for number in range(len(texts)):
                self.table.cell(number, 0).setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.table.blockSignals(False)
            self._filter()

    def _filter(self) -> None:
        sought = self.search.text().casefold()
        for number in range(self.table.rowCount()):
            self.table.setRowHidden(
                number, all(sought not in self.table.cell(number, n).text().casefold() for n in (0, 1))
            )

    def _edited(self, number: int) -> None:
        key, text = (self.table.cell(number, place).text() for place in (0, 1))
        self._edits.setdefault(self.language.currentData(), {})[key] = text

    def _save(self) -> None:
        with self.notice.reporting():
            for language, edits in self._edits.items():
                save_texts(self._home, language, own_texts(self._home, language) | edits)
            self.accept()
