"""The wizard's stages, and the row that shows which has been reached."""

from enum import IntEnum

from PyQt6.QtWidgets import QWidget

from app.ui.widgets.controls import label, set_role
from app.ui.widgets.layout import row


class WizardStage(IntEnum):
    SIGNAL_CHECK = 0
    PROTOCOL = 1
    INSTRUCTIONS = 2
    RECORDING = 3
    TRAINING = 4
    RESULT = 5


class StageRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        titles = [f"{stage + 1}  {stage.name.replace('_', ' ').capitalize()}" for stage in WizardStage]
        self._headers = [label(title, "step", wrap=False) for title in titles]
        self.setLayout(row(*((header, 1) for header in self._headers)))

    def show_stage(self, stage: WizardStage) -> None:
        for number, header in enumerate(self._headers):
            set_role(header, "current-step" if number == stage else "step")
