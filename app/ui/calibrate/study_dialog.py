"""Save a protocol and its decoder as a study, which other subjects can join."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox, QDialog, QLayout, QLineEdit, QWidget

from app.sessions.protocols import presets
from app.ui.widgets.controls import button, label
from app.ui.widgets.layout import Item, captioned, padded, row
from app.ui.widgets.messages import Notice
from paradigms.protocol import Protocol
from paradigms.protocol.settings import sham_source


class StudyDialog(QDialog):
    """A dialog that asks for a study's name, whether to lock the study, and which other paradigms it allows."""

    def __init__(
        self, parent: QWidget, name: str, protocol: Protocol, save: Callable[[str, bool, list[str]], None]
    ) -> None:
        """Build the dialog, with `name` as the suggested name of the study.

        `save` is called with the name, whether to lock the study, and the further paradigms that the lock allows.
        """
        super().__init__(parent)
        self.setWindowTitle("Save as a study's protocol")
        self._save = save
        self.name = QLineEdit(name)
        self.notice = Notice()
        self.locked = QCheckBox("Lock it against changes")
        self.locked.setChecked(True)
        others = (preset for key, preset in presets().items() if key == preset.paradigm != protocol.paradigm)
        self.allowed = {
            other.paradigm: QCheckBox(f"Also allow “{other.title}” with its model. That feedback is never sham.")
            for other in others
            if other.kind == protocol.kind
        }
        for box in self.allowed.values():
            self.locked.toggled.connect(box.setEnabled)
        self.save_button = button("Save", self._accept, primary=True)
        self.save_button.setDefault(True)
        about = label(
            "This subject joins the study. Others join it under Subject, and then get this protocol and decoder. "
            "Saving under the name of this subject's study changes it for all who are in it."
        )
        sham = sham_source(protocol) is not None
        self.feedback = label(f"Every subject in this study gets {'SHAM' if sham else 'real'} feedback.", "heading")
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        choices: list[Item] = [captioned("Study", self.name), self.locked, *self.allowed.values()]
        layout = padded(about, self.feedback, *choices, self.notice, None, buttons)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)  # so that the dialog grows with an error message
        self.setLayout(layout)

    def _accept(self) -> None:
        with self.notice.reporting():
            allowed = [paradigm for paradigm, box in self.allowed.items() if box.isChecked()]
            self._save(self.name.text(), self.locked.isChecked(), allowed)
            self.accept()
