"""The scenes of the Graz paradigm: instructions, cues, and feedback as a bar or as a hand."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from paradigms.markers import AT_REST
from paradigms.paradigm import CONFIDENCE, UNDECIDED, Output, Phase
from paradigms.scene import (
    AMBER,
    BACKGROUND,
    BLUE,
    DARK_FIXATION,
    GREY,
    WHITE,
    Point,
    Polygon,
    Scene,
    Shape,
    Text,
    arrow_shape,
    cross,
    message,
    mixed,
    rectangle,
    turned,
)

Look = Literal["bar", "hand"]
DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "feet": (0, -1), "tongue": (0, 1)}
_TASKS = {
    "left": "Left arrow: imagine squeezing your left hand.",
    "right": "Right arrow: imagine squeezing your right hand.",
    "feet": "Down arrow: imagine moving both feet.",
    "tongue": "Up arrow: imagine moving your tongue.",
    AT_REST: "Square: rest, and imagine nothing.",
}
_MOVEMENTS = {
    "left": "Left arrow: open and close your left hand.",
    "right": "Right arrow: open and close your right hand.",
    "feet": "Down arrow: move both feet.",
    "tongue": "Up arrow: move your tongue, with your mouth shut.",
    AT_REST: "Square: keep still.",
}
_AIMS = {
    "bar": ("The bar shows what the computer recognises.", "Make it grow the way the arrow points."),
    "hand": ("The hand shows what the computer recognises.", "Make it close when an arrow shows."),
}
_HALF_WIDTH = 0.022  # of a bar
_REACH = 0.16  # from the centre to the end of a full bar
_GOAL_RADIUS = 0.036  # from the centre to the start of a bar; the small cue lies within it
_SKIN, _FOLDED = mixed(BLUE, BACKGROUND, 0.3), mixed(BLUE, WHITE, 0.25)
_KNUCKLES_Y = 0.05
_FINGERS = ((-0.045, 0.075), (-0.015, 0.098), (0.015, 0.106), (0.045, 0.096))  # of a right hand: x and length
_FINGER_RADIUS = 0.0125


def instructions(classes: Sequence[str], phase: Phase, look: Look) -> Scene:
    """Return the instruction screen for a run with these classes: of imagery, or of real movement.

    `look` is the form of the feedback, a bar or a hand, which a feedback run's screen explains.
    """
    if phase == "movement":
        movements = (_MOVEMENTS[name] for name in classes)
        return message(
            "This time, really move", "Keep your eyes on the middle.", *movements, "Go on until the cross disappears."
        )
    ending = _AIMS[look] if phase == "feedback" else ("Keep imagining until the cross disappears.",)
    tasks = (_TASKS[name] for name in classes)
    return message("Imagine, but do not move", "Keep still, with your eyes on the middle.", *tasks, *ending)


def examples(classes: Sequence[str], look: Look | None) -> list[Scene]:
    """Return two scenes for each class: its cue, and then the feedback as a bar or a hand (`look`).

    If `look` is None, the second scene is the cross.
    """
    shown = []
    for name in classes:
        shares = tuple(0.8 if other == name else 0.2 / (len(classes) - 1) for other in classes)
        shown += [arrow(name), feedback(look, name, classes, Output(0, shares, False)) if look else cross()]
    return shown


def _sign(cue: str, length: float) -> Polygon:
    """Return a cue's shape: an arrow of this length, or a square for rest.

    The square has the arrow's area, so that both cues are equally bright.
    """
    half = 0.26 * length
    if cue == AT_REST:
        return rectangle((-half, -half), (half, half), AMBER)
    return arrow_shape(DIRECTIONS[cue], length=length)


def arrow(cue: str) -> Scene:
    """Return the scene that cues a class, with the photodiode patch lit."""
    return Scene((_sign(cue, _REACH), DARK_FIXATION), patch=True)


def feedback(look: Look, cue: str, classes: Sequence[str], output: Output) -> Scene:
    """Return the scene that shows a decoder's output as bars or as a hand, with the cue small at the centre.

    With assistance, a word for the level of confidence is shown too.
    """
    shapes = _bars(classes, output) if look == "bar" else _hand(cue, classes, output)
    if output.decision is not None:
        colour = GREY if output.decision == UNDECIDED else WHITE
        shapes.append(
            Text(CONFIDENCE[output.level], (0.0, -0.06 if look == "bar" else -0.14), 0.032, colour, 2 * _REACH)
        )
    # The goal is on the fixation point, so nothing needs a look to the side.
    return Scene((*shapes, _sign(cue, 1.7 * _GOAL_RADIUS), DARK_FIXATION))


def _lead(probability: float, classes: Sequence[str]) -> float:
    """Return how far a probability lies above chance: from 0 at chance or below, to 1 at certainty."""
    return max(0.0, (probability * len(classes) - 1) / (len(classes) - 1))


def _hand(cue: str, classes: Sequence[str], output: Output) -> list[Shape]:
    """Return the shapes of the cued hand, which closes as its probability rises above chance.

    For a rest cue, the likeliest hand is drawn. With assistance, the hand closes by a third for each level of
    confidence, and only if the decision is for that hand.
    """
    hands = [place for place, name in enumerate(classes) if name != AT_REST and cue in (name, AT_REST)]
    place = max(hands, key=output.probabilities.__getitem__)
    closed = _lead(output.probabilities[place], classes)
    if output.decision is not None:
        closed = output.level / 3 if output.decision == place else 0.0
    return [*_hand_shapes(classes[place], round(closed, 2))]


def _stretch(name: str, start: float, end: float, *, filled: bool) -> Polygon:
    """Return the piece of a class's bar from `start` to `end`, which are distances from the centre."""
    near, far = (turned(point, DIRECTIONS[name]) for point in ((start, -_HALF_WIDTH), (end, _HALF_WIDTH)))
    return rectangle(near, far, BLUE if filled else GREY, filled=filled)


def _bars(classes: Sequence[str], output: Output) -> list[Shape]:
    """Return a bar for each movement, which is empty at chance or below, and full at a probability of 1.

    For two classes, the bar's length is the difference of the two probabilities (Lemm et al., eq. 10). With assistance
    a bar has three segments instead, and the decided class lights one for each level of confidence.
    """
    start, span = _GOAL_RADIUS, _REACH - _GOAL_RADIUS
    shapes: list[Shape] = []
    for number, (name, probability) in enumerate(zip(classes, output.probabilities, strict=True)):
        if name == AT_REST:
            continue
        if output.decision is None:
            shapes.append(_stretch(name, start, _REACH, filled=False))
            if length := span * _lead(probability, classes):
                shapes.append(_stretch(name, start, start + length, filled=True))
        else:
            lit = output.level if output.decision == number else 0
            edges = [start + span * segment / 3 for segment in range(4)]
            shapes += [_stretch(name, edges[n], edges[n + 1] - 0.006, filled=n < lit) for n in range(3)]
    return shapes


def _limb(start: Point, end: Point, colour: str) -> Polygon:
    """Return a piece of a finger: a thick line with round ends."""
    heading = math.atan2(end[1] - start[1], end[0] - start[0])
    arcs = (
        (x + _FINGER_RADIUS * math.cos(angle), y + _FINGER_RADIUS * math.sin(angle))
        for (x, y), turn in ((end, -0.5), (start, 0.5))
        for angle in (heading + math.pi * (turn + step / 6) for step in range(7))
    )
    return Polygon(tuple(arcs), colour)


@lru_cache(maxsize=256)
def _hand_shapes(side: str, closed: float) -> tuple[Polygon, ...]:
    """Return a left or right hand as its owner sees its palm, around the fixation point.

    `closed` runs from 0, open, to 1, a fist. The fingers' tips move evenly with it.
    """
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
