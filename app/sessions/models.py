"""A trained model, and its file: NumPy arrays and JSON in one .npz, never pickle."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from app.errors import AppError
from app.sessions.files import parse_json, replacing, software_versions
from classifiers.decoder import Kind
from classifiers.errors import DecoderError
from classifiers.metrics import Score
from classifiers.paced.scoring import Shares
from classifiers.registry import method
from classifiers.state import Arrays, put_together, take_apart
from classifiers.stream import open_stream
from classifiers.trials import Floats, Ints
from devices.recording import check_limits

MODEL_FORMAT = 1
READY_ACCURACY = 0.7
READY_UNDECIDED = 0.5
VOID = "void or excluded"
_MAX_BYTES = 1 << 30


def counted(reasons: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in reasons.items())


def left_out_remarks(trials: Mapping[str, int], channels: Mapping[str, str]) -> list[str]:
    named = ", ".join(f"{name} ({reason})" for name, reason in channels.items())
    return [
        *([f"Trials that could not be used: {counted(trials)}."] if trials else []),
        *([f"Channels left out: {named}."] if channels else []),
    ]


class Verdict(Enum):
    READY = ("Ready for feedback", "The model tells the tasks apart well enough to give control.")
    RECORD_MORE = (
        "Record more",
        "The model does better than guessing, but the feedback would often be wrong or missing. Add another run.",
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
        ready = score.accuracy >= READY_ACCURACY and score.undecided <= READY_UNDECIDED
        return cls.READY if ready else cls.RECORD_MORE


class Erps(BaseModel):
    channel: str
    times_s: list[float]
    microvolts: dict[str, list[float]]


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
    recentred: Score | None = None  # on the trials of a later day, by which it was then re-centred
    error_course: list[float] = []
    information_course: list[float] = []  # bits
    auc: float | None = None  # of single flashes
    by_round: dict[str, list[float]] = {}  # each hybrid method's accuracy after each round
    erps: Erps | None = None
    shares: dict[str, Shares] = {}  # of self-paced responses, in mode I and mode II
    triples: list[tuple[list[str], float]] = []  # after a screening, the best first
    artefact_trials: list[int] = []  # counted from 1; left out of fitting, but scored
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
        numbers = ", ".join(map(str, flagged[:6])) + (", …" if len(flagged) > 6 else "")
        artefacts = (
            f"Trials with artefacts left out of training: {len(flagged)} (no. {numbers}). They count in the score."
            if flagged
            else "No trial was left out for artefacts."
        )
        return [
            "A trial is one task, decided by its commonest answer." if self.shares else artefacts,
            *left_out_remarks(self.unusable_trials, self.unusable_channels),
            *self.warnings,
        ]


@dataclass(frozen=True)
class Model:
    decoder: Any  # a `Decoder`, or a `Paced` if it is self-paced
    training: Training
    # Imagery only: the cross-validated output, (trials, updates, classes), which assistance is fitted to.
    held_out: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    held_out_labels: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    companion: "Model | None" = None

    @property
    def kind(self) -> Kind:
        return method(self.training.decoder).kind

    @property
    def score_lines(self) -> list[str]:
        training = self.training
        auc = f"; AUC {training.auc:.2f}" if training.auc else ""
        lines = [f"Cross-validated accuracy: {training.score}{auc}."]
        if training.recentred:
            lines = [
                f"{lines[0]} That was on {training.created:%Y-%m-%d}.",
                f"While it was re-centred: {training.recentred}.",
            ]
        if self.companion:
            second = self.companion.training
            lines.append(f"Confirming by imagery: {second.score}. {second.verdict.title}.")
        return lines

    @property
    def can_be_assisted(self) -> bool:
        return self.held_out.shape[2] == 2


def _described(model: Model, arrays: Arrays, prefix: str = "") -> dict[str, Any]:
    arrays[f"{prefix}held_out"], arrays[f"{prefix}held_out_labels"] = model.held_out, model.held_out_labels
    return {
        "training": model.training.model_dump(mode="json"),
        "decoder": take_apart(model.decoder, arrays, f"{prefix}decoder"),
        "companion": model.companion and _described(model.companion, arrays, "companion."),
    }


def _rebuilt(data: dict[str, Any], arrays: Arrays, prefix: str = "") -> Model:
    training = Training.model_validate(data["training"])
    decoder = put_together(method(training.decoder).decoder, data["decoder"], arrays)
    _try_out(decoder)
    companion = data["companion"] and _rebuilt(data["companion"], arrays, "companion.")
    return Model(decoder, training, arrays[f"{prefix}held_out"], arrays[f"{prefix}held_out_labels"], companion)


def save_model(model: Model, path: Path) -> None:
    arrays: Arrays = {}
    metadata = {"format_version": MODEL_FORMAT, **_described(model, arrays)}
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
            return _rebuilt(
                parse_json(str(arrays["metadata"]).encode(), f"The model {path.name}", MODEL_FORMAT), arrays
            )
    except (AppError, DecoderError, PermissionError):
        raise
    except Exception as error:  # damage can surface as nearly any type
        raise AppError(f"{path.name} is not a Rolandic model, or it is damaged. Train the model again.") from error


def _try_out(decoder: Any) -> None:
    """Arrays that do not fit together should fail here, and not in front of a subject."""
    layout = decoder.layout
    check_limits("The model", len(layout.channels), layout.sfreq, layout.n_samples)
    stream = open_stream(decoder, layout.channels, layout.sfreq)
    stream.cue(-layout.first)
    updates = stream.push(np.random.default_rng(0).standard_normal((len(layout.channels), layout.n_samples)))
    if updates[-1].probabilities.shape != (len(layout.classes),) or not np.isfinite(updates[-1].probabilities).all():
        raise ValueError("it gives no probabilities")
