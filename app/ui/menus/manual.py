"""Show the manual from the Markdown pages that are installed with the program, without using the network."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QImage, QKeySequence, QShortcut, QTextCursor, QTextDocument
from PyQt6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from app.ui.widgets.controls import button
from app.ui.widgets.layout import column, padded, row

PAGES = {
    "experimenter": "For the experimenter",
    "use": "From training to use",
    "amplifiers": "Amplifiers",
    "subject": "For the subject",
    "clinician": "For the clinician",
    "data": "Data",
    "methods": "Methods",
    "accuracy": "Accuracy",
    "commands": "Commands",
    "python": "Python",
    "outputs": "Outputs",
    "speed": "Speed",
    "architecture": "Architecture",
    "extending": "Extending",
}
_PICTURE_WIDTH = 720


def manual_folder() -> Path:
    """Return the folder of the manual's pages: resources/manual in an installed wheel, or docs in a checkout."""
    resources = Path(str(files("resources")))
    return resources / "manual" if (resources / "manual").is_dir() else resources.parent / "docs"


class _Browser(QTextBrowser):
    """A text browser that loads only local files, and scales wide pictures down."""

    def loadResource(self, kind: int, name: QUrl) -> Any:
        if name.scheme() not in ("", "file"):
            return None
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture = QImage(str(manual_folder() / "images" / name.fileName()))
        return picture.scaledToWidth(min(picture.width(), _PICTURE_WIDTH), Qt.TransformationMode.SmoothTransformation)


class ManualDialog(QDialog):
    """The manual's window, with a list of pages, the chosen page and a search field."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Rolandic manual")
        self.resize(1020, 660)
        self.pages = QListWidget()
        self.browser = _Browser()
        self.search = QLineEdit()
        self.pages.addItems(PAGES.values())
        self.pages.setAccessibleName("Pages")
        self.pages.setFixedWidth(190)
        self.browser.setOpenLinks(False)
        self.search.setPlaceholderText("Find in the manual (Ctrl+F, then Enter)")
        close = button("Close", self.accept)
        close.setAutoDefault(False)
        self.setLayout(padded((row(self.pages, (column((self.browser, 1), row((self.search, 1), close)), 1)), 1)))
        self.pages.currentRowChanged.connect(self._show_page)
        self.browser.anchorClicked.connect(self.follow)
        self.search.returnPressed.connect(self._find)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)

    def _show_page(self, place: int) -> None:
        self.browser.setMarkdown((manual_folder() / f"{list(PAGES)[place]}.md").read_text("utf-8"))

    def follow(self, link: QUrl) -> None:
        """Show the page and the heading of the manual that a link names. Ignore a link that leads out of the manual."""
        page = Path(link.path()).stem
        if link.scheme() or (page and page not in PAGES):
            return
        if page:
            self.pages.setCurrentRow(list(PAGES).index(page))
        document = self.browser.document()
        assert document is not None
        blocks = map(document.findBlockByNumber, range(document.blockCount()))
        for block in (block for block in blocks if block.blockFormat().headingLevel()):
            if re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-") == link.fragment():
                self.browser.moveCursor(QTextCursor.MoveOperation.End)  # so that the heading comes to the top
                self.browser.setTextCursor(QTextCursor(block))

    def _find(self) -> None:
        """Go to the next match of the search text, on this page or on one of the following pages."""
        for _ in range(len(PAGES) + 1):
            if self.browser.find(self.search.text()):
                return
            self.pages.setCurrentRow((self.pages.currentRow() + 1) % len(PAGES))
