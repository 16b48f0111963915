"""The subject's window as Qt draws it, and the monitors that it can be on."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QKeySequence, QScreen

from app.ui.present.monitors import Monitor
from app.ui.present.scene_view import SceneView
from paradigms.paradigm import FrameGrid
from paradigms.scene import Scene

WINDOWED = ""
_WINDOW_SIZE = (400, 300)


def screen_choices() -> list[tuple[str, str]]:
    """Return the (text, name) choices for the subject's screen: a window first, and then each monitor."""
    full = [
        (f"Monitor {number} ({screen.size().width()} × {screen.size().height()})", screen.name() or str(number))
        for number, screen in enumerate(QGuiApplication.screens(), 1)
    ]
    return [("In a window", WINDOWED), *full]


def default_screen() -> str:
    """Return the name of the second monitor if there is one, or else `WINDOWED`."""
    choices = screen_choices()
    return choices[2][1] if len(choices) > 2 else WINDOWED


def screen_number(name: str) -> int | None:
    """Return the number, from 0, of the named monitor. Return None for a window, or if that monitor has gone."""
    return next((number for number, (_, value) in enumerate(screen_choices()[1:]) if value == name), None)


def monitor(number: int) -> Monitor:
    """Return the position, size and scale of the monitor with this number, counted from 0."""
    place = (screen := QGuiApplication.screens()[number]).geometry()
    return Monitor(place.x(), place.y(), place.width(), place.height(), screen.devicePixelRatio())


def frame_grid(screen: QScreen | None) -> FrameGrid:
    """Return the frame times of a monitor, at 60 Hz if the system gives no believable refresh rate."""
    rate_hz = screen.refreshRate() if screen else 0.0
    return FrameGrid(1 / rate_hz) if 20 <= rate_hz <= 500 else FrameGrid()


class SubjectWindow(SceneView):
    """The subject's window, full screen on the monitor `number`, or a small window if `number` is None.

    It stays in front of other windows, and leaves the keyboard with the experimenter's window unless it covers the only
    monitor. `pressed` is called with the name of each key that this window receives.
    """

    def __init__(self, pressed: Callable[[str], None], number: int | None, *, patch: bool) -> None:
        super().__init__(patch=patch)
        self._pressed = pressed
        self.setWindowTitle("Rolandic: the subject's screen")
        self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        screens = QGuiApplication.screens()
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, number is None or len(screens) > 1)
        if number is None:
            corner = screens[0].availableGeometry().topRight()
            self.resize(*_WINDOW_SIZE)
            self.move(corner.x() - _WINDOW_SIZE[0], corner.y())
            self.show()
        else:
            self.setCursor(Qt.CursorShape.BlankCursor)
            self.setGeometry(screens[number].geometry())
            self.showFullScreen()

    @property
    def exposed(self) -> bool:
        """Whether the system is showing the window, so that what is drawn can be seen."""
        return (handle := self.windowHandle()) is not None and handle.isExposed()

    def draw_now(self, scene: Scene) -> None:
        """Draw a scene at once, and return when it has been handed to the system.

        Qt does not say when the monitor refreshes, so the frame counts as shown from that moment.
        """
        self.scene = scene
        self.repaint()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and not event.isAutoRepeat():
            name = QKeySequence(event.key()).toString().lower()
            self._pressed("escape" if name == "esc" else name)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Treat closing as the Escape key, and keep the window open. Only the window's owner closes it."""
        self._pressed("escape")
        if event:
            event.ignore()
