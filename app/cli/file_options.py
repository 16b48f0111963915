"""The flags, such as `--sfreq` and `--unit`, that every command which reads recordings has."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

# Each flag's type and default, by the field of `Hints` that the flag fills.
_OPTIONS: dict[str, tuple[Any, Any]] = {
    "sfreq": (Annotated[float | None, typer.Option(metavar="HZ", help="For a file that does not say its rate.")], None),
    "unit": (Annotated[str | None, typer.Option(help="uV, mV or V, for a file that does not say its unit.")], None),
    "board": (
        Annotated[str | None, typer.Option(help="The board that wrote a BrainFlow file, if it is unclear.")],
        None,
    ),
    "stream": (Annotated[str, typer.Option(help="Which signal of an XDF or MATLAB file, or of a BIDS folder.")], ""),
    "trigger": (Annotated[str, typer.Option(help="The channel or column that holds the events, or none.")], ""),
    "names": (Annotated[str, typer.Option(help="The channels' names, as C3,C4 or as Ch1=C3,Ch5=C4.")], ""),
    "types": (Annotated[str, typer.Option(help="As Ch7=eog,Ch8=other. Also eeg, emg and trigger.")], ""),
    "shift_s": (
        Annotated[float, typer.Option("--shift", min=-86_400, max=86_400, help="Move the events later, in seconds.")],
        0.0,
    ),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that it has the flags for reading files, and receives them as its keyword `hints`."""

    @wraps(command)
    def with_hints(**given: Any) -> None:
        from devices.readers.hints import Hints

        command(hints=Hints(**{name: given.pop(name) for name in _OPTIONS}), **given)

    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "hints"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
        for name, (annotation, default) in _OPTIONS.items()
    ]
    with_hints.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_hints.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return with_hints
