"""The paper's six mental tasks, and the three buttons that stand for them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from paradigms.scene import (
    BACKGROUND,
    BLUE,
    GREY,
    WHITE,
    Point,
    Polygon,
    Shape,
    Text,
    arrow_shape,
    disc,
    mixed,
    rectangle,
)

TaskName = Literal["relax", "left", "right", "cube", "subtraction", "words"]
COLOURS = ("#3dbb7a", BLUE, "#ee6a55")  # green, blue and red


class Task(NamedTuple):
    code: str
    title: str
    instruction: str


TASKS = {
    "relax": Task("relax", "Relax", "let your mind go quiet"),
    "left": Task("769", "Left hand", "imagine moving it again and again"),
    "right": Task("770", "Right hand", "imagine moving it again and again"),
    "cube": Task("cube", "Cube", "picture a cube that spins"),
    "subtraction": Task("subtraction", "Subtract", "count down from 64 in threes"),
    "words": Task("words", "Words", "think of one related word after another"),
}

_WAVE = ((-1, 0), (-0.75, 0.3), (-0.5, 0.4), (-0.25, 0.3), (0.25, -0.3), (0.5, -0.4), (0.75, -0.3), (1, 0))
_CUBE = (
    *((0.35, 0.35), (0.35, -0.8), (-0.8, -0.8), (-0.8, 0.35), (0.35, 0.35)),
    *((0.8, 0.8), (-0.35, 0.8), (-0.8, 0.35), (0.35, 0.35), (0.8, 0.8), (0.8, -0.35), (0.35, -0.8)),
)


def icon(task: str, centre: Point, size: float, colour: str) -> Shape:
    x, y = centre
    if task in ("left", "right"):
        side = 1 if task == "right" else -1
        return arrow_shape((side, 0), centre=(x - side * size, y), size=2 * size / 0.28, colour=colour)
    if task in ("relax", "cube"):
        points = tuple((x + size * u, y + size * v) for u, v in (_WAVE if task == "relax" else _CUBE))
        return Polygon(points, colour, filled=False, closed=False)
    return Text("64−3" if task == "subtraction" else "abc", centre, size, colour)


def button(task: str, number: int, centre: Point, radius: float, *, lit: bool) -> list[Shape]:
    """A lit button is filled, and so differs by more than its colour."""
    colour = COLOURS[number % len(COLOURS)]
    return [
        disc(centre, radius, colour if lit else mixed(BACKGROUND, colour, 0.15)),
        disc(centre, radius, colour, filled=False),
        icon(task, centre, 0.5 * radius, BACKGROUND if lit else colour),
    ]


def buttons(tasks: Sequence[str], asked: str | None, lit: str | None) -> list[Shape]:
    """In rows of three, with a frame around the task that is asked for."""
    shapes: list[Shape] = []
    radius = 0.14 if len(tasks) == 3 else 0.095
    for number, task in enumerate(tasks):
        x, y = 0.42 * (number % 3 - 1), -0.02 if len(tasks) == 3 else 0.12 - 0.34 * (number // 3)
        shapes += button(task, number, (x, y), radius, lit=task == lit)
        shapes.append(Text(TASKS[task].title, (x, y - radius - 0.05), colour=WHITE if task == asked else GREY))
        if task == asked:
            shapes.append(rectangle((x - 0.19, y - radius - 0.095), (x + 0.19, y + radius + 0.03), filled=False))
    if asked:
        shapes.append(Text(f"Now: {TASKS[asked].title.lower()}", (0.0, 0.4), 0.07))
        shapes.append(Text(TASKS[asked].instruction.capitalize() + ".", (0.0, 0.32), 0.04, GREY))
    return shapes
