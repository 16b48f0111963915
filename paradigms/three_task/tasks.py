"""The six mental tasks of Millán et al., and the buttons that stand for them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from paradigms.scene import (
    BACKGROUND,
    BLUE,
    FIXATION,
    NEAR,
    Point,
    Polygon,
    Shape,
    Text,
    arrow_shape,
    disc,
    mixed,
)

TaskName = Literal["relax", "left", "right", "cube", "subtraction", "words"]
COLOURS = ("#3dbb7a", BLUE, "#ee6a55")  # green, blue and red


class Task(NamedTuple):
    """One mental task: its marker, and the words that the subject reads for it."""

    code: str  # the marker of its cue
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
    """Return the small picture that stands for a task. `size` is about half its width."""
    x, y = centre
    if task in ("left", "right"):
        return arrow_shape((1 if task == "right" else -1, 0), centre=centre, length=2 * size, colour=colour)
    if task in ("relax", "cube"):
        points = tuple((x + size * u, y + size * v) for u, v in (_WAVE if task == "relax" else _CUBE))
        return Polygon(points, colour, filled=False, closed=False)
    return Text("64−3" if task == "subtraction" else "abc", centre, size, colour)


def button(task: str, number: int, centre: Point, radius: float, *, lit: bool) -> list[Shape]:
    """Return the shapes of a task's round button, whose `number` sets its colour.

    A lit button is filled, and so differs by more than its colour.
    """
    colour = COLOURS[number % len(COLOURS)]
    return [
        disc(centre, radius, colour if lit else mixed(BACKGROUND, colour, 0.15)),
        disc(centre, radius, colour, filled=False),
        icon(task, centre, 0.5 * radius, BACKGROUND if lit else colour),
    ]


def buttons(tasks: Sequence[str], asked: str | None, lit: str | None) -> list[Shape]:
    """Return the shapes of a trial: the asked task above the fixation point, and the buttons in threes below it."""
    shapes: list[Shape] = [FIXATION]
    radius = 0.045 if len(tasks) == 3 else 0.032
    for number, task in enumerate(tasks):
        centre = (2.3 * radius * (number % 3 - 1), -0.025 - radius - 2.3 * radius * (number // 3))
        shapes += button(task, number, centre, radius, lit=task == lit)
    if asked:
        colour = COLOURS[list(tasks).index(asked) % len(COLOURS)]
        shapes += [Text(TASKS[asked].title, (0.0, 0.04), 0.042, room=2 * NEAR), icon(asked, (0.0, 0.11), 0.036, colour)]
    return shapes
