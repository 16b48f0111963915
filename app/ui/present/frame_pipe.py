"""A presenter's process reads frames on standard input, and says on standard output when each was shown.

`perf_counter` is one clock for all processes of a machine, so its times need no translating.
"""

import json
import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from app.ui.present.monitors import Monitor
from paradigms.scene import Scene, decode_scene


class FramePipe:
    def __init__(self) -> None:
        # Libraries print to standard output, so the messages get a copy of it to themselves.
        self._out = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
        self._arrivals: deque[tuple[int, float, Scene]] = deque()
        self._queue: list[tuple[int, float, Any]] = []
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        scene = Scene()
        for line in sys.stdin:
            count, due, encoded = line.split(" ", 2)
            scene = decode_scene(encoded, scene)
            self._arrivals.append((int(count), float(due), scene))
        os._exit(0)  # the parent has gone

    def queue_arrivals(self, prepare: Callable[[Scene], Any]) -> None:
        """Queue the frames that have arrived, each as `prepare` makes it ready to draw."""
        while self._arrivals:
            count, due, scene = self._arrivals.popleft()
            # A frame that is due before those in the queue replaces them: the run was interrupted.
            self._queue = [*(entry for entry in self._queue if entry[1] <= due), (count, due, prepare(scene))]

    def pop_due(self, time: float) -> tuple[int, Any] | None:
        """The count and the drawing of the last frame that is due by then. Those before it are passed over."""
        due = [entry for entry in self._queue if entry[1] <= time]
        self._queue = self._queue[len(due) :]
        if not due:
            return None
        count, _, drawing = due[-1]
        return count, drawing

    def send(self, *message: object) -> None:
        print(json.dumps(message), file=self._out, flush=True)


def serve(present: Callable[[FramePipe, Monitor | None, bool], None]) -> None:
    """Call `present` with the monitor, or None for a window, and whether the photodiode patch is shown."""
    pipe = FramePipe()
    options = json.loads(sys.argv[1])
    try:
        monitor = Monitor(*options["screen"]) if options["screen"] else None
        present(pipe, monitor, options["patch"])
    except Exception as error:
        pipe.send("failed", f"{type(error).__name__}: {error}")
        raise
