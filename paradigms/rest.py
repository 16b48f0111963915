"""The resting baseline: sit still with the eyes open, and then with them closed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Step, Tally
from paradigms.scene import Scene, cross, message

_ANNOUNCED_S = 5.0
_CLOSING_S = 1.5
_ANNOUNCEMENTS = {
    markers.EYES_OPEN: ("Rest", "Sit still and look at the cross.", "There is nothing to imagine."),
    markers.EYES_CLOSED: ("Close your eyes", "Sit still.", "Open them at the beep, or when you are told."),
}


class RestRun(Paradigm):
    """Its tally counts seconds. A part that is interrupted starts again."""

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
            yield from self._show(message(*_ANNOUNCEMENTS[code]), _ANNOUNCED_S)
            self._resting, closed = True, code == markers.EYES_CLOSED
            yield from self._show(message("Eyes closed") if closed else cross(), seconds, code)
            self._resting, self._done_s = False, self._done_s + self._to_do.pop(0)[1]
            yield from self._show(replace(message("Thank you"), tone=closed), _CLOSING_S, markers.TRIAL_END)
        self.tally.done, self.finished = self.tally.planned, True
