"""Which scores and checks the verdict on a model or a session rests on. No file is read here."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from app.review.summaries.feedback_summary import feedback_lines
from app.review.summaries.running_summary import running_verdict
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade
from app.sessions.models import NO_SCORE
from classifiers.controls.results import Controls
from tests.app.review.made_up import (
    BOARD,
    CLEAN,
    FAIR,
    GAZE,
    GOOD,
    GUESS,
    MISSING,
    SHORT,
    TOO_SHORT,
    Day,
    confusion,
    model,
    scored,
)

STARTER = model(NO_SCORE, None)


@pytest.mark.parametrize(
    ("judged", "grade"),
    [
        (model(), "ready"),
        (model(controls=None), "not_checked"),
        (model(controls=GAZE), "not_the_brain"),
        (model(recentred=GUESS), "chance"),
        (model(companion=model(GUESS)), "part_fails"),
        (model(companion=model(controls=None)), "not_checked"),
        (replace(model(), results=SimpleNamespace(recommended_classes=("left",))), "screened"),
        (STARTER, "too_few_trials"),
        (model(NO_SCORE, None, learned=(GOOD, CLEAN)), "ready"),
        (model(NO_SCORE, None, learned=(GOOD, None)), "not_checked"),
        (model(NO_SCORE, None, learned=(NO_SCORE, CLEAN), recentred=GOOD), "not_checked"),
        (model(learned=(GUESS, CLEAN)), "chance"),
        (model(learned=(GOOD, GAZE)), "not_the_brain"),
        (model(learned=(GOOD, None)), "not_checked"),
        (model(learned=(GOOD, None), recentred=GOOD), "ready"),
        (model(learned=(scored(3, 3), None)), "ready"),
        (model(learned=(SHORT, None)), "ready"),
    ],
)
def test_a_model_is_judged_by_its_newest_score_of_enough_trials(judged, grade):
    assert judge_model(judged).grade == grade


def test_only_a_model_of_format_1_is_said_to_need_training_again():
    old, starter = model(controls=None), model(NO_SCORE, None, learned=(GOOD, None))
    others = (starter, model(learned=(GOOD, None)))
    assert ["Train it again" in judge_model(each).advice for each in (old, *others)] == [True, False, False]
    assert judge_model(model(NO_SCORE, None, learned=(SHORT, CLEAN))).json_text == "Too few trials to judge"


def calibrated(*about, **more):
    return Day().calibrate(*about, **more)


def loaded(*about, **more):
    return Day().add(model(*about, **more))


def recentred(score):
    return Day().run("calibration").add(model(recentred=score))


def again(day, *about, **more):
    return day.add(model(*about, **more), trained_here=True, in_review=True)


def learning(day, *learned):
    return day.add(model(learned=learned), learned_here=True)


def board(**changes):
    return Day(BOARD.changed(**changes))


CALIBRATION, FEEDBACK = "calibration", "feedback"


@pytest.mark.parametrize(
    ("day", "grade", "basis", "number"),
    [
        (Day(), "not_scored", None, None),
        (again(Day()), "not_scored", None, None),
        (calibrated(), "ready", CALIBRATION, 1),
        (calibrated(GUESS).calibrate().calibrate(FAIR), "record_more", CALIBRATION, 3),
        (again(calibrated(GUESS)), "chance", CALIBRATION, 1),
        (loaded(GUESS).add(model(FAIR)).add(model()), "untested", CALIBRATION, 3),
        (Day().add(STARTER), "too_few_trials", None, 1),
        # Feedback of enough trials decides, until the subject is calibrated again.
        (calibrated().feedback(10, 20), "chance", FEEDBACK, 1),
        (calibrated(GUESS).feedback(9, 10), "ready", FEEDBACK, 1),
        (calibrated().feedback(3, 10), "chance", FEEDBACK, 1),
        (calibrated().feedback(8, 10).feedback(8, 10), "ready", FEEDBACK, 1),
        (calibrated().feedback(10, 20).calibrate(), "ready", CALIBRATION, 2),
        (calibrated().feedback(19, 20).calibrate().calibrate(GUESS), "chance", CALIBRATION, 3),
        (calibrated().feedback(10, 20).calibrate().feedback(10, 20), "chance", FEEDBACK, 2),
        (loaded().feedback(10, 20).run("calibration").add(model(recentred=GOOD)), "ready", CALIBRATION, 2),
        (again(calibrated().feedback(10, 20)), "chance", FEEDBACK, 1),
        (learning(calibrated().feedback(10, 20), GOOD, CLEAN), "chance", FEEDBACK, 1),
        (calibrated().feedback(10, 20).add(model(recentred=GOOD)), "chance", FEEDBACK, 1),
        # Too few trials are no evidence.
        (calibrated().feedback(8, 10), "ready", CALIBRATION, 1),
        (calibrated(GUESS).feedback(8, 10), "chance", CALIBRATION, 1),
        (recentred(GOOD).feedback(8, 10), "ready", CALIBRATION, 1),
        (Day().run("calibration").run("practice").add(model(recentred=GOOD)), "ready", CALIBRATION, 1),
        (Day().run("calibration").add(model()).feedback(8, 10), "too_few_trials", FEEDBACK, 1),
        (loaded(recentred=GOOD).feedback(8, 10).run("calibration"), "too_few_trials", FEEDBACK, 1),
        (recentred(GOOD).add(model(recentred=GUESS), learned_here=True), "ready", CALIBRATION, 1),
        (loaded().feedback(8, 10), "too_few_trials", FEEDBACK, 1),
        (calibrated().feedback(2, 2, 6), "ready", CALIBRATION, 1),
        (calibrated().feedback(2, 2, 7).feedback(0, 0, 1).feedback(1, 1, 1), "ready", CALIBRATION, 1),
        (calibrated().feedback(3, 3, 10), "too_few_trials", FEEDBACK, 1),
        # Real and sham runs are never pooled.
        (calibrated().feedback(20, 20).feedback(10, 20, sham=True), "chance", FEEDBACK, 1),
        (calibrated().feedback(10, 20).feedback(8, 10, sham=True), "chance", FEEDBACK, 1),
        (calibrated().feedback(8, 10).feedback(8, 10, sham=True), "ready", CALIBRATION, 1),
        (calibrated().feedback(10, 20).calibrate().feedback(8, 10, sham=True), "ready", CALIBRATION, 2),
        (calibrated().feedback(20, 20).calibrate().feedback(10, 20, sham=True), "chance", FEEDBACK, 2),
        # Whose checks count.
        (calibrated().feedback(38, 40, checks=[GAZE]), "not_the_brain", FEEDBACK, 1),
        (calibrated(controls=GAZE).feedback(28, 29), "not_the_brain", FEEDBACK, 1),
        (calibrated(controls=GAZE).feedback(28, 30), "ready", FEEDBACK, 1),
        (calibrated(controls=GAZE).feedback(28, 30, checks=[]), "not_the_brain", FEEDBACK, 1),
        (loaded(controls=GAZE).feedback(19, 20), "not_the_brain", FEEDBACK, 1),
        (calibrated(controls=GAZE).add(model()).feedback(19, 20), "ready", FEEDBACK, 2),
        (
            learning(calibrated(controls=GAZE).feedback(9, 10), GOOD, CLEAN).feedback(9, 10),
            "not_the_brain",
            FEEDBACK,
            2,
        ),
        (calibrated().feedback(19, 20).add(model(controls=GAZE)), "ready", FEEDBACK, 1),
        # A check that fails to run.
        (calibrated().feedback(38, 40, checks=MISSING), "not_checked", FEEDBACK, 1),
        (calibrated().feedback(20, 40, checks=MISSING), "chance", FEEDBACK, 1),
        (calibrated().feedback(8, 10, checks=MISSING), "ready", CALIBRATION, 1),
        (calibrated().without("model-01.npz"), "not_checked", CALIBRATION, 1),
        (calibrated(GUESS).without("model-01.npz"), "chance", CALIBRATION, 1),
        (calibrated(controls=GAZE).without("model-01.npz"), "not_the_brain", CALIBRATION, 1),
        (calibrated(controls=None).without("model-01.npz"), "not_checked", CALIBRATION, 1),
        (loaded(GUESS).without("model-01.npz"), "not_checked", None, 1),
        (recentred(GOOD).feedback(8, 10).without("model-01.npz"), "not_checked", None, 1),
        # Feedback that is too short for a check.
        (calibrated().feedback(6, 6, checks=[TOO_SHORT]), "ready", FEEDBACK, 1),
        (calibrated().feedback(6, 6, checks=[]), "ready", FEEDBACK, 1),
        (Day().add(STARTER).feedback(6, 6, checks=[TOO_SHORT]), "not_checked", FEEDBACK, 1),
        (calibrated(controls=TOO_SHORT).feedback(6, 6, checks=[]), "not_checked", FEEDBACK, 1),
        (Day().add(STARTER).feedback(6, 6), "ready", FEEDBACK, 1),
        # A model of format 1 takes the checks of the same decoder, once that is trained again.
        (calibrated(controls=None), "not_checked", CALIBRATION, 1),
        (calibrated(controls=None).feedback(19, 20), "ready", FEEDBACK, 1),
        (again(calibrated(controls=None)), "ready", CALIBRATION, 1),
        (again(again(calibrated(controls=None)), FAIR, GAZE), "not_the_brain", CALIBRATION, 1),
        (again(again(calibrated(controls=None)), controls=None), "ready", CALIBRATION, 1),
        (again(calibrated(controls=None), decoder="hmm"), "not_checked", CALIBRATION, 1),
        (calibrated(controls=None).add(model()), "not_checked", CALIBRATION, 1),
        (again(calibrated(), controls=GAZE), "ready", CALIBRATION, 1),
        (again(calibrated(controls=None).add(model()).feedback(19, 20), controls=GAZE), "ready", FEEDBACK, 2),
        (again(calibrated(controls=None, companion=model(controls=None)), companion=model()), "ready", CALIBRATION, 1),
        (again(calibrated(controls=None, companion=model(controls=None))), "not_checked", CALIBRATION, 1),
        # The board's second decoder counts only if the feedback used it.
        (board().calibrate(companion=model(GUESS)).feedback(19, 20), "part_fails", FEEDBACK, 1),
        (board(confirm=False).calibrate(companion=model(GUESS)).feedback(19, 20), "ready", FEEDBACK, 1),
        (board().calibrate(companion=model(controls=None)).feedback(19, 20), "not_checked", FEEDBACK, 1),
        (board().calibrate(companion=model(controls=None)).feedback(19, 20, checks=[CLEAN] * 2), "ready", FEEDBACK, 1),
    ],
)
def test_a_session_is_judged_by_its_newest_evidence(day, grade, basis, number):
    verdict = day.verdict
    assert (verdict.grade, verdict.basis, verdict.model) == (grade, basis, number and f"model-{number:02d}.npz")


@pytest.mark.parametrize("about", [(GOOD, CLEAN), (GOOD, GAZE), (GOOD, None), (GUESS, CLEAN), (SHORT, CLEAN)])
def test_a_session_with_only_a_calibration_has_its_models_verdict(about):
    assert calibrated(*about).verdict == judge_model(model(*about))


def test_a_verdict_says_which_runs_it_rests_on_and_which_it_passed_over():
    def mentions(day):
        verdict, words = day.verdict, ("8 of 10", "19 of 20", "on the calibration", "followed", "sham")
        assert ("sham" in verdict.title, "sham" in verdict.json_text) == ("sham" in verdict.advice, False)
        assert [word in verdict.advice for word in words] == [word in verdict.meaning for word in words]
        return [word for word in words if word in verdict.advice]

    assert mentions(calibrated().feedback(19, 20)) == []
    assert mentions(calibrated().feedback(8, 10)) == ["8 of 10", "on the calibration"]
    assert mentions(calibrated().feedback(8, 10).calibrate()) == ["on the calibration", "followed"]
    assert mentions(calibrated().feedback(19, 20).feedback(19, 20, sham=True)) == ["sham"]
    assert mentions(calibrated().feedback(19, 20, sham=True).feedback(19, 20)) == []
    assert mentions(calibrated().feedback(19, 20).feedback(8, 10, sham=True)) == ["8 of 10"]
    assert mentions(calibrated().feedback(2, 3).calibrate().feedback(8, 10, sham=True)) == [
        "8 of 10",
        "on the calibration",
    ]


def test_not_checked_names_its_cause():
    assert MISSING in calibrated(controls=None).feedback(19, 20, checks=MISSING).verdict.advice
    assert "model-01.npz" in calibrated().without("model-01.npz").verdict.meaning
    assert "Train it again" in calibrated(controls=None).feedback(6, 6, checks=[]).verdict.advice


def test_a_session_of_a_paradigm_that_is_not_installed_is_not_checked():
    day = calibrated().feedback(19, 20)
    day.record.runs[-1].protocol["paradigm"] = "gone"
    assert (day.verdict.grade, "gone" in day.verdict.advice) == (Grade.NOT_CHECKED, True)


@pytest.mark.parametrize(
    ("hits", "answered", "text"),
    [
        (6, 9, "Not tested yet"),
        (7, 10, "Too few trials to judge"),
        (0, 3, "Not tested: no score could have beaten chance"),
        (2, 9, "No better than chance"),
    ],
)
def test_the_built_in_model_is_not_tested_yet_by_under_ten_trials(hits, answered, text):
    verdict = Day().add(STARTER).feedback(hits, answered).verdict
    assert (verdict.json_text, verdict.model) == (text, "model-01.npz")
    assert loaded().feedback(hits, answered).verdict.json_text != "Not tested yet"


def test_a_verdict_on_a_few_trials_names_the_model_of_the_last_run():
    verdict = Day().add(STARTER).feedback(2, 3).add(STARTER).feedback(2, 3).verdict
    assert (verdict.json_text, verdict.model) == ("Not tested yet", "model-02.npz")


def test_only_todays_calibration_explains_a_bad_score():
    today, earlier = (day(controls=GAZE).feedback(10, 20).verdict.title for day in (calibrated, loaded))
    assert ("eye movement" in today, "eye movement" in earlier) == (True, False)


@pytest.mark.parametrize(("confirmed", "grade"), [((4, 20), "part_fails"), ((14, 20), "chance"), ((0, 0), "chance")])
def test_the_boards_own_counts_say_which_step_fails(confirmed, grade):
    counts = {"asked": 20, "picked_right": 20, "confirmed_right": confirmed[0], "confirmations": confirmed[1]}
    day = board().calibrate().feedback(10, 20, details={"choice": counts | {"choices": []}})
    assert day.verdict.grade == grade


@pytest.mark.parametrize(
    ("day", "doubt"),
    [
        (calibrated(), False),
        (calibrated(controls=Controls()).feedback(19, 20), False),
        (calibrated(controls=GAZE), True),
        (calibrated().feedback(19, 20, checks=[GAZE]).calibrate(), True),
        (calibrated(controls=GAZE).feedback(19, 20, checks=MISSING), True),
        (calibrated().feedback(8, 10, checks=MISSING), None),
        (calibrated().without("model-01.npz"), None),
        (calibrated(controls=None), None),
        (Day(), None),
    ],
)
def test_a_score_that_was_not_checked_is_neither_doubted_nor_cleared(day, doubt):
    assert day.assessment.may_rest_on_eyes_or_muscle is doubt


def test_the_lines_during_and_after_a_run_never_contradict_the_verdict():
    for answered in (3, 10, 16, 20, 40):
        for hits in range(answered + 1):
            day = loaded().feedback(hits, answered)
            grade, (after,) = day.verdict.grade, feedback_lines(day.record.runs)
            during, mark = running_verdict(confusion(hits, answered), 0, answered)
            assert ["too few" in said for said in (during, after)] == [grade is Grade.TOO_FEW_TRIALS] * 2
            assert ("no better than chance" in after) == (grade is Grade.CHANCE)
            assert mark in {Grade.READY: ("good", "plain"), Grade.TOO_FEW_TRIALS: ("plain",)}.get(
                grade, ("plain", "caution")
            )
