"""The one judgement of a score, which the wizard, the commands and the report all show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal, NamedTuple

from app.review.body_checks import SAY_TO_SUBJECT, clear_followers, removed_sources, unchecked_sources
from classifiers.controls.result import Controls
from classifiers.metrics import READY_ACCURACY, Score

Mark = Literal["good", "caution", "bad", "plain"]

READY_UNDECIDED = 0.5
_TELLING_DROP = 0.075  # cleaning moves a score by a few points either way, so a smaller drop blames nothing
_STEERED_DROP = 0.2  # the eyes would steer the feedback, even if what is left would do


class Grade(Enum):
    READY = auto()
    SCREENED = auto()
    UNTESTED = auto()
    RECORD_MORE = auto()
    PART_FAILS = auto()
    NOT_THE_BRAIN = auto()
    CHANCE = auto()


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    mark: Mark
    title: str  # it begins with "Ready" only if the grade is
    advice: str  # for the experimenter
    answer: str  # to the clinician's "Did this session work?"
    meaning: str


class Checked(NamedTuple):
    """A decoder's score on some trials, and the eye and muscle checks of the same trials."""

    score: Score
    controls: Controls


@dataclass(frozen=True)
class Evidence:
    score: Score
    checks: Sequence[Checked] = ()
    needs: Sequence[tuple[str, "Evidence"]] = ()  # further decoders that must work too, each with its name
    steps: Sequence[tuple[str, Score]] = ()  # the named steps of a trial, to say which one spoils the score
    screening: bool = False  # it only chooses tasks
    of_today: bool = True


_READY = Verdict(
    Grade.READY,
    "good",
    "Ready for feedback",
    "The model tells the tasks apart well enough to give control.",
    "Yes",
    "The computer recognised what was meant well enough for control.",
)
_SCREENED = Verdict(
    Grade.SCREENED,
    "good",
    "Tasks recommended",
    "Calibrate with them next.",
    "Screening only",
    "The tasks could be told apart, and the best three were recommended.",
)
_UNTESTED = Verdict(
    Grade.UNTESTED,
    "caution",
    "Not tested today",
    "Its score is from an earlier session. The first feedback run will show whether it still holds.",
    "Not scored",
    "The model came from an earlier session, and nothing in this one tested it.",
)
_UNTRIED = replace(
    _UNTESTED,
    title="Not tested yet",
    advice="It has had too few trials with this subject. A whole feedback run will show whether it works.",
    meaning="The built-in model was used, and too few trials tested it.",
)
_UNTESTABLE = replace(
    _UNTESTED,
    title="Not tested: no score could have beaten chance",
    advice="The trials were too few, or all of one class. Give a run with mixed cues.",
    meaning="The trials were too few, or all of one class, so even a perfect score would have shown nothing.",
)
_RECORD_MORE = Verdict(
    Grade.RECORD_MORE,
    "caution",
    "Record more",
    "The model does better than guessing, but the feedback would often be wrong or missing. Add another run.",
    "Partly",
    "Recognition was better than guessing, but too often wrong or missing for good control.",
)
_NARROW = replace(
    _RECORD_MORE,
    advice="The score is too narrow to stand once eyes and muscle are taken out. Add another run.",
    meaning="Recognition was better than guessing, but too narrowly to stand once eyes and muscle are taken out.",
)
_CHANCE = Verdict(
    Grade.CHANCE,
    "bad",
    "No better than chance",
    "Guessing could have scored this. Check the signal, explain the task again, and add another run.",
    "Not shown",
    "Guessing could have scored as much on this many trials.",
)
_NO_ANSWER = replace(
    _CHANCE,
    title="No better than chance: no trial was decided",
    advice="The signal may be flat or missing. Check it in the scope.",
    meaning="The computer gave no answer in any trial, as when the signal is flat or missing.",
)
_APART = Verdict(
    Grade.NOT_THE_BRAIN,
    "bad",
    "Not ready: the classes were recorded apart",
    "Any slow change of the signal tells them apart. Record them mixed within each run.",
    "Not shown",
    "Each task was recorded in a stretch of its own, so the score may show drift and not the task.",
)
_BY_SCORE = (_CHANCE, _RECORD_MORE, _READY)


def judge(evidence: Evidence) -> Verdict:
    """The verdict on a score and all that bears on it."""
    if not evidence.score.n_trials:
        return _UNTRIED
    verdict = _judge_score(evidence)
    if evidence.of_today:
        return verdict
    if verdict.grade is Grade.READY:
        return _UNTESTED
    earlier = "That is the model's score in an earlier session, and nothing in this one tested it."
    return replace(verdict, advice=f"{verdict.advice} {earlier}", meaning=f"{verdict.meaning} {earlier}")


def _judge_score(evidence: Evidence) -> Verdict:
    if evidence.score.undecided == 1:
        return _NO_ANSWER
    if evidence.score.chance_limit >= 1:
        return _UNTESTABLE
    verdict = _by_score(evidence.score)
    if verdict is not _CHANCE and (failed := next(filter(None, map(_not_the_brain, evidence.checks)), None)):
        return failed
    if verdict is not _CHANCE and evidence.screening:
        return _SCREENED
    if verdict is not _READY:
        return _failing_step(evidence.steps) or _naming_followers(verdict, evidence.checks)
    for name, needed in evidence.needs:
        if (own := judge(needed)).grade is not Grade.READY:
            return _failing_need(name, own)
    return _naming_unchecked(evidence.checks)


def _naming_unchecked(checks: Sequence[Checked]) -> Verdict:
    """Ready, but with a caution where no check of these could rule a source out."""
    lacking = [unchecked_sources(controls) for _, controls in checks]
    sources = [source for source in next(iter(lacking), []) if all(source in own for own in lacking)]
    if not sources:
        return _READY
    doubt = f"But {' and '.join(sources)} could not be ruled out."
    return replace(_READY, mark="caution", advice=f"{_READY.advice} {doubt}", meaning=f"{_READY.meaning} {doubt}")


def _by_score(score: Score) -> Verdict:
    if not score.above_chance:
        return _CHANCE
    return _READY if score.accuracy >= READY_ACCURACY and score.undecided <= READY_UNDECIDED else _RECORD_MORE


def _not_the_brain(checked: Checked) -> Verdict | None:
    """The verdict if the score is much lower or in a lower grade without eyes and muscle, or could be drift."""
    score, controls = checked
    if controls.classes_apart:
        return _APART
    if controls.without is None:
        return None
    drop = score.accuracy - controls.without.accuracy
    # Taking muscle out also costs some of the rhythms, so there a large drop proves less.
    steered = drop >= _STEERED_DROP and controls.eyes_follow and not controls.muscle_follows
    if not steered and _BY_SCORE.index(_by_score(controls.without)) >= _BY_SCORE.index(_by_score(score)):
        return None
    if drop < _TELLING_DROP:
        return _naming_followers(_NARROW, [checked])
    sources = removed_sources(controls)
    named = " and ".join(sources)
    return Verdict(
        Grade.NOT_THE_BRAIN,
        "bad",
        f"Not ready: the score may rest on {named}",
        f"{_instructions(sources)} Then calibrate afresh.",
        "Not shown",
        f"The score does not stand without {named}, so it is no evidence of control by the brain.",
    )


def _naming_followers(verdict: Verdict, checks: Sequence[Checked]) -> Verdict:
    sources = list(dict.fromkeys(source for _, controls in checks for source in clear_followers(controls)))
    if not sources:
        return verdict
    named = f"the cue shows in {' and '.join(sources)}"
    return replace(
        verdict,
        title=f"{verdict.title}; {named}",
        advice=f"{verdict.advice} {_instructions(sources)}",
        meaning=f"{verdict.meaning} {named.capitalize()}.",
    )


def _instructions(sources: Sequence[str]) -> str:
    return f"Tell the subject: “{' '.join(SAY_TO_SUBJECT[source] for source in sources)}”"


def _failing_step(steps: Sequence[tuple[str, Score]]) -> Verdict | None:
    working = [name for name, score in steps if _by_score(score) is _READY]
    failing = [name for name, _ in steps if name not in working]
    if not (working and failing):
        return None
    said = f"{' and '.join(working)} works, but {' and '.join(failing)} does not"
    advice = f"Calibrate again, or do without {' and '.join(failing)}."
    return Verdict(Grade.PART_FAILS, "caution", f"Not ready: {said}", advice, "Partly", f"{said.capitalize()}.")


def _failing_need(name: str, own: Verdict) -> Verdict:
    state = {Grade.CHANCE: "is no better than chance", Grade.NOT_THE_BRAIN: "may rest on eyes or muscle"}
    said = f"{name} {state.get(own.grade, 'is too often wrong')}"
    advice = f"The rest works. {own.advice} Or switch {name} off in the protocol."
    return Verdict(Grade.PART_FAILS, "caution", f"Not ready: {said}", advice, "Partly", f"The rest works, but {said}.")
