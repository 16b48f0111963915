"""The subject's window. It shows each frame of the running block, and says when it did."""

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QScreen
from PyQt6.QtWidgets import QWidget

from app.engine.block import Block
from app.engine.workstation import Workstation
from app.ui.present.scene_view import SceneView
from app.ui.present.tone import Tone
from app.ui.signals import Signal
from paradigms.scene import Scene, message

WINDOWED = ""
_RUNNING_POLL_MS = 3
_IDLE_POLL_MS = 100


def screen_choices() -> list[tuple[str, str]]:
    screens = enumerate(QGuiApplication.screens(), 1)
    full = [
        (f"Full screen on monitor {n} ({s.size().width()} × {s.size().height()})", s.name() or str(n))
        for n, s in screens
    ]
    return [("In a window", WINDOWED), *full]


def default_screen() -> str:
    """A second monitor, if there is one."""
    choices = screen_choices()
    return choices[2][1] if len(choices) > 2 else WINDOWED


def chosen_screen(station: Workstation) -> QScreen | None:
    name = station.preferences.get("screen", default_screen())
    pairs = zip(QGuiApplication.screens(), screen_choices()[1:], strict=True)
    return next((screen for screen, (_, value) in pairs if value == name), None)


class SubjectWindow(SceneView):
    pause_pressed = Signal()
    stop_pressed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Rolandic: the subject's screen")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)

    def open_on(self, screen: QScreen | None) -> None:
        self.setCursor(Qt.CursorShape.BlankCursor if screen else Qt.CursorShape.ArrowCursor)
        if screen:
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        else:
            self.showNormal()
            self.resize(640, 480)
        self.raise_()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and not event.isAutoRepeat() and event.key() == Qt.Key.Key_Space:
            self.pause_pressed.emit()
        elif event and event.key() == Qt.Key.Key_Escape:
            self.stop_pressed.emit()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.stop_pressed.emit()


def is_exposed(widget: QWidget) -> bool:
    handle = widget.windowHandle()
    return handle is not None and handle.isExposed()


class QtPresenter(QObject):
    drawn = Signal(Scene)

    def __init__(self, station: Workstation, *, stay_open: bool = False) -> None:
        super().__init__()
        self._station, self._stay_open = station, stay_open
        self._block: Block | None = None
        self._number = -1
        self._tone: Tone | None = None
        self.window = SubjectWindow()
        self.window.pause_pressed.connect(self.toggle_pause)
        self.window.stop_pressed.connect(self.stop)
        app: object = QGuiApplication.instance()
        if isinstance(app, QGuiApplication):
            app.screenRemoved.connect(self._pause)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.poll)
        self._timer.start(_IDLE_POLL_MS)

    def toggle_pause(self) -> None:
        if block := self._station.block:
            block.paused = not block.paused

    def _pause(self) -> None:
        if block := self._station.block:
            block.paused = True

    def stop(self) -> None:
        if block := self._station.block:
            block.stop()

    def close(self) -> None:
        self._timer.stop()
        self.window.close()

    def poll(self) -> None:
        block = self._station.block
        if block is not self._block:
            self._switch(block)
        if block is None or (frame := block.display.frame).number == self._number or not is_exposed(self.window):
            return
        beep = frame.scene.tone and not self.window.scene.tone
        self.window.scene, self._number = frame.scene, frame.number
        self.window.repaint()
        block.display.shown(frame)
        if beep and self._tone:
            self._tone.play()
        self.drawn.emit(frame.scene)

    def _switch(self, block: Block | None) -> None:
        self._block, self._number = block, -1
        self._timer.setInterval(_RUNNING_POLL_MS if block else _IDLE_POLL_MS)
        self.window.show_scene(Scene() if block else message("Please wait", "Relax for a moment."))
        if block:
            self._tone = self._tone or Tone()
            self.window.open_on(chosen_screen(self._station))
        elif not self._stay_open:
            self.window.hide()
