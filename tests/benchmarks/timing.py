"""Small tools for measuring."""

import time

import numpy as np
from PyQt6.QtCore import QEventLoop, QTimer


def seconds(work, repeats=1):
    """The median."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return float(np.median(taken))


def run_window_until(condition, timeout_s=600):
    """Qt's own event loop, as in the real program."""
    loop, timer, deadline = QEventLoop(), QTimer(), time.monotonic() + timeout_s
    timer.timeout.connect(lambda: loop.quit() if condition() or time.monotonic() > deadline else None)
    timer.start(50)
    loop.exec()
    assert condition(), "the window never got there"
