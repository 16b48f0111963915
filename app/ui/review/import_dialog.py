"""Import recordings from other programs as a session."""

from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from app.sessions.home import MAX_ID_LENGTH, Home
from app.station.review.importing import import_cautions, import_recordings
from app.ui.reading.dialog import ReadingDialog
from app.ui.signals import Signal
from app.ui.widgets.controls import DateEdit, SpinBox, label
from app.ui.widgets.layout import captioned, row


class ImportDialog(ReadingDialog):
    """A dialog that imports recordings as one session, and asks for the subject, the imagery's length and the date."""

    imported = Signal(Path, bool)  # the session's folder, and whether it has cues

    def __init__(self, parent: QWidget, home: Home, subject: str, paths: list[Path]) -> None:
        super().__init__(parent, "Import recordings", "Import", paths)
        self._home = home
        self.subject = QLineEdit(subject)
        self.seconds = SpinBox(1, 30, 4, suffix="s")
        self.subject.setMaxLength(MAX_ID_LENGTH)
        self.subject.setPlaceholderText("A code, not a name")
        self.date = DateEdit()
        self.dated = QCheckBox("Recorded on")
        self.date.setAccessibleName("Date of the recording")
        self.date.setEnabled(False)
        self.dated.toggled.connect(self.date.setEnabled)
        self._date_hint = label(role="hint", wrap=False)
        self._files_date: datetime | None = None
        own = row(
            (captioned("Subject", self.subject), 1),
            captioned("Imagery lasts", self.seconds),
            self.dated,
            self.date,
            self._date_hint,
        )
        self.begin("Check the cues. The files' names, and any names and birth dates in them, are not imported.", own)

    def after_reading(self) -> list[str]:
        """Take the date from the files at the first reading, and return the cautions about importing them."""
        recordings = [recording for _, recording in self.recordings]
        own = min((recording.started for recording in recordings if recording.started), default=None)
        if not self._date_hint.text():
            self.dated.setChecked(own is not None)
            self.dated.setEnabled(own is None)
            self._date_hint.setText("From the file." if own else "The file has no date. Progress needs one.")
            if own:
                self.date.show_date(own)
                self._files_date = self.date.value()
        return import_cautions(recordings, self.subject.text().strip())

    def go(self) -> None:
        """Import the recordings in the background, and then close the dialog and emit `imported`."""
        events = self.events
        given = (self._home, self.subject.text().strip(), self.recordings, events, self.seconds.value())
        corrected = self.dated.isChecked() and self.date.value() != self._files_date
        date = self.date.value() if corrected else None

        def done(folder: Path) -> None:
            self.accept()
            self.imported.emit(folder, bool(events))

        self.job.start("Importing", lambda progress: import_recordings(*given, progress, date), done)
