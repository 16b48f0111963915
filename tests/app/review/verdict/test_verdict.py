"""From evidence to the verdict. No file is read here."""

from dataclasses import replace

import pytest
from scipy.stats import binomtest

from app.review.verdict.eyes_and_muscle import cautions, check_sentences
from app.review.verdict.grading import Checked, Evidence, judge, too_few_trials
from app.review.verdict.wording import Grade, in_counts
from app.sessions.models import NO_SCORE
from classifiers.controls.results import Controls
from classifiers.validation.metrics import Score
from tests.app.review.made_up import (
    CLEAN,
    FAIR,
    GAZE,
    GOOD,
    GUESS,
    MISSING,
    SHORT,
    scored,
)

ONE_CLASS, SILENT = Score(1.0, 20, 1.0, 0.0), scored(0, 0, 20)


def of(accuracy, undecided=0.0):
    return Score(accuracy, 100, 0.58, undecided)


def checked(score, **found):
    return Evidence(score, [Checked(score, Controls(**found))])


def without_eyes(before, after, **found):
    return checked(of(before), **{"eyes": GOOD, "eyes_removed": True, "without": of(after), **found})


def with_steps(score, picking, confirming):
    return Evidence(score, steps=[("picking", picking), ("confirming", confirming)])


def needing(needed, score=GOOD):
    return Evidence(score, companions=[("confirming", needed)])


# Scripts compare the second column with the JSON's `verdict`, and the third with its `grade`. Neither may change.
VERDICTS = [
    (checked(GOOD, eyes=GUESS, muscle=GUESS), "Ready for feedback", "ready", "good", "Yes"),
    (checked(GOOD, muscle=GUESS), "Ready for feedback", "ready", "caution", "Yes"),
    (Evidence(GOOD, screening=True), "Tasks recommended", "screened", "good", "Screening only"),
    (Evidence(FAIR), "Record more", "record_more", "caution", "Partly"),
    (without_eyes(0.72, 0.66, eyes=FAIR), "Record more", "record_more", "caution", "Partly"),
    (without_eyes(0.72, 0.66), "Record more; the cue shows in eye movement", "record_more", "caution", "Partly"),
    (checked(FAIR, muscle=GOOD), "Record more; the cue shows in muscle activity", "record_more", "caution", "Partly"),
    (checked(GUESS, eyes=FAIR), "No better than chance", "chance", "bad", "Not shown"),
    (
        checked(GUESS, eyes=GOOD, muscle=GOOD),
        "No better than chance; the cue shows in eye movement and muscle activity",
        *("chance", "bad", "Not shown"),
    ),
    (Evidence(SILENT), "No better than chance: no trial was decided", "chance", "bad", "Not shown"),
    (without_eyes(0.9, 0.5), "Not ready: the score may rest on eye movement", "not_the_brain", "bad", "Not shown"),
    (
        without_eyes(0.9, 0.5, muscle=GOOD, muscle_removed=True),
        "Not ready: the score may rest on eye movement and muscle activity",
        *("not_the_brain", "bad", "Not shown"),
    ),
    (
        checked(GOOD, classes_apart=True),
        "Not ready: the classes were recorded apart",
        "not_the_brain",
        "bad",
        "Not shown",
    ),
    (
        with_steps(FAIR, GOOD, FAIR),
        "Not ready: picking works, but confirming does not",
        "part_fails",
        "caution",
        "Partly",
    ),
    (
        with_steps(GUESS, GUESS, GOOD),
        "Not ready: confirming works, but picking does not",
        "part_fails",
        "caution",
        "Partly",
    ),
    (needing(Evidence(GUESS)), "Not ready: confirming is no better than chance", "part_fails", "caution", "Partly"),
    (needing(Evidence(FAIR)), "Not ready: confirming is too often wrong", "part_fails", "caution", "Partly"),
    (
        needing(without_eyes(0.9, 0.5)),
        "Not ready: confirming may rest on eyes or muscle",
        "part_fails",
        "caution",
        "Partly",
    ),
    (Evidence(GOOD, of_today=False), "Not tested today", "untested", "caution", "Not scored"),
    (Evidence(None), "Not scored", "not_scored", "caution", "Not scored"),
    (Evidence(NO_SCORE), "Not tested yet", "too_few_trials", "caution", "Too few trials"),
    (
        Evidence(ONE_CLASS),
        "Not tested: no score could have beaten chance",
        "too_few_trials",
        "caution",
        "Too few trials",
    ),
    (Evidence(SHORT), "Too few trials to judge", "too_few_trials", "caution", "Too few trials"),
    (
        checked(SHORT, eyes=GOOD),
        "Too few trials to judge; the cue shows in eye movement",
        *("too_few_trials", "caution", "Too few trials"),
    ),
    (needing(Evidence(SHORT)), "Too few trials to judge", "too_few_trials", "caution", "Too few trials"),
    (Evidence(GOOD, unchecked=MISSING), "Not checked", "not_checked", "caution", "Not checked"),
    (Evidence(None, unchecked=MISSING), "Not checked", "not_checked", "caution", "Not checked"),
    (needing(Evidence(GOOD, unchecked=MISSING)), "Not checked", "not_checked", "caution", "Not checked"),
]


@pytest.mark.parametrize(("evidence", "text", "grade", "mark", "answer"), VERDICTS)
def test_each_verdict_keeps_its_json_and_is_a_pass_a_failure_or_neither(evidence, text, grade, mark, answer):
    verdict = judge(evidence)
    assert (verdict.as_json(), verdict.mark, verdict.answer) == ({"verdict": text, "grade": grade}, mark, answer)
    assert verdict.title.startswith("Ready") == (grade == "ready")
    assert replace(verdict, title="Reworded").as_json() == verdict.as_json()


def test_every_grade_has_its_word_pinned():
    assert {grade for _, _, grade, _, _ in VERDICTS} == set(Grade)


@pytest.mark.parametrize(
    ("evidence", "grade"),
    [
        (Evidence(of(0.7)), "ready"),
        (Evidence(of(0.69)), "record_more"),
        (Evidence(of(0.59)), "record_more"),
        (Evidence(of(0.58)), "chance"),
        (Evidence(of(0.9, undecided=0.5)), "ready"),
        (Evidence(of(0.9, undecided=0.51)), "record_more"),
        (Evidence(FAIR, screening=True), "screened"),
        (Evidence(GUESS, screening=True), "chance"),
        (replace(without_eyes(0.9, 0.5), screening=True), "not_the_brain"),
        # Eyes and muscle: 20 points for the eyes alone, or 7.5 points and a lower grade.
        (without_eyes(0.95, 0.76), "ready"),
        (without_eyes(0.95, 0.75), "not_the_brain"),
        (without_eyes(0.95, 0.75, muscle=GOOD), "ready"),
        (without_eyes(0.95, 0.75, eyes=GUESS), "ready"),
        (without_eyes(0.765, 0.69), "not_the_brain"),
        (without_eyes(0.764, 0.69), "record_more"),
        (without_eyes(0.69, 0.59), "record_more"),
        (without_eyes(0.68, 0.58), "not_the_brain"),
        (checked(GOOD, slow_removed=True, without=GUESS), "not_the_brain"),
        (checked(GUESS, classes_apart=True), "chance"),
        (checked(SHORT, classes_apart=True), "too_few_trials"),
        (Evidence(GOOD, [Checked(GOOD, CLEAN), Checked(GOOD, GAZE)]), "not_the_brain"),
        # A check that did not run takes away a pass, and changes nothing else.
        (Evidence(GOOD, screening=True, unchecked=MISSING), "not_checked"),
        (Evidence(GOOD, of_today=False, unchecked=MISSING), "not_checked"),
        (Evidence(GUESS, unchecked=MISSING), "chance"),
        (Evidence(FAIR, unchecked=MISSING), "record_more"),
        (replace(without_eyes(0.9, 0.5), unchecked=MISSING), "not_the_brain"),
        # A step is blamed only if it is poor while another works.
        (with_steps(FAIR, GOOD, GOOD), "record_more"),
        (with_steps(FAIR, FAIR, GUESS), "record_more"),
        (with_steps(FAIR, GOOD, scored(7, 10)), "record_more"),
        (with_steps(GOOD, GOOD, GUESS), "ready"),
        (needing(Evidence(GOOD)), "ready"),
        (needing(Evidence(GUESS), FAIR), "record_more"),
    ],
)
def test_the_grade_changes_exactly_at_its_limits(evidence, grade):
    assert judge(evidence).grade == grade


def test_too_few_trials_follows_its_rule_for_every_short_run():
    for answered in (2, 4, 6, 10, 15, 18, 19, 20, 21, 30):
        for hits in range(answered + 1):
            score = scored(hits, answered)
            poor = binomtest(hits, answered, 0.7, alternative="less").pvalue < 0.05
            unproven = not score.above_chance and not poor and (answered < 20 or hits >= 0.7 * answered)
            assert too_few_trials(score) == (unproven or score.chance_limit == 1), (hits, answered)


@pytest.mark.parametrize(
    ("score", "too_few"),
    [
        (scored(14, 20), True),
        (scored(13, 20), False),
        (scored(12, 19, 1), True),
        (scored(0, 0, 2), True),
        (scored(0, 0, 3), False),
    ],
)
def test_only_answered_trials_count_but_three_without_any_answer_are_a_failure(score, too_few):
    assert too_few_trials(score) == too_few


def test_a_short_score_is_given_in_counts():
    assert in_counts(scored(2, 3)) == "2 of 3 trials correct"
    assert in_counts(scored(2, 3, 4)) == "2 of 7 trials correct, 4 unanswered"
    assert "2 of 2 answered; 22 unanswered" in str(scored(2, 2, 22))


def test_the_caution_names_only_what_no_check_ruled_out():
    eyes, muscle = (Checked(GOOD, Controls(**{source: GUESS})) for source in ("eyes", "muscle"))
    assert judge(Evidence(GOOD, [eyes, muscle])).mark == "good"
    verdict = judge(Evidence(GOOD, [Checked(GOOD, Controls()), muscle]))
    assert [("eye" in said, "muscle" in said) for said in (verdict.advice, verdict.meaning)] == [(True, False)] * 2


def test_the_experimenter_is_told_what_to_say_and_which_electrodes_to_add():
    assert "jaw" in judge(checked(GOOD, muscle=GOOD, muscle_removed=True, without=GUESS)).advice
    assert "Keep your eyes" in judge(checked(GUESS, eyes=GOOD)).advice
    assert "F7 and F8" in cautions(GOOD, Controls())[0]
    assert cautions(GOOD, CLEAN) == []


def test_a_control_just_over_its_limit_is_only_a_suspicion():
    close, clear = (cautions(GOOD, Controls(eyes=control, muscle=control)) for control in (FAIR, GOOD))
    assert ["may follow" in said for said in close + clear] == [True, True, False, False]


def test_a_high_control_on_few_trials_is_not_called_clean():
    said = " ".join(check_sentences(GOOD, Controls(eyes=Score(0.8, 10, 0.9, 0.0), muscle=GUESS)))
    assert ("too few to tell whether 80 %" in said, "only eye movement" in said) == (True, False)


def test_an_earlier_sessions_poor_score_is_not_taken_for_todays():
    assert ["earlier session" in judge(Evidence(GUESS, of_today=day)).meaning for day in (False, True)] == [True, False]
