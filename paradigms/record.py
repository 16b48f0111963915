"""A recorded run as a paradigm reads it back, to score it and to list its trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from paradigms.markers import find_cues
from paradigms.paradigm import UNDECIDED, Output

NO_DECISION = "undecided"


@dataclass(frozen=True)
class RunLog:
    """The markers and the decoder's outputs of one recorded run."""

    markers: Sequence[tuple[float, str]]  # each a time in seconds and a label
    outputs: Sequence[tuple[float, Output]] = ()  # each with the time of its newest sample
    classes: tuple[str, ...] = ()  # in the order of the outputs' probabilities

    def in_order(self, classes: tuple[str, ...]) -> "RunLog":
        """Return this log with the classes of every output rearranged into the given order."""
        order = [self.classes.index(name) for name in classes]
        return RunLog(self.markers, [(time, output.rearranged(order)) for time, output in self.outputs], classes)

    def name(self, decision: int) -> str:
        """Return the name of the class with this index, or "undecided" for `UNDECIDED`."""
        return NO_DECISION if decision == UNDECIDED else self.classes[decision]


@dataclass(frozen=True)
class TrialRecord:
    """One trial of a recorded run: when it was, what was asked for, and what was decided."""

    time: float  # of the cue
    end: float
    cue: str | None  # what was asked for; None where the subject chose freely
    void: bool = False  # it was rejected or given up, and is not scored
    decision: str | None = None  # None where no decoder ran
    assisted: str | None = None  # the decision with assistance; None without assistance
    about: str = ""  # describes a trial that has no cue, such as a drive
    level: int = 0  # the assistance's confidence, from 0 to 3
    seen: bool = False  # the model was trained on it


def cued_trials(log: RunLog, cues: Mapping[str, str], length_s: float) -> list[TrialRecord]:
    """Return one trial of `length_s` seconds for each cue, decided by the decoder's final output for it.

    `cues` maps the cue markers' labels to class names.
    """
    finals = {output.trial: output for _, output in log.outputs if output.final}
    trials = []
    for number, cue in enumerate(find_cues(log.markers, cues)):
        trial = TrialRecord(cue.at, cue.at + length_s, cue.name, cue.rejected)
        if final := finals.get(number):
            assisted = None if final.decision is None else log.name(final.decision)
            trial = replace(trial, decision=log.name(final.likeliest), assisted=assisted, level=final.level)
        trials.append(trial)
    return trials
