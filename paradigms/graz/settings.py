"""The settings of the Graz paradigm. The defaults are those of Lemm et al., section 4.1."""

from collections.abc import Collection
from typing import Literal, Self

from pydantic import Field, model_validator

from paradigms import markers
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol, setting


class GrazSettings(Protocol):
    paradigm: Literal["graz"] = "graz"
    n_classes: Literal[2, 4] = Field(2, title="Classes", description="Left and right hand, or also feet and tongue.")
    beep_s: float = setting(2.0, 0.1, 20, "Beep at", "Counted from the cross.")
    cue_s: float = setting(3.0, 0.5, 20, "Arrow at", "Counted from the cross.")
    arrow_s: float = setting(1.0, 0.2, 10, "Arrow lasts", "The bar follows the arrow.")
    end_s: float = setting(7.0, 1.5, 80, "Imagery ends at", "Counted from the cross.")
    rest_min_s: float = setting(1.5, 0.5, 30, "Shortest rest", "Between trials.")
    rest_max_s: float = setting(2.5, 0.5, 30, "Longest rest", "Rests vary, so the cue cannot be timed.")

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        if self.beep_s >= self.cue_s:
            raise ValueError("the beep (beep_s) must come before the arrow (cue_s)")
        if self.end_s < self.cue_s + max(self.arrow_s, 1.0):
            raise ValueError("the imagery must end (end_s) after the arrow does, and at least 1 s after cue_s")
        if self.rest_max_s < self.rest_min_s:
            raise ValueError("the longest rest (rest_max_s) must be at least the shortest (rest_min_s)")
        return self

    @classmethod
    def all_classes(cls) -> Collection[str]:
        return markers.CUES

    @property
    def cues(self) -> dict[str, str]:
        return {code: name for name, code in list(markers.CUES.items())[: self.n_classes]}

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, self.end_s - self.cue_s

    def trial_s(self, phase: Phase) -> float:
        return self.end_s + (self.rest_min_s + self.rest_max_s) / 2
