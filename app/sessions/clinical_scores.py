"""Read and write a subject's clinical scores, which are in `scores.json` in the subject's folder."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from app.sessions.files import parse_json, write_json
from app.settings import validated

SCORES_FORMAT = 1
_FILE = "scores.json"


class ClinicalScore(BaseModel):
    """The value of a named clinical test on one day."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True, allow_inf_nan=False)

    day: date
    name: str = Field(min_length=1, max_length=40)
    value: float


class _Scores(BaseModel):
    format_version: int = SCORES_FORMAT
    scores: list[ClinicalScore] = []


def read_scores(folder: Path) -> list[ClinicalScore]:
    """Read the clinical scores in a subject's folder, oldest first. Without a file there are none."""
    if not (path := folder / _FILE).exists():
        return []
    stored = validated(_Scores, parse_json(path.read_bytes(), str(path), SCORES_FORMAT), str(path))
    return sorted(stored.scores, key=lambda score: score.day)


def write_scores(folder: Path, scores: Sequence[ClinicalScore]) -> None:
    """Replace the clinical scores in a subject's folder."""
    write_json(folder / _FILE, _Scores(scores=list(scores)).model_dump(mode="json"))
