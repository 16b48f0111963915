"""Turn a fitted decoder into JSON data and arrays for its model file, and build the decoder again from them.

Only the types that a decoder's fields declare, or that the registry lists, are ever built. So loading runs no code from
the file. Each field is stored under its name, which makes the names part of the model format. A class whose field has
been renamed keeps the stored key in a class variable, as in `STORED_AS = {"reference": "centre"}`.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from classifiers.decoder import Member
from classifiers.errors import DecoderError
from classifiers.registry import DECODERS, method

Arrays = dict[str, NDArray[Any]]


def serialise(value: Any, arrays: Arrays, path: str = "decoder") -> Any:
    """Return a dataclass as JSON data. Each array is added to `arrays`, and its key there stands in the JSON data.

    An array's key is `path`, followed by the names of the fields that lead to the array.
    """
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return path
    if is_dataclass(value):
        names = _field_names(type(value))
        return {key: serialise(getattr(value, name), arrays, f"{path}.{key}") for key, name in names.items()}
    if isinstance(value, tuple):
        return [serialise(item, arrays, f"{path}.{index}") for index, item in enumerate(value)]
    return value


def deserialise(declared: Any, data: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
    """Build a value of the `declared` type from the JSON data and the arrays that `serialise` made."""
    if declared in (int, float, str, bool):
        return declared(data)
    if declared is Member:
        if data["name"] not in DECODERS:
            raise DecoderError(
                f"The model is made of several decoders, and one of them, {data['name']!r}, is not installed. "
                "Add that decoder, or train the model again."
            )
        return Member(**{**data, "decoder": deserialise(method(data["name"]).decoder, data["decoder"], arrays)})
    if isinstance(declared, type) and is_dataclass(declared):
        hints, names = get_type_hints(declared), _field_names(declared)
        return declared(**{names[key]: deserialise(hints[names[key]], item, arrays) for key, item in data.items()})
    if get_origin(declared) is tuple:
        return tuple(deserialise(get_args(declared)[0], item, arrays) for item in data)
    return arrays[data]


def _field_names(dataclass: Any) -> dict[str, str]:
    """Map each stored key of a dataclass to the name of its field."""
    renamed = getattr(dataclass, "STORED_AS", {})
    return {renamed.get(field.name, field.name): field.name for field in fields(dataclass)}
