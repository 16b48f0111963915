"""What runs have in common: break, instructions, trials in balanced order, and the closing screen."""

import math
import random
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from paradigms import markers
from paradigms.paradigm import Output, Paradigm, Step, Tally
from paradigms.scene import AMBER, REST, Phrase, Scene, Text, illustrated, message

_CLOSING_S = 3.0
EXAMPLE_S = 1.2
_READY = Text("Say when you are ready.", (0.0, -0.46), 0.036, AMBER)


def recognised_line(tally: Tally) -> str:
    return Phrase("{hits} of {count} recognised.", hits=tally.hits, count=tally.scored)


class Opening(NamedTuple):
    break_s: float
    instructions: Scene
    instruction_s: float
    examples: Sequence[Scene] = ()  # shown small above the instructions, one after another

    @property
    def pages(self) -> list[Scene]:
        return illustrated(self.instructions, self.examples)


class Scripted(Paradigm):
    """A run written as a generator that yields one `Step` each time the engine asks."""

    def __init__(self, cues: Sequence[str], n_trials: int, seed: int, opening: Opening) -> None:
        self.tally = Tally(n_trials)
        self.random = random.Random(seed)
        self.now = 0.0
        self.in_trial = False
        self.to_do = [cues[index % len(cues)] for index in range(n_trials)]
        self.shuffle()
        self._opening = opening
        self._instructed = False
        self._script = self._whole_run(opening.break_s)

    @abstractmethod
    def trial(self, cue: str) -> Iterator[Step]:
        """One trial and its rest. It sets `in_trial`, and calls `complete` when the trial can no longer be void."""

    def take(self, outputs: Sequence[Output]) -> None:
        """The decoder's output since the last step."""

    def shuffle(self) -> None:
        self.random.shuffle(self.to_do)

    def complete(self) -> None:
        self.to_do.pop()
        self.tally.done += 1
        self.in_trial = False

    def closing(self) -> Scene:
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
        """A scene, or a changing one, for so long; the markers go with its first frame."""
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
        yield from self.show(REST, blank_s)
        while self.to_do:
            yield from self.trial(self.to_do[-1])
        yield from self.show(self.closing, _CLOSING_S)
        self.finished = True
