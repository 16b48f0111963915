"""The live scope."""

from app.ui.desk import Desk
from app.ui.pages.page import NEEDS_DEVICE, Need, Page
from app.ui.scope.view import Scope
from app.ui.widgets import column


class ScopePage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.scope = Scope(self.station, desk.presenter.free_for_s)
        self.setLayout(column(self.scope))

    def needs(self) -> Need | None:
        return None if self.station.acquisition else NEEDS_DEVICE
