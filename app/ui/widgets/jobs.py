"""Run slow work off the GUI thread, with a progress bar and a way to cancel."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QWidget

from app.errors import USER_ERRORS, CancelledError, explain
from app.station.jobs import Job, Result, release
from app.station.workstation import Workstation
from app.ui.signals import Signal
from app.ui.widgets.controls import button, label
from app.ui.widgets.layout import column, panel, row
from app.ui.widgets.messages import Notice
from classifiers.decoder import Progress

T = TypeVar("T")


def _do_nothing(*_: object) -> None:
    pass


class _Task:
    """A function that runs on a thread of its own, with the callbacks for its end.

    `then` takes the result. `failed` is called if the work raises or is given up. `unwanted` takes a result that
    arrives although the task was given up, so that it can release what the result holds.
    """

    def __init__(
        self,
        work: Callable[[Progress], Any],
        then: Callable[[Any], object],
        failed: Callable[[], object] = _do_nothing,
        unwanted: Callable[[Any], object] = _do_nothing,
    ) -> None:
        self.then = then
        self.failed = failed
        self._unwanted = unwanted
        self.must_finish: Callable[[Any], object] | None = None  # takes the result even when the window closes
        self.done = 0.0  # the progress, from 0 to 1
        self.cancelled = False
        pool = ThreadPoolExecutor(1, "job")
        self.future = pool.submit(work, self._report)
        pool.shutdown(wait=False)

    def _report(self, done: float) -> None:
        if self.cancelled:
            raise CancelledError
        self.done = done

    def give_up(self) -> None:
        self.cancelled = True
        self.future.add_done_callback(self._discard_result)
        self.failed()

    def _discard_result(self, ended: Future[Any]) -> None:
        if ended.exception() is None:
            self._unwanted(ended.result())


class JobBar(QWidget):
    """A progress bar that runs one background job at a time, and shows the job's error if it fails."""

    ended = Signal()  # the job has succeeded, failed or been cancelled; not sent by `drop` or `abandon`

    def __init__(self) -> None:
        super().__init__()
        self.notice = Notice()
        self.cancel_button = button("Cancel", self.cancel)
        self._title = label(wrap=False)
        self._bar = QProgressBar()
        self._running = panel(row(self._title, (self._bar, 1), self.cancel_button))
        self._running.hide()
        self.setLayout(column(self._running, self.notice))
        self._task: _Task | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(30)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        """Whether a job is under way."""
        return self._task is not None

    def start(
        self, title: str, work: Callable[[Progress], T], then: Callable[[T], object], *, cancellable: bool = False
    ) -> None:
        """Run `work` on a thread of its own, and then call `then` with the result on the GUI thread.

        `work` is given a function to which it reports its progress, from 0 to 1. Nothing is started while another job
        is under way.
        """
        if not self.busy:
            self._begin(title, _Task(work, then), cancellable=cancellable)

    def run(self, station: Workstation, job: Job, then: Callable[[], object] = _do_nothing) -> None:
        """Carry out one of the workstation's jobs, in place of any job that is under way.

        `then` is called once the workstation has taken the result. If it refuses the result, the reason is shown.
        """
        self.drop()
        station.begin(job)

        def finish(result: Result) -> None:
            station.finish(job, result)
            then()

        task = _Task(job.work, finish, failed=lambda: station.abandon(job), unwanted=release)
        if job.trains and not job.cancellable:
            task.must_finish = lambda result: station.finish(job, result)
        self._begin(job.title, task, cancellable=job.cancellable)

    def _begin(self, title: str, task: _Task, *, cancellable: bool) -> None:
        self._task = task
        self._title.setText(f"{title}…")
        self._bar.setRange(0, 0)
        self.cancel_button.setVisible(cancellable)
        self.notice.say()
        self._running.show()
        self._timer.start()

    def cancel(self) -> None:
        """Ask the job to stop at its next progress report."""
        if self._task:
            self._task.cancelled = True

    def _take_task(self) -> _Task | None:
        task = self._task
        self._task = None
        self._timer.stop()
        self._running.hide()
        return task

    def drop(self) -> None:
        """Cancel the job and discard its result, without waiting. The job's thread ends by itself."""
        if task := self._take_task():
            task.give_up()

    def abandon(self) -> None:
        """Cancel the job, discard its result, and wait for its thread to end.

        A training job that cannot be cancelled still hands its result to the workstation.
        """
        if (task := self._take_task()) is None:
            return
        if task.must_finish and task.future.exception() is None:
            with suppress(*USER_ERRORS):
                task.must_finish(task.future.result())
        else:
            task.give_up()
            task.future.exception()  # waits for the thread

    def _poll(self) -> None:
        task = self._task
        assert task is not None
        if not task.future.done():
            if task.done:
                self._bar.setRange(0, 100)
                self._bar.setValue(round(100 * task.done))
            return
        self._take_task()
        if (error := task.future.exception()) is None:
            with self.notice.reporting():
                task.then(task.future.result())
        else:
            task.failed()
            if isinstance(error, CancelledError):
                self.notice.say("Cancelled. Nothing was lost.")
            else:
                self.notice.say(explain(error), "error")
        self.ended.emit()
