"""The child process in which Qt draws the subject's screen, so that nothing in the main window can delay a frame."""

import gc
import time
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QApplication

from app.ui.present.frame_pipe import FramePipe, serve
from app.ui.present.monitors import Monitor, match_monitor
from app.ui.present.subject_window import SubjectWindow, frame_grid, monitor


def present(pipe: FramePipe, screen: Monitor | None, patch: bool) -> None:
    """Draw each frame from the pipe once it is due, until the process is ended.

    The pipe is told the monitor's frame period, when each frame was shown, and which keys were pressed. `screen` is
    None for a window, and `patch` switches the photodiode patch on.
    """
    app = QApplication(["rolandic"])
    number = match_monitor(screen, [monitor(n) for n in range(len(app.screens()))]) if screen else None
    window = SubjectWindow(partial(pipe.send, "key"), number, patch=patch)

    def turn() -> None:
        pipe.queue_arrivals(lambda scene: scene)
        if window.exposed and (due := pipe.pop_due(time.perf_counter())):
            window.draw_now(due[1])
            pipe.send("shown", due[0], time.perf_counter())

    timer = QTimer()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(turn)
    timer.start(1)
    gc.freeze()
    pipe.send("grid", frame_grid(window.screen()).period_s, 0.0)
    app.exec()


if __name__ == "__main__":
    serve(present)
