"""Opens the subject's window for the running series, with Qt or PsychoPy, and passes its keys on."""

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtGui import QGuiApplication

from app.live.series import RunSeries
from app.station.workstation import Workstation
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
        self.stay_open = False  # between series
        self._station = station
        self._series: RunSeries | None = None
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
        """Pause, stop, or pass a key on to the paradigm. Safe from any thread."""
        if (series := self._station.series) is None:
            if (
                key == "escape" and self.stay_open and self.screen
            ):  # between two series, whose second must then not start
                self._station.last_series.stop()
            return
        if key == "space":
            series.paused = not series.paused
        elif key == "escape":
            series.stop()
        else:
            series.press(key)

    def monitor_unplugged(self) -> None:
        if series := self._station.series:
            series.paused = True
            self.warned.emit("A monitor was unplugged, so the run is paused. Check the subject's screen, then go on.")

    def free_for_s(self) -> float:
        """How long the GUI thread may be kept busy without making a frame late."""
        series = self._series
        if series is None or series.clock.virtual or not isinstance(self.screen, QtScreen):
            return float("inf")
        return min((frame.due - series.clock.now() for frame in series.display.waiting()), default=float("inf"))

    def release(self) -> None:
        """No further series follows, so the window need not stay open."""
        self.stay_open = False
        if self._station.series is None:
            self._shut()

    def close(self) -> None:
        self._timer.stop()
        self._shut()

    def poll(self) -> None:
        series = self._station.series
        if series is not self._series:
            self._switch(series)
        if series is None or self.screen is None:
            return
        if self.screen.problem:
            self._recover(series)
        self.screen.poll(series)
        if (scene := series.display.scene) is not self._scene:
            if scene.tone and not self._scene.tone and self._tone:
                self._tone.play()
            self._scene = scene
            self.drawn.emit(scene)

    def _switch(self, series: RunSeries | None) -> None:
        self._series = series
        self._timer.setInterval(_RUNNING_POLL_MS if series else _IDLE_POLL_MS)
        if series and self.screen is None:
            self._tone = self._tone or Tone()
            wanted = self._station.preferences.get("presenter", "qt") == "psychopy"
            if wanted and not psychopy_screen.installed():
                self.warned.emit(psychopy_screen.HOW_TO_GET)
            self._open(series, psychopy=wanted and psychopy_screen.installed())
        elif self.screen and (series or self.stay_open):
            self.screen.attend(series, Scene() if series else _WAIT)
        else:
            self._shut()

    def _open(self, series: RunSeries, *, psychopy: bool) -> None:
        preferences = self._station.preferences
        number = screen_number(preferences.get("screen", default_screen()))
        patch = preferences.get("patch", False) or series.protocol.needs_patch
        self.screen = (PsychopyScreen if psychopy else QtScreen)(self.press, number, patch=patch)
        self.screen.attend(series, series.display.scene)

    def _recover(self, series: RunSeries) -> None:
        assert isinstance(self.screen, PsychopyScreen)
        had_worked, problem = self.screen.ready, self.screen.problem
        self._shut()
        self._open(series, psychopy=had_worked)
        self.warned.emit(
            f"PsychoPy stopped ({problem}), so the run is paused. No EEG was lost. Go on when its window is back."
            if had_worked
            else f"PsychoPy could not start ({problem}), so Qt shows the stimuli."
        )

    def _shut(self) -> None:
        if self.screen:
            self.screen.shut()
        self.screen = None
