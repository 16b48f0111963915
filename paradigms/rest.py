"""Runs without a task: the resting baseline, with the eyes open and then closed, and a plain recording."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Step, Tally
from paradigms.scene import Polygon, Scene, cross, illustrated, message

_ANNOUNCED_S = 5.0
_CLOSING_S = 1.5
_ANNOUNCEMENTS = {
    markers.EYES_OPEN: ("Rest", "Sit still and look at the cross.", "There is nothing to imagine."),
    markers.EYES_CLOSED: ("Close your eyes", "Sit still.", "Open them at the beep, or when you are told."),
}
_LID = [(0.01 * step, 0.0012 * step**2 - 0.015) for step in range(-5, 6)]
_CLOSED_EYES = Scene(
    tuple(Polygon(tuple((side + x, y) for x, y in _LID), filled=False, closed=False) for side in (-0.08, 0.08))
)


class RestRun(Paradigm):
    """The resting baseline: a part with the eyes open, and then a part with the eyes closed.

    Its tally counts seconds. A part that is interrupted starts again.
    """

    def __init__(self, eyes_open_s: float, eyes_closed_s: float) -> None:
        parts = ((markers.EYES_OPEN, eyes_open_s), (markers.EYES_CLOSED, eyes_closed_s))
        self._to_do = [(code, seconds) for code, seconds in parts if seconds]
        self.tally = Tally(max(1, math.ceil(eyes_open_s + eyes_closed_s)))
        self._now = self._done_s = 0.0
        self._resting = False
        self._script = self._parts()

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        self._now = now
        return next(self._script, Step())

    def interrupt(self) -> tuple[str, ...]:
        self._script = self._parts()
        resting, self._resting = self._resting, False
        return (markers.REJECTED, markers.TRIAL_END) if resting else ()

    def _show(self, scene: Scene, seconds: float, *codes: str) -> Iterator[Step]:
        start = self._now
        yield Step(scene, codes)
        while self._now < start + seconds:
            self.tally.done = int(self._done_s + (self._now - start if self._resting else 0))
            yield Step(scene)

    def _parts(self) -> Iterator[Step]:
        while self._to_do:
            code, seconds = self._to_do[0]
            picture = cross() if code == markers.EYES_OPEN else _CLOSED_EYES
            yield from self._show(illustrated(message(*_ANNOUNCEMENTS[code]), [picture])[0], _ANNOUNCED_S)
            self._resting = True
            closed = code == markers.EYES_CLOSED
            yield from self._show(message("Eyes closed") if closed else cross(), seconds, code)
            self._resting = False
            self._to_do.pop(0)
            self._done_s += seconds
            yield from self._show(replace(message("Thank you"), tone=closed), _CLOSING_S, markers.TRIAL_END)
        self.tally.done = self.tally.planned
        self.finished = True


class FreeRun(Paradigm):
    """A plain recording with a fixation cross, no cues and no end. It is complete whenever it is stopped."""

    def __init__(self) -> None:
        self.tally = Tally(0)

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        return Step(cross())

    def interrupt(self) -> tuple[str, ...]:
        return ()
