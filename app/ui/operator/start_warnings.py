"""The warnings that the experimenter sees before a run starts: of faulty electrodes, and of flashing light."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox, QWidget

from app.station.steps import start_cautions
from app.station.workstation import Workstation
from app.ui.widgets.layout import AutoRefreshWidget, column
from app.ui.widgets.messages import Notice


class ElectrodeNotice(AutoRefreshWidget):
    """A live notice that names missing or faulty electrodes, and any caution about the hand to be trained."""

    def __init__(self, station: Workstation, uses_model: Callable[[], bool]) -> None:
        """Build the notice. `uses_model` returns whether the next run needs the channels of the model in use."""
        super().__init__(500)
        self._station = station
        self._uses_model = uses_model
        self.notice = Notice()
        self.setLayout(column(self.notice))

    def refresh(self) -> None:
        state = self._station.state
        self.notice.say("\n".join(start_cautions(state, state.protocol, uses_model=self._uses_model())), "warning")


class FlashWarning(QWidget):
    """A protocol's warning, such as that of flashing light, with the check box that acknowledges it.

    The widget is hidden for a protocol without a warning.
    """

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self.notice = Notice()
        self.box = QCheckBox("I have read this warning, and the subject may take part in this session.")
        self.box.clicked.connect(lambda given: station.acknowledge_warning(given=given))
        self.setLayout(column(self.notice, self.box))

    def refresh(self) -> None:
        state = self._station.state
        self.setVisible(bool(state.protocol.warning))
        self.notice.say(state.protocol.warning, "warning")
        self.box.setChecked(not state.awaits_acknowledgement(state.protocol))
