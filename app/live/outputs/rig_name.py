"""The rig's name, by which a receiver tells the LSL streams of this Rolandic from those of another."""

import hashlib
import platform
import re
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from app.errors import AppError


def default_rig_name(home: Path) -> str:
    """Return the default name by which a receiver finds this Rolandic's LSL streams.

    The name is eight characters of a hash of the computer's name and the home folder, so it stays after a restart.
    """
    return hashlib.sha256(f"{platform.node()}\n{home.resolve()}".encode(errors="replace")).hexdigest()[:8]


def check_rig_name(name: str) -> None:
    """Raise `AppError` unless this name for the LSL streams has at most 40 letters A to Z, digits, `-` and `_`.

    An empty name is allowed, and means the default name.
    """
    if not re.fullmatch(r"[A-Za-z0-9_-]{0,40}", name):
        raise AppError(f"The rig's name is {name!r}, but may only have up to 40 letters A to Z, digits, - and _.")


class Rig:
    """A reserved rig name: the name by which a receiver tells this Rolandic's LSL streams from those of another.

    No other Rolandic that uses the same home folder can take the name until `release`.
    """

    def __init__(self, home: Path, name: str = "") -> None:
        """Reserve a name. Raises `AppError` if the given `name` is in use.

        Without a `name`, the default name is taken. If the default is in use, `-2` is added to it, or `-3`, and so on.
        """
        check_rig_name(name)
        default = default_rig_name(home)
        for number in count(1):
            numbered = default if number == 1 else f"{default}-{number}"
            self.name = name or numbered
            self._lock = FileLock(home / f".rig-{self.name}.lock", thread_local=False)
            try:
                self._lock.acquire(blocking=False)
            except Timeout as error:
                if name:
                    raise AppError(f"Another Rolandic publishes as the rig {name}. Choose another name.") from error
            else:
                return

    def release(self) -> None:
        self._lock.release()
