"""The base class of the main window's pages."""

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
    """One page of the main window. A subclass overrides the methods that apply to it."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self.shared = shared
        self.station = shared.station

    @property
    def state(self) -> SessionState:
        """The session's present state, which the workstation owns."""
        return self.station.state

    def needs(self) -> Need | None:
        """Return what must be done before the page can be shown, and where. Return None if the page is ready."""
        return None

    def refresh(self) -> None:
        """Show the present state. The window calls this when the page comes into view, and on changes while in view."""

    def begin(self) -> None:
        """Start the page's main work at once, when a button on another page or a menu entry leads here."""

    def take_files(self, paths: list[Path] | None) -> None:
        """Import files that were dropped on the window. If `paths` is None, ask the user for files."""

    def side_run(self, phase: Phase) -> None:
        """Record a run that leads to no training, such as a resting baseline or a practice run."""
