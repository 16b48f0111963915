"""The settings of the three-task paradigm."""

from collections.abc import Collection
from typing import Literal, Self

from pydantic import Field, model_validator

from paradigms.paradigm import Phase
from paradigms.protocol import Protocol, setting
from paradigms.three_task.tasks import TASKS, TaskName


class TaskSettings(Protocol):
    """The settings of self-paced training: the three tasks, how long each lasts, and the mode.

    In mode I every answer of the decoder counts. In mode II an answer counts only if it comes twice in a row.
    """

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
    def condition(self) -> str:
        return f"{', '.join(self.classes)}; {self.task_min_s:g} to {self.task_max_s:g} s; mode {self.mode}"

    def trial_s(self, phase: Phase) -> float:
        return (self.task_min_s + self.task_max_s) / 2
