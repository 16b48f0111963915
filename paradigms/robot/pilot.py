"""What a simulated subject wants the robot to do, from looking at the map as a person would."""

import heapq
import math
from functools import lru_cache

import numpy as np

from paradigms.robot.controller import FORWARD, LEFT, RIGHT, Behaviour
from paradigms.robot.drive import Drive
from paradigms.robot.world import World

_LOOK_AHEAD = 8  # cells along the way
_START_TURN = math.radians(30)
_END_TURN = math.radians(5)
_BEHIND = math.radians(120)
Cell = tuple[int, int]


@lru_cache(maxsize=16)
def _ways_to(world: World, room: str) -> dict[Cell, Cell]:
    """Return, for each free 1 cm cell of the map, the next cell on the best path to a room (Dijkstra's algorithm).

    The path keeps clear of walls where it can.
    """
    xs, ys = np.indices([int(length) + 1 for length in world.size])
    clearance = world.clearance(np.stack([xs, ys], axis=-1).astype(float))
    cost = (1 + 40 / (1 + clearance.clip(0)) ** 2).tolist()
    free = {(int(x), int(y)) for x, y in np.argwhere(clearance > -1)}
    x, y = (round(value) for value in world.centre(room))
    queue = [(0.0, (x, y), (x, y))]
    onward: dict[Cell, Cell] = {}
    while queue:
        total, (x, y), before = heapq.heappop(queue)
        if (x, y) in onward:
            continue
        onward[x, y] = before
        for dx, dy in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)):
            if (cell := (x + dx, y + dy)) in free and cell not in onward:
                heapq.heappush(queue, (total + math.hypot(dx, dy) * cost[x][y], cell, (x, y)))
    return onward


class Pilot:
    """The navigation of a simulated subject: it chooses the command that leads the robot to its goal."""

    def __init__(self, lag_s: float) -> None:
        """Begin with the wish to go forward. The pilot allows for its commands arriving `lag_s` seconds late."""
        self._lag_s = lag_s
        self.wish = FORWARD

    def look(self, drive: Drive) -> int:
        """Choose the command that the subject now wants, from the robot's place on the map, and return it."""
        if drive.goal is None:
            return self.wish
        error = self._heading_error(drive, drive.goal)
        behaviour = drive.controller.behaviour
        wanted = LEFT if error > 0 else RIGHT
        if self.wish == FORWARD:
            if abs(error) > _START_TURN or (behaviour is Behaviour.STOP and drive.controller.command == FORWARD):
                self.wish = wanted
        elif abs(error) < _BEHIND and (wanted != self.wish or abs(error) < _END_TURN):
            self.wish = wanted if abs(error) > 2 * _START_TURN else FORWARD
        # Towards a wall that it follows, the robot cannot turn round.
        blocked = {Behaviour.FOLLOW_LEFT: LEFT, Behaviour.FOLLOW_RIGHT: RIGHT}.get(behaviour)
        if abs(error) >= _BEHIND and self.wish == blocked and sum(drive.wheels) > 0:
            self.wish = RIGHT if self.wish == LEFT else LEFT
        return self.wish

    def _heading_error(self, drive: Drive, goal: str) -> float:
        """Return the angle in radians by which the robot must turn left, from where it will be after the lag."""
        onward = _ways_to(drive.world, goal)
        ahead = drive.pose.driven(*drive.wheels, self._lag_s)
        free = drive.world.clearance(np.array(ahead[:2])) > 0
        x, y, _ = ahead if free else drive.pose
        cell = (round(x), round(y))
        for _ in range(_LOOK_AHEAD):
            cell = onward.get(cell, cell)
        return math.remainder(math.atan2(cell[1] - y, cell[0] - x) - ahead.heading, math.tau)
