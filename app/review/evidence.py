"""Gather what bears on a model's or a session's verdict."""

from collections.abc import Sequence
from dataclasses import replace

from app.review.paradigm_output import paradigm_results
from app.review.verdict import Checked, Evidence, Grade, Verdict, judge
from app.sessions.models import Model
from app.sessions.session import ModelRecord, RunRecord, feedback_score, latest_alike
from classifiers.metrics import READY_ACCURACY, TELLING_TRIALS, Score, chance_limit

_CHECKABLE_TRIALS = 30  # with fewer, feedback cannot be checked well


def model_evidence(model: Model, *, of_today: bool = True) -> Evidence:
    """Its calibration; or its later score, once it has been re-centred or has learned."""
    training = model.training
    checked = (each for each in (training, training.learned) if each and each.score.n_trials)
    return Evidence(
        score=training.latest_score,
        checks=[Checked(each.score, each.controls) for each in checked if each.controls],
        needs=[("confirming", model_evidence(model.companion))] if model.companion else [],
        screening=bool(model.findings.recommended_classes),
        of_today=of_today,
    )


def judge_model(model: Model, *, of_today: bool = True) -> Verdict:
    """`of_today` says that it was trained or re-centred in the present session."""
    return judge(model_evidence(model, of_today=of_today))


def fails_its_checks(checked: Checked) -> bool:
    """Whether a score does not stand without eyes and muscle."""
    return judge(Evidence(checked.score, [checked])).grade is Grade.NOT_THE_BRAIN


def rests_on_the_body(model: ModelRecord) -> bool:
    """The same, of a stored model's calibration."""
    return model.controls is not None and fails_its_checks(Checked(model.score, model.controls))


def feedback_decides(runs: Sequence[RunRecord], *, calibrated_today: bool) -> Score | None:
    """The feedback's score, unless it is of so few trials that today's calibration says more."""
    score = feedback_score(runs)
    if score is None or not calibrated_today or score.n_trials >= TELLING_TRIALS or score.above_chance:
        return score
    from scipy.special import bdtr

    hits = round(score.accuracy * score.independent_trials)
    return score if bdtr(hits, score.n_trials, READY_ACCURACY) < 0.05 else None


def judge_session(
    runs: Sequence[RunRecord], model: Model, checks: Sequence[Checked] = (), *, of_today: bool
) -> Verdict:
    """The verdict on the runs' feedback, or else on the model. `checks` are those of the feedback's own trials."""
    evidence = model_evidence(model, of_today=of_today)
    if (score := feedback_decides(runs, calibrated_today=of_today or not evidence.score.n_trials)) is None:
        return judge(evidence)
    scored = latest_alike(runs)
    well_checked = bool(checks) and score.n_trials >= _CHECKABLE_TRIALS
    # Another day's calibration may cast doubt on a good score, but does not explain a bad one.
    calibration_counts = not well_checked and (of_today or score.above_chance)
    steps = [
        (step.name, Score(step.hits / step.trials, step.trials, chance_limit(step.trials, step.guess), 0.0))
        for step in paradigm_results(scored)[0].steps
        if step.trials
    ]
    evidence = replace(
        evidence,
        score=score,
        checks=[*checks, *evidence.checks] if calibration_counts else checks,
        needs=evidence.needs if scored[-1].settings.companion else (),
        steps=steps,
        of_today=True,
    )
    return judge(evidence)
