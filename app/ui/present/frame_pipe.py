"""The drawing process's end of the pipe to the main process.

The drawing process reads frames on standard input, and reports on standard output when each was shown. `perf_counter`
is one clock for all processes of a computer, so its times need no conversion.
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
    """A queue of the frames that the main process has sent, and the way to send messages back.

    Each input line holds a frame's serial number, the time at which it is due, and its encoded scene.
    """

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
        """Queue the frames that have arrived. `prepare` turns each frame's scene into a drawing, ready to show.

        A new frame replaces all queued frames that are due later than the new frame.
        """
        while self._arrivals:
            count, due, scene = self._arrivals.popleft()
            # A frame that is due before those in the queue replaces them: the run was interrupted.
            self._queue = [*(entry for entry in self._queue if entry[1] <= due), (count, due, prepare(scene))]

    def pop_due(self, time: float) -> tuple[int, Any] | None:
        """Take all frames that are due by `time` off the queue, and return the last one's serial number and drawing.

        The earlier frames are skipped. Return None if no frame is due. `time` is in seconds of `time.perf_counter`.
        """
        due = [entry for entry in self._queue if entry[1] <= time]
        self._queue = self._queue[len(due) :]
        if not due:
            return None
        count, _, drawing = due[-1]
        return count, drawing

    def send(self, *message: object) -> None:
        """Send the main process a message as one line of JSON. It begins with "grid", "shown", "key" or "failed"."""
        print(json.dumps(message), file=self._out, flush=True)


def serve(present: Callable[[FramePipe, Monitor | None, bool], None]) -> None:
    """Run a drawing process: open the pipe, call `present`, and report any error to the main process.

    `present` gets the pipe, the monitor or None for a window, and whether to show the photodiode patch.
    """
    pipe = FramePipe()
    options = json.loads(sys.argv[1])
    try:
        monitor = Monitor(*options["screen"]) if options["screen"] else None
        present(pipe, monitor, options["patch"])
    except Exception as error:
        pipe.send("failed", f"{type(error).__name__}: {error}")
        raise
