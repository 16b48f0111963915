"""The labels of markers, and finding the cues and trials among a run's markers.

A label is GDF's code where one exists, else OpenViBE's, else a word.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

EYES_OPEN = "276"  # at rest, until the trial's end
EYES_CLOSED = "277"
TRIAL_START = "768"
ATTEND = "780"  # the hybrid's up arrow
FEEDBACK = "781"
BEEP = "785"
CROSS = "786"
TRIAL_END = "800"
REJECTED = "1023"
RUN_START = "32769"
RUN_END = "32770"
PAUSE = "pause"
RESUME = "resume"
LATE = "late:"  # followed by the milliseconds by which a frame came late
SKIPPED = "skipped"  # in place of the markers of a flash that never reached the screen
SEEN = "seen"  # at the cue of a trial that the model was trained on
BURST = "burst:"  # followed by "gaze" or "muscle", at most once each in a trial
ASSISTANCE = "assistance:"  # followed by its new setting
TARGET = "33285"
NON_TARGET = "33286"
FLASH = "flash:"  # followed by the button, counted clockwise from 1 at the top left
ATTENDED_FLASH = f"{FLASH}2"  # the top centre button, which the hybrid's up arrow points at
CHOSEN = "chosen:"  # followed by what the subject has chosen and confirmed
NOTE = "note:"  # followed by what the experimenter typed; nothing for the marker key
FAULT = "fault:"  # followed by a channel and what is wrong with it, as in fault:C3 flat
STOP = "stop"  # published as a decision when a run pauses or ends

CUES = {"left": "769", "right": "770", "feet": "771", "tongue": "772"}

AT_REST = "rest"  # the cue to imagine nothing, and its class
SHAM = "sham"  # at a run's start: the subject was shown another run's output

# Short words for the markers in a plot of the signal.
MARKER_WORDS = {
    TRIAL_START: "cross",
    TRIAL_END: "end",
    REJECTED: "void",
    FEEDBACK: "bar",
    ATTEND: "attend",
    EYES_OPEN: "eyes open",
    EYES_CLOSED: "eyes closed",
    **{code: name for name, code in CUES.items()},
}
# Names for other programs, which do not know the codes.
CODE_NAMES = {
    TRIAL_START: "trial_start",
    TRIAL_END: "trial_end",
    REJECTED: "trial_void",
    CROSS: "cross",
    BEEP: "beep",
    RUN_START: "run_start",
    RUN_END: "run_end",
    FEEDBACK: "feedback_start",
    TARGET: "target",
    NON_TARGET: "nontarget",
    EYES_OPEN: "eyes_open",
    EYES_CLOSED: "eyes_closed",
}
UNPLOTTED = (CROSS, BEEP, RUN_START, RUN_END)  # left out of a plot of the signal


def parse_events(text: str) -> dict[str, str]:
    """Return the class of each event label, from a text such as `769=left,770=right`.

    Several labels may share a class. A label may have commas, and may stand in quotes. It needs the quotes if it also
    has an equals sign. Raises ValueError if the text has another form or fewer than two classes.
    """
    events: dict[str, str] = {}
    for pair in re.findall(r"""(?:^|,)(\s*(?:"(?:[^"]|"")*"\s*=|'[^']*'\s*=|[^=]*=?)[^,]*)""", text):
        label, _, name = (part.strip() for part in pair.rpartition("="))
        if len(label) > 1 and label[0] == label[-1] in "\"'":
            label = label[1:-1].replace('""', '"')
        if not label or not name:
            raise ValueError(f"{pair.strip()!r} is not of the form EVENT=CLASS, as in 769=left,770=right")
        if events.setdefault(label, name) != name:
            raise ValueError(f"the event {label} is given two classes")
    if len(set(events.values())) < 2:
        raise ValueError("at least two classes are needed, as in 769=left,770=right")
    return events


@dataclass
class CueMarker:
    """One cue found among a run's markers: its place, its class, and whether its trial was rejected."""

    at: float  # in the markers' own unit: a time or a sample
    name: str  # of the class
    rejected: bool = False


def find_cues(marks: Iterable[tuple[float, str]], classes: Mapping[str, str]) -> list[CueMarker]:
    """Return the cues among (time or sample, label) pairs, in order. `classes` maps labels to class names.

    A cue is flagged as rejected if its trial has a `REJECTED` marker. GDF puts that marker at the trial's start, before
    the cue; Rolandic puts it where the trial was given up.
    """
    cues: list[CueMarker] = []
    before_cue = rejected = False
    # Of markers at the same time, a trial's start comes first.
    for at, label in sorted(marks, key=lambda mark: (mark[0], mark[1] != TRIAL_START)):
        if label in classes:
            cues.append(CueMarker(at, classes[label], before_cue and rejected))
            before_cue = False
        elif label == TRIAL_START:
            before_cue, rejected = True, False
        elif label == REJECTED and before_cue:
            rejected = True
        elif label == REJECTED and cues:
            cues[-1].rejected = True
    return cues


def find_blocks(marks: Sequence[tuple[float, str]], classes: Mapping[str, str]) -> list[tuple[CueMarker, float]]:
    """Return each cue of a self-paced run, with the time or sample at which its task ends.

    `marks` are (time or sample, label) pairs, and `classes` maps labels to class names. A task ends at the next cue,
    the trial's end, a pause or the run's end. Without any of these its end is infinity.
    """
    endings = (TRIAL_END, PAUSE, RUN_END)
    ends = sorted(at for at, label in marks if label in classes or label in endings)
    ends.append(math.inf)
    return [(cue, ends[bisect_right(ends, cue.at)]) for cue in find_cues(marks, classes)]


@dataclass
class MarkerSpan:
    """A stretch of (time, label) markers: usually those of one trial, from its start to its end."""

    marks: list[tuple[float, str]]

    @property
    def start(self) -> float:
        return self.marks[0][0]

    @property
    def end(self) -> float:
        return self.marks[-1][0]

    @property
    def void(self) -> bool:
        """Whether the trial was rejected or never reached its end."""
        return self.marks[-1][1] != TRIAL_END or bool(self.values(REJECTED))

    def values(self, prefix: str) -> list[str]:
        """Return what follows the prefix in each label that begins with it, such as "3" for "prompt:3"."""
        return [label.removeprefix(prefix) for _, label in self.marks if label.startswith(prefix)]

    def value(self, prefix: str) -> str | None:
        """Return what follows the prefix in the first label that begins with it, or None if no label does."""
        return next(iter(self.values(prefix)), None)


def split_trials(marks: Iterable[tuple[float, str]]) -> list[MarkerSpan]:
    """Return the markers of each trial, from its `TRIAL_START` to its `TRIAL_END`, leaving out all others."""
    spans: list[MarkerSpan] = []
    for at, label in marks:
        if label == TRIAL_START:
            spans.append(MarkerSpan([(at, label)]))
        elif spans and spans[-1].marks[-1][1] != TRIAL_END:
            spans[-1].marks.append((at, label))
    return spans
