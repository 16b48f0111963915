"""Slow results that are kept beside a session, until anything that they depend on changes."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from app.errors import USER_ERRORS
from app.sessions.files import parse_json, software_versions, write_json
from app.sessions.session import RunRecord, SessionRecord

T = TypeVar("T")

_FORMAT = 1
_METHOD = 5  # part of the key, to be raised when the method of the ERD or of the checks changes


class Cache(Generic[T]):
    """A file that keeps one slow result about some runs. If the file is unusable, the result is computed again."""

    def __init__(
        self, path: Path, shape: TypeAdapter[T], record: SessionRecord, runs: Sequence[RunRecord], files: Sequence[str]
    ) -> None:
        """`files` name all that the result reads in the session's folder. If one is missing, nothing is kept."""
        self._path, self._shape, self._key = path, shape, ""
        with suppress(OSError):
            states = [(path.parent / file).stat() for file in files]
            described = [
                _METHOD,
                software_versions(),
                record.model_dump(mode="json", include={"montage", "bad_channels", "corrected_channels"}),
                [run.model_dump(mode="json") for run in runs],
                [(state.st_size, state.st_mtime_ns) for state in states],
            ]
            self._key = hashlib.sha256(json.dumps(described).encode()).hexdigest()

    def read(self) -> T | None:
        with suppress(*USER_ERRORS, ValueError):
            stored = parse_json(self._path.read_bytes(), self._path.name, _FORMAT)
            if self._key and stored.get("key") == self._key:
                return self._shape.validate_python(stored.get("result"))
        return None

    def write(self, result: T) -> None:
        if self._key:
            with suppress(*USER_ERRORS):
                stored = self._shape.dump_python(result, mode="json")
                write_json(self._path, {"format_version": _FORMAT, "key": self._key, "result": stored})
