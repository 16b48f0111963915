"""A recorded run as a paradigm reads it back, to score it and to list its trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from paradigms.markers import find_cues
from paradigms.paradigm import UNDECIDED, Output

NO_DECISION = "undecided"


@dataclass(frozen=True)
class RunLog:
    markers: Sequence[tuple[float, str]]
    outputs: Sequence[tuple[float, Output]] = ()  # each with the time of its newest sample
    classes: tuple[str, ...] = ()  # of the outputs

    def in_order(self, classes: tuple[str, ...]) -> "RunLog":
        """With the outputs' classes rearranged."""
        order = [self.classes.index(name) for name in classes]
        return RunLog(self.markers, [(time, output.rearranged(order)) for time, output in self.outputs], classes)

    def name(self, decision: int) -> str:
        return NO_DECISION if decision == UNDECIDED else self.classes[decision]


@dataclass(frozen=True)
class TrialRecord:
    time: float  # of the cue
    end: float
    cue: str | None  # None where the subject chose freely
    void: bool = False
    decision: str | None = None  # None where no decoder ran
    assisted: str | None = None  # None without assistance
    about: str = ""  # for a trial that has no cue, such as a drive
    level: int = 0  # of confidence, under assistance
    seen: bool = False  # the model was trained on it


def cued_trials(log: RunLog, cues: Mapping[str, str], length_s: float) -> list[TrialRecord]:
    """One trial per cue, decided by the decoder's last update for it."""
    finals = {output.trial: output for _, output in log.outputs if output.final}
    trials = []
    for number, cue in enumerate(find_cues(log.markers, cues)):
        trial = TrialRecord(cue.at, cue.at + length_s, cue.name, cue.rejected)
        if final := finals.get(number):
            assisted = None if final.decision is None else log.name(final.decision)
            trial = replace(trial, decision=log.name(final.likeliest), assisted=assisted, level=final.level)
        trials.append(trial)
    return trials
