"""Gather what bears on a model's or a session's verdict. Files are read only through the functions that are given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from app.errors import USER_ERRORS, explain
from app.review.scoring.paradigm_results import paradigm_results
from app.review.verdict.grading import Checked, Evidence, clearly_poor, judge, seldom_answers, too_few_trials
from app.review.verdict.wording import MODEL_PREDATES_CHECKS, NO_RUN_TO_CHECK, Grade, Verdict, will_retry
from app.sessions.models import NO_SCORE, Model
from app.sessions.session import ModelRecord, RunRecord, SessionRecord, alike_groups, feedback_score
from classifiers.validation.chance_limit import chance_limit
from classifiers.validation.metrics import TELLING_TRIALS, Score

_CHECKABLE_TRIALS = 30  # with fewer, feedback cannot be checked well


@dataclass(frozen=True)
class FeedbackChecks:
    """The eye and muscle checks of some feedback runs: of their decoder, then of its companion."""

    found: Sequence[Checked] = ()  # without those that the trials do not allow
    problem: str = ""  # why a check failed to run


LoadModel = Callable[[str], Model]
"""Loads one of a session's models by its file's name, or raises one of `USER_ERRORS`."""
CheckFeedback = Callable[[Sequence[RunRecord]], FeedbackChecks]


@dataclass(frozen=True)
class Assessment:
    """A session's verdict, with what reports and tables show beside it."""

    evidence: Evidence
    feedback: FeedbackChecks  # of the latest alike runs, whether or not the verdict rests on them

    @property
    def verdict(self) -> Verdict:
        return judge(self.evidence)

    @property
    def may_rest_on_the_body(self) -> bool | None:
        """Whether a score of the session does not stand without eyes and muscle. None if that was not checked."""
        if any(map(fails_its_checks, (*self.evidence.checks, *self.feedback.found))):
            return True
        return None if self.evidence.unchecked or self.feedback.problem or not self.evidence.checks else False


def fails_its_checks(checked: Checked) -> bool:
    """Whether a score does not stand without eyes and muscle."""
    return judge(Evidence(checked.score, [checked])).grade is Grade.NOT_THE_BRAIN


def model_evidence(model: Model, *, of_today: bool = True) -> Evidence:
    """A model's calibration; or its later score, once it has been re-centred or has learned."""
    training, learned = model.training, model.training.learned
    checks = [Checked(each.score, each.controls) for each in (training, learned) if each and each.controls]
    checks = [checked for checked in checks if checked.score.n_trials]
    score, lacks_checks = training.latest_score, not checks
    if learned and learned.is_telling and not training.recentred:
        if too_few_trials(score) and training.is_calibrated:
            score = training.score
        else:
            lacks_checks = learned.controls is None
    is_old = training.is_calibrated and training.controls is None
    return Evidence(
        score=score,
        checks=checks,
        companions=[("confirming", model_evidence(model.companion))] if model.companion else [],
        screening=bool(model.results.recommended_classes),
        of_today=of_today,
        unchecked=(MODEL_PREDATES_CHECKS if is_old else NO_RUN_TO_CHECK) if lacks_checks else "",
    )


def judge_model(model: Model, *, of_today: bool = True) -> Verdict:
    """The verdict on a model by itself. `of_today` says that it was trained or re-centred in the present session."""
    return judge(model_evidence(model, of_today=of_today))


def later_checks_of(record: SessionRecord, file: str) -> ModelRecord | None:
    """If this is the session's own model and was never checked: the same decoder, as it was trained again in review."""
    own = record.own_model
    if own is None or own.file != file or own.controls:
        return None
    again = (model for model in reversed(record.models) if model.in_review and model.controls)
    return next((model for model in again if model.decoder == own.decoder), None)


def checked_model(record: SessionRecord, file: str, load: LoadModel) -> Model:
    """A session's model. One of format 1 keeps its score, and gets the checks that training it again has made."""
    model = load(file)
    return _with_checks_of(model, load(later.file)) if (later := later_checks_of(record, file)) else model


def _with_checks_of(model: Model, later: Model) -> Model:
    companion = model.companion
    if companion and later.companion:
        companion = _with_checks_of(companion, later.companion)
    training = model.training.model_copy(update={"controls": later.training.controls})
    return replace(model, training=training, companion=companion)


def session_evidence(record: SessionRecord, load: LoadModel, check: CheckFeedback) -> Evidence:
    """A session's newest evidence: its last feedback of enough trials, or a calibration that followed that.

    Feedback of too few trials is judged only if the session has neither. `check` is called only if feedback is judged.
    """
    groups = alike_groups(record.runs)
    scored = [(runs, score) for runs in groups if (score := feedback_score(runs))]
    telling = [(runs, score) for runs, score in scored if not too_few_trials(score) or seldom_answers(score)]
    today = [model for model in record.models if _is_of_today(record, model, load)]
    if today and (not telling or _came_after(record, today[-1], telling[-1][0])):
        evidence = replace(_stored_evidence(record, today[-1], load, of_today=True), model=today[-1].file)
        if not scored:
            return evidence
        if _came_after(record, today[-1], scored[-1][0]):
            return replace(evidence, earlier_feedback=True)
        return replace(evidence, short_feedback=scored[-1][1])
    if scored:
        runs, score = (telling or scored)[-1]
        origin = _origin(record, runs[-1].model)
        before = _stored_evidence(record, origin, load, of_today=origin in today) if origin else Evidence(None)
        evidence = feedback_evidence(runs, score, before, check(runs))
        return evidence if runs is scored[-1][0] else replace(evidence, short_feedback=scored[-1][1])
    if used := [model for model in record.models if not model.in_review]:
        return replace(_stored_evidence(record, used[-1], load, of_today=False), model=used[-1].file)
    return Evidence(None)


def feedback_evidence(runs: Sequence[RunRecord], score: Score, before: Evidence, checks: FeedbackChecks) -> Evidence:
    """The evidence of alike feedback runs with this score. `before` is that of the model which they began with."""
    if before.score == NO_SCORE and _hardly_began(score):
        return replace(before, model=runs[-1].model)
    well_checked = bool(checks.found) and score.n_trials >= _CHECKABLE_TRIALS
    # Another day's calibration may cast doubt on a good score, but does not explain a bad one.
    calibration_counts = not well_checked and (before.of_today or score.above_chance)
    counted = [*checks.found, *before.checks] if calibration_counts else list(checks.found)
    unchecked = will_retry(checks.problem) if checks.problem else ""
    if all(controls.too_few_trials for _, controls in [*checks.found, *before.checks]):
        unchecked = unchecked or before.unchecked or NO_RUN_TO_CHECK
    try:
        steps, confirms = _steps(runs), runs[-1].settings.companion is not None
    except USER_ERRORS as error:  # their paradigm is not installed
        steps, confirms, unchecked = [], False, explain(error)
    return Evidence(
        score=score,
        checks=counted,
        companions=[(name, _with_own_checks(need, checks.found[1:])) for name, need in before.companions]
        if confirms
        else (),
        steps=steps,
        screening=before.screening,
        unchecked=unchecked,
        basis="feedback",
        model=runs[-1].model,
        sham=runs[-1].is_sham,
    )


def _hardly_began(score: Score) -> bool:
    return too_few_trials(score) and score.n_trials < TELLING_TRIALS and not clearly_poor(score)


def _with_own_checks(need: Evidence, checks: Sequence[Checked]) -> Evidence:
    """A companion that was never checked in calibration counts as checked once its feedback is."""
    return need if all(controls.too_few_trials for _, controls in checks) else replace(need, unchecked="")


def _steps(runs: Sequence[RunRecord]) -> list[tuple[str, Score]]:
    return [
        (step.name, Score(step.hits / step.trials, step.trials, chance_limit(step.trials, step.guess), 0.0))
        for step in paradigm_results(runs)[0].steps
        if step.trials
    ]


def _stored_evidence(record: SessionRecord, stored: ModelRecord, load: LoadModel, *, of_today: bool) -> Evidence:
    """If the model cannot be read, `session.json` still has the score and checks of one that was trained here."""
    try:
        return model_evidence(checked_model(record, stored.file, load), of_today=of_today)
    except USER_ERRORS as error:
        checks = [Checked(stored.score, stored.controls)] if stored.controls else []
        score = stored.score if stored.trained_here else None
        return Evidence(score, checks, of_today=of_today, unchecked=will_retry(explain(error)))


def _is_of_today(record: SessionRecord, stored: ModelRecord, load: LoadModel) -> bool:
    """Whether a model was trained or re-centred in its session."""
    if stored.in_review or stored.learned_here:
        return False
    if stored.trained_here:
        return True
    before = takewhile(lambda run: run.model != stored.file, record.runs)
    if [run.phase for run in before if run.phase in ("calibration", "feedback")][-1:] != ["calibration"]:
        return False
    try:
        return load(stored.file).training.recentred is not None
    except USER_ERRORS:
        return True  # it may have been, and then the verdict must say that it cannot be read


def _came_after(record: SessionRecord, stored: ModelRecord, runs: Sequence[RunRecord]) -> bool:
    """Whether a model was added to the session after the one that drove the last of these runs."""
    return runs[-1].model in [model.file for model in record.models[: record.models.index(stored)]]


def _origin(record: SessionRecord, file: str | None) -> ModelRecord | None:
    """A model as it was before it learned anything in this session."""
    origin = None
    for model in record.models:
        if not (model.learned_here or model.in_review):
            origin = model
        if model.file == file:
            return origin
    return None
