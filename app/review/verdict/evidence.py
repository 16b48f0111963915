"""Gather the scores and checks that the verdict on a model or a session rests on.

This module reads no file itself: the caller passes functions that load a model and check feedback runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from app.errors import USER_ERRORS, explain
from app.review.scoring.paradigm_results import paradigm_results
from app.review.verdict.grading import Checked, Evidence, clearly_poor, judge, seldom_answers, too_few_trials
from app.review.verdict.wording import MODEL_PREDATES_CHECKS, NO_RUN_TO_CHECK, Grade, Verdict, will_retry
from app.sessions.models import NO_SCORE, Model
from app.sessions.session import ModelRecord, RunRecord, SessionRecord, feedback_score, runs_by_condition
from classifiers.validation.chance_limit import chance_limit
from classifiers.validation.metrics import MIN_FEEDBACK_TRIALS, Score
from paradigms.protocol.abilities import CompanionDecoder

_CHECKABLE_TRIALS = 30  # with fewer feedback trials, the eye and muscle checks are unreliable


@dataclass(frozen=True)
class FeedbackChecks:
    """The eye and muscle checks of some feedback runs: first of the main decoder, then of a second decoder."""

    found: Sequence[Checked] = ()  # a check that the trials do not allow is left out
    problem: str = ""  # why a check failed to run


LoadModel = Callable[[str], Model]
"""A function that loads a session's model by its file name, or raises one of `USER_ERRORS`."""
CheckFeedback = Callable[[Sequence[RunRecord]], FeedbackChecks]
"""A function that checks comparable feedback runs for eye and muscle activity."""


@dataclass(frozen=True)
class Assessment:
    """The evidence for a session's verdict, and the feedback checks that reports and tables show beside it."""

    evidence: Evidence
    feedback: FeedbackChecks  # of the latest comparable feedback runs, whether or not the verdict rests on them

    @property
    def verdict(self) -> Verdict:
        return judge(self.evidence)

    @property
    def may_rest_on_eyes_or_muscle(self) -> bool | None:
        """Whether a score of the session fails its eye and muscle checks. None if the checks did not run."""
        if any(map(fails_its_checks, (*self.evidence.checks, *self.feedback.found))):
            return True
        if self.evidence.unchecked or self.feedback.problem or not self.evidence.checks:
            return None
        return False


def fails_its_checks(checked: Checked) -> bool:
    """Return whether a score may come from eye or muscle activity, or from drift, and not from the brain.

    A score that does not beat chance has nothing to explain, and gives False.
    """
    return judge(Evidence(checked.score, [checked])).grade is Grade.NOT_THE_BRAIN


def model_evidence(model: Model, *, of_today: bool = True) -> Evidence:
    """Return the evidence on a model: its latest score, its eye and muscle checks, and its second decoder.

    The score is that of the calibration, unless the model has since been re-centred, or has learned from a feedback run
    with enough trials to judge. `of_today` says that the model was trained or re-centred in the present session.
    """
    training = model.training
    learned = training.learned
    checks = [Checked(each.score, each.controls) for each in (training, learned) if each and each.controls]
    checks = [checked for checked in checks if checked.score.n_trials]
    score = training.latest_score
    lacks_checks = not checks
    if learned and learned.has_enough_trials and not training.recentred:
        if too_few_trials(score) and training.is_calibrated:
            score = training.score
        else:
            lacks_checks = learned.controls is None
    unchecked = ""
    if lacks_checks:
        predates_checks = training.is_calibrated and training.controls is None
        unchecked = MODEL_PREDATES_CHECKS if predates_checks else NO_RUN_TO_CHECK
    return Evidence(
        score=score,
        checks=checks,
        companions=[("confirming", model_evidence(model.companion))] if model.companion else [],
        screening=bool(model.results.recommended_classes),
        of_today=of_today,
        unchecked=unchecked,
    )


def judge_model(model: Model, *, of_today: bool = True) -> Verdict:
    """Return the verdict on a model by itself, without a session's feedback runs.

    `of_today` says that the model was trained or re-centred in the present session.
    """
    return judge(model_evidence(model, of_today=of_today))


def retrained_with_checks(record: SessionRecord, file: str) -> ModelRecord | None:
    """Return the retrained model that supplies the eye and muscle checks which the model in `file` lacks.

    That is the latest model of the same decoder that was trained again in review. Returns None if there is no such
    model, or if `file` is not the session's own model, or if the model has checks of its own.
    """
    own = record.own_model
    if own is None or own.file != file or own.controls:
        return None
    retrained = (model for model in reversed(record.models) if model.in_review and model.controls)
    return next((model for model in retrained if model.decoder == own.decoder), None)


def load_with_checks(record: SessionRecord, file: str, load: LoadModel) -> Model:
    """Load a session's model, together with any eye and muscle checks that were made for it later.

    A model in file format 1 has no checks. If that model was trained again in review, it keeps its own score and gets
    the checks of the retrained model.
    """
    model = load(file)
    if retrained := retrained_with_checks(record, file):
        return _with_checks_of(model, load(retrained.file))
    return model


def _with_checks_of(model: Model, retrained: Model) -> Model:
    """Return `model` with the eye and muscle checks of `retrained`, and likewise for its second decoder."""
    companion = model.companion
    if companion and retrained.companion:
        companion = _with_checks_of(companion, retrained.companion)
    training = model.training.model_copy(update={"controls": retrained.training.controls})
    return replace(model, training=training, companion=companion)


def session_evidence(record: SessionRecord, load: LoadModel, check: CheckFeedback) -> Evidence:
    """Return a session's newest evidence: its last feedback with enough trials, or a calibration after that.

    If the session has neither, feedback with too few trials is judged, or else the earlier score of the model that the
    session used. `load` loads a model by its file name. `check` checks runs for eye and muscle activity, and is called
    only if feedback is judged.
    """
    groups = runs_by_condition(record.runs)
    scored = [(runs, score) for runs in groups if (score := feedback_score(runs))]
    judgeable = [(runs, score) for runs, score in scored if not too_few_trials(score) or seldom_answers(score)]
    today = [model for model in record.models if _is_of_today(record, model, load)]
    if today and (not judgeable or _came_after(record, today[-1], judgeable[-1][0])):
        evidence = replace(_stored_evidence(record, today[-1], load, of_today=True), model=today[-1].file)
        if not scored:
            return evidence
        if _came_after(record, today[-1], scored[-1][0]):
            return replace(evidence, earlier_feedback=True)
        return replace(evidence, short_feedback=scored[-1][1])
    if scored:
        runs, score = judgeable[-1] if judgeable else scored[-1]
        before = Evidence(None)
        if initial := _before_learning(record, runs[-1].model):
            before = _stored_evidence(record, initial, load, of_today=initial in today)
        evidence = feedback_evidence(runs, score, before, check(runs))
        return evidence if runs is scored[-1][0] else replace(evidence, short_feedback=scored[-1][1])
    if used := [model for model in record.models if not model.in_review]:
        return replace(_stored_evidence(record, used[-1], load, of_today=False), model=used[-1].file)
    return Evidence(None)


def feedback_evidence(runs: Sequence[RunRecord], score: Score, before: Evidence, checks: FeedbackChecks) -> Evidence:
    """Return the evidence from feedback runs of one condition, given their pooled score and eye and muscle checks.

    `before` is the evidence on the model that the runs began with. If the runs have no checks or fewer than 30 trials,
    that model's checks count too, provided that the model is from this session or the score beats chance. If the model
    had no score yet and the feedback stopped after a few trials, the evidence stays that of `before`.
    """
    if before.score == NO_SCORE and _hardly_began(score):
        return replace(before, model=runs[-1].model)
    well_checked = bool(checks.found) and score.n_trials >= _CHECKABLE_TRIALS
    # Another day's calibration may cast doubt on a good score, but does not explain a bad one.
    calibration_counts = not well_checked and (before.of_today or score.above_chance)
    counted = [*checks.found, *before.checks] if calibration_counts else list(checks.found)
    companions = [(name, _with_feedback_checks(each, checks.found[1:])) for name, each in before.companions]
    unchecked = ""
    if checks.problem:
        unchecked = will_retry(checks.problem)
    elif all(controls.too_few_trials for _, controls in [*checks.found, *before.checks]):
        unchecked = before.unchecked or NO_RUN_TO_CHECK
    try:
        steps, confirms = _steps(runs), runs[-1].settings.provides(CompanionDecoder)
    except USER_ERRORS as error:  # their paradigm is not installed
        steps, confirms, unchecked = [], False, explain(error)
    return Evidence(
        score=score,
        checks=counted,
        companions=companions if confirms else (),
        steps=steps,
        screening=before.screening,
        unchecked=unchecked,
        basis="feedback",
        model=runs[-1].model,
        sham=runs[-1].is_sham,
    )


def _hardly_began(score: Score) -> bool:
    """Return whether feedback stopped after so few trials that its score says nothing."""
    return too_few_trials(score) and score.n_trials < MIN_FEEDBACK_TRIALS and not clearly_poor(score)


def _with_feedback_checks(companion: Evidence, checks: Sequence[Checked]) -> Evidence:
    """Return a second decoder's evidence, no longer marked as unchecked if its feedback could be checked."""
    return companion if all(controls.too_few_trials for _, controls in checks) else replace(companion, unchecked="")


def _steps(runs: Sequence[RunRecord]) -> list[tuple[str, Score]]:
    """Return the name and score of each step of a trial, such as picking and confirming."""
    return [
        (step.name, Score(step.hits / step.trials, step.trials, chance_limit(step.trials, step.guess), 0.0))
        for step in paradigm_results(runs)[0].steps
        if step.trials
    ]


def _stored_evidence(record: SessionRecord, stored: ModelRecord, load: LoadModel, *, of_today: bool) -> Evidence:
    """Load one of a session's models and return its evidence, which is "not checked" if the file cannot be read.

    In that case `session.json` still gives the score and the checks of a model that was trained in the session.
    """
    try:
        return model_evidence(load_with_checks(record, stored.file, load), of_today=of_today)
    except USER_ERRORS as error:
        checks = [Checked(stored.score, stored.controls)] if stored.controls else []
        score = stored.score if stored.trained_here else None
        return Evidence(score, checks, of_today=of_today, unchecked=will_retry(explain(error)))


def _is_of_today(record: SessionRecord, stored: ModelRecord, load: LoadModel) -> bool:
    """Return whether a model was calibrated or re-centred in the session that stores it.

    A model that was trained later in review, or that came from learning during feedback, gives False.
    """
    if stored.in_review or stored.learned_here:
        return False
    if stored.trained_here:
        return True
    before = takewhile(lambda run: run.model != stored.file, record.runs)
    phases = [run.phase for run in before if run.phase in ("calibration", "feedback")]
    if not phases or phases[-1] != "calibration":
        return False
    try:
        return load(stored.file).training.recentred is not None
    except USER_ERRORS:
        return True  # the model may have been re-centred, and then the verdict must say that it cannot be read


def _came_after(record: SessionRecord, stored: ModelRecord, runs: Sequence[RunRecord]) -> bool:
    """Return whether a model was added to the session after the model that drove the last of these runs."""
    return runs[-1].model in [model.file for model in record.models[: record.models.index(stored)]]


def _before_learning(record: SessionRecord, file: str | None) -> ModelRecord | None:
    """Return the model that the model in `file` began as, before it learned from this session's feedback."""
    initial = None
    for model in record.models:
        if not (model.learned_here or model.in_review):
            initial = model
        if model.file == file:
            return initial
    return None
