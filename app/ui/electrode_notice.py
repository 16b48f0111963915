"""Names the electrodes that are missing or faulty, for as long as a run is about to start."""

from collections.abc import Callable

from app.sessions.models import Model
from app.station.steps import start_cautions
from app.station.workstation import Workstation
from app.ui.widgets import Live, Notice, column
from paradigms.protocol import Protocol


class ElectrodeNotice(Live):
    def __init__(self, station: Workstation, coming: Callable[[], tuple[Protocol, Model | None]]) -> None:
        super().__init__(500)
        self._station, self._coming, self.notice = station, coming, Notice()
        self.setLayout(column(self.notice))

    def refresh(self) -> None:
        self.notice.say("\n".join(start_cautions(self._station, *self._coming())), "warning")
