"""Runs whose cues come from the source: a replayed file, or another program over LSL."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence

from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Step, Tally
from paradigms.scene import Scene
from paradigms.scorecard import OUTCOME_S


class SourceCuedRun(Paradigm):
    """A run that takes its cues from the source. A subclass writes `scene`.

    Its markers carry the source's times, because that is when the subject saw the cue.
    """

    def __init__(self, events: Mapping[str, str], cues: Mapping[str, str], n_trials: int, length_s: float) -> None:
        """Prepare for `n_trials` trials, each of which lasts `length_s` seconds or until the next cue.

        `events` gives the class of each of the source's labels, and `cues` the class of each marker that the run
        records.
        """
        self.tally = Tally(n_trials)
        self.cue: str | None = None  # of the trial under way
        self.cue_time = self.end_time = -math.inf
        self._events, self._length_s = events, length_s
        self._codes = {name: code for code, name in cues.items()}
        self._heard: deque[tuple[float, str]] = deque()

    @abstractmethod
    def scene(self, now: float, outputs: Sequence[Output]) -> Scene:
        """Return what the subject sees at the time `now`, given the decoder's outputs since the last step."""

    def began(self, cue: str) -> None:
        """Note that a trial of the class `cue` has begun. By default nothing is done."""

    def completed(self) -> None:
        """Note that the trial under way has run to its end. By default nothing is done."""

    def hear(self, time: float, label: str) -> None:
        if label in self._events:
            self._heard.append((time, self._events[label]))

    def interrupt(self) -> tuple[str, ...]:
        self._heard.clear()
        cue, self.cue = self.cue, None
        return (markers.REJECTED, markers.TRIAL_END) if cue else ()

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        dated: list[tuple[float, str]] = []
        while self._heard and self._heard[0][0] <= now:
            time, cue = self._heard.popleft()
            dated += self._end_trial(min(time, self.end_time))
            if self.tally.done < self.tally.planned:
                self.cue, self.cue_time, self.end_time = cue, time, time + self._length_s
                self.began(cue)
                dated.append((time, self._codes[cue]))
        if now >= self.end_time:
            dated += self._end_trial(self.end_time)
        self.finished = self.tally.done == self.tally.planned and now >= self.end_time + OUTCOME_S
        return Step(self.scene(now, outputs), dated=tuple(dated))

    def _end_trial(self, time: float) -> list[tuple[float, str]]:
        """End the trial under way at this time, and return a list with its end marker, or [] between trials."""
        if self.cue is None:
            return []
        self.completed()
        self.cue = None
        self.end_time = time
        self.tally.done += 1
        return [(time, markers.TRIAL_END)]
