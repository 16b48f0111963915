"""The home folder: a folder per subject, and in it a folder per session."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from platformdirs import user_documents_path

from app.errors import USER_ERRORS, AppError, explain
from app.sessions.files import safe_name
from app.sessions.session import SESSION_FILE, ModelRecord, Session, SessionRecord, read_session

MAX_ID_LENGTH = 40
BIN = ".bin"
_FOLDER_TIME = "%Y-%m-%d_%H-%M-%S"


@dataclass(frozen=True)
class Listed:
    folder: Path
    record: SessionRecord | None
    problem: str = ""  # why there is no record

    @property
    def subject(self) -> str:
        return self.record.subject if self.record else unquote(self.folder.parent.name)


class Home:
    def __init__(self, path: Path | None = None) -> None:
        chosen = path or os.environ.get("ROLANDIC_HOME") or user_documents_path() / "Rolandic"
        self.path = Path(chosen).expanduser().absolute()

    def subjects(self) -> list[str]:
        folders = (entry for entry in self.path.glob("[!.]*") if entry.is_dir())
        return sorted((unquote(folder.name) for folder in folders), key=str.casefold)

    def known_as(self, code: str) -> str | None:
        """The subject who has this code, in capitals or not."""
        return next((subject for subject in self.subjects() if subject.casefold() == code.casefold()), None)

    def folder_of(self, subject: str) -> Path:
        return self.path / safe_name(subject)

    def add_subject(self, subject: str) -> Path:
        if not subject.strip() or not subject.isprintable():
            raise AppError("A subject needs an ID of printable characters. Use a code such as S01, not a name.")
        if len(subject) > MAX_ID_LENGTH:
            raise AppError(f"A subject ID can have at most {MAX_ID_LENGTH} characters.")
        folder = self.folder_of(subject)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise AppError(
                f"Sessions cannot be saved in {self.path}: {error.strerror}. Choose another folder with --home "
                "or ROLANDIC_HOME."
            ) from error
        return folder

    def new_session(self, record: SessionRecord, hidden_in: str = "") -> Session:
        """`hidden_in` names a folder, beginning with a dot, for what is no subject's session."""
        parent = self.path / hidden_in if hidden_in else self.add_subject(record.subject)
        for folder in session_folders(parent, record.started.strftime(_FOLDER_TIME), record.paradigm):
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
        return Session(folder, record)

    def sessions(self, subject: str | None = None) -> list[Listed]:
        """Newest first. A session that cannot be read is listed with the reason."""
        if subject is None:
            return sessions_in(self.path, "[!.]*/*")
        return sessions_in(self.folder_of(subject))

    def binned(self) -> list[Listed]:
        return sessions_in(self.path / BIN, "*/*")

    def details(self, like: SessionRecord) -> list[dict[str, Any]]:
        """The paradigm's own, of every run with the same subject, paradigm and kind of signal. Oldest first."""
        records = (listed.record for listed in reversed(self.sessions(like.subject)) if listed.record)
        alike = (r for r in records if (r.paradigm, r.simulated) == (like.paradigm, like.simulated))
        return [run.result.details for record in alike for run in record.runs if run.result.details]

    def models(self, subject: str) -> list[tuple[SessionRecord, ModelRecord, Path]]:
        """Those trained or taught in a subject's sessions, newest first."""
        return [
            (listed.record, model, listed.folder / model.file)
            for listed in self.sessions(subject)
            if listed.record
            for model in reversed(listed.record.models)
            if model.trained_here or model.learned_here
        ]


def session_folders(parent: Path, when: str, paradigm: str) -> Iterator[Path]:
    """The names that a session may have there, to be tried in turn."""
    yield parent / f"{when}_{paradigm}"
    for attempt in count(2):
        yield parent / f"{when}-{attempt}_{paradigm}"


def sessions_in(folder: Path, pattern: str = "*") -> list[Listed]:
    """Newest first."""
    return sorted((_listed(file.parent) for file in folder.glob(f"{pattern}/{SESSION_FILE}")), key=_start, reverse=True)


def _start(listed: Listed) -> tuple[float, str]:
    """When a session began, in UTC. A folder's name has the local time, which can go back, and so only breaks ties."""
    name = listed.folder.name.rpartition("_")[0]
    with suppress(ValueError, OverflowError, OSError):
        began = listed.record.started if listed.record else datetime.strptime(name[:19], _FOLDER_TIME)
        return began.timestamp(), name
    return -math.inf, name


@lru_cache(maxsize=5000)
def _read_once(folder: Path, version: tuple[int, int]) -> SessionRecord:
    return read_session(folder)


def _listed(folder: Path) -> Listed:
    try:
        status = (folder / SESSION_FILE).stat()
        return Listed(folder, _read_once(folder, (status.st_mtime_ns, status.st_ino)))
    except USER_ERRORS as error:
        return Listed(folder, None, explain(error))
