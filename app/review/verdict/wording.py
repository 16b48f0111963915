"""The wording of every verdict: its grade, title, advice and meaning. `grading.py` decides which verdict is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal

from app.review.verdict.eyes_and_muscle import SAY_TO_SUBJECT
from classifiers.validation.metrics import Score

Mark = Literal["good", "caution", "bad", "plain"]
"""Whether a statement is good news, a warning, bad news or neutral. It sets the statement's sign and colour."""
Basis = Literal["calibration", "feedback"]
"""The phase whose score a verdict rests on."""


class Grade(StrEnum):
    """The category of a verdict, as a word that never changes.

    Code and scripts compare the grade, and never a verdict's wording.
    """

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
    """The judgement on a model or a session: a grade, and its wording for scripts, experimenter and clinician."""

    grade: Grade
    mark: Mark
    json_text: str  # the value of the JSON key `verdict`. Scripts compare this text, so it is never reworded
    title: str  # the headline on screen. It begins with "Ready" only if the grade is `READY`
    advice: str  # what the experimenter should do next
    answer: str  # the short answer to the clinician's "Did this session work?"
    meaning: str  # the explanation of that answer
    basis: Basis | None = None  # the phase that gave the judged score; None if there is no score
    model: str | None = field(default=None, compare=False)  # the session's model file that gave the judged score
    score: Score | None = field(default=None, compare=False)  # the judged score

    def as_json(self) -> dict[str, str]:
        """Return the keys `verdict` and `grade`, for a command's JSON and for the exported table of sessions."""
        return {"verdict": self.json_text, "grade": self.grade.value}


READY = Verdict(
    Grade.READY,
    "good",
    json_text="Ready for feedback",
    title="Ready for feedback",
    advice="The model tells the tasks apart well enough to give control.",
    answer="Yes",
    meaning="The computer recognised what was meant well enough for control.",
)
SCREENED = Verdict(
    Grade.SCREENED,
    "good",
    json_text="Tasks recommended",
    title="Tasks recommended",
    advice="Calibrate with them next.",
    answer="Screening only",
    meaning="The tasks could be told apart, and the best three were recommended.",
)
NOT_SCORED = Verdict(
    Grade.NOT_SCORED,
    "caution",
    json_text="Not scored",
    title="Not scored",
    advice="Train a model on a calibration to get a score.",
    answer="Not scored",
    meaning="No model has been trained on this session or run during it.",
)
NOT_TESTED_TODAY = Verdict(
    Grade.UNTESTED,
    "caution",
    json_text="Not tested today",
    title="Not tested in this session",
    advice="The model's score is from an earlier session. The first feedback run will show whether it still holds.",
    answer="Not scored",
    meaning="The model came from an earlier session, and nothing in this one tested it.",
)
TOO_FEW_TRIALS = Verdict(
    Grade.TOO_FEW_TRIALS,
    "caution",
    json_text="Too few trials to judge",
    title="Too few trials to judge",
    advice="With so few trials, this score could be control or luck. Add another run.",
    answer="Too few trials",
    meaning="With so few trials, this score could be control or luck.",
)
NOT_TESTED_YET = replace(
    TOO_FEW_TRIALS,
    json_text="Not tested yet",
    title="Not tested yet",
    advice="The model has had too few trials with this subject. A whole feedback run will show whether it works.",
    meaning="The built-in model was used, and too few trials tested it.",
)
CANNOT_BEAT_CHANCE = replace(
    TOO_FEW_TRIALS,
    json_text="Not tested: no score could have beaten chance",
    advice="The answered trials were too few, or all of one class. Add a longer run that has trials of every class.",
    meaning="The answered trials were too few, or all of one class, so even a perfect score would have shown nothing.",
)
RECORD_MORE = Verdict(
    Grade.RECORD_MORE,
    "caution",
    json_text="Record more",
    title="Record more",
    advice="The model does better than guessing, but the feedback would often be wrong or missing. Add another run.",
    answer="Partly",
    meaning="Recognition was better than guessing, but too often wrong or missing for good control.",
)
NARROW_MARGIN = replace(
    RECORD_MORE,
    advice="The score is too narrow to stand once eyes and muscle are taken out. Add another run.",
    meaning="Recognition was better than guessing, but too narrowly to stand once eyes and muscle are taken out.",
)
CHANCE = Verdict(
    Grade.CHANCE,
    "bad",
    json_text="No better than chance",
    title="No better than chance",
    advice="Guessing could have scored this. Check the signal, explain the task again, and add another run.",
    answer="Not shown",
    meaning="Guessing could have scored as much on this many trials.",
)
NO_TRIAL_DECIDED = replace(
    CHANCE,
    json_text="No better than chance: no trial was decided",
    title="No better than chance: no trial was decided",
    advice="The signal may be flat or missing. Check it in the scope.",
    meaning="The computer gave no answer in any trial, as when the signal is flat or missing.",
)
CLASSES_RECORDED_APART = Verdict(
    Grade.NOT_THE_BRAIN,
    "bad",
    json_text="Not ready: the classes were recorded apart",
    title="Not ready: the classes were recorded apart",
    advice="Any slow change of the signal tells them apart. Record them mixed within each run.",
    answer="Not shown",
    meaning="Each task was recorded in a stretch of its own, so the score may show drift and not the task.",
)

# Reasons for `not_checked`.
MODEL_PREDATES_CHECKS = "The model is from before these checks. Train it again."
NO_RUN_TO_CHECK = "No run so far had enough trials that could be checked. Give a whole feedback run."


def will_retry(problem: str) -> str:
    """Return the reason for `not_checked` after a failure that may pass, such as a file that could not be read."""
    return f"{problem} Rolandic tries again the next time."


def not_checked(reason: str) -> Verdict:
    """Return the verdict that the eye and muscle checks did not run. `reason` gives the cause and the remedy."""
    text = f"The checks for eye and muscle activity did not run, so it is not known whether there is control. {reason}"
    return Verdict(
        Grade.NOT_CHECKED,
        "caution",
        json_text="Not checked",
        title="Not checked",
        advice=text,
        answer="Not checked",
        meaning=text,
    )


def ready_but_not_ruled_out(sources: Sequence[str]) -> Verdict:
    """Return the verdict "ready", with a caution that these artefact sources could not be ruled out."""
    return replace(_with_sentence(READY, f"But {' and '.join(sources)} could not be ruled out."), mark="caution")


def may_rest_on_artefacts(sources: Sequence[str]) -> Verdict:
    """Return the verdict that the score may come from these artefact sources, such as blinks, and not the brain."""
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


def step_fails(working_steps: Sequence[str], failing_steps: Sequence[str]) -> Verdict:
    """Return the verdict that some steps of a trial work, such as picking, while others fail, such as confirming."""
    working = " and ".join(working_steps)
    failing = " and ".join(failing_steps)
    return Verdict(
        Grade.PART_FAILS,
        "caution",
        json_text=f"Not ready: {working} works, but {failing} does not",
        title=f"Not ready: {working} works, but {failing} does not",
        advice=f"Calibrate again, or do without {failing}.",
        answer="Partly",
        meaning=f"{working.capitalize()} works, but {failing} does not.",
    )


def companion_has_too_few_trials(name: str, companion: Verdict) -> Verdict:
    """Return the verdict that the main decoder works, but the second decoder, `name`, had too few trials to judge."""
    return replace(
        TOO_FEW_TRIALS,
        title=f"Too few trials to judge {name}",
        advice=_companion_advice(name, companion),
        meaning=f"The rest works, but {name} had too few trials to judge.",
    )


def companion_fails(name: str, companion: Verdict) -> Verdict:
    """Return the verdict that the main decoder works, but the second decoder, `name`, is not good enough."""
    states = {Grade.CHANCE: "is no better than chance", Grade.NOT_THE_BRAIN: "may rest on eyes or muscle"}
    state = states.get(companion.grade, "is too often wrong")
    return Verdict(
        Grade.PART_FAILS,
        "caution",
        json_text=f"Not ready: {name} {state}",
        title=f"Not ready: {name} {state}",
        advice=_companion_advice(name, companion),
        answer="Partly",
        meaning=f"The rest works, but {name} {state}.",
    )


def with_cue_note(verdict: Verdict, sources: Sequence[str]) -> Verdict:
    """Add to a verdict that these artefact sources, such as blinks, reveal the cue, and what to tell the subject."""
    named = " and ".join(sources)
    return replace(
        verdict,
        json_text=f"{verdict.json_text}; the cue shows in {named}",
        title=f"{verdict.title}; the cue shows in {named}",
        advice=f"{verdict.advice} {_instructions(sources)}",
        meaning=f"{verdict.meaning} The cue shows in {named}.",
    )


def with_earlier_session_note(verdict: Verdict) -> Verdict:
    """Add to a verdict that its score is from an earlier session."""
    sentence = "That is the model's score in an earlier session, and nothing in this one tested it."
    return _with_sentence(verdict, sentence)


def with_sham_note(verdict: Verdict) -> Verdict:
    """Add to a verdict that its score is from runs with sham feedback."""
    noted = _with_sentence(verdict, "This rests on sham runs, in which the subject saw another run's output.")
    return replace(noted, title=f"{verdict.title} (sham runs)")


def with_short_feedback_note(verdict: Verdict, short_feedback: Score, basis: Basis) -> Verdict:
    """Add to a verdict that the last feedback was too short to judge, and which score was judged instead."""
    judged = "the calibration" if basis == "calibration" else "the feedback before it"
    sentence = f"The last feedback was too short to judge ({in_counts(short_feedback)}), so this rests on {judged}."
    return _with_sentence(verdict, sentence)


def with_later_calibration_note(verdict: Verdict) -> Verdict:
    """Add to a verdict that its score is from a calibration that came after the feedback."""
    return _with_sentence(verdict, "This rests on the calibration that followed the feedback.")


def in_counts(score: Score) -> str:
    """Word a score in counts, as in "8 of 10 trials correct".

    With few trials, a percentage would look more certain than it is.
    """
    answered = score.independent_trials
    correct = round(score.accuracy * answered)
    if unanswered := score.n_trials - answered:
        return f"{correct} of {score.n_trials} trials correct, {unanswered} unanswered"
    return f"{correct} of {answered} trials correct"


def _with_sentence(verdict: Verdict, sentence: str) -> Verdict:
    """Append a sentence to both the advice and the meaning of a verdict."""
    return replace(verdict, advice=f"{verdict.advice} {sentence}", meaning=f"{verdict.meaning} {sentence}")


def _instructions(sources: Sequence[str]) -> str:
    """Return what the experimenter should tell the subject, to avoid these artefact sources."""
    return f"Tell the subject: “{' '.join(SAY_TO_SUBJECT[source] for source in sources)}”"


def _companion_advice(name: str, companion: Verdict) -> str:
    return f"The rest works. {companion.advice} Or switch {name} off in the protocol."
