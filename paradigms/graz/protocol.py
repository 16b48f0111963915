"""The protocol of the Graz paradigm: its abilities, its runs, and the models that suit it."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Self

from pydantic import Field, model_validator

from paradigms.graz import scenes
from paradigms.graz.runs import FollowedGrazRun, GrazRun
from paradigms.graz.settings import HANDS, GrazSettings
from paradigms.markers import AT_REST
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import (
    Ability,
    AssistedFeedback,
    BuiltInModel,
    MovementRun,
    OnlineLearning,
    ShamFeedback,
    SourceCues,
)
from paradigms.scene import Scene


class CuedImagery(GrazSettings):
    """The base of the protocols that calibrate with Graz trials: Graz itself, and the switch."""

    electrodes: ClassVar[tuple[str, ...]] = ("C3", "C4")
    decoders: ClassVar[tuple[str, ...]] = ("auto",)

    @property
    def abilities(self) -> Sequence[Ability]:
        return [MovementRun(self._make_movement_run)]

    def instructions(self, phase: Phase) -> Scene:
        return scenes.instructions(self.classes, phase, self._look)

    def examples(self, phase: Phase) -> Sequence[Scene]:
        return scenes.examples(self.classes, self._look if phase == "feedback" else None)

    @property
    def _look(self) -> scenes.Look:
        """The form that the feedback takes: a bar or a hand."""
        return "bar"

    def _make_movement_run(self, n_trials: int, conditions: RunConditions) -> Paradigm:
        return GrazRun(self, None, n_trials, conditions.seed, self.opening("movement", 0.0))

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        look = self._look if phase == "feedback" else None
        if conditions.follow_source:
            return FollowedGrazRun(self, look, n_trials)
        return GrazRun(self, look, n_trials, conditions.seed, self.opening(phase, break_s))

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        """Return the protocol with a model's classes and length of imagery. Raise ValueError for unknown classes."""
        end_s = self.cue_s + max(window_s[1], self.arrow_s, 1.0)
        tasks = classes if 1 < len(classes) <= 4 and set(classes) <= set(self.all_classes()) else self.tasks
        return Protocol.for_model(self.changed(tasks=tuple(tasks), end_s=end_s), classes, window_s)

    def for_subject(self, affected_side: str) -> Self:
        """Return a copy that trains the hand on `affected_side`, if the protocol trains one hand against rest.

        Any other protocol is returned unchanged. So is this one if `affected_side` is neither "left" nor "right".
        """
        one_hand = self.tasks[0] in HANDS and self.tasks[1] == AT_REST
        return self.changed(tasks=(affected_side, AT_REST)) if one_hand and affected_side in HANDS else self

    def for_recording(self, classes: Sequence[str], imagery_s: float) -> Self:
        return self.for_model(classes, (0.0, imagery_s))


class GrazProtocol(CuedImagery):
    """The protocol of cued motor imagery with two to four classes, and a bar or a hand as feedback."""

    title: ClassVar[str] = "Graz motor imagery"
    feedback_fields: ClassVar[tuple[str, ...]] = ("look",)

    look: scenes.Look = Field("bar", title="Feedback as", description="A hand closes as far as the decoder is sure.")
    sham: Path | None = ShamFeedback.setting()

    @model_validator(mode="after")
    def _a_hand_shows_hands_only(self) -> Self:
        if self.look == "hand" and not set(self.tasks) <= {*HANDS, AT_REST}:
            raise ValueError("a hand (look) cannot show the feet or the tongue; choose the bar")
        return self

    @property
    def _look(self) -> scenes.Look:
        return self.look if set(self.tasks) <= {*HANDS, AT_REST} else "bar"

    @property
    def abilities(self) -> Sequence[Ability]:
        return [
            *super().abilities,
            OnlineLearning(),
            BuiltInModel(),
            ShamFeedback(self.sham),
            AssistedFeedback(),
            SourceCues(unused_settings=("beep_s", "rest_min_s", "rest_max_s")),
        ]
