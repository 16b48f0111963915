"""The base class of the dialogs that read recordings for an import, a replay or a new mapping of events."""

import html
from collections import Counter
from dataclasses import replace
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QDialog, QTabWidget, QWidget

from app.station.review.importing import CLASSES, suggested_events
from app.ui.reading.overrides import OverridesForm
from app.ui.reading.preview import RecordingPreview
from app.ui.widgets.controls import TextTableWidget, button, combo, label, refill
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import Item, column, padded, panel, row
from app.ui.widgets.messages import Notice
from classifiers.decoder import Progress
from devices.readers import read_recording, recordings_of
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import Recording

_MOST_EVENTS = 100
_MOST_WARNINGS = 4
_QUESTIONS = {"sfreq": "Sampling rate in Hz", "unit": "Unit", "board": "Board", "stream": "Recording"}
NamedRecordings = list[tuple[str, Recording]]


class ReadingDialog(QDialog):
    """A dialog that reads recordings in the background, and lets the user check and correct how they were read.

    The user answers what a file leaves open, overrides the reader's guesses, and says which events are cues for which
    class. A subclass calls `begin` with its own rows, and implements `go`.
    """

    def __init__(self, parent: QWidget, title: str, action: str, paths: list[Path]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(1100, 660)
        self.hints = Hints()
        self.recordings = NamedRecordings()
        self._paths = paths
        self._asked = ""
        self.job = JobBar()
        self.about = Notice()
        self._question = label(wrap=False)
        self.answer = combo(())
        self.answer.setEditable(True)
        self.answer_button = button("Read again", self._answer)
        self._asking = panel(row(self._question, (self.answer, 1), self.answer_button, None))
        self.table = TextTableWidget("Event", "Count", "Is a cue for")
        self.classes = dict[str, QComboBox]()
        self.preview = RecordingPreview()
        self.overrides = OverridesForm()
        self.tabs = QTabWidget()
        self.file = combo(())
        self.file.setAccessibleName("File in the preview")
        self.tabs.addTab(self.table, "Cues")
        self.tabs.addTab(self.overrides, "Channels and trigger")
        self.tabs.setFixedWidth(400)
        self._details = panel((row((column(self.file, (self.preview, 1)), 1), self.tabs), 1))
        self.go_button = button(action, self.go, primary=True)
        self.go_button.setEnabled(False)
        self.file.activated.connect(lambda place: self.preview.show_recording(self.recordings[place][1]))
        self.overrides.edited.connect(self._wait_for_apply)
        self.overrides.applied.connect(lambda: self._read(self.overrides.hints()))
        self.job.ended.connect(lambda: self._details.setEnabled(not self.job.busy))
        self.rejected.connect(self.job.abandon)

    def begin(self, hint: str, *own_rows: Item) -> None:
        """Lay the dialog out, with a subclass's own rows and a hint at its foot, and start reading the files."""
        room = panel((self._details, 1))
        footer = row((label(hint, "hint"), 1), button("Cancel", self.reject), self.go_button)
        self.setLayout(padded(self.about, self._asking, (room, 1), *own_rows, self.job, footer))
        self._asking.hide()
        self._details.hide()
        self._read(self.hints)

    def go(self) -> None:
        """Do what the dialog's main button says, with the recordings that were read. Each subclass implements this."""
        raise NotImplementedError

    def read(self, path: Path, hints: Hints) -> Recording:
        """Read one file with the user's hints, and return its recording. This runs on the job's thread."""
        return read_recording(path, hints)

    def suggest_cues(self, counts: Counter[str]) -> dict[str, str]:
        """Return the class to preselect for each event that looks like a cue, given how often each event occurs."""
        return suggested_events(counts)

    def after_reading(self) -> list[str]:
        """Let a subclass react to each reading, and return its cautions, to be shown before the files' own warnings."""
        return []

    @property
    def events(self) -> dict[str, str]:
        """The class that is chosen for each event that is a cue, by the event's label."""
        return {event: box.currentData() for event, box in self.classes.items() if box.currentData()}

    def _wait_for_apply(self) -> None:
        self.go_button.setEnabled(False)
        self.overrides.apply_button.setDefault(True)
        self.job.notice.say("Press Apply to read the file again with these changes.")

    def _read(self, hints: Hints) -> None:
        def read(progress: Progress) -> NamedRecordings | AmbiguousError:
            paths = recordings_of(self._paths)
            found = NamedRecordings()
            try:
                for path in paths:
                    progress(len(found) / len(paths))
                    found.append((path.name, self.read(path, hints)))
            except AmbiguousError as question:
                return question
            return found

        self.go_button.setEnabled(False)
        self._details.setEnabled(False)
        self.job.start("Reading", read, lambda result: self._show(result, hints))

    def _show(self, result: NamedRecordings | AmbiguousError, hints: Hints) -> None:
        self.hints = hints
        self._asking.setVisible(isinstance(result, AmbiguousError))
        self._details.setVisible(not isinstance(result, AmbiguousError))
        if isinstance(result, AmbiguousError):
            self._ask(result)
            return
        self.recordings = result
        refill(self.file, ((name, place) for place, (name, _) in enumerate(result)))
        self.file.setVisible(len(result) > 1)
        self.preview.show_recording(result[0][1])
        self.overrides.show_recording(result[0][1], hints)
        self.job.notice.say()
        self._describe()
        self._list_events(sum((recording.event_counts for _, recording in result), Counter[str]()))
        self.go_button.setEnabled(True)
        self.go_button.setDefault(True)

    def _describe(self) -> None:
        name, first = self.recordings[0]
        count = len(self.recordings)
        seconds = sum(recording.n_samples / recording.sfreq for _, recording in self.recordings)
        files = name if count == 1 else f"{name} and {count - 1} more"
        about = (
            f"{files}: {len(first.labels)} channels ({sum(first.is_eeg)} EEG) at {first.sfreq:g} Hz, {seconds:.0f} s."
        )
        own = dict.fromkeys(warning for _, recording in self.recordings for warning in recording.warnings)
        warnings = [*self.after_reading(), *map(_without_flags, own)]
        more = [f"And {len(warnings) - _MOST_WARNINGS} more: point here."] if len(warnings) > _MOST_WARNINGS else []
        self.about.say("\n".join([about, *warnings[:_MOST_WARNINGS], *more]), "warning" if warnings else "info")
        self.about.setToolTip(f"<p>{'<br>'.join(map(html.escape, warnings))}</p>" if more else "")

    def _list_events(self, counts: Counter[str]) -> None:
        """Fill the table of events. The user's choice of cues stays, as long as the files have those events."""
        chosen = self.events if self.events and self.events.keys() <= counts.keys() else self.suggest_cues(counts)
        events = sorted({*counts.most_common(_MOST_EVENTS), *((e, counts[e]) for e in chosen)})
        self.classes = {}
        self.table.fill([(event[:30], str(count), "") for event, count in events])
        for number, (event, _) in enumerate(events):
            self.classes[event] = combo([("nothing", ""), *((name, name) for name in CLASSES)], chosen.get(event))
            self.classes[event].setAccessibleName(f"Class of {event}")
            self.table.setCellWidget(number, 2, self.classes[event])

    def _ask(self, question: AmbiguousError) -> None:
        """Ask the user for what the file leaves open, such as its sampling rate."""
        self._asked = question.question
        self.about.say(question.cause, "warning")
        self._question.setText(_QUESTIONS[question.question])
        self.answer.setAccessibleName(self._question.text())
        refill(self.answer, ((choice, choice) for choice in question.choices))
        self.answer.setFocus()
        self.answer_button.setDefault(True)

    def _answer(self) -> None:
        text = self.answer.currentText().strip()
        try:
            answer = {self._asked: float(text.replace(",", ".")) if self._asked == "sfreq" else text}
        except ValueError:
            self.job.notice.say("Give the rate as a number, such as 250.", "error")
            return
        self._read(replace(self.hints, **answer))  # type: ignore[arg-type]


def _without_flags(warning: str) -> str:
    """Return a reader's warning with each command-line flag replaced by the name of the dialog's control for it."""
    for flag, control in (
        ("--stream", "“Signal”"),
        ("--trigger", "“Trigger”"),
        ("--shift SECONDS", "“Move events by”"),
    ):
        warning = warning.replace(flag, control)
    return warning
