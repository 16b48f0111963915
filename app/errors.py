"""The errors that a user can put right, and the wording of any error for the user."""

import logging
from pathlib import Path

from classifiers.errors import DecoderError
from devices.errors import DeviceError


class AppError(Exception):
    """An error that the user can put right. Its message names the cause and the remedy."""


class CancelledError(Exception):
    """The error that ends a job when the user has cancelled it."""


USER_ERRORS = (AppError, DecoderError, DeviceError, OSError)


def explain(error: BaseException) -> str:
    """Return a message for the user on any error. An unexpected error is also written to the log, if there is a log."""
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
    """Return the path of the file that unexpected errors are written to, or None if no log has been started."""
    handlers = (handler for handler in logging.getLogger("app").handlers if isinstance(handler, logging.FileHandler))
    return next((Path(handler.baseFilename) for handler in handlers), None)
