"""The hand-over of scenes from the engine to a presenter, and of the times at which they were shown."""

import threading
from collections import deque
from itertools import takewhile
from typing import NamedTuple

from app.sessions.texts import Wording
from devices.source import Marker
from paradigms import markers
from paradigms.paradigm import FrameGrid
from paradigms.scene import Scene

LATE_S = 0.05
"""When a frame counts as late, unless it was scheduled ahead: then it is late by one frame."""


class Frame(NamedTuple):
    number: int
    scene: Scene
    due: float
    labels: tuple[str, ...] = ()
    scheduled: bool = False


class ShownFrame(NamedTuple):
    time: float
    scene: Scene | None  # None if it never reached the screen
    markers: list[Marker]


class Display:
    """A presenter draws the frame that is `due` and then calls `shown`. Without one, frames are shown on time."""

    def __init__(
        self, *, presented: bool, virtual: bool = False, delay_s: float = 0.0, wording: Wording | None = None
    ) -> None:
        """`delay_s` is the measured time from the flip to the light, which markers are moved by."""
        self.wording = wording or Wording()
        self.grid = FrameGrid()
        self.scene = Scene()  # the one on screen
        self._presented = presented
        self._virtual = virtual
        self.delay_s = delay_s
        self._newest = Frame(0, Scene(), 0.0)
        self._unshown: deque[Frame] = deque()
        self._shown: list[ShownFrame] = []
        self._mutex = threading.Lock()

    def put(self, due: float, scene: Scene, labels: tuple[str, ...] = (), *, scheduled: bool = False) -> None:
        scene = self.wording(scene)
        if scene == self._newest.scene and not labels and self._newest.number:
            return
        with self._mutex:
            if self._unshown:
                due = max(due, self._unshown[-1].due)
            self._newest = Frame(self._newest.number + 1, scene, due, labels, scheduled)
            self._unshown.append(self._newest)

    def waiting(self) -> list[Frame]:
        with self._mutex:
            return list(self._unshown)

    def due(self, time: float) -> list[Frame]:
        """The frames that should be on screen by then. The last is the one to draw."""
        return list(takewhile(lambda frame: frame.due <= time, self.waiting()))

    def shown(self, number: int, time: float) -> None:
        """Note that a frame was shown. Those before it were passed over, and their markers take its time.

        A scheduled frame, such as a flash, is gone by then. Its markers give way to `SKIPPED`.
        """
        with self._mutex:
            while self._unshown and self._unshown[0].number <= number:
                frame = self._unshown.popleft()
                at = frame.due if self._virtual else time
                allowed_s = self.grid.period_s if frame.scheduled else LATE_S
                was_shown = self._virtual or frame.number == number
                labels = (markers.SKIPPED,) if frame.scheduled and frame.labels and not was_shown else frame.labels
                if frame.labels and at - frame.due > allowed_s:
                    labels += (f"{markers.LATE}{1000 * (at - frame.due):.0f}",)
                self._note(at, frame.scene if was_shown else None, labels)

    def _note(self, time: float, scene: Scene | None, labels: tuple[str, ...]) -> None:
        time += self.delay_s
        self._shown.append(ShownFrame(time, scene, [Marker(time, label) for label in labels]))
        self.scene = scene or self.scene

    def give_up(self, now: float) -> None:
        """Stamp overdue markers with the times at which they were due, and forget the frames ahead.

        A flash that was never shown gets no marker.
        """
        with self._mutex:
            for frame in self._unshown:
                if frame.due <= now and not frame.scheduled:
                    self._note(frame.due, None, frame.labels)
            self._unshown.clear()
            self._newest = self._newest._replace(scene=self.scene)

    def take_shown(self, now: float) -> list[ShownFrame]:
        if not self._presented:
            for frame in self.due(now):
                self.shown(frame.number, frame.due)
        with self._mutex:
            shown = self._shown
            self._shown = []
        return shown

    def behind_s(self, now: float) -> float:
        """How long the oldest frame is overdue."""
        with self._mutex:
            return now - self._unshown[0].due if self._unshown and self._presented else 0.0

    def owes_markers(self, now: float) -> bool:
        return self._presented and any(frame.labels for frame in self.due(now))
