"""The interface of one run (`Paradigm`), and the values that pass between a run and the engine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from paradigms.scene import Scene

Phase = Literal["calibration", "feedback", "baseline", "practice", "movement", "free"]
"""The purpose of a run. A paradigm's `make_run` and `trial_s` are given only "calibration" or "feedback"."""
SET_APART: dict[Phase, str] = {"practice": "Practice", "movement": "Real movement", "free": "Recording without cues"}
"""The title of each phase whose trials are never scored or trained on."""
UNDECIDED = -1  # in place of a class's index
CONFIDENCE = ("Undecided", "Perhaps", "Likely", "Sure")  # by an output's level


class Output(NamedTuple):
    """One update of the decoder, as a run receives it. The classes are in the protocol's order."""

    trial: int  # counts the decoder's cues from 0
    probabilities: tuple[float, ...]
    final: bool  # the trial's last update, which decides it
    decision: int | None = None  # of a decision layer, if there is one: a class's index, or `UNDECIDED`
    level: int = 0  # that layer's confidence, from 0 to 3
    companion: bool = False  # it comes from the protocol's second decoder (`CompanionDecoder`)

    @property
    def likeliest(self) -> int:
        """The index of the most probable class, or `UNDECIDED` if no class leads, as when there is no signal."""
        highest = max(self.probabilities)
        return self.probabilities.index(highest) if self.probabilities.count(highest) == 1 else UNDECIDED

    def rearranged(self, order: list[int]) -> "Output":
        """Return this output with its classes in another order. `order` gives each new class's present index."""
        decision = self.decision
        if decision is not None and decision != UNDECIDED:
            decision = order.index(decision)
        return self._replace(probabilities=tuple(self.probabilities[place] for place in order), decision=decision)


class Timed(NamedTuple):
    """A scene and its markers, to be shown at the later time `due`, in seconds, on the right frame of the screen."""

    due: float
    scene: Scene
    markers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Step:
    """A run's answer to one call of `step`: what to show now or later, and which markers to record."""

    scene: Scene | None = None  # None leaves the screen as it is, or to the scheduled scenes
    markers: tuple[str, ...] = ()  # to be stamped when the scene is shown
    dated: tuple[tuple[float, str], ...] = ()  # markers whose time is already known
    timeline: tuple[Timed, ...] = ()  # scenes that are scheduled ahead

    @property
    def labels(self) -> list[str]:
        """The labels of all the markers in this step: those in `markers`, in `dated`, and in the scheduled scenes."""
        ahead = [label for timed in self.timeline for label in timed.markers]
        return [*self.markers, *(label for _, label in self.dated), *ahead]


@dataclass(frozen=True)
class FrameGrid:
    """The times at which the subject's screen can change: one frame in every period."""

    period_s: float = 1 / 60
    phase: float = 0.0  # the time of any one frame

    def next_after(self, time: float) -> float:
        """Return the time of the first frame at or after the given time."""
        return self.phase + math.ceil((time - self.phase) / self.period_s) * self.period_s

    def whole(self, seconds: float) -> float:
        """Return a duration in seconds, rounded to a whole number of frames, and at least one frame long."""
        return max(1, round(seconds / self.period_s)) * self.period_s


@dataclass(frozen=True)
class RunConditions:
    """What a protocol must know about the session in order to make its runs."""

    seed: int = 0
    follow_source: bool = False  # the source gives the cues
    simulated: bool = False  # the subject is simulated, and so has no will of its own
    resource: Callable[[str], Any] = dict[str, Any]().__getitem__  # parsed data by name, such as a map
    after_a_run: bool = False  # a run has just ended, so the first run begins with a break too
    has_model: bool = False  # a model is in use, so a practice run gives feedback
    doubted: bool = False  # the model's score may rest on eyes or muscle
    past: Callable[[], Sequence[Mapping[str, Any]]] = tuple  # the `details` of this subject's earlier runs


Circumstances = RunConditions  # its other public name


@dataclass
class Tally:
    """The counts of a run's trials: how many are planned, done, decided correctly, and scored."""

    planned: int
    done: int = 0
    hits: int = 0
    scored: int = 0


class Paradigm(ABC):
    """One run of a paradigm: a state machine that turns time and decoder output into scenes and markers."""

    tally: Tally
    finished: bool = False
    takes_decisions: bool = True  # False if the run weighs the output itself, and marks what it chose
    in_free_use: bool = False  # True while the subject may act outside any trial, and the results are sent out
    grid: FrameGrid = FrameGrid()  # the engine keeps it up to date
    progress: tuple[str, ...] = ()  # the engine sets these lines, which the break before the run shows
    needs_go_ahead: bool = False  # set by the engine if somebody is at the controls, and cleared at their go-ahead
    waiting: bool = False  # the instructions are waiting for the go-ahead

    @abstractmethod
    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        """Advance the run to the time `now`, and return what to show and to record.

        `now` is in seconds. `outputs` are the decoder's updates since the last step.
        """

    @abstractmethod
    def interrupt(self) -> tuple[str, ...]:
        """Give up the trial under way, and return the markers that say so. The run goes on at the next `step`."""

    def hear(self, time: float, label: str) -> None:  # noqa: B027
        """Receive a marker that came from the source, such as a cue in a replayed file."""

    def saw(self, time: float, label: str) -> None:  # noqa: B027
        """Receive one of the run's own markers, with the time at which it was stamped."""

    def press(self, key: str) -> None:  # noqa: B027
        """Receive a press of one of the `keys` that the run's protocol lists."""
