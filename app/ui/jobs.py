"""Slow work off the GUI thread, with a progress bar and a way to cancel."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QWidget

from app.errors import CancelledError, explain
from app.ui.signals import Signal
from app.ui.widgets import Notice, button, column, label, panel, row
from classifiers.decoder import Progress

T = TypeVar("T")


class JobBar(QWidget):
    """Runs one job at a time, and shows its progress or what went wrong."""

    ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.notice = Notice()
        self.cancel_button = button("Cancel", self.cancel)
        self._title, self._bar = label(wrap=False), QProgressBar()
        self._running = panel(row(self._title, (self._bar, 1), self.cancel_button))
        self._running.hide()
        self.setLayout(column(self._running, self.notice))
        self._future: Future[Any] | None = None
        self._then: Callable[[Any], object] = bool
        self._done = 0.0
        self._cancelled = False
        self._timer = QTimer(self)
        self._timer.setInterval(30)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._future is not None

    def start(
        self, title: str, work: Callable[[Progress], T], then: Callable[[T], object], *, cancellable: bool = False
    ) -> None:
        """`work` runs on a thread of its own, and `then` gets its result on the GUI thread."""
        if self.busy:
            return
        self._done, self._cancelled, self._then = 0.0, False, then
        self._title.setText(f"{title}…")
        self._bar.setRange(0, 0)
        self.cancel_button.setVisible(cancellable)
        self.notice.say()
        self._running.show()
        pool = ThreadPoolExecutor(1, "job")
        self._future = pool.submit(work, self._report)
        pool.shutdown(wait=False)
        self._timer.start()

    def cancel(self) -> None:
        self._cancelled = True

    def abandon(self) -> None:
        """Cancel, wait for the thread, and drop the result."""
        self.cancel()
        self._timer.stop()
        if self._future:
            self._future.exception()
        self._future = None
        self._running.hide()

    def _report(self, done: float) -> None:
        if self._cancelled:
            raise CancelledError
        self._done = done

    def _poll(self) -> None:
        assert self._future is not None
        if not self._future.done():
            if self._done:
                self._bar.setRange(0, 100)
                self._bar.setValue(round(100 * self._done))
            return
        future, self._future = self._future, None
        self._timer.stop()
        self._running.hide()
        error = future.exception()
        if error is None:
            with self.notice.reporting():
                self._then(future.result())
        elif isinstance(error, CancelledError):
            self.notice.say("Cancelled. Nothing was lost.")
        else:
            self.notice.say(explain(error), "error")
        self.ended.emit()
