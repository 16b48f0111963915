"""The settings of the three-task paradigm."""

from collections.abc import Collection, Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from paradigms.cues import find_blocks
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol import Protocol, setting
from paradigms.record import RunLog, TrialRecord
from paradigms.scene import Scene, message
from paradigms.three_task.runs import FollowedThreeTaskRun, ThreeTaskRun
from paradigms.three_task.tasks import TASKS, TaskName


class TaskProtocol(Protocol):
    """What three-task training and the robot share: the tasks, and their calibration."""

    kind: ClassVar[str] = "self-paced"
    decoders: ClassVar[tuple[str, ...]] = ("tracker", "prototypes")

    calibration_trials: int = setting(24, 3, 1000, "Tasks per calibration run", "24 take about five minutes.")
    task_1: TaskName = Field("relax", title="Green task", description="It sends the robot forward.")
    task_2: TaskName = Field("left", title="Blue task", description="It sends the robot left.")
    task_3: TaskName = Field("cube", title="Red task", description="It sends the robot right.")
    screening: bool = Field(False, title="Screen all six tasks", description="To find the three that suit the subject.")
    task_min_s: float = setting(10.0, 3, 60, "Shortest task", "Then the next task is asked for.")
    task_max_s: float = setting(15.0, 3, 60, "Longest task", "Lengths vary, so a switch cannot be timed.")
    mode: Literal["I", "II"] = Field(
        "I", title="Mode", description="II waits for two equal answers: fewer errors, later."
    )

    @model_validator(mode="after")
    def _tasks_differ(self) -> Self:
        if len({self.task_1, self.task_2, self.task_3}) < 3:
            raise ValueError("the three tasks (task_1, task_2, task_3) must differ")
        if self.task_max_s < self.task_min_s:
            raise ValueError("the longest task (task_max_s) must be at least the shortest (task_min_s)")
        return self

    @classmethod
    def all_classes(cls) -> Collection[str]:
        return TASKS

    @property
    def cues(self) -> dict[str, str]:
        names = TASKS if self.screening else (self.task_1, self.task_2, self.task_3)
        return {TASKS[name].code: name for name in names}

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, 60.0

    @property
    def needs_two_answers(self) -> bool:
        return self.mode == "II"

    @property
    def likeness(self) -> str:
        return f"{', '.join(self.classes)}; {self.task_min_s:g} to {self.task_max_s:g} s; mode {self.mode}"

    def trial_s(self, phase: Phase) -> float:
        return (self.task_min_s + self.task_max_s) / 2

    def instructions(self, phase: Phase) -> Scene:
        tasks = (f"{TASKS[name].title}: {TASKS[name].instruction}." for name in self.classes)
        ending = "A button lights when its task is recognised." * (phase == "feedback")
        return message("Do the task in the frame", *tasks, "Keep at it until the frame moves. Do not move.", ending)

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if conditions.follow_source:
            return FollowedThreeTaskRun(self, n_trials)
        return ThreeTaskRun(self, n_trials, conditions.seed, self.opening(phase, break_s))

    def trials(self, log: RunLog) -> list[TrialRecord]:
        return [TrialRecord(cue.at, end, cue.name, cue.rejected) for cue, end in find_blocks(log.markers, self.cues)]

    def with_tasks(self, tasks: Sequence[str]) -> Self:
        """Each keeps its button if it has one."""
        current = [task if task in tasks else None for task in (self.task_1, self.task_2, self.task_3)]
        new = iter(task for task in tasks if task not in current)
        return self.changed(screening=False, **{f"task_{n}": task or next(new) for n, task in enumerate(current, 1)})

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        if len(classes) != 3 or not set(classes) <= set(TASKS):
            raise ValueError(
                f"Feedback needs a model of three of the tasks {', '.join(TASKS)}, and this one tells "
                f"{', '.join(classes)} apart. Choose three, and calibrate with them."
            )
        return self.with_tasks(classes)


class ThreeTaskProtocol(TaskProtocol):
    title: ClassVar[str] = "Self-paced three tasks"
    own_timing: ClassVar[tuple[str, ...]] = ("task_min_s",)
    feedback_fields: ClassVar[tuple[str, ...]] = ("mode",)
    retrains: ClassVar[bool] = True

    paradigm: Literal["three-task"] = "three-task"
    feedback_runs: int = setting(2, 1, 20, "Feedback runs", "The model is trained again between them.")
    feedback_trials: int = setting(24, 1, 1000, "Tasks per feedback run", "24 take about five minutes.")
