"""The six perceptual states, and the multilayer perceptron that tells them from the sensors' readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Self

import numpy as np

from paradigms.robot.world import Floats


class Percept(Enum):
    """One of the robot's six perceptual states: what it senses around itself."""

    FREE = 0
    FRONT = 1
    LEFT_WALL = 2
    RIGHT_WALL = 3
    LEFT_OBSTACLE = 4
    RIGHT_OBSTACLE = 5

    @property
    def side(self) -> int:
        """The side of the wall or the obstacle: 1 for left, -1 for right, and 0 for neither."""
        if self in (Percept.LEFT_WALL, Percept.LEFT_OBSTACLE):
            return 1
        if self in (Percept.RIGHT_WALL, Percept.RIGHT_OBSTACLE):
            return -1
        return 0


def true_percept(distances: Floats) -> Percept:
    """Return the true perceptual state for the sensors' noise-free distances, (sensors,) in cm.

    These are the labels that the perceptron is trained on.
    """
    left, left_ahead, *front, right_ahead, right = distances[:6]
    if min(front) < 2.2:
        return Percept.FRONT
    on_left = min(left, left_ahead) < min(right, right_ahead)
    beside, ahead = (left, left_ahead) if on_left else (right, right_ahead)
    if beside < 4.3 and ahead > beside - 0.5:
        return Percept.LEFT_WALL if on_left else Percept.RIGHT_WALL
    if ahead < 3.5:
        return Percept.LEFT_OBSTACLE if on_left else Percept.RIGHT_OBSTACLE
    return Percept.FREE


@dataclass(frozen=True)
class Perceptron:
    """The multilayer perceptron that classifies the sensors' readings. It has one hidden layer of tanh units."""

    layers: tuple[tuple[Floats, Floats], ...]  # each layer's weights, (inputs, units), and biases, (units,)

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """Return the perceptron whose weights are in this parsed resource file."""
        return cls(tuple((np.array(weights), np.array(bias)) for weights, bias in data["layers"]))

    def perceive(self, readings: Floats) -> Percept:
        """Return the likeliest perceptual state for one set of readings, (sensors,) from 0 to 1."""
        (inner, inner_bias), (outer, outer_bias) = self.layers
        return Percept(int((np.tanh(readings @ inner + inner_bias) @ outer + outer_bias).argmax()))
