"""The rooms, and the robot's body and sensors in them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RADIUS = 5.7 / 2  # of the robot's body, in cm like every length here
AXLE = 5.3  # the distance between the wheels
SPEED = 5.7 / 3  # cm a second
SENSOR_RANGE = 5.0  # from the body's edge
SENSOR_NOISE = 0.02  # of the full scale
SENSOR_ANGLES = np.radians([90, 45, 10, -10, -45, -90, -170, 170])  # left is positive
_BEAM = np.radians([-22, -11, 0, 11, 22])  # the rays of one sensor
_RAYS = (SENSOR_ANGLES[:, None] + _BEAM).ravel()
_INSIDE = 4.0  # how far past a room's edge the robot must be to have arrived


class Pose(NamedTuple):
    """The robot's place in cm, and the direction that it faces."""

    x: float
    y: float
    heading: float  # radians, anticlockwise from the x axis

    def driven(self, left: float, right: float, seconds: float) -> "Pose":
        """Return the pose after so many seconds at these wheel speeds, which are in cm a second."""
        turn = (right - left) / AXLE * seconds
        distance = (left + right) / 2 * seconds
        chord = distance if abs(turn) < 1e-9 else 2 * distance / turn * math.sin(turn / 2)
        middle = self.heading + turn / 2
        return Pose(self.x + chord * math.cos(middle), self.y + chord * math.sin(middle), self.heading + turn)


@dataclass(frozen=True, eq=False)
class World:
    """A map of walls and rooms, each of which is a box (x0, y0, x1, y1) in cm."""

    size: tuple[float, float]
    walls: Floats  # (walls, 4)
    rooms: dict[str, tuple[float, float, float, float]]

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """Return the map that this parsed resource file describes."""
        rooms = {name: tuple(box) for name, box in data["rooms"].items()}
        return cls(tuple(data["size_cm"]), np.array(data["walls"], dtype=float), rooms)

    def centre(self, room: str) -> tuple[float, float]:
        x0, y0, x1, y1 = self.rooms[room]
        return (x0 + x1) / 2, (y0 + y1) / 2

    def is_in(self, room: str, x: Any, y: Any) -> Any:
        """Return whether a place, or each place of two arrays, lies far enough inside a room to have arrived."""
        x0, y0, x1, y1 = self.rooms[room]
        return (x0 + _INSIDE <= x) & (x <= x1 - _INSIDE) & (y0 + _INSIDE <= y) & (y <= y1 - _INSIDE)

    def clearance(self, points: Floats) -> Floats:
        """Return the distance in cm from the body's edge to the nearest wall, for centres of shape (..., 2)."""
        outside = np.maximum(self.walls[:, :2] - points[..., None, :], points[..., None, :] - self.walls[:, 2:])
        return np.sqrt((outside.clip(0) ** 2).sum(axis=-1).min(axis=-1)) - RADIUS

    def distances(self, pose: Pose) -> Floats:
        """Return the distance in cm that each sensor would measure without noise, (sensors,), up to its range."""
        boxes = self.walls - (pose.x, pose.y, pose.x, pose.y)
        near = boxes[(np.maximum(boxes[:, :2], -boxes[:, 2:]) < RADIUS + SENSOR_RANGE).all(axis=1)]
        if not len(near):
            return np.full(len(SENSOR_ANGLES), SENSOR_RANGE)
        angles = _RAYS + pose.heading + 1e-9
        across, along = near[:, ::2, None] / np.cos(angles), near[:, 1::2, None] / np.sin(angles)
        enter = np.maximum(across.min(axis=1), along.min(axis=1))
        leave = np.minimum(across.max(axis=1), along.max(axis=1))
        hits = np.where((enter <= leave) & (leave > 0), enter, np.inf).min(axis=0)
        return (hits.reshape(len(SENSOR_ANGLES), -1).min(axis=1) - RADIUS).clip(0, SENSOR_RANGE)


def readings(distances: Floats, rng: np.random.Generator) -> Floats:
    """Return noisy infrared readings for these distances, (sensors,): 0 for nothing in range, 1 for touching."""
    return (1 - distances / SENSOR_RANGE + SENSOR_NOISE * rng.standard_normal(distances.shape)).clip(0, 1)
