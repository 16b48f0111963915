"""The `rolandic` command. Each command imports what it needs when it runs, so that starting is quick."""

import io
import os
import sys

from app.errors import USER_ERRORS, explain
from app.live.outputs.exit_signals import on_exit_request

__all__ = ["main"]


def main() -> None:
    """Run the command line. An error that the user can put right is printed as one message, with exit status 1."""
    # The matrices are small. Further BLAS threads would only spin on the core that acquisition needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows cannot carry every name
    try:
        # Exiting by an exception closes all that is open. 128 and the signal's number is the shell's own status.
        with on_exit_request(lambda number: sys.exit(128 + number)):
            _dispatch(sys.argv[1:])
    except USER_ERRORS as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)


def _dispatch(arguments: list[str]) -> None:
    """Run the command that the arguments name, or open the window if there are no arguments."""
    if arguments:
        from app.cli.commands import dispatch

        dispatch(arguments)
    else:
        from app.ui.launch import open_window  # without the parser, which is a tenth of the start

        open_window(None)
