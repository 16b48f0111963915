"""The protocol of the switch: its runs, and how they are read back."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from paradigms import markers
from paradigms.graz.settings import TASK_CUES
from paradigms.markers import MarkerSpan, split_trials
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol.abilities import Ability, FreeUse
from paradigms.record import RunLog, TrialRecord
from paradigms.results import Results
from paradigms.scene import Scene
from paradigms.switch import scenes
from paradigms.switch.results import switch_results
from paradigms.switch.runs import CLOSED, POINTS, TESTED, THRESHOLD, USED, SwitchRun
from paradigms.switch.settings import SHORTEST_PAUSE_S, SwitchSettings


class SwitchProtocol(SwitchSettings):
    """The protocol of a brain switch: it calibrates as Graz does, and then one imagined movement closes it."""

    title: ClassVar[str] = "Free control"
    feedback_fields: ClassVar[tuple[str, ...]] = (
        "switch_on",
        "false_per_minute",
        "threshold_rest_s",
        "dwell_s",
        "refractory_s",
        "use_s",
        "game",
    )

    @property
    def abilities(self) -> Sequence[Ability]:
        return [*super().abilities, FreeUse(sliding_s=self.evidence_s)]

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self.task, markers.AT_REST

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        """No outcomes: the switch sends only its activations."""
        return ()

    @property
    def condition(self) -> str:
        return f"{self.task}; {self.false_per_minute:g} false a minute"

    def in_order_of(self, classes: Sequence[str]) -> Self:
        """Return the protocol with a model's classes, unless one of them is unknown to the paradigm.

        If `switch_on` is not among the resulting classes, the first class takes its place.
        """
        fitted = self.for_model(classes, self.window_s) if set(classes) <= set(self.all_classes()) else self
        return fitted.changed(switch_on=fitted.task)

    def instructions(self, phase: Phase) -> Scene:
        return scenes.instructions(self.task) if phase == "feedback" else super().instructions(phase)

    def examples(self, phase: Phase) -> Sequence[Scene]:
        if phase != "feedback":
            return super().examples(phase)
        return [scenes.lamp(lit=False), scenes.lamp(lit=False, words="Now"), scenes.lamp(lit=True, words="Now")]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if phase != "feedback":
            return super().make_run(phase, n_trials, break_s, conditions)
        return SwitchRun(self, n_trials, conditions, self.opening(phase, break_s))

    def duration_s(self, phase: Phase) -> float:
        prompt_s = self.prompt_s + self.pause_s - SHORTEST_PAUSE_S
        own_s = self.threshold_rest_s + self.use_s + self.feedback_trials * prompt_s
        return super().duration_s(phase) + (self.feedback_runs * own_s if phase == "feedback" else 0)

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return a test's prompts and as many equally long stretches of rest, or a calibration's cued trials."""
        if not log.outputs:
            return super().trials(log)
        records = []
        for trial in split_trials(log.markers):
            cue = self.task if trial.values(TASK_CUES[self.task]) else markers.AT_REST
            decision = self.task if trial.values(CLOSED) else markers.AT_REST
            records.append(TrialRecord(trial.start, trial.end, cue, trial.void, decision))
        return records

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """Return a feedback run's threshold, its test, and the activations and points of its free use.

        `excluded` is ignored: the test is reported as it was when it decided whether the switch could be used.
        """
        if not log.outputs:
            return {}
        run = MarkerSpan(list(log.markers))
        found = {
            "threshold": json.loads(run.value(THRESHOLD) or "null"),
            "test": json.loads(run.value(TESTED) or "null"),
            "activations": len(run.values(USED)),
            "points": max(map(int, run.values(POINTS)), default=None),
        }
        return {"switch": found}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        return switch_results(runs[-1]["switch"])
