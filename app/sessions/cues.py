"""Find the cued trials in a run's markers."""

from collections.abc import Iterable, Mapping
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
