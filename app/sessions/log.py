"""The log file in the home folder, into which unexpected errors are written."""

import logging
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path

LOG_FILE = "rolandic.log"
_MOST_BYTES = 1_000_000


class _LogFile(logging.FileHandler):
    """A log file that is created only with its first entry.

    If the file has grown beyond 1 MB by then, it is first renamed to `rolandic.old.log`, which it replaces.
    """

    def _open(self) -> TextIOWrapper:
        path = Path(self.baseFilename)
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):
            if path.stat().st_size > _MOST_BYTES:
                path.replace(path.with_suffix(".old.log"))
        return super()._open()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a home that cannot be written to is reported where a session is saved
            super().emit(record)


def start_log(home: Path) -> logging.Handler:
    """Send the application's log to `rolandic.log` in the home folder, and return the handler."""
    handler = _LogFile(home / LOG_FILE, encoding="utf-8", delay=True, errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.getLogger("app").addHandler(handler)
    return handler
