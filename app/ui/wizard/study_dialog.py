"""Save a protocol and its decoder as a study's."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget

from app.ui.widgets import Notice, button, captioned, label, padded, row


class StudyDialog(QDialog):
    def __init__(self, parent: QWidget, name: str, save: Callable[[str, bool], None]) -> None:
        """`save` takes the name and whether to lock it."""
        super().__init__(parent)
        self.setWindowTitle("Save as a study's protocol")
        self.resize(460, 200)
        self._save, self.name, self.notice = save, QLineEdit(name), Notice()
        self.locked = QCheckBox("Lock it against changes")
        self.locked.setChecked(True)
        self.save_button = button("Save", self._accept, primary=True)
        self.save_button.setDefault(True)
        about = label(
            "This subject joins the study. Others join it under Subject, and then get this protocol and decoder. "
            "Saving under the name of this subject's study changes it for all who are in it."
        )
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        self.setLayout(padded(about, captioned("Study", self.name), self.locked, self.notice, None, buttons))

    def _accept(self) -> None:
        with self.notice.reporting():
            self._save(self.name.text(), self.locked.isChecked())
            self.accept()
