"""A model's calibration in sentences."""

from app.review.verdict import judge_model
from app.sessions.models import Model
from classifiers.cutting import left_out_remarks


def score_lines(model: Model) -> list[str]:
    """Each score that the model has, on a line of its own."""
    training = model.training
    lines = [f"Cross-validated accuracy: {training.score}."]
    if training.recentred:
        lines[0] += f" That was on {training.created:%Y-%m-%d}."
        lines.append(f"While it was re-centred: {training.recentred}.")
    return lines + companion_lines(model)


def companion_lines(model: Model) -> list[str]:
    """The second decoder's score and verdict, if there is one."""
    if (second := model.companion) is None:
        return []
    return [f"Confirming by imagery: {second.training.score}. {judge_model(second).title}."]


def remarks(model: Model) -> list[str]:
    """How the score came about, and what was left out."""
    training = model.training
    left_out = left_out_remarks(training.unusable_trials, training.unusable_channels)
    return [*model.findings.remarks(), *left_out, *training.warnings]
