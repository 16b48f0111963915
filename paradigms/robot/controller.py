"""The robot's automaton of six behaviours. It knows the last command and its sensors, and nothing of the map."""

from enum import Enum

from paradigms.robot.perception import Percept, Perceptron
from paradigms.robot.world import AXLE, SENSOR_RANGE, SPEED, Floats

FORWARD, LEFT, RIGHT = range(3)
"""The commands, in the order of the three tasks."""

TURN_RATE = 0.3  # radians a second; the arc then just rounds a door post
_SPIN_RATE = 0.5  # radians a second, on the spot
_WALL_AHEAD_GAP = 3.0  # what the diagonal sensor reads when the robot runs beside a wall
_STEERING = 0.35  # radians a second, for each cm by which that gap is off
# Whatever the behaviour, the robot does not advance with anything this close to its front half.
_REFLEX_GAPS = (0.5, 1.0, 1.2, 1.2, 1.0, 0.5)
_SIDES = {FORWARD: 0, LEFT: 1, RIGHT: -1}  # everywhere here, 1 is left and -1 is right


class Behaviour(Enum):
    """One of the six things that the robot can be doing. The value is shown to the subject."""

    FORWARD = "forward"
    LEFT_TURN = "left turn"
    RIGHT_TURN = "right turn"
    FOLLOW_LEFT = "follow left wall"
    FOLLOW_RIGHT = "follow right wall"
    STOP = "stop"


_TURN = {1: Behaviour.LEFT_TURN, -1: Behaviour.RIGHT_TURN}
_FOLLOW = {1: Behaviour.FOLLOW_LEFT, -1: Behaviour.FOLLOW_RIGHT}
_TURN_SIDE = {behaviour: side for side, behaviour in _TURN.items()}
_WALL_SIDE = {behaviour: side for side, behaviour in _FOLLOW.items()}


def _way_to_spin(turn: int, wall: int, gaps: list[float]) -> int:
    """Return the direction in which to spin on the spot: 1 for left, or -1 for right.

    That is the direction of the present `turn`, or else away from the followed `wall`; both are 1, -1, or 0 for none.
    Without either, the robot spins to the side with more room in `gaps`, the six front sensors' distances.
    """
    if turn:
        return turn
    if wall:
        return -wall
    return 1 if min(gaps[:3]) > min(gaps[3:]) else -1


class Controller:
    """The automaton that turns the subject's command and the sensors' readings into wheel speeds.

    It remembers only its behaviour, the latest command, and the direction in which it is spinning clear of an obstacle.
    """

    def __init__(self, perceptron: Perceptron) -> None:
        self._perceptron = perceptron
        self.command: int | None = None
        self.behaviour = Behaviour.STOP
        self.percept = Percept.FREE
        self._spin = 0

    def wheels(self, readings: Floats) -> tuple[float, float]:
        """Take one reading of the eight sensors, and return the left and right wheel's speed in cm a second."""
        self.percept = self._perceptron.perceive(readings)
        self.behaviour = self._next_behaviour()
        speed, turn = self._motion((SENSOR_RANGE * (1 - readings[:6])).tolist())
        return speed - turn * AXLE / 2, speed + turn * AXLE / 2

    def _next_behaviour(self) -> Behaviour:
        """Return the behaviour that follows from the command, the perceptual state and the present behaviour."""
        if self.command is None:
            return Behaviour.STOP
        side, percept = _SIDES[self.command], self.percept
        if side:
            in_corner = percept is Percept.FRONT and self.behaviour is _FOLLOW[side]
            return _FOLLOW[side] if percept.side == side or in_corner else _TURN[side]
        if percept is Percept.FRONT:
            return Behaviour.STOP
        # Under "forward" a wall is followed only while it lasts, so the robot passes doorways.
        return _FOLLOW[percept.side] if percept.side else Behaviour.FORWARD

    def _motion(self, gaps: list[float]) -> tuple[float, float]:
        """Return the speed in cm a second, and the turn rate to the left in radians a second.

        `gaps` are the distances in cm at the six front sensors, from left to right.
        """
        behaviour = self.behaviour
        if behaviour is Behaviour.STOP:
            self._spin = 0
            return 0.0, 0.0
        wall = _WALL_SIDE.get(behaviour, 0)
        turn = _TURN_SIDE.get(behaviour, 0)
        if self.percept is Percept.FRONT or any(gap < least for gap, least in zip(gaps, _REFLEX_GAPS, strict=True)):
            # A round body can always turn on the spot. Keeping to one way stops it dithering in a corner.
            if not self._spin:
                self._spin = _way_to_spin(turn, wall, gaps)
            return 0.0, self._spin * _SPIN_RATE
        self._spin = 0
        if not wall:
            return SPEED, turn * TURN_RATE
        towards = _STEERING * (gaps[1 if wall > 0 else 4] - _WALL_AHEAD_GAP)
        return SPEED, wall * max(-2 * TURN_RATE, min(towards, 0.0 if self.command == FORWARD else TURN_RATE))
