"""Turn SIGTERM and the other requests to exit into an orderly exit.

This module stops nothing itself. The orderly exit closes the gate in `gate.py`, which stops the outputs, and closes the
recording.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

# Each of these ends a process that does not handle it. No system has all of them.
_EXIT_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU")
_CONSOLE_CLOSES = (2, 5, 6)  # Windows' CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT
_CONSOLE_PATIENCE_S = 4.5  # Windows ends the process after five seconds

_listeners: list[Callable[[int], object]] = []
_console_handlers: list[Any] = []  # Windows may call a handler at any later time, so none is ever freed


@contextmanager
def on_exit_request(listener: Callable[[int], object]) -> Iterator[None]:
    """Call `listener` on the main thread, with the signal's number, if the process is asked to exit inside this block.

    Only the first request counts, so that a later request cannot cut the closing short. An inner block takes over from
    an outer block.
    """
    with ExitStack() as undo:
        _listeners.append(listener)
        undo.callback(_listeners.pop)
        if len(_listeners) == 1 and threading.current_thread() is threading.main_thread():
            _catch_signals(undo)
            _catch_console_closing(undo)
        yield


def _catch_signals(undo: ExitStack) -> None:
    """Pass the first exit signal, such as SIGTERM, to the innermost listener, until `undo` is closed."""
    heard: list[int] = []

    def handle(number: int, _: object) -> None:
        if not heard:
            heard.append(number)
            _listeners[-1](number)

    for number in (known for known in signal.Signals if known.name in _EXIT_SIGNALS):
        if signal.getsignal(number) is signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            undo.callback(signal.signal, number, signal.signal(number, handle))


def _catch_console_closing(undo: ExitStack) -> None:
    """On Windows, treat the closing of the console, a log-off and a shutdown as SIGTERM.

    Windows ends the process as soon as the handler returns, so the handler waits until everything is closed.
    """
    if sys.platform != "win32":
        return
    import ctypes

    closed = threading.Event()

    def handle(event: int) -> bool:
        if event not in _CONSOLE_CLOSES:
            return False
        signal.raise_signal(signal.SIGTERM)
        closed.wait(_CONSOLE_PATIENCE_S)
        return True

    handler: Any = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    undo.callback(closed.set)
    _console_handlers.append(handler)
