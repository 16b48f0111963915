"""The command line's parser, in which every command is registered."""

from collections.abc import Sequence
from typing import Annotated

import typer

from app.cli import decode, devices, evaluate, review, run, train
from app.cli.output import HomeOption

cli = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    devices.devices,
    devices.check,
    devices.inspect,
    devices.record,
    run.run,
    train.train,
    decode.decode,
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
        from app.ui.launch import open_window

        open_window(home)
    elif home:
        context.default_map = {context.invoked_subcommand: {"home": home}}


def dispatch(arguments: Sequence[str]) -> None:
    """Parse the command line's arguments, and run the command that they name."""
    cli(list(evaluate.spread_test_files(arguments)), prog_name="rolandic")
