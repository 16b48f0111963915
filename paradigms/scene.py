"""What the subject sees, as plain data that any presenter can draw, and its form as a line of JSON.

The origin is the screen's centre, y points up, and the screen is 1 high and at least 4/3 wide.

The JSON form serves the recording, and a presenter in another process.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self
from unicodedata import east_asian_width

Point = tuple[float, float]

PATCH_SIZE = 0.1  # of the photodiode patch, in the lower left corner whatever the screen's shape

BACKGROUND = "#14181f"
WHITE = "#eef1f5"
GREY = "#8a94a3"
BLUE = "#56b4e9"
AMBER = "#e69f00"


class Phrase(str):
    """A text with values in it. It remembers its template, which is looked up when the text is translated."""

    template: str
    values: Mapping[str, object]

    def __new__(cls, template: str, **values: object) -> Self:
        made = super().__new__(cls, template.format(**values))
        made.template, made.values = template, values
        return made

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Verbatim(str):
    """A text in somebody's own words, which is never translated."""


@dataclass(frozen=True)
class Polygon:
    """A filled shape, an outline, or a line through some points."""

    points: tuple[Point, ...]
    colour: str = WHITE
    filled: bool = True
    closed: bool = True  # False for a line through the points


@lru_cache(maxsize=1024)
def _width(text: str) -> float:
    """Return about how wide a text is, in letter heights."""
    return sum(1.0 if east_asian_width(letter) in ("W", "F") else 0.56 for letter in text)


@dataclass(frozen=True)
class Text:
    """One line of text, centred on its position.

    The text is translated as a whole, and made smaller if it is then wider than `room`. Sizes are in screen heights.
    """

    text: str
    position: Point = (0.0, 0.0)
    height: float = 0.045
    colour: str = WHITE
    room: float = field(default=1.28, compare=False)  # the width that it may take

    def fitted(self) -> "Text":
        """Return this text with letters small enough that it is no wider than `room`.

        The width is estimated from the letters' usual widths, so that it is the same on every kind of display.
        """
        width = _width(self.text)
        return self if width * self.height <= self.room else replace(self, height=self.room / width)


Shape = Polygon | Text


@dataclass(frozen=True)
class Scene:
    """All that the subject sees and hears at one moment. The shapes are drawn in their order."""

    shapes: tuple[Shape, ...] = ()
    tone: bool = False  # a presenter beeps when this turns true
    patch: bool = False  # the photodiode patch is white
    speech: str = ""  # is spoken when it first comes, where there is a voice


def rectangle(corner: Point, opposite: Point, colour: str = WHITE, *, filled: bool = True) -> Polygon:
    """Return the upright rectangle that has these two opposite corners."""
    (x0, y0), (x1, y1) = corner, opposite
    return Polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), colour, filled)


def message(title: str, *lines: str) -> Scene:
    """Return a scene with a heading and plain lines under it. Empty lines are left out."""
    lines = tuple(filter(None, lines))
    top = 0.04 * len(lines)
    body = (Text(line, (0.0, top - 0.13 - 0.07 * row)) for row, line in enumerate(lines))
    return Scene((Text(title, (0.0, top), 0.075), *body))


def scaled(shapes: Sequence[Shape], factor: float, centre: Point) -> tuple[Shape, ...]:
    """Return the shapes scaled by `factor` about the point (0, 0), and moved so that this point lies at `centre`."""

    def moved(point: Point) -> Point:
        return centre[0] + factor * point[0], centre[1] + factor * point[1]

    return tuple(
        replace(shape, points=tuple(map(moved, shape.points)))
        if isinstance(shape, Polygon)
        else replace(shape, position=moved(shape.position), height=factor * shape.height, room=factor * shape.room)
        for shape in shapes
    )


def illustrated(words: Scene, examples: Sequence[Scene]) -> list[Scene]:
    """Return one page for each example: the example, small and in a frame, above the message `words`.

    Without examples, the message is the only page.
    """
    if not examples:
        return [words]
    points: list[Point] = []
    for example in examples:
        for shape in example.shapes:
            points += shape.points if isinstance(shape, Polygon) else [shape.position]
    factor = min(1.0, 0.125 / max(0.01, *(max(0.62 * abs(x), abs(y)) for x, y in points)))
    # The words' lines keep their room, since a smaller letter is all that they need.
    lower = (replace(s, room=1.28) if isinstance(s, Text) else s for s in scaled(words.shapes, 0.8, (0.0, -0.14)))
    fixed = (rectangle((-0.23, 0.18), (0.23, 0.47), GREY, filled=False), *lower)
    return [Scene((*fixed, *scaled(example.shapes, factor, (0.0, 0.325)))) for example in examples]


def turned(point: Point, direction: Point) -> Point:
    """Return a point rotated about (0, 0), so that the x axis comes to lie along the unit vector `direction`."""
    (x, y), (cos, sin) = point, direction
    return x * cos - y * sin, x * sin + y * cos


FIXATION = rectangle((-0.005, -0.005), (0.005, 0.005))
"""The fixation point. All that an imagery trial shows lies within `NEAR` of it, about 4° on a desktop monitor."""
NEAR = 0.17
DARK_FIXATION = replace(FIXATION, colour=BACKGROUND)  # for drawing on a filled shape
REST = Scene((FIXATION,))


def cross(*, tone: bool = False) -> Scene:
    """Return the scene of the fixation cross, with a beep if `tone` is true."""
    return Scene((rectangle((-0.04, -0.003), (0.04, 0.003)), rectangle((-0.003, -0.04), (0.003, 0.04))), tone)


def arrow_shape(direction: Point, *, centre: Point = (0.0, 0.0), length: float = 0.16, colour: str = AMBER) -> Polygon:
    """Return an arrow that points along the unit vector `direction`.

    Its middle is at `centre`, so that no direction draws the eyes further than another.
    """
    outline = ((-0.5, 0.13), (0.12, 0.13), (0.12, 0.3), (0.5, 0.0), (0.12, -0.3), (0.12, -0.13), (-0.5, -0.13))
    points = (turned(point, direction) for point in outline)
    return Polygon(tuple((centre[0] + length * x, centre[1] + length * y) for x, y in points), colour)


def disc(centre: Point, radius: float, colour: str = WHITE, *, filled: bool = True) -> Polygon:
    """Return a circle, as a polygon of 32 corners."""
    angles = (math.tau * corner / 32 for corner in range(32))
    points = ((centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)) for angle in angles)
    return Polygon(tuple(points), colour, filled)


def mixed(colour: str, other: str, share: float) -> str:
    """Return the colour that lies `share` of the way, from 0 to 1, from one #rrggbb colour to the other."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(start + share * (end - start)) for start, end in pairs).hex()


def _shape_as_list(shape: Shape) -> list[Any]:
    if isinstance(shape, Text):
        return ["text", shape.text, shape.position, shape.height, shape.colour]
    points = [[round(x, 4), round(y, 4)] for x, y in shape.points]
    return ["polygon", points, shape.colour, shape.filled, shape.closed]


def _shape_from_list(kind: str, *values: Any) -> Shape:
    if kind == "text":
        text, (x, y), height, colour = values
        return Text(text, (x, y), height, colour)
    return Polygon(tuple((x, y) for x, y in values[0]), *values[1:])


def encode_scene(scene: Scene, before: Scene) -> str:
    """Return a scene as one line of JSON, which refers to the scene `before` for the shapes that both have.

    The scene's speech is left out.
    """
    places = {shape: place for place, shape in enumerate(before.shapes)}
    # A shape that the scene before also had is written as its place in that scene.
    shapes = [_shape_as_list(shape) if (place := places.get(shape)) is None else place for shape in scene.shapes]
    return json.dumps([shapes, scene.tone, scene.patch], separators=(",", ":"))


def decode_scene(line: str, before: Scene) -> Scene:
    """Return the scene that `encode_scene` wrote as this line, given the same scene `before`."""
    shapes, tone, patch = json.loads(line)
    return Scene(tuple(before.shapes[s] if isinstance(s, int) else _shape_from_list(*s) for s in shapes), tone, patch)
