"""Choose where and how the subject's screen is drawn, and test its timing and its sound."""

from collections.abc import Callable

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QCheckBox, QDialog, QProgressBar, QWidget

from app.errors import AppError, explain
from app.live.series import RunSeries
from app.live.timing_check import DisplayTiming, measure
from app.station.checks.timing_run import start_timing_check
from app.station.display_delay import store_timing, stored_timing
from app.ui.present import process_screen
from app.ui.present.presenter import PRESENTERS
from app.ui.present.subject_window import default_screen, screen_choices
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, combo, label, refill
from app.ui.widgets.layout import captioned, column, padded, row
from app.ui.widgets.messages import Notice, Tone


class TimingDialog(QDialog):
    """A dialog that measures the display delay with a photodiode, and stores the delay for this set-up."""

    def __init__(self, parent: QWidget, shared: SharedState) -> None:
        super().__init__(parent)
        self.setWindowTitle("Timing check")
        self.resize(560, 260)
        self._shared = shared
        self._station = shared.station
        self._series: RunSeries | None = None
        channels = shared.station.acquisition.montage.channels if shared.station.acquisition else ()
        self.channel = combo(((c.name, c.name) for c in channels), next((c.name for c in channels if not c.eeg), None))
        self.notice = Notice()
        self.progress = QProgressBar()
        self.start_button = button("Start the check", self._start, primary=True)
        self.forget_button = button("Forget the delay", self._forget)
        words = (
            "A monitor lights up some time after it is told to. Connect a light sensor to a spare channel and hold it "
            "on the square in the lower left corner of the subject's screen. The measured delay is then added to "
            "every marker, for this device, monitor and presenter."
        )
        buttons = row(self.forget_button, None, button("Close", self.reject), self.start_button)
        self.setLayout(
            padded(
                label(words),
                row(captioned("Sensor channel", self.channel), None),
                self.progress,
                self.notice,
                None,
                buttons,
            )
        )
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._watch)
        self.rejected.connect(self._stop)
        self._show_stored()

    def _show_stored(self) -> None:
        timing = stored_timing(self._station.preferences, self._station.acquisition)
        self.notice.say(
            f"Stored: {timing}." if timing else "No delay is stored for this set-up.", "good" if timing else "info"
        )
        self.forget_button.setEnabled(timing is not None)
        self.progress.hide()

    def _forget(self) -> None:
        self._store(None)

    def _store(self, timing: DisplayTiming | None) -> None:
        store_timing(self._station.preferences, self._station.acquisition, timing)
        self._show_stored()

    def _start(self) -> None:
        with self.notice.reporting():
            self._series = start_timing_check(self._station, presented=True)
            self._shared.presenter.poll()
            self.start_button.setEnabled(False)
            self.progress.show()
            self._timer.start(100)

    def _stop(self) -> None:
        if self._series:
            self._series.stop()

    def _watch(self) -> None:
        series = self._series
        assert series is not None
        self.progress.setValue(100 * series.tally.done // series.tally.planned)
        if not series.finished.is_set():
            return
        self._timer.stop()
        self.start_button.setEnabled(True)
        self.progress.hide()
        with self.notice.reporting():
            if series.error or not series.records:
                raise AppError(explain(series.error) if series.error else "The check was stopped.")
            self._store(measure(series.session.folder / series.records[0].file, self.channel.currentData()))


def sound_test(shared: SharedState, say: Callable[[str, Tone], object]) -> None:
    """Play the beep, and then call `say` with a message and its tone, to tell whether an audio device was found."""

    def answered(played: bool) -> None:
        if played:
            say(
                "The beep was played. If the subject did not hear it, check the volume and the system's output.", "info"
            )
        else:
            say("No audio device was found, so runs have only the system's bell, which may be silent.", "warning")

    shared.presenter.sound.test_beep(answered)


class ScreenSetup(QWidget):
    """The choice of the subject's monitor, of Qt or PsychoPy and of the photodiode patch, with two test buttons."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._shared = shared
        preferences = shared.preferences
        self.screen_box = combo(screen_choices())
        self.presenter_box = combo(PRESENTERS)
        self.notice = Notice()
        self.patch = QCheckBox("Photodiode patch")
        self.timing_button = button("Timing check…", self._check_timing)
        self.sound_button = button("Sound test", lambda: sound_test(shared, self.notice.say))
        self.screen_box.activated.connect(lambda: preferences.set("screen", self.screen_box.currentData()))
        self.presenter_box.activated.connect(self._choose_presenter)
        self.patch.clicked.connect(lambda on: preferences.set("patch", on))
        choices = row(captioned("Subject's screen", self.screen_box), captioned("drawn by", self.presenter_box), None)
        self.setLayout(column(choices, row(self.sound_button, self.timing_button, self.patch, None), self.notice))

    def showEvent(self, event: QShowEvent | None) -> None:
        preferences = self._shared.preferences
        refill(self.screen_box, screen_choices(), preferences.get("screen", default_screen()))
        refill(self.presenter_box, PRESENTERS, preferences.get("presenter", "qt"))
        self.patch.setChecked(preferences.get("patch", False))
        self._choose_presenter()

    def _choose_presenter(self) -> None:
        self._shared.preferences.set("presenter", chosen := self.presenter_box.currentData())
        missing = chosen == "psychopy" and not process_screen.psychopy_installed()
        self.notice.say(process_screen.PSYCHOPY_MISSING if missing else "", "warning")

    def _check_timing(self) -> None:
        self.dialog = TimingDialog(self, self._shared)
        self.dialog.open()
