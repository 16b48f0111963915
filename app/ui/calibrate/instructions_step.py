"""The wizard's last stage before recording, with the subject's instructions and any warnings."""

from collections.abc import Callable
from itertools import count

from app.ui.operator.screen_setup import ScreenSetup
from app.ui.operator.start_warnings import ElectrodeNotice, FlashWarning
from app.ui.present.scene_view import SceneView
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import label
from app.ui.widgets.layout import AutoRefreshWidget, column
from paradigms.paradigm import Phase
from paradigms.script import EXAMPLE_S


class InstructionsStep(AutoRefreshWidget):
    """A preview of the subject's instructions, with the warnings and the set-up of the subject's screen."""

    def __init__(self, shared: SharedState, recentres: Callable[[], bool]) -> None:
        """Build the stage. `recentres` returns whether the next run will re-centre the model in use."""
        super().__init__(round(1000 * EXAMPLE_S))
        self._station = shared.station
        self._recentres = recentres
        self._page_numbers = count()
        self.preview = SceneView()
        self.warning = FlashWarning(self._station)
        self.electrodes = ElectrodeNotice(self._station, recentres)
        read_out = label("Go through this with the subject. It is shown again when the run starts.", "hint")
        self.setLayout(column(read_out, (self.preview, 1), self.warning, self.electrodes, ScreenSetup(shared)))

    def refresh(self) -> None:
        """Show the next page of the instructions, in the subject's language."""
        state = self._station.state
        phase: Phase = "calibration" if state.protocol.calibrates or self._recentres() else "feedback"
        pages = state.protocol.opening(phase, 0.0).pages
        self.preview.show_scene(state.plans.wording(pages[next(self._page_numbers) % len(pages)]))
