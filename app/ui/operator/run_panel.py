"""The experimenter's view of a run: the signal, the electrodes, the decoder, the subject's screen and the controls."""

from collections.abc import Sequence

from PyQt6.QtCore import QEvent, Qt, QTimer
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QProgressBar, QWidget

from app.live.series import RunSeries
from app.live.signal.electrode_watch import faults_in_words
from app.live.signal.signal_watch import SignalWatch
from app.review.summaries.running_summary import running_verdict
from app.sessions.run_result import Confusion
from app.ui.present.presenter import MARK_KEY
from app.ui.present.scene_view import SceneView
from app.ui.scope.electrode_map import ElectrodeMap
from app.ui.scope.traces import LiveTraces
from app.ui.shared_state import SharedState, Step
from app.ui.signals import Signal
from app.ui.widgets.controls import button, label, set_role
from app.ui.widgets.layout import clear, column, panel, row
from app.ui.widgets.messages import TONES, Notice
from devices.channels.quality import Quality
from paradigms.paradigm import SET_APART, Output
from paradigms.protocol.abilities import BuiltInModel
from paradigms.scene import Scene

_WAITING = "The instructions are showing. Press Space when the subject is ready."
# For each kind of artefact: the alarm during a trial, the count's caption, and the text if its electrodes are missing.
_BURST_WORDS = {
    "gaze": ("The eyes moved", "Trials with a glance", "Eyes: not watched without F7, F8"),
    "muscle": ("Muscle burst", "With a muscle burst", "Muscle: not watched without T7, T8"),
}
_LEAVING = (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class NoteEdit(QLineEdit):
    """A line in which the experimenter types a timed note during a run.

    A note gets the time of its first letter. Enter keeps the note and Escape drops it. Both give the keyboard back to
    the window's shortcuts.
    """

    def __init__(self) -> None:
        super().__init__()
        self.series: RunSeries | None = None
        self._began: float | None = None
        self.setAccessibleName("Timed note")
        self.setMaxLength(300)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that Space is never typed by accident
        self.textEdited.connect(self._edited)
        self.set_series(None)

    def set_series(self, series: RunSeries | None) -> None:
        """Choose the series of runs that receives the notes, or None for no series."""
        self.series = series
        self.setPlaceholderText("A timed note (F3, then Enter)")

    def _edited(self, text: str) -> None:
        if not text:
            self._began = None
        elif self._began is None and self.series:
            self._began = self.series.time

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in _LEAVING:
            if event.type() == QEvent.Type.KeyPress:
                self._leave(keep=event.key() != Qt.Key.Key_Escape)
            event.accept()  # this also keeps the key from the window's shortcuts
            return True
        return super().event(event)

    def _leave(self, *, keep: bool) -> None:
        if keep and self.series and (text := self.text().strip()):
            self.series.note(text, self._began)
            self.setPlaceholderText(f"Noted: {text}")
        self._began = None
        self.clear()
        self.clearFocus()


class OutputBars(QWidget):
    """A bar for each class, which shows the decoder's newest probability for that class."""

    def __init__(self) -> None:
        super().__init__()
        self.bars: list[QProgressBar] = []
        self._row = row()
        self.setLayout(self._row)

    def set_classes(self, classes: Sequence[str]) -> None:
        """Make a bar for each class. If there are no classes, say that no decoder runs."""
        clear(self._row)
        self._row.addWidget(label("Decoder" if classes else "No decoder runs.", "hint", wrap=False))
        self.bars = [QProgressBar() for _ in classes]
        for bar, name in zip(self.bars, classes, strict=True):
            bar.setFormat(f"{name} %p %")
            bar.setAccessibleName(f"Probability of {name}")
            self._row.addWidget(bar, 1)

    def show_output(self, output: Output | None) -> None:
        """Show the probabilities of a decoder's output, or equal probabilities if `output` is None."""
        for place, bar in enumerate(self.bars):
            bar.setValue(round(100 * (output.probabilities[place] if output else 1 / len(self.bars))))


class RunPanel(QWidget):
    """The experimenter's view of a series of runs, with the controls to pause, stop, mark and take notes."""

    finished = Signal(RunSeries)

    def __init__(self, shared: SharedState, step: Step) -> None:
        """Build the panel. `step` names the page that holds the panel, which comes into view for a timed note."""
        super().__init__()
        self.series: RunSeries | None = None
        self._station = shared.station
        press = shared.presenter.press
        self.mirror = SceneView()
        self.traces = LiveTraces(self._station)
        self.map = ElectrodeMap(self._station, 130)
        self.notice = Notice()
        self.warning = Notice()
        self.control = Notice()
        self.alarm = Notice()
        self.output = OutputBars()
        self.note = NoteEdit()
        self.progress = QProgressBar()
        self.tally = label(wrap=False)
        self.bursts = {name: label(wrap=False) for name in _BURST_WORDS}
        self.pause_button = button("Pause (Space)", lambda: press("space"))
        self.stop_button = button("Stop (Esc)", self._stop)
        self.mark_button = button("Mark (F2)", lambda: press(MARK_KEY))
        self.auto_pause = QCheckBox("Pause if a needed electrode fails")
        # What the running verdict was last worked out from.
        self._scored: tuple[Confusion | None, int, int] | None = None
        self._lay_out()
        self.auto_pause.clicked.connect(lambda on: self._station.pause_for_electrodes(on=on))
        shared.presenter.drawn.connect(self._mirror)
        shared.presenter.warned.connect(lambda text: self.warning.say(text, "warning"))
        shared.note_wanted.connect(lambda: self._take_note(shared, step))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)

    def _lay_out(self) -> None:
        self.mirror.setMinimumSize(160, 110)
        side = panel((self.mirror, 4), (self.map, 5), self.map.button)
        side.setFixedWidth(260)
        above = row((column((self.traces, 1), self.output, row(*self.bursts.values(), None)), 1), side)
        noting = row(self.mark_button, (self.note, 1), self.auto_pause)
        controls = row(self.tally, (self.progress, 1), self.pause_button, self.stop_button)
        self.setLayout(column((above, 1), self.alarm, self.control, self.warning, self.notice, noting, controls))

    def watch(self, series: RunSeries) -> None:
        """Show a series of runs until it ends, and then emit `finished`."""
        self.series = series
        self._scored = None
        self.mirror.show_scene(Scene())
        self.note.set_series(series)
        self.output.set_classes(series.protocol.classes if series.decodes else ())
        self.auto_pause.setChecked(series.electrodes.pauses)
        self.auto_pause.setVisible(series.can_wait_for_electrodes)
        self.progress.setFormat("%v of %m s" if series.phase == "baseline" else "%v of %m trials")
        self._timer.start(50)
        self._refresh()

    def _take_note(self, shared: SharedState, step: Step) -> None:
        if self.series:
            shared.step_wanted.emit(step)
            self.note.setFocus()

    def _stop(self) -> None:
        if self.series:
            if text := self.note.text().strip():
                self.series.note(text)
                self.note.clear()
            self.series.stop()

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
            self._keep_unfinished_note(series)
            self.finished.emit(series)
            return
        hold = series.hold
        waiting = series.waiting
        self._show_progress(series)
        self._show_control(series)
        self._show_electrodes(series)
        self.output.show_output(series.output)
        if series.paused:
            self.pause_button.setText("Go on (Space)")
        else:
            self.pause_button.setText("Begin (Space)" if waiting else "Pause (Space)")
        set_role(self.pause_button, "primary" if waiting or series.paused else "")
        if hold:
            self.notice.say(hold.value, "error" if hold.is_fault else "info")
        else:
            self.notice.say(_WAITING if waiting else "")
        self._show_bursts(series.watch, in_trials=series.phase not in ("baseline", "free"))

    def _keep_unfinished_note(self, series: RunSeries) -> None:
        """Add a note that was still being typed when the run ended to the session's notes."""
        if (text := self.note.text().strip()) and series.records:
            with self.warning.reporting():
                series.session.add_note(f"At the end of {series.records[-1].file}: {text}")
        self.note.clear()

    def _show_progress(self, series: RunSeries) -> None:
        tally = series.tally
        self.progress.setRange(0, tally.planned)
        self.progress.setValue(tally.done)
        text = "Run {} of {}".format(*series.position)
        if series.phase == "baseline":
            text = "Resting baseline"
        elif series.phase in SET_APART:
            text = SET_APART[series.phase] + (", not scored" if tally.planned else f", {series.seconds:.0f} s")
        elif seen := series.watch.seen_trials:
            text += f", not scored: {seen} that the model was trained on"
        elif series.records and series.records[-1].is_sham:
            text += ", sham feedback"
        elif tally.scored:
            text += f", {tally.hits} of {tally.scored} recognised"
        self.tally.setText(text)

    def _show_electrodes(self, series: RunSeries) -> None:
        faults = series.electrodes.faults
        if acquisition := self._station.acquisition:
            names = (acquisition.montage.names[row] for row in acquisition.eeg_rows)
            self.map.show_quality({name: faults.get(name, Quality.GOOD) for name in names})
        lines = faults_in_words(faults)[:3]
        if outputs := self._station.state.outputs:
            lines += outputs.problems
        self.alarm.say("\n".join(f"▲ {line}" for line in lines), "error")

    def _show_control(self, series: RunSeries) -> None:
        """Say whether the subject has reached control so far, in feedback of a paradigm that has a built-in model."""
        if series.phase != "feedback" or not series.protocol.provides(BuiltInModel) or series.watch.seen_trials:
            self.control.say()
            return
        tally = series.tally
        muscle = series.watch.bursts["muscle"]
        if (confusion := series.running_confusion, muscle, tally.done) != self._scored:
            self._scored = (confusion, muscle, tally.done)
            text, mark = running_verdict(*self._scored)
            self.control.say(text, TONES[mark])

    def _show_bursts(self, watch: SignalWatch, *, in_trials: bool) -> None:
        """Show how many trials had an eye movement or a muscle burst, with an alarm if the latest trial had one.

        `in_trials` is false for a run without trials, such as a resting baseline, and then nothing is shown.
        """
        for name, (alarm, counted, unwatched) in _BURST_WORDS.items():
            count = f"{counted}: {watch.bursts[name]}."
            now = name in watch.bursts_now
            if now:
                text = f"▲ {alarm}. {count}"
            elif name in watch.bursts:
                text = count
            else:
                text = f"{unwatched}."
            self.bursts[name].setText(text if in_trials else "")
            set_role(self.bursts[name], "alarm" if now else "hint")
