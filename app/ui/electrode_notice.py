"""Names the electrodes that are missing or faulty, for as long as a run is about to start."""

from collections.abc import Callable

from app.sessions.models import Model
from app.station.suitability import electrode_cautions
from app.station.workstation import Workstation
from app.ui.widgets import Live, Notice, column
from paradigms.protocol import Protocol


class ElectrodeNotice(Live):
    def __init__(self, station: Workstation, coming: Callable[[], tuple[Protocol, Model | None]]) -> None:
        super().__init__(500)
        self._station, self._coming, self.notice = station, coming, Notice()
        self.setLayout(column(self.notice))

    def refresh(self) -> None:
        acquisition = self._station.acquisition
        self.notice.say("\n".join(electrode_cautions(acquisition, *self._coming()) if acquisition else ()), "warning")
