"""Load BrainFlow and its native library, on every supported Python."""

from functools import cache
from importlib.resources import files
from typing import Any

from devices.drivers import loading_driver


@cache
def load_brainflow() -> Any:
    """Return the `brainflow` package with its native library loaded, or raise `DriverError`."""
    with loading_driver("brainflow"):
        import brainflow

        # These modules look for their libraries with `files(__name__)`. Before Python 3.12, `files` takes only a
        # package, so BrainFlow falls back on `pkg_resources`, which setuptools no longer has. Give them the package.
        for module in (brainflow.board_shim, brainflow.data_filter, brainflow.ml_model):
            module.files = lambda _: files(brainflow)
        brainflow.BoardShim.disable_board_logger()  # the first call loads the library
    return brainflow
