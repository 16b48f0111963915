"""Start Qt and open the main window, or only the subject's screen. Say plainly why if Qt cannot start."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from app.errors import AppError, explain
from app.live.outputs.exit_signals import on_exit_request

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication

    from app.station.unattended import Wait
    from app.station.workstation import Workstation
    from app.ui.main_window import MainWindow

# These load on a thread once the window is up, so that neither the start nor their first use waits for them.
_SLOW_IMPORTS = (
    "scipy.signal",
    "wakepy",
    "mne.channels",
    "app.training.fitting",
    "classifiers.imagery.auto",
    "classifiers.imagery.kind",
    "app.review.reports.session_report",
)


def check_display() -> None:
    """Raise `AppError` if there is no display, or if Qt cannot load.

    Without a display Qt would abort the process instead of raising.
    """
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise AppError(
            "There is no display, so no window can open. Without one, try: "
            "rolandic run graz --device sim --subject demo --headless --fast"
        )
    try:
        import_module("PyQt6.QtWidgets")
    except ImportError as error:
        raise AppError(
            f"Qt cannot load ({error}). On Debian or Ubuntu, ./run installs the system libraries that it needs."
        ) from error


def application() -> "QApplication":
    """Create the Qt application, with Rolandic's name and theme."""
    from PyQt6.QtWidgets import QApplication

    from app.ui.theme import apply_theme

    app = QApplication(["rolandic"])
    app.setApplicationName("Rolandic")
    apply_theme(app)
    return app


def report_failures(window: "MainWindow") -> None:
    """Start the log, and write unexpected uncaught errors to it. Show the GUI thread's errors in the window too.

    Without such a hook PyQt would end the process, and with it the recording.
    """
    from app.sessions.log import start_log

    start_log(window.shared.station.home.path)
    sys.excepthook = lambda _, error, __: window.notice.say(explain(error), "error")
    threading.excepthook = _log_thread_failure


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    if failure.exc_value:
        explain(failure.exc_value)  # writes an unexpected error to the log


def _import_slow_modules() -> None:
    for name in _SLOW_IMPORTS:
        import_module(name)


def open_window(home: Path | None) -> None:
    """Open the main window, and return when the user quits or the system asks the program to end.

    `home` is the folder that holds the subjects and their sessions, or None for the default folder.
    """
    gc.disable()  # loading makes no garbage, so collecting would only slow the start
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for plugins reads every installed package
    check_display()
    from PyQt6.QtCore import QTimer

    from app.sessions.home import Home
    from app.station.workstation import Workstation
    from app.ui.main_window import MainWindow

    app = application()
    window = MainWindow(Workstation(Home(home), watched=True))
    report_failures(window)
    signal.signal(signal.SIGINT, lambda *_: app.exit())
    with on_exit_request(lambda _: app.exit()):
        try:
            window.show()
            gc.freeze()
            gc.enable()
            QTimer.singleShot(200, threading.Thread(target=_import_slow_modules).start)
            app.exec()
        finally:
            window.shut_down()


@contextmanager
def presenting(station: "Workstation", drawn_by: str | None) -> Iterator["Wait"]:
    """Show the subject's screen without the main window, for `rolandic run`, and yield a function to wait with.

    The caller must do all its waiting through that function. Each call runs Qt's event loop for 50 ms, and returns
    whether the given event is set. `drawn_by` is "qt" or "psychopy" and is saved in the preferences, or is None for the
    choice that was saved before.
    """
    from PyQt6.QtCore import QEventLoop, QTimer

    from app.ui.present.presenter import Presenter

    app = application()
    app.setQuitOnLastWindowClosed(False)
    if drawn_by:
        station.preferences.set("presenter", drawn_by)
    presenter = Presenter(station)
    loop = QEventLoop()
    exit_signals: list[int] = []
    presenter.stay_open = True
    presenter.warned.connect(lambda text: print(text, file=sys.stderr))
    signal.signal(signal.SIGINT, lambda *_: presenter.press("escape"))

    def wait(event: threading.Event) -> bool:
        QTimer.singleShot(50, loop.quit)
        loop.exec()
        if exit_signals:  # an exception cannot pass through Qt's loop, so it is raised only here
            sys.exit(128 + exit_signals[0])
        return event.is_set()

    with closing(presenter), on_exit_request(exit_signals.append):
        yield wait
