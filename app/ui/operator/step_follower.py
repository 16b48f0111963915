"""Carry out a session's steps, its runs and its jobs, one after another without blocking the window."""

from collections.abc import Iterable, Iterator

from PyQt6.QtCore import QObject

from app.errors import USER_ERRORS, explain
from app.live.series import RunSeries
from app.review.scoring.resting import rest_lines
from app.station.series_setup import RecordStep
from app.station.steps import SessionStep
from app.ui.operator.run_panel import RunPanel
from app.ui.shared_state import SharedState
from app.ui.signals import Signal
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.messages import Notice, Tone
from paradigms.paradigm import SET_APART


def describe_side_run(series: RunSeries) -> tuple[str, Tone]:
    """Return the message, and its tone, to show when a run that leads to no training has ended.

    Such a run is a resting baseline, a practice run, a run with real movement, or a recording without cues.
    """
    if series.error:
        return explain(series.error), "error"
    if series.phase == "baseline":
        return next(iter(rest_lines(series.records)), "The baseline was stopped before it began."), "info"
    if not series.records:
        return "It was stopped before it began.", "info"
    trials = (
        f"{series.tally.done} trials, neither scored nor trained on"
        if series.tally.planned
        else f"{series.seconds:.0f} s"
    )
    return f"{SET_APART[series.phase]}: {trials}. Saved as {series.session.folder / series.records[-1].file}", "good"


class StepFollower(QObject):
    """An object that starts each step of a session when the step before has ended.

    Runs are shown in a `RunPanel`, and jobs such as training in a `JobBar`. If a step cannot start, `notice` says why.
    """

    began = Signal(object)  # a `SessionStep`
    recorded = Signal(RunSeries)
    trained = Signal()
    ended = Signal()  # no step is left, or one failed

    def __init__(self, shared: SharedState, run_panel: RunPanel, job: JobBar, notice: Notice) -> None:
        super().__init__()
        self._shared = shared
        self._run_panel = run_panel
        self._job = job
        self._notice = notice
        self._steps: Iterator[SessionStep] = iter(())
        self._job_succeeded = False
        run_panel.finished.connect(self._series_ended)
        job.ended.connect(self._job_ended)

    def follow(self, steps: Iterable[SessionStep]) -> None:
        """Start the first of the steps and return. The others follow by themselves, until one fails."""
        self._steps = iter(steps)
        self._go_on()

    def _go_on(self) -> None:
        try:
            if step := next(self._steps, None):
                self._notice.say()
                self._begin(step)
                self.began.emit(step)
                return
        except USER_ERRORS as error:
            self._notice.say(explain(error), "error")
        self._end()

    def _begin(self, step: SessionStep) -> None:
        if isinstance(step, RecordStep):
            self._run_panel.watch(self._shared.begin(step))
            self._shared.presenter.stay_open = step.goes_on
        else:
            self._job_succeeded = False
            self._job.run(self._shared.station, step, self._note_success)

    def _note_success(self) -> None:
        self._job_succeeded = True

    def _series_ended(self, series: RunSeries) -> None:
        self.recorded.emit(series)
        self._go_on()

    def _job_ended(self) -> None:
        if self._job_succeeded:
            self.trained.emit()
            self._go_on()
        else:
            self._end()

    def _end(self) -> None:
        self._shared.presenter.stay_open = False
        self.ended.emit()
        self._shared.changed.emit()
