"""Opens the subject's window for the running block, with Qt or PsychoPy, and passes its keys on."""

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtGui import QGuiApplication

from app.engine.block import Block
from app.engine.workstation import Workstation
from app.ui.present import psychopy_screen
from app.ui.present.psychopy_screen import PsychopyScreen
from app.ui.present.qt_screen import QtScreen, default_screen, screen_number
from app.ui.present.tone import Tone
from app.ui.signals import Signal
from paradigms.scene import Scene, message

PRESENTERS = (("Qt", "qt"), ("PsychoPy (frame-locked)", "psychopy"))
_RUNNING_POLL_MS = 2
_IDLE_POLL_MS = 100
_WAIT = message("Please wait", "Relax for a moment.")


class Presenter(QObject):
    drawn = Signal(Scene)
    warned = Signal(str)

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.screen: QtScreen | PsychopyScreen | None = None
        self.stay_open = False  # between blocks
        self._station = station
        self._block: Block | None = None
        self._scene = Scene()
        self._tone: Tone | None = None
        app: object = QGuiApplication.instance()
        if isinstance(app, QGuiApplication):
            app.screenRemoved.connect(self.monitor_unplugged)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.poll)
        self._timer.start(_IDLE_POLL_MS)

    def press(self, key: str) -> None:
        """Safe from any thread."""
        if (block := self._station.block) is None:
            return
        if key == "space":
            block.paused = not block.paused
        elif key == "escape":
            block.stop()
        else:
            block.press(key)

    def monitor_unplugged(self) -> None:
        if block := self._station.block:
            block.paused = True
            self.warned.emit("A monitor was unplugged, so the run is paused. Check the subject's screen, then go on.")

    def free_for_s(self) -> float:
        """How long the GUI thread may be kept busy without making a frame late."""
        block = self._block
        if block is None or block.clock.virtual or not isinstance(self.screen, QtScreen):
            return float("inf")
        return min((frame.due - block.clock.now() for frame in block.display.waiting()), default=float("inf"))

    def release(self) -> None:
        """No further block follows, so the window need not stay open."""
        self.stay_open = False
        if self._station.block is None:
            self._shut()

    def close(self) -> None:
        self._timer.stop()
        self._shut()

    def poll(self) -> None:
        block = self._station.block
        if block is not self._block:
            self._switch(block)
        if block is None or self.screen is None:
            return
        if self.screen.problem:
            self._recover(block)
        self.screen.poll(block)
        if (scene := block.display.scene) is not self._scene:
            if scene.tone and not self._scene.tone and self._tone:
                self._tone.play()
            self._scene = scene
            self.drawn.emit(scene)

    def _switch(self, block: Block | None) -> None:
        self._block = block
        self._timer.setInterval(_RUNNING_POLL_MS if block else _IDLE_POLL_MS)
        if block and self.screen is None:
            self._tone = self._tone or Tone()
            wanted = self._station.preferences.get("presenter", "qt") == "psychopy"
            if wanted and not psychopy_screen.installed():
                self.warned.emit(psychopy_screen.HOW_TO_GET)
            self._open(block, psychopy=wanted and psychopy_screen.installed())
        elif self.screen and (block or self.stay_open):
            self.screen.attend(block, Scene() if block else _WAIT)
        else:
            self._shut()

    def _open(self, block: Block, *, psychopy: bool) -> None:
        preferences = self._station.preferences
        number = screen_number(preferences.get("screen", default_screen()))
        patch = preferences.get("patch", False) or block.protocol.paradigm == "timing"
        self.screen = (PsychopyScreen if psychopy else QtScreen)(self.press, number, patch=patch)
        self.screen.attend(block, block.display.scene)

    def _recover(self, block: Block) -> None:
        assert isinstance(self.screen, PsychopyScreen)
        had_worked, problem = self.screen.ready, self.screen.problem
        self._shut()
        self._open(block, psychopy=had_worked)
        self.warned.emit(
            f"PsychoPy stopped ({problem}), so the run is paused. No EEG was lost. Go on when its window is back."
            if had_worked
            else f"PsychoPy could not start ({problem}), so Qt shows the stimuli."
        )

    def _shut(self) -> None:
        if self.screen:
            self.screen.shut()
        self.screen = None
