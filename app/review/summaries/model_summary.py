"""A model's scores, checks and remarks, as sentences for people."""

from collections.abc import Callable

from app.review.verdict.evidence import judge_model
from app.review.verdict.eyes_and_muscle import check_sentences
from app.review.verdict.wording import Grade
from app.sessions.models import Model
from classifiers.controls.results import Controls
from classifiers.signal.runs import left_out_remarks
from classifiers.validation.metrics import Score

BUILT_IN = "The model began as the built-in one, of other people's rhythms, without a calibration."
SIMULATED_MODEL = "The model has learned from simulated data, and will not suit a real signal."


def score_lines(model: Model) -> list[str]:
    """Return a line for each score of a model: from calibration, learning, re-centring and its second decoder."""
    training = model.training
    lines = [f"Cross-validated accuracy: {training.score}." if training.is_calibrated else BUILT_IN]
    if training.is_calibrated and (training.recentred or training.learned):
        lines[0] += f" That was on {training.created:%Y-%m-%d}."
    if (learned := training.learned) and learned.score.n_trials:
        lines.append(f"It learned until {learned.when:%Y-%m-%d %H:%M}. Its last run: {learned.score}.")
    if training.recentred:
        lines.append(f"While it was re-centred: {training.recentred}.")
    return lines + companion_lines(model)


def companion_lines(model: Model) -> list[str]:
    """Return a line with the score and verdict of a model's second decoder, or no line if the model has none."""
    if (companion := model.companion) is None:
        return []
    return [f"Confirming by imagery: {companion.training.score}. {_companion_verdict(companion)}"]


def _companion_verdict(companion: Model) -> str:
    verdict = judge_model(companion)
    return "That is enough." if verdict.grade is Grade.READY else f"{verdict.title}."


def eye_and_muscle_lines(
    model: Model, describe: Callable[[Score, Controls | None], list[str]] = check_sentences
) -> list[str]:
    """Return sentences on the eye and muscle checks of a model and of its second decoder.

    By default every check is described. With `describe=cautions`, only the checks that give cause for doubt are.
    """
    training = model.training
    lines = describe(training.score, training.controls) if training.is_calibrated else []
    if (learned := training.learned) and learned.controls and (sentences := describe(learned.score, learned.controls)):
        lines.append(f"In the last run that it learned from: {' '.join(sentences)}")
    companion = model.companion
    if companion and (sentences := describe(companion.training.score, companion.training.controls)):
        lines.append(f"Confirming: {' '.join(sentences)}")
    return lines


def remarks(model: Model) -> list[str]:
    """Return sentences on how a model's score came about, and on the trials and channels that were left out."""
    training = model.training
    left_out = left_out_remarks(training.unusable_trials, training.unusable_channels)
    return [*model.results.remarks(), *left_out, *training.warnings]
