"""The last look before recording: the subject's instructions, their screen, and what is wrong with the electrodes."""

from itertools import cycle

from app.sessions.models import Model
from app.ui.electrode_notice import ElectrodeNotice
from app.ui.present.scene_view import SceneView
from app.ui.screen_setup import ScreenSetup
from app.ui.shared_state import SharedState
from app.ui.widgets import Live, Notice, column, label
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol
from paradigms.scene import Scene
from paradigms.script import EXAMPLE_S


class InstructionsStep(Live):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(round(1000 * EXAMPLE_S))
        self._station, self._pages = shared.station, cycle([Scene()])
        self._coming: tuple[Protocol, Model | None] = (shared.protocol, None)
        self.preview, self.warning = SceneView(), Notice()
        self.electrodes = ElectrodeNotice(self._station, lambda: self._coming)
        read_out = label("Go through this with the subject. It is shown again when the run starts.", "hint")
        self.setLayout(column(read_out, (self.preview, 1), self.warning, self.electrodes, ScreenSetup(shared)))

    def show_run(self, protocol: Protocol, phase: Phase, model: Model | None) -> None:
        self._coming, self._pages = (protocol, model), cycle(protocol.opening(phase, 0.0).pages)
        self.warning.say(protocol.warning, "warning")

    def refresh(self) -> None:
        self.preview.show_scene(self._station.planner.wording(next(self._pages)))
