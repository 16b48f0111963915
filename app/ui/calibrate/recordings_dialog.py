"""Choose the runs and files to train on."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFileDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from app.errors import AppError
from app.sessions.home import ListedSession
from app.sessions.protocols import protocol_from
from app.ui.widgets.controls import button, label
from app.ui.widgets.forms import file_filter
from app.ui.widgets.layout import captioned, padded, row
from app.ui.widgets.messages import Notice
from devices.readers import COMPRESSED, READERS
from paradigms.protocol import Protocol

_PATH = Qt.ItemDataRole.UserRole


class RecordingsDialog(QDialog):
    """A dialog for choosing the subject's earlier runs, or other files, to train on.

    Once the dialog is accepted, `protocol` includes the cues that the user has named for the added files.
    """

    def __init__(
        self, parent: QWidget, sessions: Sequence[ListedSession], chosen: Sequence[Path], protocol: Protocol
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Train from earlier runs or files")
        self.resize(720, 440)
        self.protocol = protocol
        self.list = QListWidget()
        self.notice = Notice()
        self.events = QLineEdit(protocol.events)
        self.events.setPlaceholderText(",".join(f"{code}={name}" for code, name in protocol.cues.items()))
        self.list.setAccessibleName("Recordings")
        for listed in reversed(sessions):
            if (record := listed.record) is None or record.paradigm != protocol.paradigm:
                continue
            for run in (run for run in record.runs if run.result.trials):
                text = f"{run.started:%Y-%m-%d %H:%M}, {run.phase}, {run.result.trials} trials"
                self._add(listed.folder / run.file, f"{text} (simulated)" if record.simulated else text)
        self.add_files(chosen)
        self.train_button = button("Train", self._accept, primary=True)
        self.train_button.setDefault(True)
        self.setLayout(
            padded(
                label("Tick the subject's earlier runs, or add recordings from elsewhere."),
                (self.list, 1),
                captioned("Cues in added files", self.events),
                self.notice,
                row(button("Add files…", self._browse), None, button("Cancel", self.reject), self.train_button),
            )
        )

    def _items(self) -> list[QListWidgetItem]:
        return [item for number in range(self.list.count()) if (item := self.list.item(number))]

    def _add(self, path: Path, text: str) -> QListWidgetItem:
        item = QListWidgetItem(text, self.list)
        item.setData(_PATH, path)
        item.setCheckState(Qt.CheckState.Unchecked)
        return item

    def add_files(self, paths: Sequence[Path]) -> None:
        """Tick the given files, and add those to the list that are not yet in it."""
        for path in paths:
            known = (item for item in self._items() if item.data(_PATH) == path)
            item = next(known, None) or self._add(path, str(path))
            item.setCheckState(Qt.CheckState.Checked)

    def _browse(self) -> None:
        chosen, _ = QFileDialog.getOpenFileNames(self, "Add recordings", "", file_filter([*READERS, *COMPRESSED]))
        self.add_files([Path(path) for path in chosen])

    @property
    def paths(self) -> list[Path]:
        """The files that are ticked."""
        return [item.data(_PATH) for item in self._items() if item.checkState() == Qt.CheckState.Checked]

    def _accept(self) -> None:
        with self.notice.reporting():
            if not self.paths:
                raise AppError("Tick at least one recording.")
            self.protocol = protocol_from(self.protocol.model_dump() | {"events": self.events.text()}, "Check the cues")
            self.accept()
