"""What this program is, in which version, and where it keeps things."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QWidget

from app.errors import log_file
from app.sessions.files import software_versions
from app.sessions.home import Home
from app.ui.widgets.controls import button, label, padded, row


class About(QDialog):
    def __init__(self, parent: QWidget, home: Home) -> None:
        super().__init__(parent)
        self.setWindowTitle("About Rolandic")
        self.resize(520, 300)
        versions = software_versions()
        title = label(f"Rolandic {versions.pop('rolandic')}", "title")
        paragraphs = (
            "A workstation for EEG brain-computer interfaces. It is research software and not a medical device.",
            "It is free software under the GNU General Public License, version 3, and comes with no warranty. "
            "The translations of the subject's screen are model-made.",
            f"Sessions: {home.path}\nLog: {log_file() or 'none'}",
            ", ".join(f"{name} {version}" for name, version in versions.items()),
        )
        self.text = label("\n\n".join(paragraphs))
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(padded(title, self.text, None, row(None, button("Close", self.accept, primary=True))))
