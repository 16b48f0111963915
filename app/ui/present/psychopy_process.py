"""The process in which PsychoPy draws. It reads frames on standard input, and says when each was flipped.

`perf_counter` is one clock for all processes of a machine, so its times need no translating.
"""

import gc
import json
import os
import sys
import threading
import time
from collections import deque
from functools import lru_cache
from typing import Any, TextIO

import numpy as np

from app.ui.present.monitors import Monitor, same_monitor
from paradigms import scene_codec
from paradigms.scene import BACKGROUND, PATCH_SIZE, Scene, Shape, Text, rectangle

_ASSUMED_PERIOD_S = 1 / 60


class Stage:
    def __init__(self, screen: Monitor | None, *, patch: bool) -> None:
        from psychopy import event, visual
        from pyglet.canvas import get_display

        monitors = [Monitor(s.x, s.y, s.width, s.height) for s in get_display().get_screens()]
        self._visual, self._event, self._patch = visual, event, patch
        self.window = visual.Window(
            (640, 480),
            screen=same_monitor(screen, monitors) if screen else 0,
            fullscr=screen is not None,
            units="height",
            color=BACKGROUND,
            winType="pyglet",
            checkTiming=False,
            autoLog=False,
            title="Rolandic: the subject's screen",
        )
        self.window.mouseVisible = screen is None
        self.stimulus = lru_cache(maxsize=512)(self._new_stimulus)

    def _new_stimulus(self, shape: Shape) -> Any:
        if isinstance(shape, Text):
            options = {"pos": shape.position, "height": shape.height, "color": shape.colour, "wrapWidth": 4}
            return self._visual.TextStim(self.window, shape.text, font="DejaVu Sans", autoLog=False, **options)
        colours = {"fillColor": shape.colour, "lineColor": None} if shape.filled else {"lineColor": shape.colour}
        points = shape.points if len(set(shape.points)) > 1 else ((9, 9), (9, 10))
        return self._visual.ShapeStim(
            self.window, vertices=points, closeShape=shape.closed, autoLog=False, **({"fillColor": None} | colours)
        )

    def stimuli(self, scene: Scene) -> list[Any]:
        left = -self.window.size[0] / self.window.size[1] / 2
        patch = rectangle((left, -0.5), (left + PATCH_SIZE, PATCH_SIZE - 0.5), "#ffffff" if scene.patch else "#000000")
        shapes = (*scene.shapes, patch) if self._patch else scene.shapes
        return [self.stimulus(shape) for shape in shapes]

    def measure_period(self) -> float | None:
        """None if flips do not wait for a monitor, as under a virtual display."""
        times = []
        for _ in range(40):
            self.window.flip()
            times.append(time.perf_counter())
        low, period_s, high = np.percentile(np.diff(times[10:]), [20, 50, 80])
        steady = 1 / 300 < period_s < 1 / 20 and high - low < 0.1 * period_s
        return float(period_s) if steady else None

    def pressed(self) -> list[str]:
        return self._event.getKeys()


def _read_frames(arrivals: deque[tuple[int, float, Scene]]) -> None:
    scene = Scene()
    for line in sys.stdin:
        count, due, encoded = line.split(" ", 2)
        arrivals.append((int(count), float(due), scene := scene_codec.decode(encoded, scene)))
    os._exit(0)  # the parent has gone


def present(stage: Stage, out: TextIO) -> None:
    arrivals: deque[tuple[int, float, Scene]] = deque()
    threading.Thread(target=_read_frames, args=(arrivals,), daemon=True).start()
    gc.freeze()  # a full collection over PsychoPy's objects would cost several frames
    measured_s = stage.measure_period()
    period_s, flip, told = measured_s or _ASSUMED_PERIOD_S, time.perf_counter(), 0.0
    queue: list[tuple[int, float, list[Any]]] = []
    drawn: list[Any] = []
    while True:
        while arrivals:
            count, due, scene = arrivals.popleft()
            # A frame that is due before those in the queue replaces them: the run was interrupted.
            queue = [*(entry for entry in queue if entry[1] <= due), (count, due, stage.stimuli(scene))]
        coming = flip + period_s * np.ceil((time.perf_counter() - flip) / period_s)
        due_now = [entry for entry in queue if entry[1] <= coming + period_s / 2]
        queue, drawn = queue[len(due_now) :], due_now[-1][2] if due_now else drawn
        for stimulus in drawn if measured_s or due_now else ():
            stimulus.draw()
        if not measured_s:
            time.sleep(max(0.0, coming - time.perf_counter()))
        if measured_s or due_now:
            stage.window.flip()
        now = time.perf_counter()
        flip = now if measured_s else coming
        said: list[Any] = [["shown", due_now[-1][0], now]] if due_now else []
        if now > told + 0.25:
            said, told = [*said, ["grid", period_s, float(flip)]], now
        for message in (*said, *(["key", key] for key in stage.pressed())):
            print(json.dumps(message), file=out, flush=True)


def main() -> None:
    # PsychoPy prints to standard output, so the messages get a copy of it to themselves.
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    options = json.loads(sys.argv[1])
    try:
        present(Stage(options["screen"] and Monitor(*options["screen"]), patch=options["patch"]), out)
    except Exception as error:
        print(json.dumps(["failed", f"{type(error).__name__}: {error}"]), file=out, flush=True)
        raise


if __name__ == "__main__":
    main()
