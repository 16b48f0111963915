"""The child process in which PsychoPy draws the subject's screen, locked to the monitor's frames."""

import gc
import sys
import time
from functools import lru_cache
from typing import Any
from unicodedata import east_asian_width

import numpy as np

from app.ui.present.frame_pipe import FramePipe, serve
from app.ui.present.monitors import Monitor, match_monitor
from paradigms.scene import BACKGROUND, PATCH_SIZE, Scene, Shape, Text, rectangle

_ASSUMED_PERIOD_S = 1 / 60
# PsychoPy does not look for a missing letter in other fonts.
_CHINESE_FONT = {"win32": "Microsoft YaHei", "darwin": "PingFang SC"}.get(sys.platform, "WenQuanYi Micro Hei")


class PsychoPyWindow:
    """The subject's window as PsychoPy draws it, with a cache of the stimuli that it has made."""

    def __init__(self, screen: Monitor | None, *, patch: bool) -> None:
        from psychopy import event, visual
        from pyglet.canvas import get_display

        monitors = [Monitor(s.x, s.y, s.width, s.height) for s in get_display().get_screens()]
        self._visual = visual
        self._event = event
        self._patch = patch
        self._window = visual.Window(
            (640, 480),
            screen=match_monitor(screen, monitors) if screen else 0,
            fullscr=screen is not None,
            units="height",
            color=BACKGROUND,
            winType="pyglet",
            checkTiming=False,
            autoLog=False,
            title="Rolandic: the subject's screen",
        )
        self._window.mouseVisible = screen is None
        self.stimulus = lru_cache(maxsize=512)(self._new_stimulus)

    def _new_stimulus(self, shape: Shape) -> Any:
        if isinstance(shape, Text):
            font = _CHINESE_FONT if any(east_asian_width(letter) == "W" for letter in shape.text) else "DejaVu Sans"
            options = {"pos": shape.position, "height": shape.height, "color": shape.colour, "wrapWidth": 4}
            return self._visual.TextStim(self._window, shape.text, font=font, autoLog=False, **options)
        colours = {"fillColor": shape.colour, "lineColor": None} if shape.filled else {"lineColor": shape.colour}
        points = shape.points if len(set(shape.points)) > 1 else ((9, 9), (9, 10))
        return self._visual.ShapeStim(
            self._window, vertices=points, closeShape=shape.closed, autoLog=False, **({"fillColor": None} | colours)
        )

    def stimuli(self, scene: Scene) -> list[Any]:
        """Return the PsychoPy stimuli that draw a scene, including the photodiode patch if that is switched on."""
        left = -self._window.size[0] / self._window.size[1] / 2
        patch = rectangle((left, -0.5), (left + PATCH_SIZE, PATCH_SIZE - 0.5), "#ffffff" if scene.patch else "#000000")
        shapes = (*scene.shapes, patch) if self._patch else scene.shapes
        return [self.stimulus(shape) for shape in shapes]

    def measure_period(self) -> float | None:
        """Return the monitor's frame period in seconds, measured by flipping the window 40 times.

        Return None if the flips do not wait for a monitor, as under a virtual display.
        """
        times = []
        for _ in range(40):
            self._window.flip()
            times.append(time.perf_counter())
        low, period_s, high = np.percentile(np.diff(times[10:]), [20, 50, 80])
        steady = 1 / 300 < period_s < 1 / 20 and high - low < 0.1 * period_s
        return float(period_s) if steady else None

    def flip(self) -> None:
        """Show what has been drawn, at the monitor's next refresh."""
        self._window.flip()

    def pressed_keys(self) -> list[str]:
        """Return the names of the keys that were pressed since the last call."""
        return self._event.getKeys()


def present(pipe: FramePipe, screen: Monitor | None, patch: bool) -> None:
    """Draw each frame from the pipe at the monitor refresh nearest to its time, until the process is ended.

    The pipe is told when each frame was shown, and which keys were pressed. Four times a second it is also told the
    monitor's frame period and the time of the latest refresh. `screen` is None for a window, and `patch` switches the
    photodiode patch on.
    """
    window = PsychoPyWindow(screen, patch=patch)
    gc.freeze()  # a full collection over PsychoPy's objects would cost several frames
    measured_s = window.measure_period()
    period_s = measured_s or _ASSUMED_PERIOD_S
    flip = time.perf_counter()
    grid_sent_at = 0.0
    drawn: list[Any] = []
    while True:
        pipe.queue_arrivals(window.stimuli)
        coming = flip + period_s * np.ceil((time.perf_counter() - flip) / period_s)
        if due := pipe.pop_due(coming + period_s / 2):
            drawn = due[1]
        if measured_s or due:
            for stimulus in drawn:
                stimulus.draw()
        if not measured_s:
            time.sleep(max(0.0, coming - time.perf_counter()))
        if measured_s or due:
            window.flip()
        now = time.perf_counter()
        flip = now if measured_s else coming
        if due:
            pipe.send("shown", due[0], now)
        if now > grid_sent_at + 0.25:
            pipe.send("grid", period_s, float(flip))
            grid_sent_at = now
        for key in window.pressed_keys():
            pipe.send("key", key)


if __name__ == "__main__":
    serve(present)
