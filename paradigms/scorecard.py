"""The decoder's output for cued trials, as the subject is shown it."""

from collections.abc import Sequence

from paradigms.paradigm import UNDECIDED, Output, Tally
from paradigms.scene import BLUE, FIXATION, GREY, NEAR, REST, Scene, Text

OUTCOME_S = 1.0


class Scorecard:
    def __init__(self, classes: Sequence[str], tally: Tally) -> None:
        self._classes, self._tally = tuple(classes), tally
        self.cues: list[str] = []
        self._completed: set[int] = set()
        self._decisions: dict[int, int] = {}
        self._newest: Output | None = None

    def take(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            self._newest = output
            if output.final:
                self._decisions[output.trial] = output.likeliest if output.decision is None else output.decision
                self._count()

    def complete(self) -> None:
        """The last cue's trial ran to its end."""
        self._completed.add(len(self.cues) - 1)
        self._count()

    def _count(self) -> None:
        scored = self._completed & self._decisions.keys()
        self._tally.scored = len(scored)
        self._tally.hits = sum(self._decisions[trial] == self._classes.index(self.cues[trial]) for trial in scored)

    @property
    def output(self) -> Output:
        """The newest for the last cue; until there is one, a guess in the manner of the trial before."""
        trial, newest = len(self.cues) - 1, self._newest
        if newest and newest.trial == trial:
            return newest
        decision = UNDECIDED if newest and newest.decision is not None else None
        return Output(trial, (1 / len(self._classes),) * len(self._classes), False, decision)

    def outcome(self) -> Scene:
        """How the last trial went, under the fixation point. Only that point until it has been decided."""
        trial = len(self.cues) - 1
        if trial not in self._decisions or trial not in self._completed:
            return REST
        decision = self._decisions[trial]
        if decision == self._classes.index(self.cues[trial]):
            words, colour = "Well done", BLUE
        elif decision == UNDECIDED:
            words, colour = "Undecided", GREY
        else:
            words, colour = "Not this time", GREY
        return Scene((FIXATION, Text(words, (0.0, -0.045), 0.04, colour, 2 * NEAR)))
