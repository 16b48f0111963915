"""The optional abilities of a paradigm, such as online learning, sham feedback, assistance and free use.

A protocol provides an ability by listing a value of its class in `abilities`. The app asks with `protocol.provides` or
`protocol.find_ability`, and so never needs to know which paradigm it has.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from paradigms.paradigm import Paradigm, RunConditions


class Ability:
    """Something that only some paradigms can do."""

    settings: ClassVar[tuple[str, ...]] = ()  # the protocol's fields that belong to it; the Feedback page shows them


class OnlineLearning(Ability):
    """The ability to update the model during feedback: from each scored trial, and against the signal's drift.

    Every stored protocol has the settings `keep_learning` and `correct_drift`, so `ProtocolSettings` declares them.
    Without this ability no form shows them, and `keep_learning` is refused.
    """

    settings = ("keep_learning", "correct_drift")

    @staticmethod
    def learning_values(*, on: bool) -> dict[str, Any]:
        """Return the settings that switch learning from scored trials on or off."""
        return {"keep_learning": on}

    @staticmethod
    def drift_values(*, on: bool) -> dict[str, Any]:
        """Return the settings that switch drift correction on or off."""
        return {"correct_drift": on}

    @staticmethod
    def is_on_in(stored_protocol: Mapping[str, Any]) -> bool:
        """Return whether a stored protocol learned from scored trials. Its paradigm need not be installed."""
        return bool(stored_protocol.get("keep_learning"))


class BuiltInModel(Ability):
    """The ability to start feedback from the built-in starter model, with no calibration."""


@dataclass(frozen=True)
class ShamFeedback(Ability):
    """The ability to show the subject another run's decoder output in place of their own, for a control group.

    The protocol declares the field `sham: Path | None = ShamFeedback.setting()`, and provides
    `ShamFeedback(self.sham)`.
    """

    settings = ("sham",)

    source: Path | None  # the recorded feedback run whose output is shown; None for real feedback

    @staticmethod
    def setting() -> Any:
        """Return the definition of the protocol's field `sham`."""
        return Field(
            None,
            title="Sham feedback",
            description="For a control group: a feedback run whose output is shown instead.",
            json_schema_extra={"endings": [".xdf"]},
        )

    @staticmethod
    def values(source: Path | None) -> dict[str, Any]:
        """Return the settings that give sham feedback from a recorded run, or real feedback for None."""
        return {"sham": source}

    @staticmethod
    def source_in(stored_protocol: Mapping[str, Any]) -> Path | None:
        """Return the run that a stored protocol names for sham feedback. Its paradigm need not be installed."""
        source = stored_protocol.get("sham")
        return Path(str(source)) if source else None


class AssistedFeedback(Ability):
    """The ability to show assisted decisions: a class or "undecided", with a level of confidence."""


@dataclass(frozen=True)
class FreeUse(Ability):
    """The ability to let the subject act at will: a decoder that was trained on cued trials then runs without cues.

    Outside trials, the decoder's results are sent to other apparatus only while the run sets `Paradigm.in_free_use`.
    """

    sliding_s: float  # the length of the sliding window that the decoder reads


@dataclass(frozen=True)
class SourceCues(Ability):
    """The ability to take the cues from the source: a replayed file, or another program's marker stream."""

    unused_settings: tuple[str, ...]  # the paradigm's own timing, which the source then overrides


@dataclass(frozen=True)
class MovementRun(Ability):
    """The ability to record one run with real movement in place of imagery. That run is never scored or trained on."""

    make_run: Callable[[int, RunConditions], Paradigm]  # from the number of trials


class Retraining(Ability):
    """The ability to train the model again between feedback runs, on its recordings and the run that has just ended."""


@dataclass(frozen=True)
class CompanionDecoder(Ability):
    """A second decoder that is trained and run beside the main one, such as imagery that confirms a P300 pick."""

    decoder: str  # its name in the registry of decoders
    cues: dict[str, str]  # the class of each marker that labels one of its trials
    trigger: str  # the marker that starts one of its trials during feedback
    window_s: tuple[float, float]  # what it reads, from the cue
    decoder_settings: Mapping[str, Any] = field(default_factory=dict)


class TwoEqualAnswers(Ability):
    """The rule that a self-paced decoder must give the same answer twice in a row (Millán et al.'s mode II)."""


@dataclass(frozen=True)
class DecoderAliases(Ability):
    """Other names by which a user may ask for this paradigm's decoders."""

    names: Mapping[str, str]  # from each alias to the decoder's name in the registry


class PhotodiodePatch(Ability):
    """The demand that the photodiode patch be shown, whatever the experimenter has chosen."""
