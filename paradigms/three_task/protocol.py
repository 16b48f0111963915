"""The protocol of the three-task paradigm: its runs, their trials, and the models that suit it."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

from paradigms.markers import find_blocks
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol import setting
from paradigms.protocol.abilities import Ability, Retraining, SourceCues, TwoEqualAnswers
from paradigms.record import RunLog, TrialRecord
from paradigms.scene import Phrase, Scene, message
from paradigms.three_task.runs import FollowedThreeTaskRun, ThreeTaskRun
from paradigms.three_task.settings import TaskSettings
from paradigms.three_task.tasks import TASKS, buttons


class TaskProtocol(TaskSettings):
    """The base of the three-task and the robot protocols, which have the same tasks and the same calibration."""

    kind: ClassVar[str] = "self-paced"
    electrodes: ClassVar[tuple[str, ...]] = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
    decoders: ClassVar[tuple[str, ...]] = ("tracker", "prototypes")

    @property
    def abilities(self) -> Sequence[Ability]:
        return [TwoEqualAnswers()] if self.mode == "II" else []

    def instructions(self, phase: Phase) -> Scene:
        tasks = (
            Phrase("{task}: {what}.", task=TASKS[name].title, what=TASKS[name].instruction) for name in self.classes
        )
        ending = "A button lights when its task is recognised." if phase == "feedback" else ""
        return message("Do the task that is named", *tasks, "Keep still, with your eyes on the dot.", ending)

    def examples(self, phase: Phase) -> Sequence[Scene]:
        return [
            Scene(tuple(buttons(self.classes, task, task if phase == "feedback" else None))) for task in self.classes
        ]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if conditions.follow_source:
            return FollowedThreeTaskRun(self, n_trials)
        return ThreeTaskRun(self, n_trials, conditions.seed, self.opening(phase, break_s))

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return one trial for each task that was asked for, with no decision: the decoder answers continuously."""
        return [TrialRecord(cue.at, end, cue.name, cue.rejected) for cue, end in find_blocks(log.markers, self.cues)]

    def with_tasks(self, tasks: Sequence[str]) -> Self:
        """Return the protocol with these three tasks, and with the screening of all six tasks switched off.

        A task that the protocol already has keeps its button. The exception is a new left or right hand that would turn
        the robot the opposite way: the two turning buttons are then swapped.
        """
        current = [task if task in tasks else None for task in (self.task_1, self.task_2, self.task_3)]
        new = iter(task for task in tasks if task not in current)
        placed = [task or next(new) for task in current]
        # The second button turns the robot left, and the third right.
        if (placed[1] == "right" and not current[1]) or (placed[2] == "left" and not current[2]):
            placed[1:] = placed[2], placed[1]
        return self.changed(screening=False, task_1=placed[0], task_2=placed[1], task_3=placed[2])

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        if len(classes) != 3 or not set(classes) <= set(TASKS):
            raise ValueError(
                f"Feedback needs a model of three of the tasks {', '.join(TASKS)}, and this one tells "
                f"{', '.join(classes)} apart. Choose three, and calibrate with them."
            )
        return self.with_tasks(classes)

    def in_order_of(self, classes: Sequence[str]) -> Self:
        if len(classes) != 3 or not set(classes) <= set(TASKS):
            return self
        return self.changed(screening=False, task_1=classes[0], task_2=classes[1], task_3=classes[2])


class ThreeTaskProtocol(TaskProtocol):
    """The protocol of self-paced training with three mental tasks, which retrains between feedback runs."""

    title: ClassVar[str] = "Self-paced three tasks"
    feedback_fields: ClassVar[tuple[str, ...]] = ("mode",)

    paradigm: Literal["three-task"] = "three-task"
    feedback_runs: int = setting(2, 1, 20, "Feedback runs", "The model is trained again between them.")
    feedback_trials: int = setting(24, 1, 1000, "Tasks per feedback run", "24 take about five minutes.")

    @property
    def abilities(self) -> Sequence[Ability]:
        return [*super().abilities, Retraining(), SourceCues(unused_settings=("task_min_s",))]
