"""The one function that turns evidence into a verdict, and the verdicts that it can give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal, NamedTuple

from app.review.verdict.eyes_and_muscle import SAY_TO_SUBJECT, clear_followers, removed_sources, unchecked_sources
from classifiers.controls.results import Controls
from classifiers.validation.metrics import READY_ACCURACY, Score

Mark = Literal["good", "caution", "bad", "plain"]
Basis = Literal["calibration", "feedback"]

READY_UNDECIDED = 0.5
_ENOUGH_TRIALS = 20  # answered ones; from here on, a poor score that does not beat chance is a failure
_SIGNIFICANT = 0.05
_TELLING_DROP = 0.075  # cleaning moves a score by a few points either way, so a smaller drop blames nothing
_STEERED_DROP = 0.2  # the eyes would steer the feedback, even if what is left would do


class Grade(StrEnum):
    """The stable word for a verdict. Code and scripts compare this, and never a verdict's wording."""

    READY = "ready"
    SCREENED = "screened"
    RECORD_MORE = "record_more"
    PART_FAILS = "part_fails"
    NOT_THE_BRAIN = "not_the_brain"
    CHANCE = "chance"
    TOO_FEW_TRIALS = "too_few_trials"
    NOT_CHECKED = "not_checked"
    UNTESTED = "untested"
    NOT_SCORED = "not_scored"


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    mark: Mark
    json_text: str  # the JSON's `verdict`. Scripts compare it, so it is never reworded
    title: str  # for the screen. It begins with "Ready" only if the grade is
    advice: str  # for the experimenter
    answer: str  # to the clinician's "Did this session work?"
    meaning: str
    basis: Basis | None = None  # the score that it rests on; None if there is no score
    model: str | None = field(default=None, compare=False)  # the session's model file that gave that score
    score: Score | None = field(default=None, compare=False)

    def as_json(self) -> dict[str, str]:
        """The keys that every command and table has for a verdict."""
        return {"verdict": self.json_text, "grade": self.grade.value}


class Checked(NamedTuple):
    """A decoder's score on some trials, and the eye and muscle checks of the same trials."""

    score: Score
    controls: Controls


@dataclass(frozen=True)
class Evidence:
    score: Score | None  # None if there is neither a model nor scored feedback, or if they cannot be read
    checks: Sequence[Checked] = ()
    needs: Sequence[tuple[str, "Evidence"]] = ()  # further decoders that must work too, each with its name
    steps: Sequence[tuple[str, Score]] = ()  # the named steps of a trial, to say which one spoils the score
    screening: bool = False  # it only chooses tasks
    of_today: bool = True
    unchecked: str = ""  # why a check that the score needs did not run, and the remedy
    basis: Basis = "calibration"
    model: str | None = None
    sham: bool = False  # the score is of sham runs
    short_feedback: Score | None = None  # later feedback that was passed over, because it had too few trials
    earlier_feedback: bool = False  # feedback was passed over, because a calibration followed it


_READY = Verdict(
    Grade.READY,
    "good",
    json_text="Ready for feedback",
    title="Ready for feedback",
    advice="The model tells the tasks apart well enough to give control.",
    answer="Yes",
    meaning="The computer recognised what was meant well enough for control.",
)
_SCREENED = Verdict(
    Grade.SCREENED,
    "good",
    json_text="Tasks recommended",
    title="Tasks recommended",
    advice="Calibrate with them next.",
    answer="Screening only",
    meaning="The tasks could be told apart, and the best three were recommended.",
)
_NOT_SCORED = Verdict(
    Grade.NOT_SCORED,
    "caution",
    json_text="Not scored",
    title="Not scored",
    advice="Train a model on a calibration to get a score.",
    answer="Not scored",
    meaning="No model has been trained on this session or run during it.",
)
_UNTESTED = Verdict(
    Grade.UNTESTED,
    "caution",
    json_text="Not tested today",
    title="Not tested in this session",
    advice="The model's score is from an earlier session. The first feedback run will show whether it still holds.",
    answer="Not scored",
    meaning="The model came from an earlier session, and nothing in this one tested it.",
)
_TOO_FEW = Verdict(
    Grade.TOO_FEW_TRIALS,
    "caution",
    json_text="Too few trials to judge",
    title="Too few trials to judge",
    advice="With so few trials, this score could be control or luck. Add another run.",
    answer="Too few trials",
    meaning="With so few trials, this score could be control or luck.",
)
_UNTRIED = replace(
    _TOO_FEW,
    json_text="Not tested yet",
    title="Not tested yet",
    advice="The model has had too few trials with this subject. A whole feedback run will show whether it works.",
    meaning="The built-in model was used, and too few trials tested it.",
)
_UNTESTABLE = replace(
    _TOO_FEW,
    json_text="Not tested: no score could have beaten chance",
    advice="The answered trials were too few, or all of one class. Add a longer run that has trials of every class.",
    meaning="The answered trials were too few, or all of one class, so even a perfect score would have shown nothing.",
)
_RECORD_MORE = Verdict(
    Grade.RECORD_MORE,
    "caution",
    json_text="Record more",
    title="Record more",
    advice="The model does better than guessing, but the feedback would often be wrong or missing. Add another run.",
    answer="Partly",
    meaning="Recognition was better than guessing, but too often wrong or missing for good control.",
)
_NARROW = replace(
    _RECORD_MORE,
    advice="The score is too narrow to stand once eyes and muscle are taken out. Add another run.",
    meaning="Recognition was better than guessing, but too narrowly to stand once eyes and muscle are taken out.",
)
_CHANCE = Verdict(
    Grade.CHANCE,
    "bad",
    json_text="No better than chance",
    title="No better than chance",
    advice="Guessing could have scored this. Check the signal, explain the task again, and add another run.",
    answer="Not shown",
    meaning="Guessing could have scored as much on this many trials.",
)
_NO_ANSWER = replace(
    _CHANCE,
    json_text="No better than chance: no trial was decided",
    title="No better than chance: no trial was decided",
    advice="The signal may be flat or missing. Check it in the scope.",
    meaning="The computer gave no answer in any trial, as when the signal is flat or missing.",
)
_APART = Verdict(
    Grade.NOT_THE_BRAIN,
    "bad",
    json_text="Not ready: the classes were recorded apart",
    title="Not ready: the classes were recorded apart",
    advice="Any slow change of the signal tells them apart. Record them mixed within each run.",
    answer="Not shown",
    meaning="Each task was recorded in a stretch of its own, so the score may show drift and not the task.",
)
_WORST_TO_BEST = (Grade.CHANCE, Grade.RECORD_MORE, Grade.READY)


def judge(evidence: Evidence) -> Verdict:
    """The verdict on a score and all that bears on it."""
    if (score := evidence.score) is None:
        return replace(_not_checked(evidence.unchecked), model=evidence.model) if evidence.unchecked else _NOT_SCORED
    if not score.n_trials:
        return replace(_UNTRIED, model=evidence.model)
    verdict = _judge_score(score, evidence)
    if not evidence.of_today:
        earlier = "That is the model's score in an earlier session, and nothing in this one tested it."
        verdict = _UNTESTED if verdict.grade is Grade.READY else _adding(verdict, earlier)
    return replace(_naming_basis(verdict, evidence), basis=evidence.basis, model=evidence.model, score=score)


def grade_of(score: Score) -> Grade:
    """The grade of a score by itself, before any check: too few trials, chance, record more or ready."""
    return Grade.TOO_FEW_TRIALS if too_few_trials(score) else _by_accuracy(score)


def too_few_trials(score: Score) -> bool:
    """Whether a score shows neither that there is control nor that there is none."""
    if score.undecided == 1:
        return not _significantly_below(0, score.n_trials, READY_ACCURACY)
    if score.chance_limit >= 1:
        return True
    if score.above_chance or clearly_poor(score):
        return False
    return score.independent_trials < _ENOUGH_TRIALS or score.accuracy >= READY_ACCURACY


def clearly_poor(score: Score) -> bool:
    """Whether the accuracy is significantly below that of useful control."""
    return _significantly_below(_hits(score), score.independent_trials, READY_ACCURACY)


def seldom_answers(score: Score) -> bool:
    """Whether significantly more trials went unanswered than useful control allows."""
    return _significantly_below(score.independent_trials, score.n_trials, 1 - READY_UNDECIDED)


def in_counts(score: Score) -> str:
    """A score of few trials, as in "8 of 10 trials correct". A percentage would look more certain than it is."""
    answered = score.independent_trials
    if unanswered := score.n_trials - answered:
        return f"{_hits(score)} of {score.n_trials} trials correct, {unanswered} unanswered"
    return f"{_hits(score)} of {answered} trials correct"


def _hits(score: Score) -> int:
    return round(score.accuracy * score.independent_trials)


def _significantly_below(count: int, total: int, share: float) -> bool:
    from scipy.special import bdtr  # slow to import, and the window starts without it

    return bool(bdtr(count, total, share) < _SIGNIFICANT)


def _by_accuracy(score: Score) -> Grade:
    if not score.above_chance:
        return Grade.CHANCE
    if score.accuracy >= READY_ACCURACY and score.undecided <= READY_UNDECIDED:
        return Grade.READY
    return Grade.RECORD_MORE


def _judge_score(score: Score, evidence: Evidence) -> Verdict:
    grade, checks = grade_of(score), evidence.checks
    if grade is Grade.TOO_FEW_TRIALS:
        return _UNTESTABLE if score.chance_limit >= 1 else _naming_followers(_TOO_FEW, checks)
    if score.undecided == 1:
        return _NO_ANSWER
    if grade is Grade.CHANCE:
        return _failing_step(evidence.steps) or _naming_followers(_CHANCE, checks)
    if failed := next(filter(None, map(_not_the_brain, checks)), None):
        return failed
    if grade is Grade.RECORD_MORE and not evidence.screening:
        return _failing_step(evidence.steps) or _naming_followers(_RECORD_MORE, checks)
    if unmet := next(filter(None, (_unmet_need(*need) for need in evidence.needs)), None):
        return unmet
    if evidence.unchecked:
        return _not_checked(evidence.unchecked)
    return _SCREENED if evidence.screening else _naming_unchecked(checks)


def _adding(verdict: Verdict, sentence: str) -> Verdict:
    return replace(verdict, advice=f"{verdict.advice} {sentence}", meaning=f"{verdict.meaning} {sentence}")


def _naming_basis(verdict: Verdict, evidence: Evidence) -> Verdict:
    """Say so if the verdict does not rest on the session's latest real feedback."""
    if evidence.sham:
        verdict = _adding(verdict, "This rests on sham runs, in which the subject saw another run's output.")
        verdict = replace(verdict, title=f"{verdict.title} (sham runs)")
    if short := evidence.short_feedback:
        basis = "the calibration" if evidence.basis == "calibration" else "the feedback before it"
        return _adding(
            verdict, f"The last feedback was too short to judge ({in_counts(short)}), so this rests on {basis}."
        )
    if evidence.earlier_feedback:
        return _adding(verdict, "This rests on the calibration that followed the feedback.")
    return verdict


def _not_checked(reason: str) -> Verdict:
    said = f"The checks for eye and muscle activity did not run, so it is not known whether there is control. {reason}"
    return Verdict(
        Grade.NOT_CHECKED,
        "caution",
        json_text="Not checked",
        title="Not checked",
        advice=said,
        answer="Not checked",
        meaning=said,
    )


def _naming_unchecked(checks: Sequence[Checked]) -> Verdict:
    """Ready, but with a caution where no check of these could rule a source out."""
    lacking = [unchecked_sources(controls) for _, controls in checks]
    sources = [source for source in next(iter(lacking), []) if all(source in own for own in lacking)]
    if not sources:
        return _READY
    return replace(_adding(_READY, f"But {' and '.join(sources)} could not be ruled out."), mark="caution")


def _not_the_brain(checked: Checked) -> Verdict | None:
    """The verdict if the score is much lower or in a lower grade without eyes and muscle, or could be drift."""
    score, controls = checked
    if controls.classes_apart:
        return _APART
    if controls.without is None:
        return None
    drop = round(score.accuracy - controls.without.accuracy, 9)  # so that 90 % less 70 % is 20 points
    # Taking muscle out also costs some of the rhythms, so there a large drop proves less.
    steered = drop >= _STEERED_DROP and controls.eyes_follow and not controls.muscle_follows
    before, after = (_WORST_TO_BEST.index(_by_accuracy(each)) for each in (score, controls.without))
    if not steered and after >= before:
        return None
    if drop < _TELLING_DROP:
        return _naming_followers(_NARROW, [checked])
    sources = removed_sources(controls)
    named = " and ".join(sources)
    return Verdict(
        Grade.NOT_THE_BRAIN,
        "bad",
        json_text=f"Not ready: the score may rest on {named}",
        title=f"Not ready: the score may rest on {named}",
        advice=f"{_instructions(sources)} Then calibrate afresh.",
        answer="Not shown",
        meaning=f"The score does not stand without {named}, so it is no evidence of control by the brain.",
    )


def _naming_followers(verdict: Verdict, checks: Sequence[Checked]) -> Verdict:
    sources = list(dict.fromkeys(source for _, controls in checks for source in clear_followers(controls)))
    if not sources:
        return verdict
    named = " and ".join(sources)
    return replace(
        verdict,
        json_text=f"{verdict.json_text}; the cue shows in {named}",
        title=f"{verdict.title}; the cue shows in {named}",
        advice=f"{verdict.advice} {_instructions(sources)}",
        meaning=f"{verdict.meaning} The cue shows in {named}.",
    )


def _instructions(sources: Sequence[str]) -> str:
    return f"Tell the subject: “{' '.join(SAY_TO_SUBJECT[source] for source in sources)}”"


def _failing_step(steps: Sequence[tuple[str, Score]]) -> Verdict | None:
    """The verdict if one step of a trial works and another spoils the score. A good but unproven step does neither."""
    working = " and ".join(name for name, score in steps if _by_accuracy(score) is Grade.READY)
    failing = " and ".join(name for name, score in steps if score.accuracy < READY_ACCURACY)
    if not (working and failing):
        return None
    return Verdict(
        Grade.PART_FAILS,
        "caution",
        json_text=f"Not ready: {working} works, but {failing} does not",
        title=f"Not ready: {working} works, but {failing} does not",
        advice=f"Calibrate again, or do without {failing}.",
        answer="Partly",
        meaning=f"{working.capitalize()} works, but {failing} does not.",
    )


def _unmet_need(name: str, needed: Evidence) -> Verdict | None:
    """The verdict if a further decoder that must work is not ready."""
    own = judge(needed)
    if own.grade is Grade.READY:
        return None
    if own.grade is Grade.NOT_CHECKED:
        return own
    advice = f"The rest works. {own.advice} Or switch {name} off in the protocol."
    if own.grade is Grade.TOO_FEW_TRIALS:
        meaning = f"The rest works, but {name} had too few trials to judge."
        return replace(_TOO_FEW, title=f"Too few trials to judge {name}", advice=advice, meaning=meaning)
    states = {Grade.CHANCE: "is no better than chance", Grade.NOT_THE_BRAIN: "may rest on eyes or muscle"}
    state = states.get(own.grade, "is too often wrong")
    return Verdict(
        Grade.PART_FAILS,
        "caution",
        json_text=f"Not ready: {name} {state}",
        title=f"Not ready: {name} {state}",
        advice=advice,
        answer="Partly",
        meaning=f"The rest works, but {name} {state}.",
    )
