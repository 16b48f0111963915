"""The home folder, which has a folder for each subject, and in that a folder for each session."""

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
class ListedSession:
    """A stored session in a listing: its folder, and its record or the reason why the record cannot be read."""

    folder: Path
    record: SessionRecord | None
    problem: str = ""  # why the record cannot be read, if it is None

    @property
    def subject(self) -> str:
        """The session's subject: from its record, or else from the name of the folder that it lies in."""
        return self.record.subject if self.record else unquote(self.folder.parent.name)


class Home:
    """The folder in which all subjects and their sessions are stored."""

    def __init__(self, path: Path | None = None) -> None:
        """Use `path`, or else the environment's `ROLANDIC_HOME`, or else Documents/Rolandic."""
        chosen = path or os.environ.get("ROLANDIC_HOME") or user_documents_path() / "Rolandic"
        self.path = Path(chosen).expanduser().absolute()

    def subjects(self) -> list[str]:
        """Return the IDs of all subjects, in alphabetical order."""
        folders = (entry for entry in self.path.glob("[!.]*") if entry.is_dir())
        return sorted((unquote(folder.name) for folder in folders), key=str.casefold)

    def known_as(self, code: str) -> str | None:
        """Return the ID of the existing subject that equals `code` if case is ignored, or None."""
        return next((subject for subject in self.subjects() if subject.casefold() == code.casefold()), None)

    def folder_of(self, subject: str) -> Path:
        return self.path / safe_name(subject)

    def add_subject(self, subject: str) -> Path:
        """Create a subject's folder if it is missing, and return its path. Raises `AppError` for an unusable ID."""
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
        """Create the folder of a new session, store its record there, and return the open session.

        A recording that belongs to no subject goes into `hidden_in`, a subfolder of the home folder whose name must
        begin with a dot.
        """
        parent = self.path / hidden_in if hidden_in else self.add_subject(record.subject)
        for folder in session_folders(parent, record.started.strftime(_FOLDER_TIME), record.paradigm):
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
        return Session(folder, record)

    def sessions(self, subject: str | None = None) -> list[ListedSession]:
        """List one subject's sessions, or all sessions, newest first. An unreadable session comes with the reason."""
        if subject is None:
            return sessions_in(self.path, "[!.]*/*")
        return sessions_in(self.folder_of(subject))

    def binned(self) -> list[ListedSession]:
        """List the sessions that were moved to the bin (`.bin` in the home folder), newest first."""
        return sessions_in(self.path / BIN, "*/*")

    def details(self, like: SessionRecord) -> list[dict[str, Any]]:
        """Return the paradigm's own results (`RunResult.details`) of the runs of comparable sessions, oldest first.

        A session is comparable if it has the subject and the paradigm of `like`, and both are simulated or both are
        real.
        """
        records = (listed.record for listed in reversed(self.sessions(like.subject)) if listed.record)
        alike = (r for r in records if (r.paradigm, r.simulated) == (like.paradigm, like.simulated))
        return [run.result.details for record in alike for run in record.runs if run.result.details]

    def models(self, subject: str) -> list[tuple[SessionRecord, ModelRecord, Path]]:
        """Return the models that were trained, or that learned, in a subject's sessions, newest first.

        Each model is given as its session's record, its own record, and its file.
        """
        return [
            (listed.record, model, listed.folder / model.file)
            for listed in self.sessions(subject)
            if listed.record
            for model in reversed(listed.record.models)
            if model.trained_here or model.learned_here
        ]


def session_folders(parent: Path, when: str, paradigm: str) -> Iterator[Path]:
    """Yield the paths to try for a new session's folder: `WHEN_PARADIGM`, then `WHEN-2_PARADIGM`, and so on."""
    yield parent / f"{when}_{paradigm}"
    for attempt in count(2):
        yield parent / f"{when}-{attempt}_{paradigm}"


def sessions_in(folder: Path, pattern: str = "*") -> list[ListedSession]:
    """List the sessions whose folders match a glob `pattern` below `folder`, newest first."""
    return sorted((_listed(file.parent) for file in folder.glob(f"{pattern}/{SESSION_FILE}")), key=_start, reverse=True)


def _start(listed: ListedSession) -> tuple[float, str]:
    """Return a session's sorting key: its start in UTC, and then its folder's name.

    A folder's name has the local time, which can go back, so the name only breaks ties.
    """
    name = listed.folder.name.rpartition("_")[0]
    with suppress(ValueError, OverflowError, OSError):
        began = listed.record.started if listed.record else datetime.strptime(name[:19], _FOLDER_TIME)
        return began.timestamp(), name
    return -math.inf, name


@lru_cache(maxsize=5000)
def _read_once(folder: Path, version: tuple[int, int]) -> SessionRecord:
    """Read a session's record, cached by `version`, which is the file's modification time and inode."""
    return read_session(folder)


def _listed(folder: Path) -> ListedSession:
    try:
        status = (folder / SESSION_FILE).stat()
        return ListedSession(folder, _read_once(folder, (status.st_mtime_ns, status.st_ino)))
    except USER_ERRORS as error:
        return ListedSession(folder, None, explain(error))
