"""The live scope."""

from app.ui.pages.page import NEEDS_DEVICE, Need, Page
from app.ui.scope.view import Scope
from app.ui.shared_state import SharedState
from app.ui.widgets import column


class ScopePage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.scope = Scope(self.station, shared.presenter.free_for_s)
        self.setLayout(column(self.scope))

    def needs(self) -> Need | None:
        return None if self.station.acquisition else NEEDS_DEVICE
