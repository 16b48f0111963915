"""Print the scores and the verdict of `rolandic run` when its session has ended."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from app.cli.output import emit
from app.review.scoring.resting import rest_lines
from app.review.summaries.feedback_summary import SIMULATED, feedback_data, feedback_lines
from app.review.summaries.model_summary import BUILT_IN, SIMULATED_MODEL, companion_lines, eye_and_muscle_lines
from app.review.verdict.eyes_and_muscle import FEEDBACK_NOT_CHECKED, cautions, check_sentences, controls_data
from app.station.review.reviews import assess, signal_doubts
from app.station.unattended import SessionOutcome

_UNCALIBRATED = {"accuracy": None, "chance_limit": None}


def report_outcome(
    outcome: SessionOutcome, *, calibrated: bool, as_json: bool, extra: Mapping[str, Any] | None = None
) -> None:
    """Print a finished session's scores and verdict.

    `calibrated` says that the command recorded a calibration. `extra` holds further keys of the JSON.
    """
    record = outcome.record
    model = outcome.model
    assessment = assess(outcome.folder, record)
    training = model.training
    checks = assessment.feedback.found
    verdict = assessment.verdict
    in_feedback = [f"Feedback: {line}" for checked in checks for line in cautions(*checked)]
    doubts = signal_doubts(outcome.folder, record.runs, model)
    if training.simulated and not record.simulated:
        doubts.append(SIMULATED_MODEL)
    if record.feedback_score and not checks:
        doubts.append(f"Feedback: {FEEDBACK_NOT_CHECKED}")
    newest = outcome.folder / record.models[-1].file
    data = {
        "session": str(outcome.folder),
        "simulated": record.simulated,
        "decoder": training.decoder,
        **verdict.as_json(),
        "calibration": asdict(training.score) | ({} if training.is_calibrated else _UNCALIBRATED),
        "model": str(newest),
        "controls": controls_data(training.controls if training.is_calibrated or not checks else checks[0].controls),
        "cautions": [*eye_and_muscle_lines(model, cautions), *in_feedback, *doubts],
    }
    if model.companion:
        data["confirming"] = asdict(model.companion.training.score)
    whose = "Calibration" if calibrated else "An earlier calibration"
    lines = [
        *rest_lines(record.runs),
        f"{whose}, cross-validated: {training.score}." if training.is_calibrated else BUILT_IN,
        *companion_lines(model),
        *eye_and_muscle_lines(model),
        *feedback_lines(record.runs),
        *(f"Feedback: {line}" for checked in checks for line in check_sentences(*checked)),
        *doubts,
        f"Verdict: {verdict.title}. {verdict.advice}",
    ]
    if record.models[-1].learned_here:
        lines.append(f"What the model has learned is in {newest.name}. Go on from it with --model last.")
    if record.simulated:
        lines.append(SIMULATED)
    emit(
        {**data, **feedback_data(record.runs), **(extra or {})}, [*lines, f"Saved in {outcome.folder}"], as_json=as_json
    )
