"""Validate typed settings, and say in plain words what is wrong with a value and what would be accepted."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from annotated_types import Ge, Le
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from app.errors import AppError
from devices.registry import split_spec
from devices.source import Device

M = TypeVar("M", bound=BaseModel)

_UNITS = {"s": "s", "hz": "Hz", "uv": "µV", "ms": "ms", "percent": "%"}


def unit_of(name: str) -> str:
    """Return the unit that a setting's name ends in, such as "Hz" for `band_hz`, or an empty string."""
    return _UNITS.get(name.rpartition("_")[2], "") if "_" in name else ""


def range_of(field: FieldInfo) -> tuple[float, float] | None:
    """Return the lowest and the highest value that a numeric setting accepts, or None unless it has both limits."""
    bounds: list[Any] = [rule.ge for rule in field.metadata if isinstance(rule, Ge)]
    bounds += [rule.le for rule in field.metadata if isinstance(rule, Le)]
    return (bounds[0], bounds[1]) if len(bounds) == 2 else None


def validated(model: type[M], values: Mapping[str, Any], what: str) -> M:
    """Build a pydantic `model` from `values`, or raise an `AppError` that begins with `what` and lists the problems.

    At most five problems are listed.
    """
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_problem(model, dict(found)) for found in error.errors()[:5])
        raise AppError(f"{what}: {problems}.") from error


def _problem(model: type[BaseModel], found: Mapping[str, Any]) -> str:
    """Return one of pydantic's validation errors in plain words."""
    name = ".".join(map(str, found["loc"]))
    said = found["msg"].removeprefix("Value error, ")
    if found["type"] == "extra_forbidden":
        close = get_close_matches(name, model.model_fields, 1)
        hint = f"did you mean {close[0]}" if close else f"the settings are {', '.join(model.model_fields) or 'none'}"
        return f"there is no setting called {name} ({hint})"
    if found["type"] in ("missing", "string_too_short"):
        return f"{name} is missing"
    if name in model.model_fields and (bounds := range_of(model.model_fields[name])):
        kind = "a whole number" if model.model_fields[name].annotation is int else "a number"
        limits = f"{bounds[0]:g} to {bounds[1]:g} {unit_of(name)}".strip()
        return f"{name} is {found['input']!r}, but must be {kind} from {limits}"
    return f"{name}: {said[0].lower()}{said[1:]}" if name else said


def parse_device(spec: str) -> Device:
    """Return the device settings that a spec such as `sim:skill=0` describes. Raises if the spec is wrong."""
    kind, values = split_spec(spec)
    return validated(kind, values, f"The device {spec!r} cannot be used")
