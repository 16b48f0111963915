"""The interface that every paradigm has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from paradigms.scene import Scene

Phase = Literal["calibration", "feedback"]
PROTOCOL_FORMAT = 1


class Output(NamedTuple):
    """One update of the decoder."""

    trial: int  # counts the run's cues from 0
    probabilities: tuple[float, ...]  # in the order of the protocol's classes
    final: bool


@dataclass(frozen=True)
class Step:
    scene: Scene
    markers: tuple[str, ...] = ()  # to be stamped when the scene is shown
    dated: tuple[tuple[float, str], ...] = ()  # markers whose time is already known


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

    @abstractmethod
    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        """`outputs` are those since the last step."""

    @abstractmethod
    def interrupt(self) -> tuple[str, ...]:
        """Give up the trial under way, and return the markers that say so. The next step resumes."""

    def hear(self, time: float, label: str) -> None:  # noqa: B027
        """Told each marker of a source that gives the cues."""


class Protocol(BaseModel, ABC):
    """A paradigm's settings. The form is built from the fields that have a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str]
    decoders: ClassVar[tuple[str, ...]]  # the first is the default
    own_timing: ClassVar[tuple[str, ...]] = ()  # the settings that a source's cues override

    format_version: int = Field(PROTOCOL_FORMAT, ge=1, le=PROTOCOL_FORMAT)
    paradigm: str
    name: str = "Custom"
    events: str  # EVENT=CLASS pairs, for a source that gives the cues

    @property
    @abstractmethod
    def cues(self) -> dict[str, str]:
        """The class of each marker that starts a trial for the decoder, in class order."""

    @property
    @abstractmethod
    def source_cues(self) -> dict[str, str]:
        """The class of each event, where the source gives the cues."""

    @property
    @abstractmethod
    def window_s(self) -> tuple[float, float]:
        """What the decoder reads, from the cue."""

    @abstractmethod
    def instructions(self, phase: Phase) -> Scene: ...

    @abstractmethod
    def runs(self, phase: Phase, seed: int, *, follow_source: bool = False) -> list[Paradigm]: ...

    @abstractmethod
    def duration_s(self, phase: Phase) -> float: ...

    @abstractmethod
    def fitted_to(self, n_trials: int) -> Self:
        """The protocol for a recording with only so many trials."""

    @abstractmethod
    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        """The protocol with trials as long as a model's window. Raises ValueError if the classes differ."""

    def fields_in_use(self, *, follow_source: bool) -> set[str]:
        """The settings that matter on the protocol's own timing, or on the source's."""
        return set(type(self).model_fields) - (set(self.own_timing) if follow_source else {"events"})

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.cues.values()))
