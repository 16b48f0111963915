"""Find the verdicts of many sessions in the background, one after another."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from threading import Event

from PyQt6.QtCore import QObject, QTimer

from app.errors import CancelledError
from app.review.verdict.wording import Verdict
from app.ui.signals import Signal

_Results = SimpleQueue[tuple[Path, Verdict]]


class VerdictJob(QObject):
    """A background thread that finds the verdicts of many sessions, and emits `found` for each.

    Unlike a `JobBar`, it gives each result as it comes, and stopping it never waits for a check to end.
    """

    found = Signal(Path, Verdict)  # a session's folder, and its verdict

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1, "verdicts")
        self._future: Future[None] | None = None
        self._results = _Results()
        self._stopped = Event()
        self._timer = QTimer(self)
        self._timer.setInterval(100)
        self._timer.timeout.connect(self._poll)

    def start(self, folders: Sequence[Path]) -> None:
        """Find the verdicts of the sessions in these folders, in this order and in place of any that are waiting."""
        self.stop()
        self._results = _Results()
        self._stopped = Event()
        self._future = self._pool.submit(_judge_all, folders, self._results, self._stopped)
        self._timer.start()

    def stop(self) -> None:
        """Stop finding verdicts, without waiting for the thread. No further verdict is emitted."""
        self._stopped.set()
        self._timer.stop()

    def _poll(self) -> None:
        if self._future and self._future.done():
            self._timer.stop()
        while not self._results.empty():
            self.found.emit(*self._results.get())


def _judge_all(folders: Sequence[Path], results: _Results, stopped: Event) -> None:
    def go_on(_: float) -> None:
        if stopped.is_set():
            raise CancelledError

    for folder in folders:
        from app.station.review.reviews import session_verdict  # slow to load, and an empty list needs none of it

        go_on(0)
        results.put((folder, session_verdict(folder, go_on)))
