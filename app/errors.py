"""The errors that a user can mend, and how they are worded."""

from classifiers.errors import DecoderError
from devices.errors import DeviceError


class AppError(Exception):
    """The message names the cause and the remedy."""


class CancelledError(Exception):
    """The user stopped a job."""


USER_ERRORS = (AppError, DecoderError, DeviceError, OSError)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, USER_ERRORS):
        return str(error)
    return f"Something went wrong inside Rolandic ({type(error).__name__}: {error}). What was recorded is kept."
