"""The name by which a receiver tells this rig's LSL streams from those of another Rolandic."""

import hashlib
import platform
import re
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from app.errors import AppError


def default_rig_name(home: Path) -> str:
    """Eight characters that are the same after every restart, and differ between computers and between homes."""
    return hashlib.sha256(f"{platform.node()}\n{home.resolve()}".encode(errors="replace")).hexdigest()[:8]


def check_rig_name(name: str) -> None:
    """An empty name stands for the default."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{0,40}", name):
        raise AppError(f"The rig's name is {name!r}, but may only have up to 40 letters A to Z, digits, - and _.")


class Rig:
    """A rig's name, which no other Rolandic on the same home can take until `release`."""

    def __init__(self, home: Path, name: str = "") -> None:
        """Without a `name`, it takes the default. If that is in use, `-2` is added to it, or `-3`, and so on."""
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
