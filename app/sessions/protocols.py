"""Read and write protocol files, and load the preset protocols that come with Rolandic."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from app.errors import AppError
from app.sessions.files import parse_json, write_json
from app.settings import validated
from classifiers.adaptation.interface import Adapting
from paradigms.protocol import Protocol
from paradigms.protocol.settings import PROTOCOL_FORMAT
from paradigms.registry import DEFAULT_PARADIGM, PARADIGMS


def protocol_type(paradigm: object) -> type[Protocol]:
    """Return the protocol class of the paradigm with this name. Raises `AppError` if there is no such paradigm."""
    if not isinstance(paradigm, str) or paradigm not in PARADIGMS:
        raise AppError(f"There is no paradigm called {paradigm!r}. Choose one of: {', '.join(PARADIGMS)}.")
    return resolve_name(PARADIGMS[paradigm])


def protocol_from(data: Mapping[str, Any], what: str, paradigm: str = DEFAULT_PARADIGM) -> Protocol:
    """Build a protocol from JSON data, or raise an `AppError` that begins with `what`.

    `paradigm` is used if the data names no paradigm.
    """
    return validated(protocol_type(data.get("paradigm", paradigm)), data, what)


def _preset_order(name: str) -> tuple[int, str]:
    return next(number for number, paradigm in enumerate(PARADIGMS) if name.startswith(paradigm)), name


@cache
def presets() -> dict[str, Protocol]:
    """Return the preset protocols, by their file's name without `.json`.

    Each paradigm has a preset with the paradigm's own name. If no file has that name, the preset has the default
    settings.
    """
    found = {entry.name.removesuffix(".json"): entry for entry in (files("resources") / "protocols").iterdir()}
    data = {name: parse_json(entry.read_bytes(), name, PROTOCOL_FORMAT) for name, entry in found.items()}
    data |= {name: {"paradigm": name, "name": protocol_type(name).title} for name in PARADIGMS if name not in data}
    return {name: protocol_from(data[name], name) for name in sorted(data, key=_preset_order)}


def resource(name: str) -> Any:
    """Return the parsed JSON file with this name, such as `maps/house`, from the `resources` package."""
    return json.loads(files("resources").joinpath(*f"{name}.json".split("/")).read_bytes())


def load_protocol(path: Path, paradigm: str = DEFAULT_PARADIGM) -> Protocol:
    """Read a protocol file. The file's name and `paradigm` are used if the file gives no name or no paradigm."""
    if not path.is_file():
        raise AppError(f"There is no protocol file {path}. The presets are: {', '.join(presets())}.")
    what = f"The protocol {path.name}"
    return protocol_from({"name": path.stem} | parse_json(path.read_bytes(), what, PROTOCOL_FORMAT), what, paradigm)


def save_protocol(protocol: Protocol, path: Path) -> None:
    write_json(path, protocol.model_dump(mode="json"))


def adapting_of(protocol: Protocol) -> Adapting:
    """Return whether the protocol lets a model correct for drift during feedback, and whether it lets it learn."""
    return Adapting(drift=protocol.correct_drift, learn=protocol.keep_learning)
