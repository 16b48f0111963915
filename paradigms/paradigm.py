"""The interface that every paradigm's runs have."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from paradigms.scene import Scene

Phase = Literal["calibration", "feedback", "baseline", "practice", "movement", "free"]
"""Only `Protocol.runs`, `size` and `duration_s` are given others than the first two."""
SET_APART: dict[Phase, str] = {"practice": "Practice", "movement": "Real movement", "free": "Recording without cues"}
"""The phases whose trials are never scored or trained on."""
UNDECIDED = -1
CONFIDENCE = ("Undecided", "Perhaps", "Likely", "Sure")  # by an output's level


class Output(NamedTuple):
    """One update of the decoder. Classes are in the protocol's order."""

    trial: int  # counts the decoder's cues from 0
    probabilities: tuple[float, ...]
    final: bool
    decision: int | None = None  # of a decision layer, if there is one: a class, or `UNDECIDED`
    level: int = 0  # that layer's confidence, up to 3
    companion: bool = False  # from the protocol's second decoder

    @property
    def likeliest(self) -> int:
        """`UNDECIDED` if no class leads, as when there is no signal."""
        highest = max(self.probabilities)
        return self.probabilities.index(highest) if self.probabilities.count(highest) == 1 else UNDECIDED

    def rearranged(self, order: list[int]) -> "Output":
        """`order` gives each new class's present place."""
        decision = self.decision
        if decision is not None and decision != UNDECIDED:
            decision = order.index(decision)
        return self._replace(probabilities=tuple(self.probabilities[place] for place in order), decision=decision)


class Timed(NamedTuple):
    """A scene for a time ahead, which the presenter shows on the right frame."""

    due: float
    scene: Scene
    markers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Step:
    scene: Scene | None = None  # None leaves the screen to the timeline
    markers: tuple[str, ...] = ()  # to be stamped when the scene is shown
    dated: tuple[tuple[float, str], ...] = ()  # markers whose time is already known
    timeline: tuple[Timed, ...] = ()

    @property
    def labels(self) -> list[str]:
        """The labels of all this step's markers: those for now, those with their own time, and the timeline's."""
        ahead = [label for timed in self.timeline for label in timed.markers]
        return [*self.markers, *(label for _, label in self.dated), *ahead]


@dataclass(frozen=True)
class FrameGrid:
    """When the subject's screen can change."""

    period_s: float = 1 / 60
    phase: float = 0.0  # the time of any one frame

    def next_after(self, time: float) -> float:
        return self.phase + math.ceil((time - self.phase) / self.period_s) * self.period_s

    def whole(self, seconds: float) -> float:
        """The nearest whole number of frames, at least one, in seconds."""
        return max(1, round(seconds / self.period_s)) * self.period_s


@dataclass(frozen=True)
class RunConditions:
    """What a protocol must know about a session to lay out its runs."""

    seed: int = 0
    follow_source: bool = False  # the source gives the cues
    simulated: bool = False  # so the subject has no will of its own
    resource: Callable[[str], Any] = dict[str, Any]().__getitem__  # parsed data by name, such as a map
    after_a_run: bool = False  # so the first run begins with a break too
    has_model: bool = False  # so practice is that of feedback
    doubted: bool = False  # the model's score may rest on eyes or muscle
    past: Callable[[], Sequence[Mapping[str, Any]]] = tuple  # the `details` of this subject's earlier runs


Circumstances = RunConditions  # its other public name


@dataclass
class Tally:
    """How far a run has come."""

    planned: int
    done: int = 0
    hits: int = 0
    scored: int = 0


class Paradigm(ABC):
    """One run: a map from time and decoder output to scenes and markers."""

    tally: Tally
    finished: bool = False
    takes_decisions: bool = True  # False if it weighs the output itself, and says what it chose in a marker
    in_free_use: bool = False  # True while the subject may act outside any trial, so that the outputs follow
    grid: FrameGrid = FrameGrid()  # the engine keeps it up to date
    progress: tuple[str, ...] = ()  # lines for the break before it, which the engine sets
    needs_go_ahead: bool = False  # the engine sets it where somebody is at the controls, and clears it when they say
    waiting: bool = False  # for that

    @abstractmethod
    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        """`outputs` are those since the last step."""

    @abstractmethod
    def interrupt(self) -> tuple[str, ...]:
        """Give up the trial under way, and return the markers that say so. The next step resumes."""

    def hear(self, time: float, label: str) -> None:  # noqa: B027
        """Told each marker of the source."""

    def saw(self, time: float, label: str) -> None:  # noqa: B027
        """Told each of its own markers, once it has been stamped."""

    def press(self, key: str) -> None:  # noqa: B027
        """Told each press of one of its protocol's `keys`."""
