"""The sequence that most runs share: a break, instructions, trials in balanced order, and a closing screen."""

import math
import random
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Step, Tally
from paradigms.scene import AMBER, REST, Phrase, Scene, Text, illustrated, message

_CLOSING_S = 3.0
EXAMPLE_S = 1.2  # how long each example is shown above the instructions
_READY = Text("Say when you are ready.", (0.0, -0.46), 0.036, AMBER)


def recognised_line(tally: Tally) -> str:
    """Return the sentence that tells the subject their score, such as "8 of 10 recognised"."""
    return Phrase("{hits} of {count} recognised.", hits=tally.hits, count=tally.scored)


class Opening(NamedTuple):
    """What comes before a run's first trial: a break, and then the instructions."""

    break_s: float
    instructions: Scene
    instruction_s: float
    examples: Sequence[Scene] = ()  # shown small above the instructions, one after another

    @property
    def pages(self) -> list[Scene]:
        """The instruction screens, which are shown in turn: one for each example."""
        return illustrated(self.instructions, self.examples)


class Scripted(Paradigm):
    """A run on its own timing, whose trials are written as generators that yield one `Step` whenever asked.

    A subclass writes `trial`. The cues come equally often, as far as `n_trials` allows, in an order that the seed sets.
    """

    def __init__(self, cues: Sequence[str], n_trials: int, seed: int, opening: Opening) -> None:
        self.tally = Tally(n_trials)
        self.random = random.Random(seed)
        self.now = 0.0
        self.in_trial = False
        self.to_do = [cues[index % len(cues)] for index in range(n_trials)]  # the next cue is the last
        self.shuffle()
        self._opening = opening
        self._instructed = False
        self._script = self._whole_run(opening.break_s)

    @abstractmethod
    def trial(self, cue: str) -> Iterator[Step]:
        """Yield the steps of one trial and of the rest after it.

        The method must set `in_trial` when the trial starts, and call `complete` once an interruption should no longer
        void the trial.
        """

    def take(self, outputs: Sequence[Output]) -> None:
        """Receive the decoder's outputs since the last step. By default they are ignored."""

    def shuffle(self) -> None:
        """Put the cues that are still to come into a random order."""
        self.random.shuffle(self.to_do)

    def complete(self) -> None:
        """Count the trial under way as done, so that an interruption no longer voids it."""
        self.to_do.pop()
        self.tally.done += 1
        self.in_trial = False

    def closing(self) -> Scene:
        """Return the screen that ends the run, with the score if any trial was scored."""
        tally = self.tally
        return message("Run finished", recognised_line(tally) if tally.scored else "Thank you.")

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        self.now = now
        self.take(outputs)
        return next(self._script, Step())

    def interrupt(self) -> tuple[str, ...]:
        self.waiting = False
        self._script = self._trials(2.0) if self._instructed else self._whole_run(0.0)
        if not self.in_trial:
            return ()
        # The cue comes up again at a random place, so the run stays balanced and unpredictable.
        self.shuffle()
        self.in_trial = False
        return markers.REJECTED, markers.TRIAL_END

    def show(self, scene: Scene | Callable[[], Scene], seconds: float, *codes: str) -> Iterator[Step]:
        """Yield a scene for so many seconds, with the markers `codes` on its first frame.

        A scene that changes is given as a function, which is called at each step.
        """
        until = self.now + seconds
        current = scene if callable(scene) else lambda: scene
        yield Step(current(), codes)
        while self.now < until:
            yield Step(current())

    def _whole_run(self, break_s: float) -> Iterator[Step]:
        start = self.now + break_s
        while self.now < start:
            left_s = math.ceil(start - self.now)
            countdown = Phrase("We go on in {seconds} s.", seconds=left_s)
            yield Step(message("Break", *self.progress, "Relax, blink and stretch.", countdown))
        yield from self._instruct()
        self._instructed = True
        yield from self._trials(1.0)

    def _instruct(self) -> Iterator[Step]:
        start, pages = self.now, self._opening.pages

        def page() -> Scene:
            return pages[int((self.now - start) / EXAMPLE_S) % len(pages)]

        if not self.needs_go_ahead:
            yield from self.show(page, self._opening.instruction_s)
        while self.needs_go_ahead:
            self.waiting = True
            yield Step(Scene((*page().shapes, _READY)))
        self.waiting = False

    def _trials(self, blank_s: float) -> Iterator[Step]:
        """Yield the fixation point for `blank_s` seconds, all the remaining trials, and the closing screen."""
        yield from self.show(REST, blank_s)
        while self.to_do:
            yield from self.trial(self.to_do[-1])
        yield from self.show(self.closing, _CLOSING_S)
        self.finished = True
