"""A trained model, and its file: NumPy arrays and JSON in one .npz, never pickle."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from app.errors import AppError
from app.sessions.files import parse_json, replacing, software_versions
from classifiers.adaptation.interface import Adapting, can_learn
from classifiers.controls.results import Controls
from classifiers.errors import DecoderError
from classifiers.kind import HeldOut, Kind, StreamOptions
from classifiers.registry import kind_of_decoder, method
from classifiers.results import CalibrationResults
from classifiers.serialisation import Arrays, deserialise, serialise
from classifiers.signal.fingerprints import Fingerprints
from classifiers.stream import Stream
from classifiers.validation.metrics import MIN_FEEDBACK_TRIALS, Score
from devices.recording import check_limits

MODEL_FORMAT = 3
_MAX_BYTES = 1 << 30

NO_SCORE = Score(0.0, 0, 1.0, 0.0)  # the score of a model that no trial has tested
_FEWEST_TO_ASSIST = 3  # trials of each class


class LearningRun(BaseModel):
    """The score, and the eye and muscle checks, of a feedback run that a model has learned from.

    A model keeps those of its latest run, but a run with too few trials does not replace one with enough. Each trial
    was decided before the model learned from it, so the score is a fair test.
    """

    # The time at which the model last learned.
    when: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    score: Score
    controls: Controls | None  # None if the run could not be checked

    @property
    def has_enough_trials(self) -> bool:
        """Whether the run had at least `MIN_FEEDBACK_TRIALS` trials, so that its score can show control."""
        return self.score.n_trials >= MIN_FEEDBACK_TRIALS


class Training(BaseModel):
    """How a model was trained, and how well it did under cross-validation."""

    decoder: str  # its name in the registry
    settings: dict[str, Any]
    created: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    software: dict[str, str] = Field(default_factory=software_versions)
    subject: str = ""
    events: dict[str, str]  # from each cue's label to the name of its class
    simulated: bool
    score: Score  # cross-validated; `NO_SCORE` if the model began as the built-in one
    controls: Controls | None = None  # format 1 has none
    learned: LearningRun | None = None
    recentred: Score | None = None  # the score on a later day's trials, on which the model was then re-centred
    unusable_trials: dict[str, int]  # by reason; neither fitted nor scored
    unusable_channels: dict[str, str]  # by channel, the reason
    warnings: list[str]  # about the files

    @property
    def is_calibrated(self) -> bool:
        """Whether the model was fitted to a calibration, and did not begin as the built-in model."""
        return self.score.n_trials > 0

    @property
    def latest_score(self) -> Score:
        """The model's newest score: from re-centring, or else from learning, or else from the calibration.

        The score from learning counts only if its feedback run had enough trials.
        """
        if self.recentred:
            return self.recentred
        return self.learned.score if self.learned and self.learned.has_enough_trials else self.score


@dataclass(frozen=True)
class Model:
    """A fitted decoder with the record of its training. This is what a model file holds."""

    decoder: Any  # as its kind fits it; it has a `layout` and can `explain` itself
    training: Training
    results: CalibrationResults = field(default_factory=CalibrationResults)
    held_out: HeldOut = field(default_factory=HeldOut)
    fingerprints: Fingerprints = field(default_factory=Fingerprints)  # of its trials; format 1 has none
    companion: "Model | None" = None  # a second model, such as the one that confirms a pick on the choice board

    @property
    def kind(self) -> Kind[Any]:
        return kind_of_decoder(self.training.decoder)

    @property
    def can_be_assisted(self) -> bool:
        """Whether assistance can be fitted: the model has two classes, and at least three held-out trials of each."""
        fewest = int(np.bincount(self.held_out.labels, minlength=2).min())
        return self.held_out.courses.shape[2] == 2 and fewest >= _FEWEST_TO_ASSIST

    def check_can_learn(self) -> None:
        """Raise `AppError` unless the decoder can learn from labelled trials during use."""
        if not can_learn(self.kind.adaptable(self.decoder, Adapting(learn=True))):
            raise AppError(
                f"The decoder “{method(self.training.decoder).title}” cannot learn during use. Switch learning off."
            )

    def open_stream(self, channels: Sequence[str], sfreq: float, options: StreamOptions | None = None) -> Stream:
        """Return a stream that runs the decoder on a signal. Raises `DecoderError` if channels or rate do not suit."""
        return self.kind.open_stream(self.decoder, channels, sfreq, options or StreamOptions())


def _described(model: Model, arrays: Arrays, prefix: str = "") -> dict[str, Any]:
    """Return the model as JSON data, and add its arrays to `arrays` under keys that begin with `prefix`."""
    decoder, correction = model.kind.without_correction(model.decoder)
    arrays[f"{prefix}held_out"] = model.held_out.courses
    arrays[f"{prefix}held_out_labels"] = model.held_out.labels
    return {
        "training": model.training.model_dump(mode="json") | model.results.model_dump(mode="json"),
        "decoder": serialise(decoder, arrays, f"{prefix}decoder"),
        "correction": serialise(correction, arrays, f"{prefix}correction"),
        "sketches": serialise(model.fingerprints, arrays, f"{prefix}sketches"),
        "companion": _described(model.companion, arrays, "companion.") if model.companion else None,
    }


def _rebuilt(data: dict[str, Any], arrays: Arrays, prefix: str = "") -> Model:
    """Build a model from the JSON data and the arrays that `_described` made, in this release or an earlier one."""
    training = Training.model_validate(data["training"])
    kind = kind_of_decoder(training.decoder)
    decoder = deserialise(method(training.decoder).decoder, _migrated(data["decoder"]), arrays)
    if correction := data.get("correction"):
        decoder = kind.with_correction(decoder, lambda declared: deserialise(declared, correction, arrays))
    model = Model(
        decoder=decoder,
        training=training,
        results=kind.results.model_validate(data["training"]),
        held_out=HeldOut(arrays[f"{prefix}held_out"], arrays[f"{prefix}held_out_labels"]),
        fingerprints=deserialise(Fingerprints, data.get("sketches", {}), arrays),
        companion=_rebuilt(data["companion"], arrays, "companion.") if data["companion"] else None,
    )
    _try_out(model)
    return model


def _migrated(decoder: dict[str, Any]) -> dict[str, Any]:
    """Bring a decoder's JSON data to format 3, in which the ensemble decoder `auto` has one list of members.

    In formats 1 and 2, it had a list for each type of member.
    """
    if "bayes_members" not in decoder:
        return decoder
    others = dict(decoder)
    members = []
    for name in ("bayes", "csp", "riemann", "starter"):  # the order of the stored gains
        for member in others.pop(f"{name}_members", []):
            has_one_band = name == "riemann" and len(member["bands_hz"]) == 1
            members.append({"name": name, "decoder": member, "variant": "one band" if has_one_band else ""})
    return others | {"members": members, "members_learn": False}


def save_model(model: Model, path: Path) -> None:
    """Write a model to an .npz file in the current format. An existing file is replaced atomically."""
    arrays: Arrays = {}
    metadata = {"format_version": MODEL_FORMAT, **_described(model, arrays)}
    arrays["metadata"] = np.array(json.dumps(metadata))
    with replacing(path) as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def load_model(path: Path) -> Model:
    """Read a model file of this or an earlier format, and try the decoder out. Raises `AppError` if it is damaged."""
    if not path.is_file():
        raise AppError(f"There is no model file {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
        with np.load(path, allow_pickle=False) as arrays:
            metadata = parse_json(str(arrays["metadata"]).encode(), f"The model {path.name}", MODEL_FORMAT)
            return _rebuilt(metadata, arrays)
    except (AppError, DecoderError, PermissionError):
        raise
    except Exception as error:  # damage can surface as nearly any type
        raise AppError(f"{path.name} is not a Rolandic model, or it is damaged. Train the model again.") from error


def _try_out(model: Model) -> None:
    """Decode one trial of noise, so that arrays which do not fit together fail now and not in front of a subject."""
    layout = model.decoder.layout
    check_limits("The model", len(layout.channels), layout.sfreq, layout.n_samples)
    stream = model.open_stream(layout.channels, layout.sfreq)
    stream.cue(-layout.first)
    updates = stream.push(np.random.default_rng(0).standard_normal((len(layout.channels), layout.n_samples)))
    if updates[-1].probabilities.shape != (len(layout.classes),) or not np.isfinite(updates[-1].probabilities).all():
        raise ValueError("it gives no probabilities")
