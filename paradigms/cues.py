"""Find the cued trials in a run's markers."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from paradigms import markers


@dataclass
class Cue:
    at: float  # in the markers' own unit: a time or a sample
    name: str  # of the class
    rejected: bool = False


def find_cues(marks: Iterable[tuple[float, str]], classes: Mapping[str, str]) -> list[Cue]:
    """`classes` maps labels to class names.

    A rejection belongs to the trial that it falls in. GDF puts it at the trial's start, before the
    cue; Rolandic puts it where the trial was given up.
    """
    cues: list[Cue] = []
    before_cue = rejected = False
    for at, label in sorted(marks, key=lambda mark: (mark[0], mark[1] != markers.TRIAL_START)):
        if label in classes:
            cues.append(Cue(at, classes[label], before_cue and rejected))
            before_cue = False
        elif label == markers.TRIAL_START:
            before_cue, rejected = True, False
        elif label == markers.REJECTED and before_cue:
            rejected = True
        elif label == markers.REJECTED and cues:
            cues[-1].rejected = True
    return cues


def find_blocks(marks: Sequence[tuple[float, str]], classes: Mapping[str, str]) -> list[tuple[Cue, float]]:
    """Self-paced tasks, each with its end: the next cue, the trial's or run's end, or infinity."""
    endings = (markers.TRIAL_END, markers.PAUSE, markers.RUN_END)
    ends = sorted(at for at, label in marks if label in classes or label in endings)
    ends.append(math.inf)
    return [(cue, ends[bisect_right(ends, cue.at)]) for cue in find_cues(marks, classes)]


@dataclass
class Span:
    """The markers from a trial's start to its end."""

    marks: list[tuple[float, str]]

    @property
    def start(self) -> float:
        return self.marks[0][0]

    @property
    def end(self) -> float:
        return self.marks[-1][0]

    @property
    def void(self) -> bool:
        return self.marks[-1][1] != markers.TRIAL_END or bool(self.values(markers.REJECTED))

    def values(self, prefix: str) -> list[str]:
        return [label.removeprefix(prefix) for _, label in self.marks if label.startswith(prefix)]

    def value(self, prefix: str) -> str | None:
        return next(iter(self.values(prefix)), None)


def split_trials(marks: Iterable[tuple[float, str]]) -> list[Span]:
    spans: list[Span] = []
    for at, label in marks:
        if label == markers.TRIAL_START:
            spans.append(Span([(at, label)]))
        elif spans and spans[-1].marks[-1][1] != markers.TRIAL_END:
            spans[-1].marks.append((at, label))
    return spans
