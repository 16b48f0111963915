"""A subject's plan, in `subject.json` in their folder, and the lab's studies, in the home's `.studies`."""

from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from app.errors import AppError
from app.sessions.files import parse_json, safe_name, write_json
from app.sessions.texts import Language
from app.settings import validated
from paradigms.registry import DEFAULT_PARADIGM

PLAN_FORMAT = 2
_PLAN_FILE = "subject.json"
_CONFIG = ConfigDict(defer_build=True, frozen=True)
ANY_KIND = ""
"""Stands for the kind of the one model that a plan of format 1 names."""


class SubjectFacts(BaseModel):
    model_config = _CONFIG | ConfigDict(str_strip_whitespace=True)

    handedness: Literal["", "right", "left", "both"] = ""
    group: str = Field("", max_length=60)
    affected_side: Literal["", "left", "right", "both"] = ""  # of the body
    language: Language = "en"
    study: str = ""


class Setup(BaseModel):
    """How the sessions of one paradigm are run."""

    model_config = _CONFIG

    protocol: dict[str, Any] | None = None  # with the labels and the feedback's settings
    decoder: str = ""
    decoder_settings: dict[str, Any] = {}
    revision: int = 0  # of a study, how often it was saved or unlocked; of a subject's own, the study's that it changed

    @property
    def paradigm(self) -> str:
        return (self.protocol or {}).get("paradigm", DEFAULT_PARADIGM)


class Study(Setup):
    format_version: int = PLAN_FORMAT
    locked: bool = True
    also_allows: tuple[str, ...] = ()  # further paradigms that its model may drive while it is locked

    @field_validator("format_version")
    @classmethod
    def _brought_up_to_date(cls, version: int) -> int:
        """Format 1 only lacks `also_allows` and `revision`."""
        return PLAN_FORMAT


class AssistanceChoice(BaseModel):
    model_config = _CONFIG

    mode: Literal["off", "slider", "target"] = "off"
    percent: float = 10
    target_percent: float = 90


class Plan(BaseModel):
    model_config = _CONFIG

    format_version: int = PLAN_FORMAT
    facts: SubjectFacts = Field(default_factory=SubjectFacts)
    paradigm: str = ""  # the one that was chosen last
    setups: dict[str, Setup] = {}  # by paradigm
    models: dict[str, str] = {}  # by kind, the file last in use: from the subject's folder, if it lies in that
    assistance: AssistanceChoice = Field(default_factory=AssistanceChoice)

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, values: Any) -> Any:
        """Format 1 has one set-up and one model, whatever the paradigm."""
        if not isinstance(values, dict) or not values.keys() & {*Setup.model_fields, "model"}:
            return values
        setup = Setup.model_validate(values)
        return values | {
            "format_version": PLAN_FORMAT,
            "paradigm": setup.paradigm if setup.protocol else "",
            "setups": {setup.paradigm: setup},
            "models": {ANY_KIND: values["model"]} if values.get("model") else {},
        }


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
    write_json(folder / _PLAN_FILE, plan.model_dump(mode="json") | {"format_version": PLAN_FORMAT})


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
