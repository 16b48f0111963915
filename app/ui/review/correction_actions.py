"""The entries of a session's Correct menu."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QDialog, QWidget

from app.errors import AppError
from app.review.analysis import Analysis
from app.station.review import corrections
from app.ui.review.correction_dialogs import ChannelsDialog, DateDialog, EventsDialog, MoveDialog
from app.ui.shared_state import SharedState
from app.ui.signals import Signal
from app.ui.widgets.messages import Notice


class CorrectionActions(QObject):
    """The actions that correct a stored session's date, subject, channels or events, or put it in the bin.

    `shown` returns the analysis of the session that is being viewed. If an action fails, `notice` says why.
    """

    changed = Signal(Path, bool)  # the session's folder, and whether it should be scored anew
    binned = Signal()

    def __init__(self, parent: QWidget, shared: SharedState, notice: Notice, shown: Callable[[], Analysis]) -> None:
        super().__init__()
        self._parent = parent
        self._shared = shared
        self._station = shared.station
        self._notice = notice
        self._shown = shown
        self.dialog: QDialog
        # The menu's entries, by their text.
        self.offered: dict[str, Callable[[], object]] = {
            "Correct the date…": self._guarded(self._ask_date),
            "Move to another subject…": self._guarded(self._ask_subject),
            "Correct the channels…": self._guarded(self._ask_channels),
            "Map the events again…": self._guarded(self._ask_events),
            "Put in the bin": self._guarded(self._bin),
        }

    def _guarded(self, work: Callable[[], object]) -> Callable[[], None]:
        """Return a function that calls `work`, and shows any of `USER_ERRORS` in the notice instead of raising it."""

        def guarded() -> None:
            with self._notice.reporting():
                work()

        return guarded

    def _ask(self, dialog: QDialog, then: Callable[[], Path]) -> None:
        """Open a dialog. If it is accepted, call `then`, which corrects the session and returns its folder."""
        self.dialog = dialog
        dialog.accepted.connect(self._guarded(lambda: self._done(then())))
        dialog.open()

    def _done(self, folder: Path, score: bool = False) -> None:
        self.changed.emit(folder, score)

    def _ask_date(self) -> None:
        dialog = DateDialog(self._parent, self._shown().record.started)
        self._ask(dialog, lambda: self._set_date(dialog.date.value()))

    def _set_date(self, when: datetime) -> Path:
        with self._station.editing(self._shown().folder) as session:
            session.set_date(when)
        return session.folder

    def _ask_subject(self) -> None:
        analysis = self._shown()
        dialog = MoveDialog(
            self._parent, [name for name in self._station.home.subjects() if name != analysis.record.subject]
        )
        self._ask(
            dialog, lambda: corrections.move_session(self._station, analysis.folder, dialog.subject.currentText())
        )

    def _ask_channels(self) -> None:
        analysis = self._shown()
        dialog = ChannelsDialog(self._parent, corrections.recorded_channels(analysis.folder, analysis.record))

        def correct() -> Path:
            with self._station.editing(analysis.folder) as session:
                corrections.correct_channels(session, dialog.channels)
            return analysis.folder

        self._ask(dialog, correct)

    def _ask_events(self) -> None:
        if not (analysis := self._shown()).record.imported:
            raise AppError("Only an import's events can be mapped again. These cues are what the subject was shown.")
        self.dialog = dialog = EventsDialog(self._parent, self._station, analysis.folder, analysis.record)
        dialog.mapped.connect(self._done)
        dialog.open()

    def _bin(self) -> None:
        corrections.bin_session(self._station, self._shown().folder)
        self.binned.emit()
        self._shared.announced.emit("The session is in the bin. Tick “Bin” to restore it.")
