"""The settings of the Graz paradigm. The defaults are those of Lemm et al., section 4.1."""

from collections.abc import Collection, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from paradigms import markers
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol, setting
from paradigms.protocol.settings import DERIVED

TASK_CUES = markers.CUES | {markers.AT_REST: markers.AT_REST}
HANDS = ("left", "right")


def _classes_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that make `tasks` and `n_classes` agree, from whichever of them is in `values`.

    The tasks are put in the order left, right, feet, tongue, rest. `n_classes` alone takes the first so many. The
    result is empty if neither can be used. Raises ValueError if the two disagree, or if there are not two to four
    tasks.
    """
    every = tuple(TASK_CUES)
    tasks, count = values.get("tasks"), values.get("n_classes")
    if not isinstance(tasks, list | tuple):
        return {"tasks": every[:count]} if tasks is None and count in (2, 3, 4) else {}
    if not all(task in every for task in tasks):
        return {}  # the field says what it accepts
    tasks = tuple(task for task in every if task in tasks)
    if not 2 <= len(tasks) <= 4:
        raise ValueError(f"choose two to four of the classes (tasks) {', '.join(every)}")
    if count not in (None, len(tasks)):
        raise ValueError(
            f"n_classes is {count}, but tasks lists {len(tasks)} classes ({', '.join(tasks)}); "
            "list the classes that you want in tasks, and leave n_classes out"
        )
    return {"tasks": tasks, "n_classes": len(tasks)}


class GrazSettings(Protocol):
    """The classes and the timing of a Graz trial."""

    paradigm: Literal["graz"] = "graz"
    tasks: tuple[Literal["left", "right", "feet", "tongue", "rest"], ...] = Field(
        ("left", "right"), title="Classes", description="Two to four. Left and right are the hands."
    )
    # Without `tasks`, it means the first so many classes. It has no description, so a form does not show it.
    n_classes: Literal[2, 3, 4] = Field(2, title="Number of classes", json_schema_extra=DERIVED)
    beep_s: float = setting(2.0, 0.1, 20, "Beep at", "Counted from the cross.")
    cue_s: float = setting(3.0, 0.5, 20, "Arrow at", "Counted from the cross.")
    arrow_s: float = setting(1.0, 0.2, 10, "Arrow lasts", "The bar follows the arrow.")
    end_s: float = setting(7.0, 1.5, 80, "Imagery ends at", "Counted from the cross.")
    rest_min_s: float = setting(1.5, 0.5, 30, "Shortest rest", "Between trials.")
    rest_max_s: float = setting(2.5, 0.5, 30, "Longest rest", "Rests vary, so the cue cannot be timed.")

    @model_validator(mode="before")
    @classmethod
    def _count_and_tasks_agree(cls, values: Any) -> Any:
        return values | _classes_of(values) if isinstance(values, dict) else values

    def changed(self, **values: Any) -> Self:
        """Return a copy with other values for some settings, in which `tasks` and `n_classes` still agree."""
        return super().changed(**values | _classes_of(values))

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
        return TASK_CUES

    @property
    def cues(self) -> dict[str, str]:
        return {TASK_CUES[name]: name for name in self.tasks}

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, self.end_s - self.cue_s

    def trial_s(self, phase: Phase) -> float:
        return self.end_s + (self.rest_min_s + self.rest_max_s) / 2
