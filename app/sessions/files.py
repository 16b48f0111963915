"""Write files atomically, so that a crash never leaves half a file, and read versioned JSON files."""

import json
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any, BinaryIO

from app.errors import AppError

_LIBRARIES = ("rolandic", "numpy", "scipy", "scikit-learn", "pyriemann", "mne", "pylsl", "brainflow")
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_RETRY_WAITS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file for writing, which replaces `path` only once it is complete and on disk."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, path)
    except OSError as error:
        raise AppError(f"{path} cannot be written: {error.strerror}.") from error
    finally:
        if draft.exists():
            draft.unlink()
    sync_folder(path.parent)


def _replace(draft: Path, path: Path) -> None:
    """Rename `draft` to `path`, and try again for three seconds if that is refused.

    Windows refuses while a virus scanner or OneDrive has either file open, which is never for long.
    """
    for wait_s in _RETRY_WAITS_S:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(wait_s)
    draft.replace(path)


def sync_folder(folder: Path) -> None:
    """Flush a folder's entries to disk, so that a new file's name survives a power cut. Windows has no such call."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_json(path: Path, data: Any) -> None:
    """Write data as indented JSON in UTF-8, replacing the file atomically."""
    with replacing(path) as file:
        file.write(json.dumps(data, indent=2, ensure_ascii=False).encode(errors="replace") + b"\n")


def parse_json(content: bytes, what: str, newest_format: int) -> dict[str, Any]:
    """Return the JSON object in a file's content, which is UTF-8 or UTF-16, with or without a byte-order mark.

    Raises an `AppError` that begins with `what` if the content is no JSON object, or if its `format_version` is above
    `newest_format`.
    """
    try:
        data = json.loads(content)
    except UnicodeDecodeError as error:
        raise AppError(f"{what} is not Unicode text. Save it again as UTF-8.") from error
    except json.JSONDecodeError as error:
        raise AppError(
            f"{what} is not valid JSON: {error.msg}, at line {error.lineno}, column {error.colno}."
        ) from error
    if not isinstance(data, dict):
        raise AppError(f"{what} must hold one JSON object, in braces.")
    if isinstance(found := data.get("format_version"), int) and found > newest_format:
        raise AppError(
            f"{what} has format {found} and comes from a newer Rolandic; this one reads up to {newest_format}. "
            "Update Rolandic to open it."
        )
    return data


@cache  # each look-up searches all installed packages
def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # a session needs no driver but its own
        return "not installed"


def software_versions() -> dict[str, str]:
    """Return the versions of Rolandic, its main libraries and Python, by name."""
    return {name: _version(name) for name in _LIBRARIES} | {"python": python_version()}


def safe_name(text: str) -> str:
    """Return a text, such as a subject's ID, as a file name that is safe on every system.

    Letters, digits, `-` and `_` stay. Everything else is percent-encoded, so that no ID can name a path outside the
    home folder. In a name that Windows reserves, such as `con`, the first letter is encoded too.
    """

    def encoded(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode())

    if _WINDOWS_DEVICES.fullmatch(text):  # Windows reserves these names, so the first letter is encoded
        return re.sub("^.", encoded, text)
    return re.sub(r"[^\w-]", encoded, text)
