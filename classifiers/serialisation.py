"""Take a fitted decoder apart into JSON and arrays, and put it together again.

Only the types that a decoder's fields declare are ever built, so loading runs no code from the file.
The field names are part of the model format.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def take_apart(value: Any, arrays: Arrays, path: str = "decoder") -> Any:
    """The value as JSON data. Each array goes into `arrays`, and its key stands in its place."""
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return path
    if is_dataclass(value):
        return {f.name: take_apart(getattr(value, f.name), arrays, f"{path}.{f.name}") for f in fields(value)}
    if isinstance(value, tuple):
        return [take_apart(item, arrays, f"{path}.{index}") for index, item in enumerate(value)]
    return value


def put_together(kind: Any, data: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
    """The inverse of `take_apart`, for a value whose declared type is `kind`."""
    if kind in (int, float, str, bool):
        return kind(data)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(**{name: put_together(hints[name], item, arrays) for name, item in data.items()})
    if get_origin(kind) is tuple:
        return tuple(put_together(get_args(kind)[0], item, arrays) for item in data)
    return arrays[data]
