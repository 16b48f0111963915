"""Start Qt, with a plain message where it cannot start."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from app.errors import AppError, explain

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication

    from app.station.workstation import Workstation
    from app.ui.main_window import MainWindow

T = TypeVar("T")

_SLOW_IMPORTS = (
    "scipy.signal",
    "wakepy",
    "mne.channels",
    "app.training.fitting",
    "classifiers.imagery.auto",
    "classifiers.kinds.imagery",
    "app.review.session_report",
)


def check_display() -> None:
    """Qt would abort the process instead of raising."""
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
    from PyQt6.QtWidgets import QApplication

    from app.ui.theme import apply_theme

    app = QApplication(["rolandic"])
    app.setApplicationName("Rolandic")
    apply_theme(app)
    return app


def report_failures(window: "MainWindow") -> None:
    """Write unexpected errors to the log, and say so. Without a hook PyQt would end the process and the recording."""
    from app.sessions.log import start_log

    start_log(window.shared.station.home.path)
    sys.excepthook = lambda _, error, __: window.notice.say(explain(error), "error")
    threading.excepthook = lambda failed: failed.exc_value and explain(failed.exc_value)


def open_window(home: Path | None) -> None:
    gc.disable()  # while loading, which makes no garbage
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for them reads every installed package
    check_display()
    from PyQt6.QtCore import QTimer

    from app.sessions.home import Home
    from app.station.workstation import Workstation
    from app.ui.main_window import MainWindow

    app = application()
    window = MainWindow(Workstation(Home(home), watched=True))
    report_failures(window)
    for interrupt in (signal.SIGINT, signal.SIGTERM):
        signal.signal(interrupt, lambda *_: app.exit())
    window.show()
    gc.freeze()
    gc.enable()
    QTimer.singleShot(200, threading.Thread(target=lambda: list(map(import_module, _SLOW_IMPORTS))).start)
    app.exec()
    window.shut_down()


def present_while(station: "Workstation", work: Callable[[], T], drawn_by: str | None) -> T:
    """Show the subject's window, and nothing else, while `work` drives the workstation."""
    from PyQt6.QtCore import QTimer

    from app.ui.present.presenter import Presenter

    app = application()
    app.setQuitOnLastWindowClosed(False)
    if drawn_by:
        station.preferences.set("presenter", drawn_by)
    presenter = Presenter(station)
    presenter.stay_open = True
    presenter.warned.connect(lambda text: print(text, file=sys.stderr))
    signal.signal(signal.SIGINT, lambda *_: presenter.press("escape"))
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        watch = QTimer()
        watch.timeout.connect(lambda: app.exit() if future.done() else None)
        watch.start(50)
        app.exec()
    presenter.close()
    return future.result()
