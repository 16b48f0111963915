"""What the Graz paradigm shows."""

from collections.abc import Sequence

from paradigms.paradigm import UNDECIDED, Output, Phase
from paradigms.scene import (
    AMBER,
    BLUE,
    GREY,
    WHITE,
    Polygon,
    Scene,
    Shape,
    Text,
    arrow_shape,
    cross,
    message,
    rectangle,
    turned,
)

DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "feet": (0, -1), "tongue": (0, 1)}
WORDS = {"left": "Left hand", "right": "Right hand", "feet": "Feet", "tongue": "Tongue"}
_TASKS = {
    "left": "Left arrow: imagine squeezing your left hand.",
    "right": "Right arrow: imagine squeezing your right hand.",
    "feet": "Down arrow: imagine moving both feet.",
    "tongue": "Up arrow: imagine moving your tongue.",
}
_CONFIDENCE = ("Undecided", "Perhaps", "Likely", "Sure")
_CENTRE = rectangle((-0.006, -0.006), (0.006, 0.006))
_HALF_WIDTH = 0.04


def instructions(classes: Sequence[str], phase: Phase) -> Scene:
    ending = {
        "calibration": ("Keep imagining until the cross disappears.",),
        "feedback": ("The bar shows what the computer recognises.", "Make it grow the way the arrow pointed."),
    }
    tasks = (_TASKS[name] for name in classes)
    return message("Imagine, but do not move", "Look at the cross and keep still.", *tasks, *ending[phase])


def arrow(cue: str) -> Scene:
    return Scene((arrow_shape(DIRECTIONS[cue]), *cross().shapes), patch=True)


def _stretch(name: str, start: float, end: float, *, filled: bool) -> Polygon:
    near, far = (turned(point, DIRECTIONS[name]) for point in ((start, -_HALF_WIDTH), (end, _HALF_WIDTH)))
    return rectangle(near, far, BLUE if filled else GREY, filled=filled)


def bars(cue: str, classes: Sequence[str], output: Output) -> Scene:
    """A bar grows towards each class that is likelier than a guess. For two, that is Lemm et al.'s eq. 10.

    Under assistance it has three segments instead, which light with the confidence.
    """
    guess, reach = 1 / len(classes), 0.5 if len(classes) == 2 else 0.36
    start = 0.0 if len(classes) == 2 else _HALF_WIDTH
    shapes: list[Shape] = []
    for number, (name, probability) in enumerate(zip(classes, output.probabilities, strict=True)):
        if output.decision is None:
            shapes.append(_stretch(name, start, reach, filled=False))
            if (length := (reach - start) * (probability - guess) / (1 - guess)) > 0:
                shapes.append(_stretch(name, start, start + length, filled=True))
        else:
            lit = output.level if output.decision == number else 0
            shapes += [_stretch(name, reach * n / 3 + 0.02, reach * (n + 1) / 3, filled=n < lit) for n in range(3)]
        x, y = DIRECTIONS[name]
        place = (x * (reach - 0.1), -0.1) if x else (0.15, y * (reach - 0.03))
        shapes.append(Text(WORDS[name], place, colour=WHITE if name == cue else GREY))
    if output.decision is not None:
        shapes.append(
            Text(_CONFIDENCE[output.level], (0.0, 0.1), colour=GREY if output.decision == UNDECIDED else WHITE)
        )
    goal = ((reach + 0.015, 0.04), (reach + 0.05, 0.0), (reach + 0.015, -0.04))
    return Scene((*shapes, Polygon(tuple(turned(point, DIRECTIONS[cue]) for point in goal), AMBER), _CENTRE))
