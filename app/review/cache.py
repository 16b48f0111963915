"""Cache a slow result in a file beside its session, until anything that the result depends on changes."""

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
_METHOD = 5  # part of the cache key. Raise it when the computation of the ERD or of the checks changes


class Cache(Generic[T]):
    """A JSON file that caches one slow result about some runs. An unusable file counts as empty."""

    def __init__(
        self,
        path: Path,
        adapter: TypeAdapter[T],
        record: SessionRecord,
        runs: Sequence[RunRecord],
        files: Sequence[str],
    ) -> None:
        """Compute the cache key from the runs, the session's channels, the software versions and the input files.

        `files` names every file in the session's folder that the result reads. If one is missing, nothing is cached.
        `adapter` converts the result to JSON data and back.
        """
        self._path = path
        self._adapter = adapter
        self._key = ""
        with suppress(OSError):
            states = [(path.parent / file).stat() for file in files]
            inputs = [
                _METHOD,
                software_versions(),
                record.model_dump(mode="json", include={"montage", "bad_channels", "corrected_channels"}),
                [run.model_dump(mode="json") for run in runs],
                [(state.st_size, state.st_mtime_ns) for state in states],
            ]
            self._key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()

    def read(self) -> T | None:
        """Return the cached result, or None if it is missing, damaged or out of date."""
        with suppress(*USER_ERRORS, ValueError):
            stored = parse_json(self._path.read_bytes(), self._path.name, _FORMAT)
            if self._key and stored.get("key") == self._key:
                return self._adapter.validate_python(stored.get("result"))
        return None

    def write(self, result: T) -> None:
        """Store the result in the cache file. A failure to write is ignored."""
        if self._key:
            with suppress(*USER_ERRORS):
                stored = self._adapter.dump_python(result, mode="json")
                write_json(self._path, {"format_version": _FORMAT, "key": self._key, "result": stored})
