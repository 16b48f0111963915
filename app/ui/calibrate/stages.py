"""The wizard's stages, and the row that shows which has been reached."""

from enum import IntEnum

from PyQt6.QtWidgets import QWidget

from app.ui.widgets.controls import label, set_role
from app.ui.widgets.layout import row


class WizardStage(IntEnum):
    """A stage of the calibration wizard. Its value is its place in the order, from 0."""

    SIGNAL_CHECK = 0
    PROTOCOL = 1
    INSTRUCTIONS = 2
    RECORDING = 3
    TRAINING = 4
    RESULT = 5


class StageRow(QWidget):
    """The row of numbered stage names at the top of the wizard."""

    def __init__(self) -> None:
        super().__init__()
        titles = [f"{stage + 1}  {stage.name.replace('_', ' ').capitalize()}" for stage in WizardStage]
        self._headers = [label(title, "step", wrap=False) for title in titles]
        self.setLayout(row(*((header, 1) for header in self._headers)))

    def show_stage(self, stage: WizardStage) -> None:
        """Highlight the name of the stage that the wizard has reached."""
        for number, header in enumerate(self._headers):
            set_role(header, "current-step" if number == stage else "step")
