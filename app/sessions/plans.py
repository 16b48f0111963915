"""A subject's plan, in `subject.json` in their folder, and the lab's studies, in the home's `.studies`."""

from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from pydantic import BaseModel, ConfigDict, Field

from app.errors import AppError
from app.sessions.files import parse_json, safe_name, write_json
from app.sessions.texts import Language
from app.settings import validated

PLAN_FORMAT = 1
_PLAN_FILE = "subject.json"


class SubjectFacts(BaseModel):
    model_config = ConfigDict(defer_build=True, str_strip_whitespace=True)

    handedness: Literal["", "right", "left", "both"] = ""
    group: str = Field("", max_length=60)
    affected_side: Literal["", "left", "right", "both"] = ""  # of the body
    language: Language = "en"
    study: str = ""


class Setup(BaseModel):
    """How sessions are run."""

    model_config = ConfigDict(defer_build=True)

    format_version: int = PLAN_FORMAT
    protocol: dict[str, Any] | None = None  # with the labels and the feedback's settings
    decoder: str = ""
    decoder_settings: dict[str, Any] = {}


class Study(Setup):
    locked: bool = True


class AssistanceChoice(BaseModel):
    model_config = ConfigDict(defer_build=True)

    mode: Literal["off", "slider", "target"] = "off"
    percent: int = 10
    target_percent: int = 90


class Plan(Setup):
    facts: SubjectFacts = Field(default_factory=SubjectFacts)
    model: str = ""  # the file of the one last in use, from the subject's folder if it lies in that
    assistance: AssistanceChoice = Field(default_factory=AssistanceChoice)


def read_plan(folder: Path) -> Plan:
    """An empty one if the subject has none yet."""
    if not (path := folder / _PLAN_FILE).exists():
        return Plan()
    try:
        return validated(Plan, parse_json(path.read_bytes(), f"The plan {path}", PLAN_FORMAT), f"The plan {path}")
    except AppError as error:
        raise AppError(
            f"{error} Without that file the subject keeps their sessions and models, and gets a new plan."
        ) from error


def write_plan(folder: Path, plan: Plan) -> None:
    write_json(folder / _PLAN_FILE, plan.model_dump(mode="json"))


class Studies:
    def __init__(self, home: Path) -> None:
        self._folder = home / ".studies"

    def _path(self, name: str) -> Path:
        return self._folder / f"{safe_name(name)}.json"

    def names(self) -> list[str]:
        return sorted((unquote(path.stem) for path in self._folder.glob("*.json")), key=str.casefold)

    def read(self, name: str) -> Study | None:
        if not name or not (path := self._path(name)).exists():
            return None
        return validated(Study, parse_json(path.read_bytes(), f"The study {path}", PLAN_FORMAT), f"The study {path}")

    def write(self, name: str, study: Study) -> None:
        if not name.strip() or not name.isprintable() or len(name) > 40:
            raise AppError("A study needs a name of at most 40 printable characters.")
        self._folder.mkdir(parents=True, exist_ok=True)
        write_json(self._path(name), study.model_dump(mode="json"))
