"""Names the electrodes that are missing or faulty, for as long as a run is about to start."""

from collections.abc import Callable

from app.station.steps import start_cautions
from app.station.workstation import Workstation
from app.ui.widgets.controls import Live, Notice, column


class ElectrodeNotice(Live):
    def __init__(self, station: Workstation, uses_model: Callable[[], bool]) -> None:
        """`uses_model` says whether the run that is coming needs the channels of the model in use."""
        super().__init__(500)
        self._station, self._uses_model, self.notice = station, uses_model, Notice()
        self.setLayout(column(self.notice))

    def refresh(self) -> None:
        state = self._station.state
        self.notice.say("\n".join(start_cautions(state, state.protocol, uses_model=self._uses_model())), "warning")
