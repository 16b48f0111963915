"""What the subject sees, as plain data that any presenter can draw.

The origin is the screen's centre, y points up, and the screen is 1 high and at least 4/3 wide.
"""

import math
from dataclasses import dataclass, replace

Point = tuple[float, float]

PATCH_SIZE = 0.1  # in the lower left corner, whatever the screen's shape

BACKGROUND = "#14181f"
WHITE = "#eef1f5"
GREY = "#8a94a3"
BLUE = "#56b4e9"
AMBER = "#e69f00"


@dataclass(frozen=True)
class Polygon:
    points: tuple[Point, ...]
    colour: str = WHITE
    filled: bool = True
    closed: bool = True  # False for a line through the points


@dataclass(frozen=True)
class Text:
    """Centred on its position. Lines are broken by the paradigm, so that every presenter agrees."""

    text: str
    position: Point = (0.0, 0.0)
    height: float = 0.045
    colour: str = WHITE


Shape = Polygon | Text


@dataclass(frozen=True)
class Scene:
    shapes: tuple[Shape, ...] = ()
    tone: bool = False  # a presenter beeps when this turns true
    patch: bool = False  # the photodiode patch is white


def rectangle(corner: Point, opposite: Point, colour: str = WHITE, *, filled: bool = True) -> Polygon:
    (x0, y0), (x1, y1) = corner, opposite
    return Polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), colour, filled)


def message(title: str, *lines: str) -> Scene:
    """A heading with plain lines under it."""
    lines = tuple(filter(None, lines))
    top = 0.04 * len(lines)
    body = (Text(line, (0.0, top - 0.13 - 0.07 * row)) for row, line in enumerate(lines))
    return Scene((Text(title, (0.0, top), 0.075), *body))


def turned(point: Point, direction: Point) -> Point:
    """Rotated so that the x axis points along a unit vector."""
    (x, y), (cos, sin) = point, direction
    return x * cos - y * sin, x * sin + y * cos


FIXATION = rectangle((-0.005, -0.005), (0.005, 0.005))
"""The eyes stay here. All that a trial shows lies within `NEAR` of it, about 4° on a desktop monitor."""
NEAR = 0.17
DARK_FIXATION = replace(FIXATION, colour=BACKGROUND)  # on a filled shape
REST = Scene((FIXATION,))


def cross(*, tone: bool = False) -> Scene:
    return Scene((rectangle((-0.04, -0.003), (0.04, 0.003)), rectangle((-0.003, -0.04), (0.003, 0.04))), tone)


def arrow_shape(direction: Point, *, centre: Point = (0.0, 0.0), length: float = 0.16, colour: str = AMBER) -> Polygon:
    """Its middle is at `centre`, so that no direction draws the eyes further than another."""
    outline = ((-0.5, 0.13), (0.12, 0.13), (0.12, 0.3), (0.5, 0.0), (0.12, -0.3), (0.12, -0.13), (-0.5, -0.13))
    points = (turned(point, direction) for point in outline)
    return Polygon(tuple((centre[0] + length * x, centre[1] + length * y) for x, y in points), colour)


def disc(centre: Point, radius: float, colour: str = WHITE, *, filled: bool = True) -> Polygon:
    angles = (math.tau * corner / 32 for corner in range(32))
    points = ((centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)) for angle in angles)
    return Polygon(tuple(points), colour, filled)


def mixed(colour: str, other: str, share: float) -> str:
    """`share` of the way from one #rrggbb to the other."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(start + share * (end - start)) for start, end in pairs).hex()
