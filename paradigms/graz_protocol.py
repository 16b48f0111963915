"""The settings of the Graz paradigm. The defaults are those of Lemm et al., section 4.1."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from paradigms import graz_scenes, markers
from paradigms.graz import FollowedGrazRun, GrazRun, Timing
from paradigms.paradigm import Paradigm, Phase, Protocol
from paradigms.scene import Scene


class GrazProtocol(Protocol):
    title: ClassVar[str] = "Graz motor imagery"
    decoders: ClassVar[tuple[str, ...]] = ("bayes", "csp")
    own_timing: ClassVar[tuple[str, ...]] = ("beep_s", "rest_min_s", "rest_max_s", "break_s", "instruction_s")

    paradigm: Literal["graz"] = "graz"
    calibration_runs: int = Field(2, ge=1, le=20, title="Calibration runs", description="Runs without feedback.")
    calibration_trials: int = Field(
        40, ge=2, le=1000, title="Trials per calibration run", description="Shared equally among the classes."
    )
    feedback_runs: int = Field(1, ge=1, le=20, title="Feedback runs", description="Runs with the bar.")
    feedback_trials: int = Field(
        40, ge=2, le=1000, title="Trials per feedback run", description="Shared equally among the classes."
    )
    beep_s: float = Field(2.0, ge=0.1, le=20, title="Beep at", description="Counted from the cross.")
    cue_s: float = Field(3.0, ge=0.5, le=20, title="Arrow at", description="Counted from the cross.")
    arrow_s: float = Field(1.0, ge=0.2, le=10, title="Arrow lasts", description="The bar follows the arrow.")
    end_s: float = Field(7.0, ge=1.5, le=40, title="Imagery ends at", description="Counted from the cross.")
    rest_min_s: float = Field(1.5, ge=0.5, le=30, title="Shortest rest", description="Between trials.")
    rest_max_s: float = Field(
        2.5, ge=0.5, le=30, title="Longest rest", description="Rests vary, so the cue cannot be timed."
    )
    break_s: float = Field(30.0, ge=0, le=900, title="Break", description="Between runs. Pause to lengthen it.")
    instruction_s: float = Field(
        10.0, ge=0, le=120, title="Instructions last", description="Shown at the start of each run."
    )
    events: str = Field(
        "769=left,770=right",
        title="The source's cues",
        description="Which events are which cue, when a file or an LSL stream gives the cues.",
    )

    @field_validator("events")
    @classmethod
    def _events_name_classes(cls, text: str) -> str:
        if unknown := set(markers.parse_events(text).values()) - set(markers.CUES):
            raise ValueError(f"{', '.join(sorted(unknown))} is not one of the classes {', '.join(markers.CUES)}")
        return text

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        if self.beep_s >= self.cue_s:
            raise ValueError("the beep (beep_s) must come before the arrow (cue_s)")
        if self.end_s < self.cue_s + max(self.arrow_s, 1.0):
            raise ValueError("the imagery must end (end_s) after the arrow does, and at least 1 s after cue_s")
        if self.rest_max_s < self.rest_min_s:
            raise ValueError("the longest rest (rest_max_s) must be at least the shortest (rest_min_s)")
        return self

    @property
    def cues(self) -> dict[str, str]:
        return {markers.CUES[name]: name for name in ("left", "right")}

    @property
    def source_cues(self) -> dict[str, str]:
        named = {name: name for name in self.classes} | markers.parse_events(self.events)
        return {label: name for label, name in named.items() if name in self.classes}

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, self.end_s - self.cue_s

    def instructions(self, phase: Phase) -> Scene:
        return graz_scenes.instructions(self.classes, phase)

    def _size(self, phase: Phase) -> tuple[int, int]:
        if phase == "calibration":
            return self.calibration_runs, self.calibration_trials
        return self.feedback_runs, self.feedback_trials

    def _timing(self, break_s: float) -> Timing:
        rest_s = (self.rest_min_s, self.rest_max_s)
        return Timing(self.beep_s, self.cue_s, self.arrow_s, self.end_s, rest_s, self.instruction_s, break_s)

    def runs(self, phase: Phase, seed: int, *, follow_source: bool = False) -> list[Paradigm]:
        n_runs, n_trials = self._size(phase)
        if follow_source:
            # The source would not wait through a break, so its trials form one run.
            return [FollowedGrazRun(self.classes, phase, n_runs * n_trials, self._timing(0), self.source_cues)]
        return [
            GrazRun(self.classes, phase, n_trials, self._timing(self.break_s if run else 0), seed + run)
            for run in range(n_runs)
        ]

    def duration_s(self, phase: Phase) -> float:
        n_runs, n_trials = self._size(phase)
        trial_s = self.end_s + (self.rest_min_s + self.rest_max_s) / 2
        return n_runs * (self.instruction_s + n_trials * trial_s) + (n_runs - 1) * self.break_s

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        if set(classes) != set(self.classes):
            raise ValueError(
                f"The model tells {', '.join(classes)} apart, but the protocol cues {', '.join(self.classes)}. "
                "Train it with those class names."
            )
        return self.model_copy(update={"end_s": self.cue_s + max(window_s[1], self.arrow_s, 1.0)})

    def fitted_to(self, n_trials: int) -> Self:
        """Two thirds for calibration, so that feedback has trials that the model never saw."""
        if n_trials >= self.calibration_runs * self.calibration_trials + self.feedback_runs * self.feedback_trials:
            return self
        calibration = max(2, round(2 * n_trials / 3))
        sizes = {"calibration_trials": calibration, "feedback_trials": max(2, n_trials - calibration)}
        return self.model_copy(update={"calibration_runs": 1, "feedback_runs": 1, **sizes})
