"""Scenes as lines of JSON, for the recording and for a presenter in another process.

A shape that the scene before also had is written as its place in that scene.
"""

import json
from typing import Any

from paradigms.scene import Polygon, Scene, Shape, Text


def _plain(shape: Shape) -> list[Any]:
    if isinstance(shape, Text):
        return ["text", shape.text, shape.position, shape.height, shape.colour]
    points = [[round(x, 4), round(y, 4)] for x, y in shape.points]
    return ["polygon", points, shape.colour, shape.filled, shape.closed]


def _shape(kind: str, *values: Any) -> Shape:
    if kind == "text":
        text, (x, y), height, colour = values
        return Text(text, (x, y), height, colour)
    return Polygon(tuple((x, y) for x, y in values[0]), *values[1:])


def encode(scene: Scene, before: Scene) -> str:
    places = {shape: place for place, shape in enumerate(before.shapes)}
    shapes = [_plain(shape) if (place := places.get(shape)) is None else place for shape in scene.shapes]
    return json.dumps([shapes, scene.tone, scene.patch], separators=(",", ":"))


def decode(line: str, before: Scene) -> Scene:
    shapes, tone, patch = json.loads(line)
    return Scene(tuple(before.shapes[s] if isinstance(s, int) else _shape(*s) for s in shapes), tone, patch)
