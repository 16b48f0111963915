"""What the Graz paradigm shows."""

from collections.abc import Mapping, Sequence

from paradigms.paradigm import Phase
from paradigms.scene import AMBER, BLUE, GREY, WHITE, Point, Polygon, Scene, Shape, Text, message, rectangle

DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "feet": (0, -1), "tongue": (0, 1)}
WORDS = {"left": "Left hand", "right": "Right hand", "feet": "Feet", "tongue": "Tongue"}
_TASKS = {
    "left": "Left arrow: imagine squeezing your left hand.",
    "right": "Right arrow: imagine squeezing your right hand.",
    "feet": "Down arrow: imagine moving both feet.",
    "tongue": "Up arrow: imagine moving your tongue.",
}
_ARROW = ((0.0, 0.03), (0.17, 0.03), (0.17, 0.08), (0.28, 0.0), (0.17, -0.08), (0.17, -0.03), (0.0, -0.03))
_CROSS = (rectangle((-0.06, -0.004), (0.06, 0.004)), rectangle((-0.004, -0.06), (0.004, 0.06)))
_CENTRE = rectangle((-0.006, -0.006), (0.006, 0.006))
_BAR_HALF_WIDTH = 0.04


def _turned(point: Point, towards: str) -> Point:
    (x, y), (cos, sin) = point, DIRECTIONS[towards]
    return x * cos - y * sin, x * sin + y * cos


def instructions(classes: Sequence[str], phase: Phase) -> Scene:
    ending = {
        "calibration": ("Keep imagining until the cross disappears.",),
        "feedback": (
            "The bar shows what the computer recognises.",
            "Make it grow the way the arrow pointed.",
        ),
    }
    tasks = (_TASKS[name] for name in classes)
    return message("Imagine, but do not move", "Look at the cross and keep still.", *tasks, *ending[phase])


def cross(*, tone: bool = False) -> Scene:
    return Scene(_CROSS, tone)


def arrow(cue: str) -> Scene:
    return Scene((Polygon(tuple(_turned(point, cue) for point in _ARROW), AMBER), *_CROSS))


def bars(cue: str, probabilities: Mapping[str, float]) -> Scene:
    """A bar grows towards each class that is likelier than a guess. For two, that is Lemm et al.'s eq. 10."""
    guess = 1 / len(probabilities)
    reach = 0.5 if len(probabilities) == 2 else 0.36
    shapes: list[Shape] = []
    for name, probability in probabilities.items():
        near = _turned((0.0, -_BAR_HALF_WIDTH), name)
        shapes.append(rectangle(near, _turned((reach, _BAR_HALF_WIDTH), name), GREY, filled=False))
        if (length := reach * (probability - guess) / (1 - guess)) > 0:
            shapes.append(rectangle(near, _turned((length, _BAR_HALF_WIDTH), name), BLUE))
        x, y = DIRECTIONS[name]
        place = (x * (reach - 0.1), -0.1) if x else (0.0, y * (reach + 0.08))
        shapes.append(Text(WORDS[name], place, colour=WHITE if name == cue else GREY))
    goal = ((reach + 0.015, 0.04), (reach + 0.05, 0.0), (reach + 0.015, -0.04))
    return Scene((*shapes, Polygon(tuple(_turned(point, cue) for point in goal), AMBER), _CENTRE))


def outcome(*, hit: bool) -> Scene:
    return Scene((Text("Well done" if hit else "Not this time", height=0.06, colour=BLUE if hit else GREY),))


def rest(seconds_left: int) -> Scene:
    return message("Break", "Relax, blink and stretch.", f"The next run starts in {seconds_left} s.")


def score(hits: int, scored: int) -> Scene:
    return message("Run finished", f"{hits} of {scored} recognised." if scored else "Thank you.")
