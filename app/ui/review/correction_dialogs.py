"""The dialogs that correct a stored session's date, subject, channels or events."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QWidget

from app.sessions.session import SessionRecord
from app.settings import validated
from app.station.review.corrections import (
    MAPPED_AGAIN,
    as_imported,
    bin_session,
    check_names,
    import_again,
    mapped_events,
)
from app.station.workstation import Workstation
from app.ui.reading.dialog import ReadingDialog
from app.ui.signals import Signal
from app.ui.widgets.channel_table import ChannelTable
from app.ui.widgets.controls import DateEdit, SpinBox, button, combo, label
from app.ui.widgets.layout import captioned, padded, row
from app.ui.widgets.messages import Notice
from devices.channels.montage import Channel
from devices.readers.hints import Hints
from devices.recording import Recording


class DateDialog(QDialog):
    """A dialog that asks when a session was really recorded."""

    def __init__(self, parent: QWidget, when: datetime) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the date")
        self.date = DateEdit()
        self.date.show_date(when)
        self.save_button = button("Save", self.accept, primary=True)
        self.save_button.setDefault(True)
        self.setLayout(
            padded(
                label("Progress orders the sessions by it. The report says that it was corrected."),
                row(captioned("Recorded on", self.date), None),
                row(None, button("Cancel", self.reject), self.save_button),
            )
        )


class MoveDialog(QDialog):
    """A dialog that asks which subject a session should move to: one of `others`, or a new one."""

    def __init__(self, parent: QWidget, others: Sequence[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Move to another subject")
        self.subject = combo((name, name) for name in others)
        self.save_button = button("Move", self.accept, primary=True)
        self.subject.setEditable(True)
        about = label("Choose a subject, or type a new code. The session's models go with it.")
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        self.setLayout(padded(about, captioned("Subject", self.subject), buttons))


class ChannelsDialog(QDialog):
    """A dialog that corrects a stored session's channel names and types. `channels` holds the result."""

    def __init__(self, parent: QWidget, channels: Sequence[Channel]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the channels")
        self.resize(480, 600)
        self.channels = list(channels)
        self.table = ChannelTable("Recorded as")
        self.notice = Notice()
        self.table.show_channels(channels, [place for place, channel in enumerate(channels) if channel.eeg])
        self.save_button = button("Save", self._save, primary=True)
        about = label("Reviews, exports and new training use these. The scores that the session got stay.", "hint")
        buttons = row(captioned("Cap", self.table.cap), None, button("Cancel", self.reject), self.save_button)
        self.setLayout(padded(about, (self.table, 1), self.notice, buttons))

    def _save(self) -> None:
        with self.notice.reporting():
            self.channels = [validated(Channel, values, "Check the channels") for values in self.table.channels()]
            check_names(self.channels)
            self.accept()


class EventsDialog(ReadingDialog):
    """A dialog that maps an imported session's events to classes again.

    The session is imported anew from its stored runs, and the old session goes into the bin.
    """

    mapped = Signal(Path, bool)  # the session's new folder, and whether it has cues

    def __init__(self, parent: QWidget, station: Workstation, folder: Path, record: SessionRecord) -> None:
        super().__init__(parent, "Map the events again", "Apply", [folder / run.file for run in record.runs])
        self._station = station
        self._folder = folder
        self._record = record
        self._mapped: dict[str, str] = {}
        self.seconds = SpinBox(1, 30, record.settings.window_s[1], suffix="s")
        self.tabs.setTabVisible(1, False)
        hint = "The session is made anew, and goes into the bin as it was."
        self.begin(hint, row(captioned("Imagery lasts", self.seconds), None))

    def read(self, path: Path, hints: Hints) -> Recording:
        """Return a stored run with its events as they were before the import, and note how they were mapped."""
        self._mapped |= mapped_events(stored := super().read(path, hints), self._record)
        return as_imported(stored, self._record)

    def suggest_cues(self, counts: Counter[str]) -> dict[str, str]:
        """Return the class that each event was given at the import."""
        return self._mapped

    def go(self) -> None:
        """Import the session again with the chosen cues, in the background, and then put the old one in the bin."""
        given = (self._station.home, self._folder, self.recordings, events := self.events, self.seconds.value())

        def done(folder: Path) -> None:
            bin_session(self._station, self._folder, MAPPED_AGAIN)
            self.accept()
            self.mapped.emit(folder, bool(events))

        self.job.start("Mapping", lambda progress: import_again(*given, progress), done)
