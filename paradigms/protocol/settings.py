"""The settings that every protocol has, and what a paradigm declares about its classes, decoders and abilities."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from paradigms import markers
from paradigms.protocol.abilities import Ability, BuiltInModel, OnlineLearning, ShamFeedback

A = TypeVar("A", bound=Ability)

PROTOCOL_FORMAT = 2
DERIVED: dict[str, Any] = {"derived": True}  # marks a field that follows from others, so that a form drops it
LINES: dict[str, Any] = {"lines": True}  # marks a text of several lines


def setting(default: Any, low: float, high: float, title: str, description: str) -> Any:
    """Return the pydantic field for a number from `low` to `high`, with its title and help text.

    The unit is given by the ending of the field's name, such as `_s` or `_ms`.
    """
    return Field(default, ge=low, le=high, title=title, description=description)


class ProtocolSettings(BaseModel, ABC):
    """The part of a protocol that holds its settings, its classes and its abilities.

    The fields are what is stored, in this order. A form has a row for each field that has a description.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str]  # the paradigm's name in the window and in reports
    kind: ClassVar[str] = "imagery"  # the kind of decoder that can drive the paradigm
    decoders: ClassVar[tuple[str, ...]]  # offered ahead of the other decoders of that kind; the first is the default
    electrodes: ClassVar[tuple[str, ...]] = ()  # where the paradigm's signal is expected, so they are checked
    warning: ClassVar[str] = ""  # for the experimenter, before the first run
    feedback_fields: ClassVar[tuple[str, ...]] = ()  # the paradigm's own settings that need no new calibration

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

    @field_validator("format_version")
    @classmethod
    def _brought_up_to_date(cls, version: int) -> int:
        """Replace a stored protocol's format number by the present one.

        Nothing else needs converting: format 1 only lacks some settings, whose defaults give the same behaviour.
        """
        return PROTOCOL_FORMAT

    @field_validator("events")
    @classmethod
    def _events_name_classes(cls, text: str) -> str:
        known = cls.all_classes()
        if text.strip() and (unknown := set(markers.parse_events(text).values()) - set(known)):
            raise ValueError(f"{', '.join(sorted(unknown))} is not one of the classes {', '.join(known)}")
        return text

    @model_validator(mode="after")
    def _settings_stay_within_the_abilities(self) -> Self:
        limits, is_refused = [], False
        if not self.provides(BuiltInModel):
            limits.append("needs a calibration (calibration_runs)")
            is_refused = not self.calibrates
        if not self.provides(OnlineLearning):
            limits.append("cannot learn in feedback (keep_learning)")
            is_refused = is_refused or self.keep_learning
        if is_refused:
            raise ValueError(f"{self.title} {', and '.join(limits)}")
        return self

    def changed(self, **values: Any) -> Self:
        """Return a copy with other values for some settings. The values are not validated."""
        return self.model_copy(update=values)

    @property
    def calibrates(self) -> bool:
        """Whether the protocol has calibration runs. If not, feedback starts from the built-in model."""
        return self.calibration_runs > 0

    @classmethod
    @abstractmethod
    def all_classes(cls) -> Collection[str]:
        """Return the name of every class that the paradigm can have, whatever its settings."""

    @property
    @abstractmethod
    def cues(self) -> dict[str, str]:
        """The class of each marker that labels a trial, in class order."""

    @property
    @abstractmethod
    def window_s(self) -> tuple[float, float]:
        """The start and the end of the epoch that the decoder reads, in seconds from the cue."""

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes that the decoder must tell apart, in order."""
        return tuple(dict.fromkeys(self.cues.values()))

    @property
    def source_cues(self) -> dict[str, str]:
        """The class that each event label stands for, when a file or a stream gives the cues.

        The labels are those of the setting `events`, or else the protocol's own cues. A class's name counts as a label
        too.
        """
        named = markers.parse_events(self.events) if self.events.strip() else self.cues
        named = {name: name for name in self.classes} | named
        return {label: name for label, name in named.items() if name in self.classes}

    @property
    def abilities(self) -> Sequence[Ability]:
        """The optional abilities that the paradigm provides with these settings.

        Unless a subclass overrides this, an imagery paradigm can learn online and can start from the built-in model.
        Paradigms written by others rely on that default.
        """
        if self.kind == "imagery":
            return [OnlineLearning(), BuiltInModel()]
        return []

    def find_ability(self, wanted: type[A]) -> A | None:
        """Return the paradigm's ability of this class, or None if the paradigm does not provide it."""
        return next((ability for ability in self.abilities if isinstance(ability, wanted)), None)

    def provides(self, wanted: type[Ability]) -> bool:
        """Return whether the paradigm has an ability of this class."""
        return self.find_ability(wanted) is not None


def sham_source(protocol: ProtocolSettings) -> Path | None:
    """Return the recorded run whose output a protocol shows as sham feedback, or None if its feedback is real."""
    sham = protocol.find_ability(ShamFeedback)
    return sham.source if sham else None
