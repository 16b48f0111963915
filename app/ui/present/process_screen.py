"""Start a process that draws the subject's screen with Qt or PsychoPy, send it frames, and take its reports.

Nothing here waits for the GUI thread.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from app.live.series import RunSeries
from app.ui.present.subject_window import monitor
from devices.threads import start_thread
from paradigms.paradigm import FrameGrid
from paradigms.scene import Scene, encode_scene

PSYCHOPY_MISSING = (
    "PsychoPy is not installed, so Qt shows the stimuli. For frame-locked flashes, install Rolandic with its "
    "psychopy extra, on Python 3.11 (or 3.12, but not on Windows): ./run psychopy, or pip install '.[psychopy]'."
)


def psychopy_installed() -> bool:
    return find_spec("psychopy") is not None


class ProcessScreen:
    """The subject's screen, drawn in a process of its own.

    One thread sends that process the frames. Another takes its reports of shown frames and pressed keys.
    """

    def __init__(self, pressed: Callable[[str], None], drawn_by: str, number: int | None, *, patch: bool) -> None:
        """Start the drawing process. `drawn_by` is "qt" or "psychopy".

        `pressed` is called with the name of each key. `number` is the monitor's number from 0, or None for a window.
        `patch` says whether to show the photodiode patch.
        """
        self.drawn_by = drawn_by
        self.ready = False  # true once the process has opened its window
        self.problem = ""  # why the process has ended by itself, or one of the two threads has failed
        self._pressed = pressed
        self._failure = "its process ended"
        self._series_and_scene: tuple[RunSeries | None, Scene] = (None, Scene())
        self._grid = FrameGrid()
        self._closing = False
        self._sent: dict[int, tuple[RunSeries, int]] = {}  # the series and frame number, by a message's count
        self._last_scene = Scene()
        self._count = 0
        options = json.dumps({"screen": None if number is None else monitor(number), "patch": patch})
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"app.ui.present.{drawn_by}_process", options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",
            bufsize=1,
        )
        self._threads = [start_thread("presenter", job, self._thread_failed) for job in (self._feed, self._listen)]

    def _thread_failed(self, error: Exception) -> None:
        if series := self._series_and_scene[0]:
            series.fail(error)
        self.problem = f"{type(error).__name__}: {error}"

    def set_series(self, series: RunSeries | None, first_scene: Scene) -> None:
        """Show `first_scene`, and then the frames of the series of runs, if there is one."""
        self._series_and_scene = (series, first_scene)

    def poll(self, series: RunSeries) -> None:
        """Do nothing, since this screen's own threads send the frames. Only `QtScreen` needs to be polled."""

    def shut(self) -> None:
        """End the drawing process, and wait for the two threads that serve it."""
        self._closing = True
        self.process.kill()
        for thread in self._threads:
            thread.join()
        with suppress(OSError), self.process:
            pass

    def _send(self, scene: Scene, due: float) -> None:
        assert self.process.stdin is not None
        line = encode_scene(scene, self._last_scene)
        self._last_scene = scene
        self.process.stdin.write(f"{self._count} {due!r} {line}\n")
        self._count += 1

    def _feed(self) -> None:
        """Send each new frame to the drawing process, until the screen is shut or fails.

        On the real clock, frames are sent ahead of their time. On the virtual clock, only the newest frame that is due
        is sent, to be shown at once.
        """
        current = None
        newest = 0
        with suppress(OSError):
            while not (self._closing or self.problem):
                time.sleep(0.001 if self._series_and_scene[0] else 0.02)
                if not self.ready:
                    continue
                if current is not self._series_and_scene:
                    current = self._series_and_scene
                    newest = 0
                    self._send(current[1], 0.0)
                if (series := current[0]) is None:
                    continue
                display = series.display
                virtual = series.clock.virtual
                display.grid = FrameGrid() if virtual else self._grid
                frames = display.due(series.clock.now())[-1:] if virtual else display.waiting()
                for frame in frames:
                    if frame.number > newest:
                        newest = frame.number
                        self._sent[self._count] = (series, frame.number)
                        self._send(frame.scene, 0.0 if virtual else frame.due)

    def _listen(self) -> None:
        """Handle the drawing process's messages until it ends. Pause the run if the process ends by itself."""
        assert self.process.stdout is not None
        for line in self.process.stdout:
            if line.endswith("\n"):
                self._handle(*json.loads(line))
        if not self._closing:
            if (series := self._series_and_scene[0]) and self.ready:
                series.pause()
            self.problem = self._failure

    def _handle(self, kind: str, *values: Any) -> None:
        if kind == "grid":
            self._grid = FrameGrid(*values)
            self.ready = True
        elif kind == "shown":
            count, time_shown = values
            if count in self._sent:
                series, number = self._sent[count]
                series.display.shown(number, time_shown)
            for earlier in [key for key in list(self._sent) if key <= count]:
                del self._sent[earlier]
        elif kind == "key":
            self._pressed(values[0])
        else:
            self._failure = values[0]
