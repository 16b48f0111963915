"""Keep the score of cued trials during a run, and show the subject how each trial went."""

from collections.abc import Sequence

from paradigms.paradigm import UNDECIDED, Output, Tally
from paradigms.scene import BLUE, FIXATION, GREY, NEAR, REST, Scene, Text

OUTCOME_S = 1.0  # how long a trial's outcome is shown


class Scorecard:
    """The cues and decisions of a run's trials, from which it keeps the tally's hits up to date.

    The run appends each trial's class to `cues`. A trial is scored once it is complete and decided, in either order.
    """

    def __init__(self, classes: Sequence[str], tally: Tally) -> None:
        self._classes, self._tally = tuple(classes), tally
        self.cues: list[str] = []
        self._completed: set[int] = set()
        self._decisions: dict[int, int] = {}
        self._newest: Output | None = None

    def take(self, outputs: Sequence[Output]) -> None:
        """Note the decoder's new outputs. A final output decides its trial.

        The decision is the assisted one if the output has one, and otherwise the likeliest class.
        """
        for output in outputs:
            self._newest = output
            if output.final:
                self._decisions[output.trial] = output.likeliest if output.decision is None else output.decision
                self._count()

    def complete(self) -> None:
        """Note that the trial of the last cue has run to its end, so that it can be scored."""
        self._completed.add(len(self.cues) - 1)
        self._count()

    def _count(self) -> None:
        scored = self._completed & self._decisions.keys()
        self._tally.scored = len(scored)
        self._tally.hits = sum(self._decisions[trial] == self._classes.index(self.cues[trial]) for trial in scored)

    @property
    def output(self) -> Output:
        """The decoder's newest output for the last cue, or a placeholder with equal probabilities until there is one.

        If the trial before had assistance, the placeholder is marked as undecided, so that the feedback keeps its
        style.
        """
        trial, newest = len(self.cues) - 1, self._newest
        if newest and newest.trial == trial:
            return newest
        decision = UNDECIDED if newest and newest.decision is not None else None
        return Output(trial, (1 / len(self._classes),) * len(self._classes), False, decision)

    def outcome(self) -> Scene:
        """Return the scene that says how the last trial went, or only the fixation point until it is scored."""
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
