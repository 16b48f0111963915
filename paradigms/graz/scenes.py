"""What the Graz paradigm shows."""

from collections.abc import Sequence

from paradigms.paradigm import CONFIDENCE, UNDECIDED, Output, Phase
from paradigms.scene import (
    BLUE,
    DARK_FIXATION,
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
_TASKS = {
    "left": "Left arrow: imagine squeezing your left hand.",
    "right": "Right arrow: imagine squeezing your right hand.",
    "feet": "Down arrow: imagine moving both feet.",
    "tongue": "Up arrow: imagine moving your tongue.",
}
_MOVEMENTS = {
    "left": "Left arrow: open and close your left hand.",
    "right": "Right arrow: open and close your right hand.",
    "feet": "Down arrow: move both feet.",
    "tongue": "Up arrow: move your tongue, with your mouth shut.",
}
_HALF_WIDTH = 0.022
_REACH = 0.16
_GOAL_RADIUS = 0.036


def instructions(classes: Sequence[str], phase: Phase) -> Scene:
    if phase == "movement":
        movements = (_MOVEMENTS[name] for name in classes)
        return message(
            "This time, really move", "Keep your eyes on the middle.", *movements, "Go on until the cross disappears."
        )
    ending = {
        "calibration": ("Keep imagining until the cross disappears.",),
        "feedback": ("The bar shows what the computer recognises.", "Make it grow the way the arrow points."),
    }
    tasks = (_TASKS[name] for name in classes)
    return message("Imagine, but do not move", "Keep still, with your eyes on the middle.", *tasks, *ending[phase])


def examples(classes: Sequence[str], *, with_bar: bool) -> list[Scene]:
    """Each arrow, and what follows it."""
    shown = []
    for name in classes:
        shares = tuple(0.8 if other == name else 0.2 / (len(classes) - 1) for other in classes)
        shown += [arrow(name), bars(name, classes, Output(0, shares, False)) if with_bar else cross()]
    return shown


def arrow(cue: str) -> Scene:
    return Scene((arrow_shape(DIRECTIONS[cue]), DARK_FIXATION), patch=True)


def _stretch(name: str, start: float, end: float, *, filled: bool) -> Polygon:
    near, far = (turned(point, DIRECTIONS[name]) for point in ((start, -_HALF_WIDTH), (end, _HALF_WIDTH)))
    return rectangle(near, far, BLUE if filled else GREY, filled=filled)


def bars(cue: str, classes: Sequence[str], output: Output) -> Scene:
    """A bar grows towards each class that is likelier than a guess. For two, that is Lemm et al.'s eq. 10.

    Under assistance it has three segments instead, which light with the confidence. The goal is a small arrow
    on the fixation point, so nothing needs a look to the side.
    """
    guess, start, span = 1 / len(classes), _GOAL_RADIUS, _REACH - _GOAL_RADIUS
    shapes: list[Shape] = []
    for number, (name, probability) in enumerate(zip(classes, output.probabilities, strict=True)):
        if output.decision is None:
            shapes.append(_stretch(name, start, _REACH, filled=False))
            if (length := span * (probability - guess) / (1 - guess)) > 0:
                shapes.append(_stretch(name, start, start + length, filled=True))
        else:
            lit = output.level if output.decision == number else 0
            edges = [start + span * segment / 3 for segment in range(4)]
            shapes += [_stretch(name, edges[n], edges[n + 1] - 0.006, filled=n < lit) for n in range(3)]
    if output.decision is not None:
        colour = GREY if output.decision == UNDECIDED else WHITE
        shapes.append(Text(CONFIDENCE[output.level], (0.0, -0.06), 0.032, colour, 2 * _REACH))
    return Scene((*shapes, arrow_shape(DIRECTIONS[cue], length=1.7 * _GOAL_RADIUS), DARK_FIXATION))
