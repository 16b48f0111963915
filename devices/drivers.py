"""Turn a driver that cannot be loaded into an error that names the cause and the remedy."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from devices.errors import DeviceError

_NAMES = {"brainflow": "BrainFlow", "lsl": "Lab Streaming Layer"}
_REINSTALL = (
    "Install Rolandic again: in its folder, run `uv tool install --reinstall .` or `pipx reinstall rolandic`, "
    "or delete the folder .venv if you use ./run."
)
_REMEDIES = {
    "brainflow": f"{_REINSTALL} If that does not help, connect the amplifier through its LSL program.",
    "lsl": f"{_REINSTALL} If that does not help, install liblsl and set PYLSL_LIB to the path of that library.",
}
_GENERAL_REMEDY = "Install what the driver needs into Rolandic's environment, then start Rolandic again."


class DriverError(DeviceError):
    """The error that the module or the native library of one kind of device cannot be loaded.

    The other kinds of device still work. `driver` is the driver's name as the user sees it.
    """

    def __init__(self, message: str, *, driver: str = "") -> None:
        super().__init__(message)
        self.driver = driver


def _driver_error(kind: str, cause: Exception) -> DriverError:
    name = _NAMES.get(kind, kind)
    first_line = str(cause).strip().partition("\n")[0].rstrip(". ")
    return DriverError(
        f"The {name} driver cannot be loaded ({type(cause).__name__}: {first_line}). "
        + _REMEDIES.get(kind, _GENERAL_REMEDY),
        driver=name,
    )


@contextmanager
def loading_driver(kind: str) -> Iterator[None]:
    """Raise `DriverError` for any failure in the `with` block, which imports the driver for a kind of device."""
    try:
        yield
    except DriverError:
        raise
    except Exception as error:  # pylsl raises RuntimeError, and a library of the wrong version gives AttributeError
        raise _driver_error(kind, error) from error


@contextmanager
def using_driver(kind: str) -> Iterator[None]:
    """Raise `DriverError` if the `with` block fails to load a module or a native library.

    Other errors pass unchanged.
    """
    try:
        yield
    except ImportError as error:
        raise _driver_error(kind, error) from error
    except OSError as error:
        # A busy port raises OSError too. Only the place of the error tells that a library failed to load.
        modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
        if modules[-1].partition(".")[0] in ("ctypes", "cffi"):
            raise _driver_error(kind, error) from error
        raise
