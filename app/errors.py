"""The errors that a user can mend, and how they are worded."""

import logging
from pathlib import Path

from classifiers.errors import DecoderError
from devices.errors import DeviceError


class AppError(Exception):
    """The message names the cause and the remedy."""


class CancelledError(Exception):
    """The user stopped a job."""


USER_ERRORS = (AppError, DecoderError, DeviceError, OSError)


def explain(error: BaseException) -> str:
    """In words for the user. An unexpected one also goes into the log, if there is one."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, USER_ERRORS):
        return str(error)
    said = f"Something went wrong inside Rolandic ({type(error).__name__}: {error}). What was recorded is kept."
    if (path := log_file()) is None:
        return said
    logging.getLogger(__name__).error("Unexpected failure", exc_info=error)
    return f"{said} For a bug report, the details are in {path}"


def log_file() -> Path | None:
    """Where unexpected errors are written, if anywhere."""
    handlers = (handler for handler in logging.getLogger("app").handlers if isinstance(handler, logging.FileHandler))
    return next((Path(handler.baseFilename) for handler in handlers), None)
