"""The settings of the robot paradigm."""

from typing import Literal

from pydantic import Field

from paradigms.protocol import setting
from paradigms.three_task.protocol import TaskProtocol


class RobotSettings(TaskProtocol):
    """The settings of the robot's drives: the map, the rooms on a route, and the time limit."""

    paradigm: Literal["robot"] = "robot"
    feedback_trials: int = setting(1, 1, 20, "Routes per run", "Each is driven by thought, then by keys.")
    mode: Literal["I", "II"] = Field(
        "II", title="Mode", description="II waits for two equal answers: fewer errors, later."
    )
    map: Literal["house", "corridor"] = Field("house", title="Map", description="Where the robot drives.")
    rooms: int = setting(2, 1, 10, "Rooms per route", "Drawn at random.")
    room_limit_s: float = setting(300.0, 20, 1800, "Time limit per room", "A route ends when its rooms' time is up.")
