"""Keep the subject's screen open through a session, drawn by Qt or PsychoPy, and pass its keys on to the run."""

from functools import partial
from typing import NamedTuple

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QGuiApplication

from app.live.break_messages import progress_lines
from app.live.series import RunSeries
from app.station.workstation import Workstation
from app.ui.present import process_screen
from app.ui.present.process_screen import ProcessScreen
from app.ui.present.sound_player import NO_VOICE, SoundPlayer
from app.ui.present.subject_window import SubjectWindow, default_screen, frame_grid, screen_number
from app.ui.signals import Signal
from paradigms.protocol.abilities import PhotodiodePatch
from paradigms.scene import Scene, message

PRESENTERS = (("Qt", "qt"), ("PsychoPy (frame-locked)", "psychopy"))
MARK_KEY = "f2"
_NAMES = {"qt": "The subject's screen", "psychopy": "PsychoPy"}
_HERE = ""  # drawn by Qt in this process
_RUNNING_POLL_MS = 2
_MIRRORING_POLL_MS = 15
_IDLE_POLL_MS = 100


class QtScreen(SubjectWindow):
    """The subject's screen, drawn on the GUI thread of the main process.

    This screen is used for runs on the virtual clock, which are not tied to real time, and when a `ProcessScreen`
    cannot start. The presenter uses both classes through the same methods.
    """

    problem = ""

    def set_series(self, series: RunSeries | None, first_scene: Scene) -> None:
        """Show `first_scene`, and tell the series of runs, if there is one, the monitor's refresh rate."""
        self.show_scene(first_scene)
        if series:
            series.display.grid = frame_grid(self.screen())

    def poll(self, series: RunSeries) -> None:
        """Draw the newest frame that is due, and tell the series of runs when that frame was shown."""
        if (due := series.display.due(series.clock.now())) and self.exposed:
            self.draw_now(due[-1].scene)
            series.display.shown(due[-1].number, series.clock.now())

    def shut(self) -> None:
        """Close the window for good."""
        self.hide()
        self.deleteLater()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Treat closing as the Escape key, and let the window close.

        Qt also closes the window when the program quits, which must not be refused.
        """
        self._pressed("escape")


class _ScreenSettings(NamedTuple):
    """The settings of the subject's screen. A change to any of them needs a new window."""

    drawn_by: str  # "qt", "psychopy" or `_HERE`
    number: int | None  # of the monitor, from 0; None for a window
    patch: bool  # whether the photodiode patch is shown


class Presenter(QObject):
    """The owner of the subject's screen and its sound, which opens, restarts and closes that screen as runs need it."""

    drawn = Signal(Scene)  # the subject's scene has changed
    warned = Signal(str)  # a warning for the experimenter

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.screen: QtScreen | ProcessScreen | None = None
        self.stay_open = False  # true while another series of runs will follow by itself
        self._station = station
        self._series: RunSeries | None = None
        self._settings = _ScreenSettings(_HERE, None, False)
        self._session: object = None  # the session that the screen is open for
        self._scene = Scene()
        self.sound = SoundPlayer()
        self.sound.lacks_voice.connect(partial(self.warned.emit, NO_VOICE))
        app: object = QGuiApplication.instance()
        if isinstance(app, QGuiApplication):
            app.screenRemoved.connect(self.monitor_unplugged)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.poll)
        self._timer.start(_IDLE_POLL_MS)

    def press(self, key: str) -> None:
        """Act on a key: Space pauses or goes on, Escape stops, F2 marks the moment, and others go to the paradigm.

        Between runs, Escape cancels the series of runs that was to follow, or else closes the subject's screen. `key`
        is a name in lower case, such as "space". Any thread may call this method.
        """
        if (series := self._station.series) is None:
            last = self._station.state.last_series
            if key == "escape" and self.stay_open and self.screen and last:
                last.stop()  # the series that was to follow must not start
            elif key == "escape":
                self._session = None
        elif key == "space":
            series.go_on()
        elif key == "escape":
            series.stop()
        elif key == MARK_KEY:
            series.note()
        else:
            series.press(key)

    def monitor_unplugged(self) -> None:
        """Pause the run, if there is one, and warn the experimenter that a monitor was unplugged."""
        if series := self._station.series:
            series.pause()
            self.warned.emit("A monitor was unplugged, so the run is paused. Check the subject's screen, then go on.")

    def close(self) -> None:
        """Close the subject's screen, and end the sound process."""
        self._timer.stop()
        self._shut()
        self.sound.close()

    def poll(self) -> None:
        """Open, restart or close the subject's screen as needed, and let it draw the frame that is due.

        For a new scene, also play its beep and speech, and emit `drawn`. A timer calls this method.
        """
        series = self._station.series
        if series is not self._series:
            self._switch(series)
        if self.screen is None:
            return
        if series is None:
            if self.screen.problem or not (self.stay_open or self._waits_for_more()):
                self._shut()
            return
        if self.screen.problem:
            self._recover(series)
        self.screen.poll(series)
        if (scene := series.display.scene) is not self._scene:
            if scene.tone and not self._scene.tone and not series.clock.virtual:
                self.sound.beep()
            if scene.speech and scene.speech != self._scene.speech:
                self.sound.say(scene.speech, self._station.state.plans.facts.language)
            self._scene = scene
            self.drawn.emit(scene)

    def _waits_for_more(self) -> bool:
        """Return whether the subject's screen should stay open between runs.

        The screen stays until its session ends, unless it covers the only monitor, which the experimenter needs back.
        """
        covers = self._settings.number is not None and len(QGuiApplication.screens()) == 1
        return not covers and self._session is not None and self._session is self._station.state.session

    def _switch(self, series: RunSeries | None) -> None:
        """Give the screen a new series of runs, in a new window if needed. For None, ask the subject to wait."""
        ended = self._series
        self._series = series
        if series is None:
            self._timer.setInterval(_IDLE_POLL_MS)
            if self.screen and ended:
                self.screen.set_series(None, ended.display.wording(_waiting_scene(ended)))
            return
        self._session = series.session
        wanted = self._wanted_settings(series)
        if not series.clock.virtual:
            self.sound.prepare()
        if self.screen is None or self.screen.problem or wanted != self._settings:
            self._settings = wanted
            self._open(series, wanted.drawn_by)
        else:
            self._give_series_to_screen(series)

    def _wanted_settings(self, series: RunSeries) -> _ScreenSettings:
        preferences = self._station.preferences
        drawn_by = _HERE if series.clock.virtual else "qt"
        if preferences.get("presenter", "qt") == "psychopy":
            if process_screen.psychopy_installed():
                drawn_by = "psychopy"
            else:
                self.warned.emit(process_screen.PSYCHOPY_MISSING)
        number = screen_number(preferences.get("screen", default_screen()))
        patch = preferences.get("patch", False) or series.protocol.provides(PhotodiodePatch)
        return _ScreenSettings(drawn_by, number, patch)

    def _open(self, series: RunSeries, drawn_by: str) -> None:
        self._shut()
        _, number, patch = self._settings
        if drawn_by == _HERE:
            self.screen = QtScreen(self.press, number, patch=patch)
        else:
            self.screen = ProcessScreen(self.press, drawn_by, number, patch=patch)
        self._give_series_to_screen(series)

    def _give_series_to_screen(self, series: RunSeries) -> None:
        assert self.screen is not None
        self._timer.setInterval(_RUNNING_POLL_MS if isinstance(self.screen, QtScreen) else _MIRRORING_POLL_MS)
        self.screen.set_series(series, series.display.scene)

    def _recover(self, series: RunSeries) -> None:
        """Replace a drawing process that has ended, and warn the experimenter.

        A process that had been drawing is started again. If it never started, Qt takes over from PsychoPy, or the GUI
        thread takes over from Qt's own process.
        """
        lost = self.screen
        assert isinstance(lost, ProcessScreen)
        if lost.ready:
            self._open(series, lost.drawn_by)
            said = "stopped ({}), so the run is paused. No EEG was lost. Go on when its window is back."
        elif lost.drawn_by == "psychopy":
            self._open(series, _HERE if series.clock.virtual else "qt")
            said = "could not start ({}), so Qt shows the stimuli."
        else:
            self._open(series, _HERE)
            said = "could not start in a process of its own ({}). A busy main window may now delay its frames."
        self.warned.emit(f"{_NAMES[lost.drawn_by]} {said.format(lost.problem)}")

    def _shut(self) -> None:
        if self.screen:
            self.screen.shut()
        self.screen = None


def _waiting_scene(ended: RunSeries) -> Scene:
    """Return the "Please wait" scene, with the subject's progress, that follows a series of runs."""
    done = () if ended.stopped_early else ended.position
    return message("Please wait", *progress_lines(ended.session.record.runs, *done), "Relax for a moment.")
