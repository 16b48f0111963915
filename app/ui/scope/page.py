"""The live scope."""

from app.ui.page import NEEDS_DEVICE, Need, Page
from app.ui.scope.view import Scope
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, column


class ScopePage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.record_button = button("Record without cues", shared.free_run_wanted.emit)
        self.scope = Scope(self.station, self.record_button)
        self.setLayout(column(self.scope))

    def needs(self) -> Need | None:
        return None if self.station.acquisition else NEEDS_DEVICE

    def refresh(self) -> None:
        self.record_button.setEnabled(not self.state.busy)
