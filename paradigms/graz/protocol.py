"""The Graz paradigm as the app sees it: its runs, and the models that suit it."""

from collections.abc import Sequence
from typing import ClassVar, Self

from paradigms.graz import scenes
from paradigms.graz.runs import FollowedGrazRun, GrazRun
from paradigms.graz.settings import GrazSettings
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol import Protocol
from paradigms.scene import Scene


class GrazProtocol(GrazSettings):
    title: ClassVar[str] = "Graz motor imagery"
    electrodes: ClassVar[tuple[str, ...]] = ("C3", "C4")
    decoders: ClassVar[tuple[str, ...]] = ("auto",)
    own_timing: ClassVar[tuple[str, ...]] = ("beep_s", "rest_min_s", "rest_max_s")
    has_movement_runs: ClassVar[bool] = True
    can_assist: ClassVar[bool] = True

    def instructions(self, phase: Phase) -> Scene:
        return scenes.instructions(self.classes, phase)

    def examples(self, phase: Phase) -> Sequence[Scene]:
        return scenes.examples(self.classes, with_bar=phase == "feedback")

    def runs(self, phase: Phase, conditions: RunConditions) -> list[Paradigm]:
        if phase != "movement":
            return super().runs(phase, conditions)
        return [GrazRun(self, "calibration", self.size(phase)[1], conditions.seed, self.opening(phase, 0.0))]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if conditions.follow_source:
            return FollowedGrazRun(self, phase, n_trials)
        return GrazRun(self, phase, n_trials, conditions.seed, self.opening(phase, break_s))

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        end_s = self.cue_s + max(window_s[1], self.arrow_s, 1.0)
        tasks = classes if len(classes) > 1 and set(classes) <= set(self.all_classes()) else self.tasks
        return Protocol.for_model(self.changed(tasks=tuple(tasks), end_s=end_s), classes, window_s)

    def for_recording(self, classes: Sequence[str], imagery_s: float) -> Self:
        return self.for_model(classes, (0.0, imagery_s))
