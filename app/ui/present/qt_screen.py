"""The subject's window, drawn by Qt."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QKeySequence, QScreen

from app.live.series import RunSeries
from app.ui.present.monitors import Monitor
from app.ui.present.scene_view import SceneView
from paradigms.paradigm import FrameGrid
from paradigms.scene import Scene

WINDOWED = ""


def screen_choices() -> list[tuple[str, str]]:
    full = [
        (f"Monitor {number} ({screen.size().width()} × {screen.size().height()})", screen.name() or str(number))
        for number, screen in enumerate(QGuiApplication.screens(), 1)
    ]
    return [("In a window", WINDOWED), *full]


def default_screen() -> str:
    """A second monitor, if there is one."""
    choices = screen_choices()
    return choices[2][1] if len(choices) > 2 else WINDOWED


def screen_number(name: str) -> int | None:
    """Counted from 0; None for a window, also if that monitor has gone."""
    return next((number for number, (_, value) in enumerate(screen_choices()[1:]) if value == name), None)


def monitor(number: int) -> Monitor:
    place = (screen := QGuiApplication.screens()[number]).geometry()
    return Monitor(place.x(), place.y(), place.width(), place.height(), screen.devicePixelRatio())


def frame_grid(screen: QScreen | None) -> FrameGrid:
    """60 Hz is assumed where the system gives no believable rate."""
    rate_hz = screen.refreshRate() if screen else 0.0
    return FrameGrid(1 / rate_hz) if 20 <= rate_hz <= 500 else FrameGrid()


class QtScreen(SceneView):
    """Qt does not say when the monitor flips, so a frame is stamped when it has been handed to the system."""

    problem = ""

    def __init__(self, pressed: Callable[[str], None], number: int | None, *, patch: bool) -> None:
        super().__init__(patch=patch)
        self._pressed = pressed
        self.setWindowTitle("Rolandic: the subject's screen")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        if number is None:
            self.resize(640, 480)
            self.show()
        else:
            self.setCursor(Qt.CursorShape.BlankCursor)
            self.setGeometry(QGuiApplication.screens()[number].geometry())
            self.showFullScreen()

    def attend(self, series: RunSeries | None, meanwhile: Scene) -> None:
        self.show_scene(meanwhile)
        if series:
            series.display.grid = frame_grid(self.screen())

    def poll(self, series: RunSeries) -> None:
        handle, due = self.windowHandle(), series.display.due(series.clock.now())
        if due and handle and handle.isExposed():
            self.scene = due[-1].scene
            self.repaint()
            series.display.shown(due[-1].number, series.clock.now())

    def shut(self) -> None:
        self.hide()
        self.deleteLater()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and not event.isAutoRepeat():
            name = QKeySequence(event.key()).toString().lower()
            self._pressed("escape" if name == "esc" else name)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._pressed("escape")
