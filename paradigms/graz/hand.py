"""A hand as its owner sees its palm, around the fixation point."""

import math
from functools import lru_cache

from paradigms.scene import BACKGROUND, BLUE, WHITE, Point, Polygon, mixed, rectangle

_SKIN, _FOLDED = mixed(BLUE, BACKGROUND, 0.3), mixed(BLUE, WHITE, 0.25)
_KNUCKLES_Y = 0.05
_FINGERS = ((-0.045, 0.075), (-0.015, 0.098), (0.015, 0.106), (0.045, 0.096))  # of a right hand: x and length
_HALF_WIDTH = 0.0125


def _limb(start: Point, end: Point, colour: str) -> Polygon:
    """A line with round ends."""
    heading = math.atan2(end[1] - start[1], end[0] - start[0])
    arcs = (
        (x + _HALF_WIDTH * math.cos(angle), y + _HALF_WIDTH * math.sin(angle))
        for (x, y), turn in ((end, -0.5), (start, 0.5))
        for angle in (heading + math.pi * (turn + step / 6) for step in range(7))
    )
    return Polygon(tuple(arcs), colour)


@lru_cache(maxsize=256)
def hand_shapes(side: str, closed: float) -> tuple[Polygon, ...]:
    """`closed` runs from 0, open, to 1, a fist. The fingers' tips move evenly with it."""
    flip = 1 if side == "right" else -1
    shapes = [rectangle((-0.036, -0.115), (0.036, -0.05), _SKIN), rectangle((-0.058, -0.07), (0.058, 0.05), _SKIN)]
    for x, length in _FINGERS:
        joint = _KNUCKLES_Y + length * (1 - 0.85 * closed)
        tip = _KNUCKLES_Y + length - closed * (length + 0.05)
        shapes.append(_limb((flip * x, _KNUCKLES_Y), (flip * x, joint), _SKIN))
        shapes.append(_limb((flip * x, joint), (flip * x, tip), mixed(_SKIN, _FOLDED, min(1.0, 3 * closed))))
    angle = math.radians(40 + 125 * closed)
    tip_at = (flip * (0.052 + 0.08 * math.cos(angle)), -0.052 + 0.08 * math.sin(angle))
    return (*shapes, _limb((flip * 0.052, -0.052), tip_at, mixed(_SKIN, _FOLDED, closed)))
