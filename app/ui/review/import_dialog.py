"""Import recordings: answer what the files leave open, and say which events are which cues."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDialog, QDoubleSpinBox, QLineEdit, QWidget

from app.sessions.home import MAX_ID_LENGTH, Home
from app.station.importing import CLASSES, import_cautions, import_recordings, suggested_events
from app.ui.jobs import JobBar
from app.ui.review.date_dialog import DateEdit
from app.ui.signals import Signal
from app.ui.widgets import Notice, Table, button, captioned, column, combo, label, panel, row
from devices.readers import read_recording
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import Recording

_MOST_EVENTS = 100
_QUESTIONS = {
    "sfreq": "Sampling rate in Hz",
    "unit": "Unit (uV, mV or V)",
    "board": "Board (such as cyton)",
}
Read = list[tuple[str, Recording]]


class ImportDialog(QDialog):
    imported = Signal(Path, bool)  # the session's folder, and whether it has cues

    def __init__(self, parent: QWidget, home: Home, subject: str, paths: list[Path]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import recordings")
        self.resize(640, 520)
        self._home, self._paths, self._hints = home, paths, Hints()
        self._recordings: Read = []
        self._asked = ""
        self.job, self.about, self._question = JobBar(), Notice(), label(wrap=False)
        self.subject, self.answer = QLineEdit(subject), QLineEdit()
        self.subject.setMaxLength(MAX_ID_LENGTH)
        self.subject.setPlaceholderText("A code, not a name")
        self.answer_button = button("Read again", self._answer)
        self._asking = panel(row(self._question, (self.answer, 1), self.answer_button))
        self._asking.hide()
        self.table, self.classes = Table("Event", "Count", "Is a cue for"), dict[str, QComboBox]()
        self.seconds = QDoubleSpinBox()
        self.seconds.setRange(1, 30)
        self.seconds.setValue(4)
        self.seconds.setSuffix(" s")
        self.date, self.dated = DateEdit(), QCheckBox("Recorded on")
        self.date.setAccessibleName("Date of the recording")
        self.date.setEnabled(False)
        self.dated.toggled.connect(self.date.setEnabled)
        self._date_hint = label(role="hint")
        self._files_date: datetime | None = None
        self.import_button = button("Import", self._import, primary=True)
        self.import_button.setEnabled(False)
        layout = column(
            *(self.about, self._asking),
            label(
                "Check the suggested cues. The files' names, and any names and birth dates in them, are not imported.",
                "hint",
            ),
            (self.table, 1),
            row((captioned("Subject", self.subject), 1), captioned("Imagery lasts", self.seconds)),
            row(self.dated, self.date, (self._date_hint, 1)),
            self.job,
            row(None, button("Cancel", self.reject), self.import_button),
        )
        layout.setContentsMargins(14, 14, 14, 14)
        self.setLayout(layout)
        self.rejected.connect(self.job.abandon)
        self._read()

    def _read(self) -> None:
        def read(_: object) -> Read | AmbiguousError:
            try:
                return [(path.name, read_recording(path, self._hints)) for path in self._paths]
            except AmbiguousError as question:
                return question

        self.job.start("Reading", read, self._show)

    def _show(self, result: Read | AmbiguousError) -> None:
        self._asking.setVisible(isinstance(result, AmbiguousError))
        if isinstance(result, AmbiguousError):
            self._asked = result.question
            self.about.say(result.cause, "warning")
            self._question.setText(_QUESTIONS[result.question])
            self.answer.setAccessibleName(self._question.text())
            self.answer.clear()
            self.answer.setFocus()
            self.answer_button.setDefault(True)
            return
        self._recordings = result
        lines = [
            f"{name}: {len(r.labels)} channels at {r.sfreq:g} Hz, {r.n_samples / r.sfreq:.0f} s." for name, r in result
        ]
        warnings = list(dict.fromkeys(warning for _, recording in result for warning in recording.warnings))
        warnings[:0] = import_cautions([recording for _, recording in result], self.subject.text().strip())
        self._show_date(min((recording.started for _, recording in result if recording.started), default=None))
        if len(lines) > 5:
            lines[5:] = ["…"]
        self.about.say("\n".join([*lines, *warnings[:3]]), "warning" if warnings else "info")
        counts = sum((recording.event_counts for _, recording in result), Counter[str]())
        suggested, events = suggested_events(counts), sorted(counts.most_common(_MOST_EVENTS))
        self.table.fill([(event[:40], str(count), "") for event, count in events])
        for number, (event, _) in enumerate(events):
            self.classes[event] = combo([("nothing", ""), *((name, name) for name in CLASSES)], suggested.get(event))
            self.table.setCellWidget(number, 2, self.classes[event])
        self.import_button.setEnabled(True)
        self.import_button.setDefault(True)

    def _show_date(self, own: datetime | None) -> None:
        self.dated.setChecked(own is not None)
        self.dated.setEnabled(own is None)
        self._date_hint.setText("From the file." if own else "The file has no date. Progress needs one.")
        if own:
            self.date.show_date(own)
            self._files_date = self.date.value()

    def _answer(self) -> None:
        text = self.answer.text().strip()
        try:
            answer = {self._asked: float(text.replace(",", ".")) if self._asked == "sfreq" else text}
        except ValueError:
            self.job.notice.say("Give the rate as a number, such as 250.", "error")
            return
        self._hints = replace(self._hints, **answer)  # type: ignore[arg-type]
        self._read()

    def _import(self) -> None:
        events = {event: box.currentData() for event, box in self.classes.items() if box.currentData()}
        given = (self._home, self.subject.text().strip(), self._recordings, events, self.seconds.value())

        corrected = self.dated.isChecked() and self.date.value() != self._files_date
        date = self.date.value() if corrected else None

        def done(folder: Path) -> None:
            self.accept()
            self.imported.emit(folder, bool(events))

        self.job.start("Importing", lambda progress: import_recordings(*given, progress, date), done)
