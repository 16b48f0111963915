"""Read and write each subject's plan (`subject.json` in their folder) and the lab's studies (the home's `.studies`)."""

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
"""The key in `Plan.models` for the one model that a plan of format 1 names, whose kind of decoder is not known."""


class SubjectFacts(BaseModel):
    """What is known of a subject, apart from their ID: handedness, group, affected side, language and study."""

    model_config = _CONFIG | ConfigDict(str_strip_whitespace=True)

    handedness: Literal["", "right", "left", "both"] = ""
    group: str = Field("", max_length=60)
    affected_side: Literal["", "left", "right", "both"] = ""  # of the body
    language: Language = "en"
    study: str = ""


class Setup(BaseModel):
    """The protocol and the decoder with which the sessions of one paradigm are run."""

    model_config = _CONFIG

    protocol: dict[str, Any] | None = None  # as JSON data, with the labels and the feedback's settings
    decoder: str = ""
    decoder_settings: dict[str, Any] = {}
    # In a study: how often the study was saved or unlocked.
    # In a subject's own set-up: the revision of the study that the subject's set-up departs from.
    revision: int = 0

    @property
    def paradigm(self) -> str:
        """The paradigm of this set-up's protocol, or the default paradigm if the set-up names none."""
        return (self.protocol or {}).get("paradigm", DEFAULT_PARADIGM)


class Study(Setup):
    """A named set-up that several subjects share. While it is locked, their sessions must follow it."""

    format_version: int = PLAN_FORMAT
    locked: bool = True
    also_allows: tuple[str, ...] = ()  # further paradigms that its model may drive while it is locked

    @field_validator("format_version")
    @classmethod
    def _brought_up_to_date(cls, version: int) -> int:
        """Return the current format's number. Format 1 only lacks `also_allows` and `revision`, which have defaults."""
        return PLAN_FORMAT


class AssistanceChoice(BaseModel):
    """The experimenter's choice of assistance: none, a fixed strength from the slider, or a target accuracy.

    Assistance leaves doubtful trials undecided to raise the accuracy. Its strength is the gain in accuracy to aim at,
    from 0 to 20 %.
    """

    model_config = _CONFIG

    mode: Literal["off", "slider", "target"] = "off"
    percent: float = 10  # the strength in the mode "slider"
    target_percent: float = 90  # the accuracy to aim at in the mode "target"


class Plan(BaseModel):
    """A subject's stored plan: their facts, their set-up for each paradigm, their last models, and their assistance."""

    model_config = _CONFIG

    format_version: int = PLAN_FORMAT
    facts: SubjectFacts = Field(default_factory=SubjectFacts)
    paradigm: str = ""  # the paradigm that was chosen last
    setups: dict[str, Setup] = {}  # by paradigm
    # The model file that was last in use, by kind of decoder. A path inside the subject's folder is relative to it.
    models: dict[str, str] = {}
    assistance: AssistanceChoice = Field(default_factory=AssistanceChoice)

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, values: Any) -> Any:
        """Convert the data of a plan of format 1, which has one set-up and one model for all paradigms."""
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
    """Read the plan in a subject's folder, or return an empty plan if the subject has none yet."""
    if not (path := folder / _PLAN_FILE).exists():
        return Plan()
    try:
        return validated(Plan, parse_json(path.read_bytes(), f"The plan {path}", PLAN_FORMAT), f"The plan {path}")
    except AppError as error:
        raise AppError(
            f"{error} Without that file the subject keeps their sessions and models, and gets a new plan."
        ) from error


def write_plan(folder: Path, plan: Plan) -> None:
    """Write a plan into a subject's folder, in the current format."""
    write_json(folder / _PLAN_FILE, plan.model_dump(mode="json") | {"format_version": PLAN_FORMAT})


class Studies:
    """The lab's studies, each stored as a JSON file in `.studies` in the home folder."""

    def __init__(self, home: Path) -> None:
        self._folder = home / ".studies"

    def _path(self, name: str) -> Path:
        return self._folder / f"{safe_name(name)}.json"

    def names(self) -> list[str]:
        return sorted((unquote(path.stem) for path in self._folder.glob("*.json")), key=str.casefold)

    def read(self, name: str) -> Study | None:
        """Return the study with this name, or None if there is no such study. Raises if its file is damaged."""
        if not name or not (path := self._path(name)).exists():
            return None
        return validated(Study, parse_json(path.read_bytes(), f"The study {path}", PLAN_FORMAT), f"The study {path}")

    def write(self, name: str, study: Study) -> None:
        """Store a study, replacing any study of the same name. Raises `AppError` for an unusable name."""
        if not name.strip() or not name.isprintable() or len(name) > 40:
            raise AppError("A study needs a name of at most 40 printable characters.")
        self._folder.mkdir(parents=True, exist_ok=True)
        write_json(self._path(name), study.model_dump(mode="json"))
