"""The scenes of the robot paradigm, which show its world from above."""

import math
from collections.abc import Sequence
from functools import lru_cache

from paradigms.robot.drive import Drive
from paradigms.robot.world import RADIUS, SENSOR_ANGLES, SENSOR_RANGE, World
from paradigms.scene import (
    AMBER,
    BACKGROUND,
    GREY,
    WHITE,
    Phrase,
    Point,
    Polygon,
    Scene,
    Shape,
    Text,
    arrow_shape,
    disc,
    mixed,
    rectangle,
)
from paradigms.three_task.tasks import COLOURS, TASKS, button

_LIGHT_ANGLES = (0.0, math.pi / 2, -math.pi / 2)
_COMMANDS = ("forward", "left", "right")
_KEYS = ("Up key", "Left key", "Right key")
_TRAIL_PIECE = 24  # points; a finished piece stays the same, and so is recorded and sent only once


def _scale(world: World) -> float:
    """Return the scale at which the whole map fits on the screen, in screen heights per cm."""
    return min(1.26 / world.size[0], 0.74 / world.size[1])


def _place(world: World, x: float, y: float) -> Point:
    """Return the point on the screen for a place on the map, which is given in cm."""
    return (x - world.size[0] / 2) * _scale(world), (y - world.size[1] / 2) * _scale(world) + 0.025


@lru_cache(maxsize=32)
def _floor_plan(world: World, goal: str | None) -> tuple[Shape, ...]:
    shapes: list[Shape] = []
    for name, (x0, y0, x1, y1) in world.rooms.items():
        if name == goal:
            shapes.append(rectangle(_place(world, x0, y0), _place(world, x1, y1), mixed(BACKGROUND, AMBER, 0.2)))
        words = Phrase("Goal: {room}", room=name) if name == goal else name
        shapes.append(Text(words, _place(world, *world.centre(name)), 0.032, AMBER if name == goal else GREY))
    return (
        *shapes,
        *(rectangle(_place(world, *box[:2]), _place(world, *box[2:]), GREY) for box in world.walls.tolist()),
    )


@lru_cache(maxsize=32)
def _legend(tasks: tuple[str, ...], command: int | None, *, by_keys: bool) -> tuple[Shape, ...]:
    """Return the row of the three commands' buttons, with the button of the present `command` lit."""
    shapes: list[Shape] = []
    for number, x in ((1, -0.6), (0, -0.17), (2, 0.26)):
        shapes += button(tasks[number], number, (x, -0.43), 0.04, lit=number == command)
        means = _KEYS[number] if by_keys else TASKS[tasks[number]].title
        shapes.append(
            Text(Phrase("{task}: {what}", task=means, what=_COMMANDS[number]), (x + 0.21, -0.43), 0.03, room=0.32)
        )
    return tuple(shapes)


def examples(tasks: Sequence[str]) -> list[Scene]:
    """Return a scene for each task, with its button and the direction in which it sends the robot."""
    return [
        Scene((*button(task, n, (-0.09, 0), 0.06, lit=True), arrow_shape(way, centre=(0.09, 0), colour=COLOURS[n])))
        for n, (task, way) in enumerate(zip(tasks, ((0, 1), (-1, 0), (1, 0)), strict=False))
    ]


def _robot(drive: Drive) -> list[Shape]:
    """Return the robot's shapes: its sensors' rays, its body, and a light for each command."""
    world = drive.world
    x, y, heading = drive.pose
    scale = _scale(world)

    def around(angle: float, distance: float) -> Point:
        return _place(world, x + distance * math.cos(heading + angle), y + distance * math.sin(heading + angle))

    shapes: list[Shape] = [
        Polygon(
            (around(angle, RADIUS), around(angle, RADIUS + gap)), AMBER if gap < SENSOR_RANGE else GREY, False, False
        )
        for angle, gap in zip(SENSOR_ANGLES.tolist(), drive.distances.tolist(), strict=True)
    ]
    shapes.append(disc(around(0, 0), RADIUS * scale, WHITE))
    shapes.append(Polygon((around(0, 0.3 * RADIUS), around(2.6, 0.6 * RADIUS), around(-2.6, 0.6 * RADIUS)), BACKGROUND))
    for number, angle in enumerate(_LIGHT_ANGLES):
        on = number == drive.controller.command
        shapes.append(disc(around(angle, 0.8 * RADIUS), (1.3 if on else 0.5) * scale, COLOURS[number] if on else GREY))
    return shapes


def driving(drive: Drive, tasks: Sequence[str], *, by_keys: bool) -> Scene:
    """Return the scene of a drive: the map, the trail, the robot, the commands, and a line of status."""
    world = drive.world
    points = [_place(world, *point) for point in (*drive.trail, drive.pose[:2])]
    pieces = (points[start : start + _TRAIL_PIECE + 1] for start in range(0, len(points) - 1, _TRAIL_PIECE))
    rooms = Phrase("room {number} of {count}", number=drive.reached + 1, count=len(drive.route.rooms))
    way = "By keys" if by_keys else "By thought"
    seconds = round(drive.seconds)
    status = Phrase("{way}, {rooms}, {seconds} s", way=way, rooms=rooms if drive.goal else "done", seconds=seconds)
    return Scene(
        (
            *_floor_plan(world, drive.goal),
            *(Polygon(tuple(piece), WHITE, filled=False, closed=False) for piece in pieces),
            *_robot(drive),
            *_legend(tuple(tasks), drive.controller.command, by_keys=by_keys),
            Text(status, (-0.32, 0.45), 0.036, room=0.66),
            Text(Phrase("Robot: {what}", what=drive.controller.behaviour.value), (0.36, 0.45), 0.036, room=0.58),
        )
    )
