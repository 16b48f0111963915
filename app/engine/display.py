"""The hand-over of scenes from the engine to a presenter, and of the times at which they were shown."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from devices.source import Marker
from paradigms import markers
from paradigms.scene import Scene

LATE_S = 0.05


class Frame(NamedTuple):
    number: int
    scene: Scene


class _Unshown(NamedTuple):
    number: int
    due: float
    labels: tuple[str, ...]


class Display:
    """A presenter draws `frame` and then calls `shown`. Without one, a frame counts as shown at once."""

    def __init__(self, now: Callable[[], float], *, presented: bool) -> None:
        self.frame = Frame(0, Scene())
        self._now = now
        self._presented = presented
        self._unshown: deque[_Unshown] = deque()
        self._stamped: list[Marker] = []
        self._mutex = threading.Lock()

    def put(self, now: float, scene: Scene, labels: tuple[str, ...] = ()) -> None:
        if scene == self.frame.scene and not labels:
            return
        with self._mutex:
            self.frame = Frame(self.frame.number + 1, scene)
            self._unshown.append(_Unshown(self.frame.number, now, labels))
        if not self._presented:
            self.give_up()

    def shown(self, frame: Frame) -> None:
        time = self._now()
        with self._mutex:
            while self._unshown and self._unshown[0].number <= frame.number:
                _, due, labels = self._unshown.popleft()
                self._stamped += [Marker(time, label) for label in labels]
                if labels and time - due > LATE_S:
                    self._stamped.append(Marker(time, f"{markers.LATE}{1000 * (time - due):.0f}"))

    def give_up(self) -> None:
        """Stamp the markers that still wait with the times at which they were due."""
        with self._mutex:
            self._stamped += [Marker(due, label) for _, due, labels in self._unshown for label in labels]
            self._unshown.clear()

    def take_stamped(self) -> list[Marker]:
        with self._mutex:
            stamped, self._stamped = self._stamped, []
        return stamped

    def behind_s(self, now: float) -> float:
        """How long the oldest frame has waited."""
        with self._mutex:
            return now - self._unshown[0].due if self._unshown else 0.0

    @property
    def owes_markers(self) -> bool:
        with self._mutex:
            return any(frame.labels for frame in self._unshown)
