"""What the pages share: the workstation, the presenter, and the signals by which one page asks for another."""

from typing import Literal

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from app.live.series import RunSeries
from app.station.series_setup import RecordStep
from app.station.state import SessionState
from app.station.workstation import Workstation
from app.ui.present.presenter import Presenter
from app.ui.signals import Signal
from app.ui.widgets.messages import confirmed

Step = Literal["Subject", "Device", "Scope", "Calibrate", "Feedback", "Review"]
"""The name of a page, in the order of the side bar."""


class SharedState(QObject):
    """The workstation, preferences, presenter and signals that all pages share.

    This object holds no fact of the session itself. The workstation owns those facts.
    """

    changed = Signal()  # the workstation's state has changed, a run has ended, or the device has failed
    step_wanted = Signal(str)  # go to the page of this `Step`
    announced = Signal(str)  # show this message at the top of the window
    free_run_wanted = Signal()  # record without cues
    import_wanted = Signal()  # ask for recordings to import
    note_wanted = Signal()  # put the cursor in the line for a timed note
    work_wanted = Signal(str)  # go to the page of this `Step`, and call its `begin`

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.station = station
        self.preferences = station.preferences
        self.presenter = Presenter(station)
        self._stop_listening = station.listen(self.changed.emit)

    @property
    def state(self) -> SessionState:
        """The session's present state, which the workstation owns."""
        return self.station.state

    def begin(self, step: RecordStep) -> RunSeries:
        """Start a series of runs with the experimenter at the controls, and open the subject's screen for it."""
        series = self.station.start(step, presented=True, attended=True)
        self.presenter.poll()
        return series

    def may_replace_device(self, parent: QWidget, by: str) -> bool:
        """Return whether the connected device may be replaced, and ask the user first if something would be lost.

        The user is asked if the change would end a session or disconnect an amplifier. `by` names the new device in the
        question.
        """
        state = self.state
        if state.acquisition is None or (state.session is None and (state.simulated or state.replays)):
            return True
        ending = f" The session of {state.subject} then ends. What it has recorded is kept." if state.session else ""
        question = f"Disconnect {state.acquisition.info.name}, and use {by} instead?{ending}"
        return confirmed(parent, "Change the device", question, "Disconnect")

    def close(self) -> None:
        """Close the workstation and the subject's screen."""
        self._stop_listening()
        self.station.close()
        self.presenter.close()
