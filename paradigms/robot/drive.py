"""The robot on its way through a sequence of rooms."""

import math
import random
from dataclasses import dataclass
from typing import Self

import numpy as np

from paradigms.robot.controller import Controller
from paradigms.robot.perception import Perceptron
from paradigms.robot.world import Pose, World, readings

STEP_S = 0.1  # the simulation's time step
_TRAIL_SPACING = 1.5  # cm


@dataclass(frozen=True)
class Route:
    """Where the robot starts, and the rooms that it must reach, in order."""

    start: Pose
    rooms: tuple[str, ...]

    @classmethod
    def drawn(cls, world: World, n_rooms: int, rng: random.Random) -> Self:
        """Return a random route that starts in the middle of a room. No room comes again until all others have."""
        order = rng.sample(list(world.rooms), len(world.rooms))
        rooms = tuple(order[(1 + index) % len(order)] for index in range(n_rooms))
        return cls(Pose(*world.centre(order[0]), rng.uniform(-math.pi, math.pi)), rooms)


class Drive:
    """The simulation of the robot on one route: its pose, its trail, and its counts of rooms and collisions."""

    def __init__(self, world: World, perceptron: Perceptron, route: Route, seed: int) -> None:
        self.world, self.route = world, route
        self.controller = Controller(perceptron)
        self.pose = route.start
        self.trail = [route.start[:2]]
        self.distances = world.distances(self.pose)
        self.wheels = (0.0, 0.0)
        self.steps = self.reached = self.collisions = 0
        self._rng = np.random.default_rng(seed)
        self._touching = False

    @property
    def seconds(self) -> float:
        return self.steps * STEP_S

    @property
    def goal(self) -> str | None:
        """The room that must be reached next, or None once the route is finished."""
        return self.route.rooms[self.reached] if self.reached < len(self.route.rooms) else None

    def step(self) -> None:
        """Advance the robot by `STEP_S` seconds.

        A wall stops the body. That counts as a collision, which the controller must never let happen.
        """
        self.steps += 1
        self.wheels = self.controller.wheels(readings(self.distances, self._rng))
        moved = self.pose.driven(*self.wheels, STEP_S)
        touching = bool(self.world.clearance(np.array(moved[:2])) <= 0)
        if touching and not self._touching:
            self.collisions += 1
        self._touching = touching
        self.pose = self.pose._replace(heading=moved.heading) if touching else moved
        self.distances = self.world.distances(self.pose)
        if math.dist(self.pose[:2], self.trail[-1]) >= _TRAIL_SPACING:
            self.trail.append(self.pose[:2])
        if self.goal and self.world.is_in(self.goal, *self.pose[:2]):
            self.reached += 1
