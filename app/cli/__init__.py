"""The `rolandic` command. Each command imports what it needs when it runs, so that starting is quick."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli import devices, evaluate, models, review, run
from app.cli.output import HomeOption, warn
from app.errors import USER_ERRORS, explain

__all__ = ["main"]

cli = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    devices.devices,
    devices.inspect,
    devices.record,
    run.run,
    models.train,
    models.decode,
    evaluate.evaluate,
    review.report,
    review.export,
    review.import_,
):
    cli.command(command.__name__.rstrip("_"))(command)


@cli.callback(invoke_without_command=True)
def window(
    context: typer.Context,
    home: HomeOption = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A workstation for EEG brain-computer interfaces. With no command it opens the window."""
    if version:
        from importlib.metadata import version as installed

        print(f"rolandic {installed('rolandic')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _open_window(home)
    elif home:
        context.default_map = {context.invoked_subcommand: {"home": home}}


def _open_window(home: Path | None) -> None:
    from app.ui.launch import open_window

    open_window(home)


def main() -> None:
    """Run the command line. A user's error is one message and exit status 1."""
    # The matrices are small. Further BLAS threads would only spin on the core that acquisition needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows cannot carry every name
    try:
        cli(list(evaluate.spread_test_files(sys.argv[1:])), prog_name="rolandic")
    except USER_ERRORS as error:
        warn(f"Error: {explain(error)}")
        sys.exit(1)
