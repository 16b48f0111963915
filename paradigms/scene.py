"""What the subject sees, as plain data that any presenter can draw.

The origin is the screen's centre, y points up, and the screen is 1 high and at least 4/3 wide.
"""

from dataclasses import dataclass

Point = tuple[float, float]

BACKGROUND = "#14181f"
WHITE = "#eef1f5"
GREY = "#6b7584"
BLUE = "#56b4e9"
AMBER = "#e69f00"


@dataclass(frozen=True)
class Polygon:
    points: tuple[Point, ...]
    colour: str = WHITE
    filled: bool = True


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


def rectangle(corner: Point, opposite: Point, colour: str = WHITE, *, filled: bool = True) -> Polygon:
    (x0, y0), (x1, y1) = corner, opposite
    return Polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), colour, filled)


def message(title: str, *lines: str) -> Scene:
    """A heading with plain lines under it."""
    top = 0.04 * len(lines)
    body = (Text(line, (0.0, top - 0.13 - 0.07 * row)) for row, line in enumerate(lines) if line)
    return Scene((Text(title, (0.0, top), 0.075), *body))
