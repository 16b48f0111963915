"""A paradigm's settings, and all that the engine asks of a paradigm as a whole."""

import string
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from paradigms import markers
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.record import RunLog, TrialRecord, cued_trials
from paradigms.rest import FreeRun, RestRun
from paradigms.results import Results
from paradigms.scene import Scene
from paradigms.script import Opening

PROTOCOL_FORMAT = 2
DERIVED: dict[str, Any] = {"derived": True}  # marks a field that follows from others, so that a form drops it
LINES: dict[str, Any] = {"lines": True}  # marks a text of several lines
_PRACTICE_ROUNDS = 2
_FREE_RUN_S = 3600.0  # it has no end, but this much must fit on the disk
ADAPTING_FIELDS = ("keep_learning", "correct_drift")
# Both presenters know these by the same names.
KEYS = ("left", "right", "up", "down", "return", "backspace", *string.ascii_lowercase, *string.digits)


def setting(default: Any, low: float, high: float, title: str, description: str) -> Any:
    """A number with its range and its words. Its unit is the ending of its name."""
    return Field(default, ge=low, le=high, title=title, description=description)


class Companion(NamedTuple):
    """A second decoder that a paradigm needs beside its main one."""

    decoder: str
    cues: dict[str, str]
    trigger: str
    window_s: tuple[float, float]
    settings: Mapping[str, Any] = {}  # of the decoder


class Protocol(BaseModel, ABC):
    """The form is built from the fields that have a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str]
    kind: ClassVar[str] = "imagery"  # of the decoders that can drive it
    decoders: ClassVar[tuple[str, ...]]  # offered ahead of the others of its kind; the first is the default
    aliases: ClassVar[dict[str, str]] = {}  # other names for them
    own_timing: ClassVar[tuple[str, ...] | None] = None  # what a source's cues override; None if it cannot follow
    can_assist: ClassVar[bool] = False
    electrodes: ClassVar[tuple[str, ...]] = ()  # at which its signal is looked for
    warning: ClassVar[str] = ""  # for the experimenter, before the first run
    feedback_fields: ClassVar[tuple[str, ...]] = ()  # settings that can be changed without calibrating again
    has_movement_runs: ClassVar[bool] = False  # its `runs` then knows the phase "movement"
    retrains: ClassVar[bool] = False  # between feedback runs
    keys: ClassVar[tuple[str, ...]] = ()  # passed to its runs' `press`, from `KEYS`
    needs_patch: ClassVar[bool] = False  # the photodiode patch is shown whatever the experimenter chose

    format_version: int = Field(PROTOCOL_FORMAT, ge=1, le=PROTOCOL_FORMAT)
    paradigm: str
    name: str = "Custom"
    events: str = Field(
        "", title="The source's cues", description="Which events are which cue, when a file or a stream gives them."
    )
    calibration_runs: int = setting(2, 0, 20, "Calibration runs", "Runs without feedback. Imagery can do with none.")
    calibration_trials: int = setting(40, 2, 1000, "Trials per calibration run", "Shared equally among the tasks.")
    feedback_runs: int = setting(1, 1, 20, "Feedback runs", "Runs that the model drives.")
    feedback_trials: int = setting(40, 1, 1000, "Trials per feedback run", "Shared equally among the tasks.")
    instruction_s: float = setting(10.0, 0, 120, "Instructions last", "Where they do not wait for a go-ahead.")
    wait_for_go_ahead: bool = Field(
        True, title="Wait for a go-ahead", description="In the window, the instructions stay until Space is pressed."
    )
    break_s: float = setting(30.0, 0, 900, "Break", "Between runs. Pause to lengthen it.")
    eyes_open_s: float = setting(0.0, 0, 600, "Rest, eyes open", "A baseline before the session's first run.")
    eyes_closed_s: float = setting(0.0, 0, 600, "Rest, eyes closed", "Its second part.")
    keep_learning: bool = Field(
        False, title="Keep learning", description="From each trial once it is scored. The new model is saved."
    )
    correct_drift: bool = Field(
        True, title="Correct drift", description="Follow slow changes of the signal, if the decoder can."
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if unknown := sorted(set(cls.keys) - set(KEYS)):
            raise ValueError(
                f"{cls.__name__} cannot take the keys {', '.join(unknown)}. It can take: {' '.join(KEYS)}."
            )

    @field_validator("format_version")
    @classmethod
    def _brought_up_to_date(cls, version: int) -> int:
        """Format 1 only lacks settings, and their defaults do what it did."""
        return PROTOCOL_FORMAT

    @model_validator(mode="after")
    def _only_imagery_learns(self) -> Self:
        if not self.can_learn and (self.keep_learning or not self.calibrates):
            raise ValueError(
                f"{self.title} needs a calibration (calibration_runs), and cannot learn in feedback (keep_learning)"
            )
        return self

    @field_validator("events")
    @classmethod
    def _events_name_classes(cls, text: str) -> str:
        known = cls.all_classes()
        if text.strip() and (unknown := set(markers.parse_events(text).values()) - set(known)):
            raise ValueError(f"{', '.join(sorted(unknown))} is not one of the classes {', '.join(known)}")
        return text

    @classmethod
    @abstractmethod
    def all_classes(cls) -> Collection[str]: ...

    @property
    @abstractmethod
    def cues(self) -> dict[str, str]:
        """The class of each marker that labels a trial, in class order."""

    @property
    @abstractmethod
    def window_s(self) -> tuple[float, float]:
        """What the decoder reads, from the cue."""

    @abstractmethod
    def trial_s(self, phase: Phase) -> float:
        """A trial's mean length, with its rest."""

    @abstractmethod
    def instructions(self, phase: Phase) -> Scene: ...

    @abstractmethod
    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm: ...

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.cues.values()))

    @property
    def can_learn(self) -> bool:
        """Whether it can start from the built-in model, and teach a model during feedback."""
        return self.kind == "imagery"

    @property
    def calibrates(self) -> bool:
        """If not, feedback starts from the built-in model."""
        return self.calibration_runs > 0

    @property
    def triggers(self) -> Collection[str]:
        """The markers that start a trial for the live decoder."""
        return self.cues

    @property
    def fixation_cues(self) -> Collection[str]:
        """The markers from which, until the trial's end, the eyes must stay at the centre."""
        return self.cues

    @property
    def companion(self) -> Companion | None:
        return None

    @property
    def sham_source(self) -> Path | None:
        """The recording whose output the subject is shown in place of their own."""
        return None

    @property
    def sliding_s(self) -> float:
        """Above 0, a cued decoder runs without cues, on the last so many seconds."""
        return 0.0

    @property
    def needs_two_answers(self) -> bool:
        """Whether a self-paced decoder must give the same answer twice in a row."""
        return False

    @property
    def source_cues(self) -> dict[str, str]:
        """The class of each event, where the source gives the cues."""
        named = markers.parse_events(self.events) if self.events.strip() else self.cues
        named = {name: name for name in self.classes} | named
        return {label: name for label, name in named.items() if name in self.classes}

    @property
    def condition(self) -> str:
        """What must be the same for two sessions' scores to be comparable."""
        return f"{', '.join(self.classes)}; {self.window_s[1]:g} s"

    @property
    def outcomes(self) -> tuple[str, ...]:
        """What a trial can ask for and be decided as."""
        return self.classes

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        """Those of `outcomes` that the outputs can send as a decision."""
        return self.outcomes

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """A recorded run's trials, in order."""
        return cued_trials(log, self.cues, self.window_s[1])

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """What only this paradigm has to say about a run, as JSON data. `excluded` are trials' starts and ends."""
        return {}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        """What some runs showed together. It is given the `details` of those that have any, and at least one."""
        return Results()

    def examples(self, phase: Phase) -> Sequence[Scene]:
        """What a trial looks like, in a few scenes that go with the instructions."""
        return ()

    def opening(self, phase: Phase, break_s: float) -> Opening:
        return Opening(break_s, self.instructions(phase), self.instruction_s, self.examples(phase))

    def size(self, phase: Phase) -> tuple[int, int]:
        """Runs, and trials in each."""
        if phase == "calibration":
            return self.calibration_runs, self.calibration_trials
        if phase == "movement":
            return 1, self.calibration_trials
        if phase == "practice":
            return 1, min(_PRACTICE_ROUNDS * len(self.classes), self.calibration_trials, self.feedback_trials)
        return self.feedback_runs, self.feedback_trials

    def runs(self, phase: Phase, conditions: RunConditions) -> list[Paradigm]:
        if phase == "baseline":
            return [RestRun(self.eyes_open_s, self.eyes_closed_s)]
        if phase == "free":
            return [FreeRun()]
        n_runs, n_trials = self.size(phase)
        if phase == "practice":
            phase = "feedback" if conditions.has_model else "calibration"
        if conditions.follow_source:
            # The source would not wait through a break, so its trials form one run.
            return [self.make_run(phase, n_runs * n_trials, 0.0, conditions)]
        breaks_s = [self.break_s if run or conditions.after_a_run else 0.0 for run in range(n_runs)]
        seeded = [replace(conditions, seed=conditions.seed + run) for run in range(n_runs)]
        return [self.make_run(phase, n_trials, *own) for own in zip(breaks_s, seeded, strict=True)]

    def duration_s(self, phase: Phase) -> float:
        if phase == "baseline":
            return self.eyes_open_s + self.eyes_closed_s
        if phase == "free":
            return _FREE_RUN_S
        n_runs, n_trials = self.size(phase)
        trial_s = self.trial_s("feedback" if phase == "feedback" else "calibration")
        return n_runs * (self.instruction_s + n_trials * trial_s) + max(n_runs - 1, 0) * self.break_s

    def changed(self, **values: Any) -> Self:
        """A copy with other values, which are not validated."""
        return self.model_copy(update=values)

    def fitted_to(self, n_trials: int) -> Self:
        """For a recording with only so many trials: two thirds calibrate, so that feedback has unseen ones."""
        if n_trials >= self.calibration_runs * self.calibration_trials + self.feedback_runs * self.feedback_trials:
            return self
        if not self.calibrates:
            return self.changed(feedback_runs=1, feedback_trials=n_trials)
        calibration = max(2, round(2 * n_trials / 3))
        sizes = {"calibration_trials": calibration, "feedback_trials": max(1, n_trials - calibration)}
        return self.changed(calibration_runs=1, feedback_runs=1, **sizes)

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        """The protocol that suits a model. Raises ValueError if none does."""
        if set(classes) != set(self.classes):
            raise ValueError(
                f"The model tells {', '.join(classes)} apart, but {self.title} needs {', '.join(self.classes)}. "
                "Choose another model or protocol."
            )
        return self

    def for_subject(self, affected_side: str) -> Self:
        """A preset or a study's protocol, for a person whose left or right side may be affected."""
        return self

    def for_recording(self, classes: Sequence[str], imagery_s: float) -> Self:
        """The protocol that describes an imported recording. Raises ValueError if it has other classes."""
        return self.for_model(classes, self.window_s)

    def in_order_of(self, classes: Sequence[str]) -> Self:
        """The protocol with a model's classes in the places that they had in training, where places can change."""
        return self

    def fields_in_use(self, *, follow_source: bool) -> set[str]:
        """The settings that matter on the protocol's own timing, or on the source's."""
        timing = {
            "instruction_s",
            "wait_for_go_ahead",
            "break_s",
            "eyes_open_s",
            "eyes_closed_s",
            *(self.own_timing or ()),
        }
        unused = timing if follow_source else {"events"}
        return set(type(self).model_fields) - unused - set(() if self.can_learn else ADAPTING_FIELDS)
