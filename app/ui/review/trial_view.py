"""Show a session's table of trials, and the selected trial's EEG, decoder output and subject's screen."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QLineEdit, QWidget

from app.review.analysis import Analysis
from app.review.scoring.stored_run import StoredRun, Trial
from app.ui.present.scene_view import SceneView
from app.ui.theme import MUTED
from app.ui.widgets.controls import Slider, TextTableWidget, button, label
from app.ui.widgets.eeg_plot import MOST_ROWS, ROW_UV, draw_rows
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import column, row
from app.ui.widgets.plots import add_series, plot
from paradigms.scene import message

_BEFORE_S, _AFTER_S = 1.0, 1.5
_STEPS_PER_S = 50
_FIRST_CHOICES = ("C3", "Cz", "C4", "Pz", "F3", "F4", "P3", "P4", "Oz")


class TrialView(QWidget):
    """A table of a session's trials, beside a replay of the selected trial, which the user can exclude."""

    def __init__(self, exclude: Callable[[str, Trial, str | None], None]) -> None:
        """Build the view. `exclude` is called with a run's file, a trial, and the reason to exclude that trial.

        A reason of None means that the trial should count again.
        """
        super().__init__()
        self._exclude = exclude
        self._analysis: Analysis | None = None
        self._run: StoredRun | None = None
        self.job = JobBar()
        self.screen_view = SceneView()
        self.table = TextTableWidget("Run", "No.", "Asked", "Answer", "Result", "Remarks")
        self.table.setAccessibleName("Trials")
        self.eeg = plot("", f"EEG ({ROW_UV} µV a row)")
        self.output = plot("Time after the cue (s)", "Confidence (%)")
        self.slider = Slider()
        self._clock = label(wrap=False)
        self.slider.setAccessibleName("Time in the trial")
        self.reason = QLineEdit()
        self.reason.setPlaceholderText("Why this trial should not count")
        self.reason.setAccessibleName("Reason for excluding")
        self.reason.setMaxLength(300)
        self.exclude_button = button("Exclude", self._toggle)
        self._cursors: list[Any] = []
        self._clock.setMinimumWidth(60)
        listing = column((self.table, 1), row((self.reason, 1), self.exclude_button))
        time = row(label("Replay", wrap=False), (self.slider, 1), self._clock)
        detail = column(self.job, (self.eeg, 1), (row((self.output, 1), (self.screen_view, 1)), 1), time)
        self.setLayout(row((listing, 9), (detail, 11)))
        self.table.itemSelectionChanged.connect(self._select)
        self.job.ended.connect(self._select_unless_failed)
        self.slider.valueChanged.connect(self._replay)
        self.reason.textChanged.connect(self._show_button)

    def show_analysis(self, analysis: Analysis) -> None:
        """List a session's trials. The selected row stays if that session was already being shown."""
        same = self._analysis is not None and self._analysis.folder == analysis.folder
        place = self.table.currentRow() if same else 0
        self._analysis = analysis
        self.job.abandon()
        if not same:
            self._run = None
        self.table.blockSignals(True)
        self.table.fill([_cells(file, trial) for file, trial in analysis.trials])
        self.table.selectRow(max(place, 0))
        self.table.blockSignals(False)
        self._select()

    @property
    def _chosen(self) -> tuple[str, Trial] | None:
        """The selected trial with the file of its run, or None if no trial is selected."""
        trials = self._analysis.trials if self._analysis else []
        return trials[self.table.currentRow()] if 0 <= self.table.currentRow() < len(trials) else None

    def _select_unless_failed(self) -> None:
        if not self.job.notice.text():
            self._select()

    def _select(self) -> None:
        self.reason.clear()
        self._show_button()
        if self._analysis is None or self._chosen is None:
            self.eeg.clear()
            self.output.clear()
            self.screen_view.show_scene(message("No trials"))
            return
        file, trial = self._chosen
        analysis = self._analysis
        if self._run and self._run.record.file == file:
            self._draw(self._run, trial)
            return

        def read(_: object) -> StoredRun:
            run = StoredRun(
                analysis.folder, next(run for run in analysis.record.runs if run.file == file), analysis.record
            )
            run.scene_at(run.sample_at(0.0))  # reads the signal and the scenes here, off the GUI thread
            return run

        def keep(run: StoredRun) -> None:
            self._run = run

        self.job.start("Reading the run", read, keep)

    def _draw(self, run: StoredRun, trial: Trial) -> None:
        start, end = trial.record.time, trial.record.end
        self._draw_eeg(run, start, end)
        self.output.clear()
        outputs = [(time - start, output.probabilities) for time, output in run.log.outputs if start < time <= end]
        if outputs:
            times_s, shares = zip(*outputs, strict=True)
            add_series(self.output, times_s, dict(zip(run.log.classes, 100 * np.array(shares).T, strict=True)))
        self.output.setTitle("" if outputs else "No decoder ran in this trial", size="9pt")
        self.output.setYRange(0, 135)
        self.output.getAxis("left").setTicks([[(value, str(value)) for value in (0, 50, 100)]])
        self._cursors = [view.addLine(x=0, pen=pg.mkPen(MUTED, width=2)) for view in (self.eeg, self.output)]
        for view in (self.eeg, self.output):
            view.setXRange(-_BEFORE_S, end - start + _AFTER_S, padding=0)
        self.slider.setRange(round(-_BEFORE_S * _STEPS_PER_S), round((end - start + _AFTER_S) * _STEPS_PER_S))
        self.slider.setPageStep(_STEPS_PER_S // 2)
        self.slider.setValue(round(0.75 * (end - start) * _STEPS_PER_S))
        self._replay()

    def _draw_eeg(self, run: StoredRun, start: float, end: float) -> None:
        recording = run.recording
        eeg = [name for name, is_eeg in zip(recording.channels, recording.is_eeg, strict=True) if is_eeg]
        names = list(dict.fromkeys([*(name for name in _FIRST_CHOICES if name in eeg), *eeg]))[:MOST_ROWS]
        first, last = run.sample_at(start - _BEFORE_S), run.sample_at(end + _AFTER_S)
        draw_rows(
            self.eeg, recording, list(map(recording.channels.index, names)), first, last + 1, run.sample_at(start)
        )

    def _replay(self) -> None:
        """Move the plots' cursors to the slider's time, and show what the subject saw at that time."""
        if self._run is None or self._chosen is None:
            return
        seconds = self.slider.value() / _STEPS_PER_S
        record = self._chosen[1].record
        self._clock.setText(f"{seconds:.2f} s")
        for cursor in self._cursors:
            cursor.setValue(seconds)
        unknown = message(
            f"Cue: {record.cue}" if 0 <= seconds <= record.end - record.time else "",
            "An imported run has",
            "no picture of the screen.",
        )
        self.screen_view.show_scene(self._run.scene_at(record.time + seconds) or unknown)

    def _show_button(self) -> None:
        chosen = self._chosen
        excluded = chosen is not None and chosen[1].excluded is not None
        self.exclude_button.setText("Count it again" if excluded else "Exclude")
        self.exclude_button.setEnabled(chosen is not None and (excluded or bool(self.reason.text().strip())))
        self.reason.setEnabled(chosen is not None and not excluded)

    def _toggle(self) -> None:
        if chosen := self._chosen:
            self._exclude(*chosen, self.reason.text().strip() if chosen[1].excluded is None else None)


def _cells(file: str, trial: Trial) -> list[str]:
    record = trial.record
    run = file.removeprefix("run-").removesuffix(".xdf").lstrip("0")
    assisted = [f"assisted: {record.assisted}"] if record.assisted else []
    remarks = ", ".join(filter(None, [trial.remarks, *assisted]))
    return [run, str(trial.number), record.cue or record.about, record.decision or "", trial.result, remarks]
