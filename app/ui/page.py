"""What the main window asks of a page."""

from pathlib import Path

from PyQt6.QtWidgets import QWidget

from app.station.state import SessionState
from app.ui.shared_state import SharedState, Step
from paradigms.paradigm import Phase

Need = tuple[str, Step]
"""What a page lacks: a sentence that says what to do first, and the page on which to do that."""
NEEDS_SUBJECT: Need = ("Choose who is being recorded, so that the session is saved under their ID.", "Subject")
NEEDS_DEVICE: Need = ("Connect an amplifier, a recording or the simulated subject.", "Device")


class Page(QWidget):
    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self.shared = shared
        self.station = shared.station

    @property
    def state(self) -> SessionState:
        return self.station.state

    def needs(self) -> Need | None:
        """What must be done first, and where."""
        return None

    def refresh(self) -> None:
        """Called when the page comes into view, and when the shared state changes while it is."""

    def begin(self) -> None:
        """Start the page's work at once, for another page's shortcut to it."""

    def take_files(self, paths: list[Path] | None) -> None:
        """Files that were dropped on the window. For None it asks for some."""

    def side_run(self, phase: Phase) -> None:
        """Record a run that leads to no training."""
