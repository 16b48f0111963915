"""The dialog that opens before a file is replayed as the device.

This module is apart from the page because the plotting libraries are slow to load.
"""

from PyQt6.QtWidgets import QWidget

from app.errors import AppError
from app.station.review.importing import relabelling
from app.ui.reading.dialog import ReadingDialog
from devices.replay import ReplayDevice


class ReplayDialog(ReadingDialog):
    """A dialog to check how a file is read, and which of its events cue the paradigm, before the file is replayed.

    Once the dialog is accepted, `device` holds the replay's settings with those choices.
    """

    def __init__(self, parent: QWidget, device: ReplayDevice) -> None:
        super().__init__(parent, "Replay a recording", "Connect", [device.path.expanduser()])
        self.device = device
        self.begin("The events that you name as cues drive the paradigm.")

    def after_reading(self) -> list[str]:
        """Give the table of cues the keyboard focus, and return no cautions."""
        self.table.setFocus()
        return []

    def go(self) -> None:
        """Put the user's reading options and cues into `device`, and accept the dialog.

        If the path held several recordings, show an error instead.
        """
        with self.job.notice.reporting():
            if len(self.recordings) > 1:
                raise AppError(f"The folder holds {len(self.recordings)} recordings. Choose the file of one.")
            self.device = self.device.reading(self.hints, relabelling(self.events, self.recordings[0][1].event_counts))
            self.accept()
