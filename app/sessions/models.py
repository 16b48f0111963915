"""A trained model, and its file: NumPy arrays and JSON in one .npz, never pickle."""

import json
import zipfile
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from app.errors import AppError
from app.sessions.files import parse_json, replacing, software_versions
from classifiers.decoder import Decoder
from classifiers.errors import DecoderError
from classifiers.metrics import Score
from classifiers.registry import method
from classifiers.state import Arrays, put_together, take_apart

MODEL_FORMAT = 1
READY_ACCURACY = 0.7
_MAX_BYTES = 1 << 30


class Verdict(Enum):
    READY = ("Ready for feedback", "The model tells the tasks apart well enough to control the bar.")
    RECORD_MORE = (
        "Record more",
        "The model does better than guessing, but the bar would often go the wrong way. Add another run.",
    )
    CHANCE = (
        "No better than chance",
        "Guessing could have scored this. Check the signal, explain the task again, and add another run.",
    )

    def __init__(self, title: str, advice: str) -> None:
        self.title = title
        self.advice = advice

    @classmethod
    def of(cls, score: Score) -> "Verdict":
        if not score.above_chance:
            return cls.CHANCE
        return cls.READY if score.accuracy >= READY_ACCURACY else cls.RECORD_MORE


class Training(BaseModel):
    """How a model was trained, and how well it did under cross-validation."""

    decoder: str
    settings: dict[str, Any]
    created: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    software: dict[str, str] = Field(default_factory=software_versions)
    subject: str = ""
    files: list[str]
    events: dict[str, str]
    simulated: bool
    score: Score
    error_course: list[float]
    information_course: list[float]  # bits
    artefact_trials: list[int]  # counted from 1; left out of fitting, but scored
    unusable_trials: dict[str, int]  # by reason; neither fitted nor scored
    unusable_channels: dict[str, str]
    warnings: list[str]  # about the files

    @property
    def verdict(self) -> Verdict:
        return Verdict.of(self.score)

    @property
    def remarks(self) -> list[str]:
        """What was left out, in sentences."""
        flagged = self.artefact_trials
        numbers = ", ".join(map(str, flagged[:12])) + (", …" if len(flagged) > 12 else "")
        artefacts = (
            f"Trials with artefacts left out of training: {len(flagged)} (no. {numbers}). They count in the score."
            if flagged
            else "No trial was left out for artefacts."
        )
        trials = ", ".join(f"{count} {reason}" for reason, count in self.unusable_trials.items())
        channels = ", ".join(f"{name} ({reason})" for name, reason in self.unusable_channels.items())
        return [
            artefacts,
            *([f"Trials that could not be used: {trials}."] if trials else []),
            *([f"Channels left out: {channels}."] if channels else []),
            *self.warnings,
        ]


@dataclass(frozen=True)
class Model:
    decoder: Decoder
    training: Training


def save_model(model: Model, path: Path) -> None:
    arrays: Arrays = {}
    metadata = {
        "format_version": MODEL_FORMAT,
        "training": model.training.model_dump(mode="json"),
        "decoder": take_apart(model.decoder, arrays),
    }
    arrays["metadata"] = np.array(json.dumps(metadata))
    with replacing(path) as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise AppError(f"There is no model file {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
        with np.load(path, allow_pickle=False) as arrays:
            metadata = parse_json(str(arrays["metadata"]).encode(), f"The model {path.name}", MODEL_FORMAT)
            training = Training.model_validate(metadata["training"])
            decoder = put_together(method(training.decoder).decoder, metadata["decoder"], arrays)
        _try_out(decoder)
    except (AppError, DecoderError, PermissionError):
        raise
    except Exception as error:  # damage can surface as nearly any type
        raise AppError(f"{path.name} is not a Rolandic model, or it is damaged. Train the model again.") from error
    return Model(decoder, training)


def _try_out(decoder: Decoder) -> None:
    """Arrays that do not fit together should fail here, and not in front of a subject."""
    layout = decoder.layout
    noise = np.random.default_rng(0).standard_normal((len(layout.channels), layout.n_samples))
    output = decoder.open_trial(noise[:, : layout.n_lead]).push(noise[:, layout.n_lead :])
    if output.shape != (layout.n_updates, len(layout.classes)) or not np.isfinite(output).all():
        raise ValueError("it gives no probabilities")
