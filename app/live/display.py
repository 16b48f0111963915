"""Hand scenes from the engine to the presenter that draws them, and take back the times at which they were shown."""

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
"""The delay after which a frame counts as late. A frame that was scheduled ahead is late after one refresh period."""


class Frame(NamedTuple):
    """A scene that waits to be drawn, with the time at which it is due."""

    number: int
    scene: Scene
    due: float
    labels: tuple[str, ...] = ()  # of the markers that are stamped when the frame is shown
    scheduled: bool = False  # it was handed over ahead of its time, as a flash is


class ShownFrame(NamedTuple):
    """A frame after its turn on the screen: when it was shown, its scene, and its stamped markers."""

    time: float
    scene: Scene | None  # None if it never reached the screen
    markers: list[Marker]


class Display:
    """The queue of frames between the engine and the presenter, which stamps markers when their frame is shown.

    A presenter draws the frame that is `due` and then calls `shown`. Without a presenter, every frame counts as shown
    on time.
    """

    def __init__(
        self, *, presented: bool, virtual: bool = False, delay_s: float = 0.0, wording: Wording | None = None
    ) -> None:
        """Start with an empty screen. `presented` says that a presenter draws the frames.

        `virtual` says that the run is on the virtual clock. `delay_s` is the measured time from the screen's flip to
        the light, and is added to the markers' times. `wording` puts each scene into the subject's language.
        """
        self.wording = wording or Wording()
        self.grid = FrameGrid()
        self.scene = Scene()  # the scene that is on screen
        self._presented = presented
        self._virtual = virtual
        self.delay_s = delay_s
        self._newest = Frame(0, Scene(), 0.0)
        self._unshown: deque[Frame] = deque()
        self._shown: list[ShownFrame] = []
        self._mutex = threading.Lock()

    def put(self, due: float, scene: Scene, labels: tuple[str, ...] = (), *, scheduled: bool = False) -> None:
        """Queue a scene for the time `due`, with its markers' labels. A repeated scene without markers is dropped.

        `scheduled` says that the scene is queued ahead of its time, as a flash is.
        """
        scene = self.wording(scene)
        if scene == self._newest.scene and not labels and self._newest.number:
            return
        with self._mutex:
            if self._unshown:
                due = max(due, self._unshown[-1].due)
            self._newest = Frame(self._newest.number + 1, scene, due, labels, scheduled)
            self._unshown.append(self._newest)

    def waiting(self) -> list[Frame]:
        """Return the frames that have not been shown yet, oldest first."""
        with self._mutex:
            return list(self._unshown)

    def due(self, time: float) -> list[Frame]:
        """Return the waiting frames that should be on screen by `time`. The presenter draws only the last of them."""
        return list(takewhile(lambda frame: frame.due <= time, self.waiting()))

    def shown(self, number: int, time: float) -> None:
        """Note that the frame with this number reached the screen at `time`, and stamp its markers.

        Earlier frames that still wait were passed over, and their markers get the same time. But a scheduled frame,
        such as a flash, was then never seen, so its markers are replaced by `SKIPPED`. A late frame that has markers
        gets a `late:` marker too, with the delay in ms. On the virtual clock, every frame counts as shown on time.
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
        """Empty the queue of frames. The markers of overdue frames are stamped with the times at which they were due.

        A scheduled frame that was never shown, such as a flash, gets no marker.
        """
        with self._mutex:
            for frame in self._unshown:
                if frame.due <= now and not frame.scheduled:
                    self._note(frame.due, None, frame.labels)
            self._unshown.clear()
            self._newest = self._newest._replace(scene=self.scene)

    def take_shown(self, now: float) -> list[ShownFrame]:
        """Return the frames that have been shown or passed over since the last call.

        Without a presenter, the frames that are due by `now` count as shown.
        """
        if not self._presented:
            for frame in self.due(now):
                self.shown(frame.number, frame.due)
        with self._mutex:
            shown = self._shown
            self._shown = []
        return shown

    def behind_s(self, now: float) -> float:
        """Return by how many seconds the oldest waiting frame is overdue, which is negative if it is not yet due.

        Returns 0 if no frame is waiting, or if there is no presenter.
        """
        with self._mutex:
            return now - self._unshown[0].due if self._unshown and self._presented else 0.0

    def owes_markers(self, now: float) -> bool:
        """Return whether the presenter has yet to show a frame that is due and has markers."""
        return self._presented and any(frame.labels for frame in self.due(now))
