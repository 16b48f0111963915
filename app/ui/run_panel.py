"""The experimenter's view of a run: the mirror, progress, pause and stop."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QWidget

from app.live.series import RunSeries
from app.live.watch import Watch
from app.review.running import running_verdict
from app.ui.present.scene_view import SceneView
from app.ui.shared_state import SharedState
from app.ui.signals import Signal
from app.ui.widgets import TONES, Notice, button, column, label, row, set_role
from paradigms.scene import Scene

# What is said while a trial has one, how the count is named, and what is said without the electrodes.
_BURST_WORDS = {
    "gaze": ("The eyes moved", "Trials with a glance", "Eyes are not watched: that needs F7 and F8"),
    "muscle": ("Muscle burst", "Trials with a muscle burst", "Muscle is not watched: that needs T7 and T8"),
}


class RunPanel(QWidget):
    finished = Signal(RunSeries)

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self.series: RunSeries | None = None
        self.mirror, self.notice, self.progress, self.tally = SceneView(), Notice(), QProgressBar(), label(wrap=False)
        self.warning, self.control = Notice(), Notice()
        self.bursts = {name: label(wrap=False) for name in _BURST_WORDS}
        self._before = self._after = 0
        self.pause_button = button("Pause (Space)", lambda: shared.presenter.press("space"))
        self.stop_button = button("Stop (Esc)", lambda: shared.presenter.press("escape"))
        controls = row(self.tally, (self.progress, 1), self.pause_button, self.stop_button)
        bursts = row(*self.bursts.values(), None)
        self.setLayout(column((self.mirror, 1), self.control, bursts, self.warning, self.notice, controls))
        shared.presenter.drawn.connect(self._mirror)
        shared.presenter.warned.connect(lambda text: self.warning.say(text, "warning"))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)

    def watch(self, series: RunSeries, runs_before: int = 0, runs_after: int = 0) -> None:
        self.series, self._before, self._after = series, runs_before, runs_after
        self.mirror.show_scene(Scene())
        self.progress.setFormat("%v of %m s" if series.phase == "baseline" else "%v of %m trials")
        self._timer.start(50)
        self._refresh()

    def _mirror(self, scene: Scene) -> None:
        if self.series:
            self.mirror.show_scene(scene)

    def _refresh(self) -> None:
        series = self.series
        assert series is not None
        if series.finished.is_set():
            self._timer.stop()
            self.series = None
            self.warning.say()
            self.finished.emit(series)
            return
        tally, hold = series.tally, series.hold
        self.progress.setRange(0, tally.planned)
        self.progress.setValue(tally.done)
        number = self._before + max(1, len(series.records))
        recognised = f", {tally.hits} of {tally.scored} recognised" if tally.scored else ""
        if seen := series.watch.seen_trials:
            recognised = f", not scored: {seen} that the model was trained on"
        run = f"Run {number} of {self._before + series.n_runs + self._after}{recognised}"
        self.tally.setText("Resting baseline" if series.phase == "baseline" else run)
        self._show_control(series)
        self.pause_button.setText("Go on (Space)" if series.paused else "Pause (Space)")
        self.notice.say(hold.value if hold else "", "error" if hold and hold.is_fault else "info")
        self._show_bursts(series.watch, in_trials=series.phase != "baseline")

    def _show_control(self, series: RunSeries) -> None:
        if series.phase != "feedback" or not series.protocol.can_learn or series.watch.seen_trials:
            self.control.say()
            return
        text, mark = running_verdict(series.running_confusion, series.watch.bursts["muscle"], series.tally.done)
        self.control.say(text, TONES[mark])

    def _show_bursts(self, watch: Watch, *, in_trials: bool) -> None:
        for name, (alarm, counted, unwatched) in _BURST_WORDS.items():
            count, now = f"{counted}: {watch.bursts[name]}.", name in watch.bursts_now
            text = f"▲ {alarm}. {count}" if now else count if name in watch.bursts else f"{unwatched}."
            self.bursts[name].setText(text if in_trials else "")
            set_role(self.bursts[name], "alarm" if now else "hint")
