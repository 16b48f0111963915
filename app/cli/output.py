"""What the commands share: common flags, and printing results to standard output and all else to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from app.errors import AppError

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
HomeOption = Annotated[
    Path | None,
    typer.Option(help="Where sessions are kept.", show_default="ROLANDIC_HOME, else Documents/Rolandic"),
]
DeviceOption = Annotated[
    str,
    typer.Option(metavar="SPEC", help="sim, sim:skill=0, lsl:NAME, brainflow:BOARD,setting=value or file:PATH."),
]
FastOption = Annotated[bool, typer.Option("--fast", help="Use the virtual clock (simulated subject or file).")]


def warn(*lines: str) -> None:
    """Print each line to standard error."""
    for line in lines:
        print(line, file=sys.stderr)


def emit(data: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    """Print a command's result to standard output: `data` as one JSON object, or else `lines` as text."""
    print(json.dumps(data) if as_json else "\n".join(lines))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that takes the fraction done, from 0 to 1.

    Without a terminal, only the title is printed.
    """
    if not sys.stderr.isatty():
        warn(f"{title}…")
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda done: bar.update(task, completed=done)


def split_list(text: str) -> tuple[str, ...]:
    """Split a flag's text at its commas. An item that contains a comma must stand in double quotes."""
    from devices.readers import hints

    return tuple(hints.split_list(text))


def _is_recording(path: Path) -> bool:
    """Return whether a file looks like a recording: by its ending, or for a text file by trying to read it."""
    from devices.errors import DeviceError
    from devices.readers import COMPRESSED, READERS, read_recording
    from devices.readers.hints import Hints

    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return path.suffix.lower() in (*READERS, *COMPRESSED)
    with path.open("rb") as file:
        if file.read(13) == b"trial,time,p_":  # an earlier output of decode
            return False
    try:
        return read_recording(path, Hints(250, "uV")).n_samples > 250
    except DeviceError:
        return False


def check_output(out: Path, inputs: Iterable[Path] = ()) -> None:
    """Create the folder for the output file `out`, or raise `AppError` if `out` must not be written.

    `out` must not be a folder, an existing recording or one of the `inputs`. Call this before the work, so that a wrong
    path wastes no time.
    """
    if out.is_dir():
        raise AppError(f"--out names the folder {out}; it must name a file.")
    if out.exists() and (_is_recording(out) or any(p.exists() and out.samefile(p) for p in inputs)):
        raise AppError(f"{out} already exists, and a recording or an input is never overwritten. Choose another name.")
    out.parent.mkdir(parents=True, exist_ok=True)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a Markdown table, with its columns padded so that it also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
    lines = (headers, ["-" * width for width in widths], *rows)
    return ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines]


def is_the_word(model: Path | None, word: str) -> bool:
    """Return whether the `model` argument is the keyword `word`, such as "starter", and no file has that name."""
    return model is not None and str(model) == word and not model.is_file()
