"""Decide which verdict a score and its checks deserve. The verdicts' titles and sentences are in `wording.py`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.review.verdict import wording
from app.review.verdict.eyes_and_muscle import clear_followers, removed_sources, unchecked_sources
from app.review.verdict.wording import Basis, Grade, Verdict
from classifiers.controls.results import Controls
from classifiers.validation.metrics import READY_ACCURACY, Score

_READY_UNDECIDED = 0.5  # the largest share of undecided trials that useful control allows
_ENOUGH_TRIALS = 20  # with this many answered trials, a poor score that does not beat chance is a failure
_SIGNIFICANCE_LEVEL = 0.05
# Two limits for the drop in accuracy when eye and muscle activity are removed from the signal.
_MEANINGFUL_DROP = 0.075  # the removal moves any score by a few points either way, so a smaller drop proves nothing
_STEERED_DROP = 0.2  # from this drop on, the eyes would steer the feedback, even if the remaining accuracy would do
_WORST_TO_BEST = (Grade.CHANCE, Grade.RECORD_MORE, Grade.READY)


class Checked(NamedTuple):
    """A decoder's score on some trials, and the eye and muscle checks of those trials."""

    score: Score
    controls: Controls


@dataclass(frozen=True)
class Evidence:
    """The input of `judge`: a score, its eye and muscle checks, and where the score came from."""

    score: Score | None  # None if there is neither a model nor scored feedback, or if they cannot be read
    checks: Sequence[Checked] = ()
    companions: Sequence[tuple[str, "Evidence"]] = ()  # further decoders that must work too, each with its name
    steps: Sequence[tuple[str, Score]] = ()  # the named steps of a trial, to say which step spoils the score
    screening: bool = False  # the calibration served only to choose the subject's tasks
    of_today: bool = True  # the score was measured in the session that is judged, and not in an earlier session
    unchecked: str = ""  # why a check that the score needs did not run, and the remedy
    basis: Basis = "calibration"
    model: str | None = None  # the session's model file that gave the score
    sham: bool = False  # the score is from runs with sham feedback
    short_feedback: Score | None = None  # later feedback that was passed over, because it had too few trials
    earlier_feedback: bool = False  # feedback was passed over, because a calibration followed it


def judge(evidence: Evidence) -> Verdict:
    """Return the verdict on a score, given its eye and muscle checks. Every verdict is made here.

    The verdict also says if the score is from an earlier session or from sham feedback, or if other feedback was passed
    over. A score from an earlier session never gives "ready".
    """
    score = evidence.score
    if score is None:
        if evidence.unchecked:
            return replace(wording.not_checked(evidence.unchecked), model=evidence.model)
        return wording.NOT_SCORED
    if not score.n_trials:
        return replace(wording.NOT_TESTED_YET, model=evidence.model)
    verdict = _with_origin(_judge_score(score, evidence), evidence)
    return replace(verdict, basis=evidence.basis, model=evidence.model, score=score)


def grade_of(score: Score) -> Grade:
    """Return the grade of a score by itself, before any check: too few trials, chance, record more or ready."""
    return Grade.TOO_FEW_TRIALS if too_few_trials(score) else _grade_by_accuracy(score)


def too_few_trials(score: Score) -> bool:
    """Return whether a score has too few trials to show either that there is control or that there is none."""
    if score.undecided == 1:
        return not _significantly_below(0, score.n_trials, READY_ACCURACY)
    if score.chance_limit >= 1:
        return True
    if score.above_chance or clearly_poor(score):
        return False
    return score.independent_trials < _ENOUGH_TRIALS or score.accuracy >= READY_ACCURACY


def clearly_poor(score: Score) -> bool:
    """Return whether the accuracy is significantly below the 70 % that useful control needs."""
    n_correct = round(score.accuracy * score.independent_trials)
    return _significantly_below(n_correct, score.independent_trials, READY_ACCURACY)


def seldom_answers(score: Score) -> bool:
    """Return whether the decoder answered in significantly fewer than half of the trials."""
    return _significantly_below(score.independent_trials, score.n_trials, 1 - _READY_UNDECIDED)


def _significantly_below(count: int, total: int, share: float) -> bool:
    """Return whether `count` of `total` is less than `share` (0 to 1), by a one-sided binomial test at 5 %."""
    from scipy.special import bdtr  # slow to import, and the window starts without it

    return bool(bdtr(count, total, share) < _SIGNIFICANCE_LEVEL)


def _grade_by_accuracy(score: Score) -> Grade:
    """Grade a score as chance, record more or ready, without asking whether it has enough trials.

    A score is ready if it beats chance, is at least 70 %, and leaves at most half of the trials undecided.
    """
    if not score.above_chance:
        return Grade.CHANCE
    if score.accuracy >= READY_ACCURACY and score.undecided <= _READY_UNDECIDED:
        return Grade.READY
    return Grade.RECORD_MORE


def _judge_score(score: Score, evidence: Evidence) -> Verdict:
    """Return the first verdict that fits a score of at least one trial. docs/methods.md lists the rules."""
    grade = grade_of(score)
    checks = evidence.checks
    if grade is Grade.TOO_FEW_TRIALS:
        if score.chance_limit >= 1:
            return wording.CANNOT_BEAT_CHANCE
        return _with_cued_artefacts(wording.TOO_FEW_TRIALS, checks)
    if score.undecided == 1:
        return wording.NO_TRIAL_DECIDED
    if grade is Grade.CHANCE:
        return _judge_steps(evidence.steps) or _with_cued_artefacts(wording.CHANCE, checks)
    for checked in checks:
        if failed := _judge_controls(checked):
            return failed
    if grade is Grade.RECORD_MORE and not evidence.screening:
        return _judge_steps(evidence.steps) or _with_cued_artefacts(wording.RECORD_MORE, checks)
    for name, companion in evidence.companions:
        if failed := _judge_companion(name, companion):
            return failed
    if evidence.unchecked:
        return wording.not_checked(evidence.unchecked)
    if evidence.screening:
        return wording.SCREENED
    if sources := _never_checked_sources(checks):
        return wording.ready_but_not_ruled_out(sources)
    return wording.READY


def _judge_controls(checked: Checked) -> Verdict | None:
    """Return a verdict if a score fails its checks for eyes, muscle and drift, or None if the score passes.

    A score fails if each class was recorded in a stretch of its own, so that drift could explain the score. It also
    fails if removing eye and muscle activity lowers its grade, or costs 20 percentage points or more while the eyes
    predict the cue and muscle does not. If the grade falls with a drop of under 7.5 points, the verdict is only "record
    more".
    """
    score, controls = checked
    if controls.classes_apart:
        return wording.CLASSES_RECORDED_APART
    if controls.without is None:
        return None
    drop = round(score.accuracy - controls.without.accuracy, 9)  # so that 90 % less 70 % is 20 points
    # Taking muscle out also costs some of the rhythms, so there a large drop proves less.
    steered = drop >= _STEERED_DROP and controls.eyes_follow and not controls.muscle_follows
    rank_before = _WORST_TO_BEST.index(_grade_by_accuracy(score))
    rank_after = _WORST_TO_BEST.index(_grade_by_accuracy(controls.without))
    if not steered and rank_after >= rank_before:
        return None
    if drop < _MEANINGFUL_DROP:
        return _with_cued_artefacts(wording.NARROW_MARGIN, [checked])
    return wording.may_rest_on_artefacts(removed_sources(controls))


def _judge_steps(steps: Sequence[tuple[str, Score]]) -> Verdict | None:
    """Return a verdict if one step of a trial, such as picking, works and another spoils the score, or else None.

    A step fails with an accuracy below 70 %. A step with a higher accuracy that does not beat chance counts neither as
    working nor as failing.
    """
    working = [name for name, score in steps if _grade_by_accuracy(score) is Grade.READY]
    failing = [name for name, score in steps if score.accuracy < READY_ACCURACY]
    if not (working and failing):
        return None
    return wording.step_fails(working, failing)


def _judge_companion(name: str, companion: Evidence) -> Verdict | None:
    """Return a verdict if a second decoder that must work too is not ready, or None if that decoder is ready."""
    verdict = judge(companion)
    if verdict.grade is Grade.READY:
        return None
    if verdict.grade is Grade.NOT_CHECKED:
        return verdict
    if verdict.grade is Grade.TOO_FEW_TRIALS:
        return wording.companion_has_too_few_trials(name, verdict)
    return wording.companion_fails(name, verdict)


def _never_checked_sources(checks: Sequence[Checked]) -> list[str]:
    """Return the artefact sources, such as eye movement, that none of these checks could test."""
    if not checks:
        return []
    first, *others = (unchecked_sources(controls) for _, controls in checks)
    return [source for source in first if all(source in other for other in others)]


def _with_cued_artefacts(verdict: Verdict, checks: Sequence[Checked]) -> Verdict:
    """Add to a verdict the artefact sources that alone predict the cue clearly better than chance, if there are any."""
    sources = list(dict.fromkeys(source for _, controls in checks for source in clear_followers(controls)))
    return wording.with_cue_note(verdict, sources) if sources else verdict


def _with_origin(verdict: Verdict, evidence: Evidence) -> Verdict:
    """Add notes to a verdict if its score is from an earlier session or sham feedback, or feedback was passed over.

    Feedback is passed over if it had too few trials, or if a calibration followed it. A score from an earlier session
    cannot give "ready": that verdict becomes "not tested today".
    """
    if not evidence.of_today:
        if verdict.grade is Grade.READY:
            verdict = wording.NOT_TESTED_TODAY
        else:
            verdict = wording.with_earlier_session_note(verdict)
    if evidence.sham:
        verdict = wording.with_sham_note(verdict)
    if evidence.short_feedback:
        return wording.with_short_feedback_note(verdict, evidence.short_feedback, evidence.basis)
    if evidence.earlier_feedback:
        return wording.with_later_calibration_note(verdict)
    return verdict
