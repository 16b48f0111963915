"""The Graz paradigm: cross, beep, arrow, then imagery, with a bar in feedback runs."""

import math
import random
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from paradigms import graz_scenes as scenes
from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Phase, Step, Tally
from paradigms.scene import Scene

_OUTCOME_S = 1.0
_SCORE_S = 3.0


@dataclass(frozen=True)
class Timing:
    """Seconds from the trial's start, or lengths where the name says so."""

    beep_s: float
    cue_s: float
    arrow_length_s: float
    end_s: float
    rest_length_s: tuple[float, float]
    instruction_length_s: float
    break_length_s: float


class _Graz(Paradigm):
    """What both ways of cueing share: the bar and the score."""

    def __init__(self, classes: Sequence[str], phase: Phase, n_trials: int, timing: Timing) -> None:
        self.tally = Tally(n_trials)
        self._classes, self._phase, self._timing = tuple(classes), phase, timing
        self._cued: list[str] = []
        self._completed: set[int] = set()
        self._decisions: dict[int, str] = {}
        self._newest: Output | None = None
        self._in_trial = False

    def _take(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            self._newest = output
            if output.final:
                self._decisions[output.trial] = self._classes[output.probabilities.index(max(output.probabilities))]
        scored = self._completed & self._decisions.keys()
        self.tally.scored = len(scored)
        self.tally.hits = sum(self._decisions[trial] == self._cued[trial] for trial in scored)

    def _complete(self) -> None:
        self._completed.add(len(self._cued) - 1)
        self.tally.done, self._in_trial = len(self._completed), False

    def _void(self) -> tuple[str, ...]:
        was_in_trial, self._in_trial = self._in_trial, False
        return (markers.REJECTED, markers.TRIAL_END) if was_in_trial else ()

    def _imagery(self) -> Scene:
        if self._phase == "calibration":
            return scenes.cross()
        shares = (1 / len(self._classes),) * len(self._classes)
        if self._newest and self._newest.trial == len(self._cued) - 1:
            shares = self._newest.probabilities
        return scenes.bars(self._cued[-1], dict(zip(self._classes, shares, strict=True)))

    def _outcome(self) -> Scene:
        trial = len(self._cued) - 1
        if trial not in self._decisions or trial not in self._completed:
            return Scene()
        return scenes.outcome(hit=self._decisions[trial] == self._cued[trial])


class GrazRun(_Graz):
    """A run on the protocol's own timing, with the classes in balanced random order."""

    def __init__(self, classes: Sequence[str], phase: Phase, n_trials: int, timing: Timing, seed: int) -> None:
        super().__init__(classes, phase, n_trials, timing)
        self._random = random.Random(seed)
        self._to_do = [classes[index % len(classes)] for index in range(n_trials)]
        self._random.shuffle(self._to_do)
        self._now = 0.0
        self._instructed = False
        self._script = self._whole_run(timing.break_length_s)

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        self._now = now
        self._take(outputs)
        return next(self._script, Step(Scene()))

    def interrupt(self) -> tuple[str, ...]:
        if self._in_trial:
            # The class comes up again at a random place, so the run stays balanced and unpredictable.
            self._random.shuffle(self._to_do)
        self._script = self._trials(after_pause=True) if self._instructed else self._whole_run(0.0)
        return self._void()

    def _show(self, scene: Scene, until: float, *codes: str) -> Iterator[Step]:
        yield Step(scene, codes)
        while self._now < until:
            yield Step(scene)

    def _whole_run(self, break_s: float) -> Iterator[Step]:
        start = self._now + break_s
        while self._now < start:
            yield Step(scenes.rest(math.ceil(start - self._now)))
        reading = scenes.instructions(self._classes, self._phase)
        yield from self._show(reading, self._now + self._timing.instruction_length_s)
        self._instructed = True
        yield from self._trials(after_pause=False)

    def _trials(self, *, after_pause: bool) -> Iterator[Step]:
        yield from self._show(Scene(), self._now + (2.0 if after_pause else 1.0))
        while self._to_do:
            yield from self._trial(self._to_do[-1])
        until = self._now + _SCORE_S
        while self._now < until:
            yield Step(scenes.score(self.tally.hits, self.tally.scored))
        self.finished = True

    def _trial(self, cue: str) -> Iterator[Step]:
        timing, start, self._in_trial = self._timing, self._now, True
        yield from self._show(scenes.cross(), start + timing.beep_s, markers.TRIAL_START, markers.CROSS)
        yield from self._show(scenes.cross(tone=True), start + timing.cue_s, markers.BEEP)
        self._cued.append(cue)
        end = self._now + timing.end_s - timing.cue_s
        yield from self._show(scenes.arrow(cue), self._now + timing.arrow_length_s, markers.CUES[cue])
        yield Step(self._imagery(), (markers.FEEDBACK,) if self._phase == "feedback" else ())
        while self._now < end:
            yield Step(self._imagery())
        self._to_do.pop()
        self._complete()
        rested = self._now + self._random.uniform(*timing.rest_length_s)
        yield Step(self._outcome(), (markers.TRIAL_END,))
        while self._now < rested:
            yield Step(self._outcome() if self._now < end + _OUTCOME_S else Scene())


class FollowedGrazRun(_Graz):
    """A run whose cues come from the source: a replayed file, or another program over LSL.

    Its markers carry the source's times, because that is when the subject saw the cue.
    """

    def __init__(
        self, classes: Sequence[str], phase: Phase, n_trials: int, timing: Timing, events: dict[str, str]
    ) -> None:
        super().__init__(classes, phase, n_trials, timing)
        self._events = events
        self._heard: deque[tuple[float, str]] = deque()
        self._cue_time = self._end_time = -math.inf

    def hear(self, time: float, label: str) -> None:
        if label in self._events:
            self._heard.append((time, self._events[label]))

    def interrupt(self) -> tuple[str, ...]:
        self._heard.clear()
        return self._void()

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        dated: list[tuple[float, str]] = []
        while self._heard and self._heard[0][0] <= now and self.tally.done + self._in_trial < self.tally.planned:
            time, cue = self._heard.popleft()
            dated += self._end_trial(min(time, self._end_time))
            self._cued.append(cue)
            self._in_trial, self._cue_time = True, time
            self._end_time = time + self._timing.end_s - self._timing.cue_s
            dated.append((time, markers.CUES[cue]))
        if now >= self._end_time:
            dated += self._end_trial(self._end_time)
        self._take(outputs)
        self.finished = self.tally.done == self.tally.planned and now >= self._end_time + _OUTCOME_S
        return Step(self._scene(now), dated=tuple(dated))

    def _end_trial(self, time: float) -> list[tuple[float, str]]:
        if not self._in_trial:
            return []
        self._complete()
        return [(time, markers.TRIAL_END)]

    def _scene(self, now: float) -> Scene:
        if self._in_trial:
            showing_arrow = now < self._cue_time + self._timing.arrow_length_s
            return scenes.arrow(self._cued[-1]) if showing_arrow else self._imagery()
        return self._outcome() if now < self._end_time + _OUTCOME_S else scenes.cross()
