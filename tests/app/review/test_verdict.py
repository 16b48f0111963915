import numpy as np
import pytest

from app.review.body_checks import cautions, rests_on
from app.review.verdict import Checked, Evidence, Grade, judge
from classifiers.controls.result import Controls
from classifiers.metrics import Score

GOOD, FAIR, GUESS = (Score(accuracy, 60, 0.62, 0.0) for accuracy in (0.9, 0.66, 0.5))


def checked(score, **found):
    return judge(Evidence(score, [Checked(score, Controls(**found))]))


def test_a_model_that_seldom_answers_is_not_ready():
    assert judge(Evidence(Score(0.9, 60, 0.7, undecided=0.6))).grade is Grade.RECORD_MORE
    assert judge(Evidence(Score(0.9, 60, 0.7, undecided=0.3))).grade is Grade.READY


def test_a_screening_is_never_ready():
    assert judge(Evidence(GOOD, screening=True)).grade is Grade.SCREENED
    assert judge(Evidence(GUESS, screening=True)).grade is Grade.CHANCE


@pytest.mark.parametrize(
    ("score", "found", "title"),
    [
        (GOOD, {"eyes": GOOD, "eyes_removed": True, "without": GOOD}, "Ready for feedback"),
        (GOOD, {"eyes": GOOD, "eyes_removed": True, "without": FAIR}, "Not ready: the score may rest on eye movement"),
        (
            GOOD,
            {"muscle": GOOD, "muscle_removed": True, "without": GUESS},
            "Not ready: the score may rest on muscle activity",
        ),
        (
            Score(1.0, 45, 0.67, 0.0),
            {"eyes": GOOD, "eyes_removed": True, "without": Score(0.76, 45, 0.67, 0.0)},
            "Not ready: the score may rest on eye movement",
        ),
        (GOOD, {"slow_removed": True, "without": GUESS}, "Not ready: the score may rest on eye movement"),
        (GOOD, {"classes_apart": True}, "Not ready: the classes were recorded apart"),
        (Score(0.72, 60, 0.62, 0.0), {"eyes": FAIR, "eyes_removed": True, "without": FAIR}, "Record more"),
        (GUESS, {"eyes": GOOD}, "No better than chance; the cue shows in eye movement"),
        (GUESS, {"eyes": FAIR}, "No better than chance"),
    ],
)
def test_a_score_is_ready_only_if_it_stands_without_eyes_and_muscle(score, found, title):
    assert checked(score, **found).title == title


def test_the_experimenter_is_told_what_to_say_and_which_electrodes_to_add():
    assert "Tell the subject: “Let your jaw" in checked(GOOD, muscle=GOOD, muscle_removed=True, without=GUESS).advice
    assert "F7 and F8" in cautions(GOOD, Controls())[0]
    assert cautions(GOOD, Controls(eyes=GUESS, muscle=GUESS)) == []


def test_every_part_must_work_and_on_the_day():
    assert judge(Evidence(GOOD, needs=[("confirming", Evidence(GUESS))])).title == (
        "Not ready: confirming is no better than chance"
    )
    assert judge(Evidence(GOOD, of_today=False)).title == "Not tested today"


def test_a_score_counts_its_answers_apart_from_its_trials():
    assert "2 of 2 answered; 22 unanswered" in str(Score.of(np.array([[1, 0, 11], [0, 1, 11]])))
    assert str(Score.of(np.array([[0, 0, 3], [0, 0, 3]]))) == "none of 6 trials answered"


def test_a_control_just_over_its_limit_is_only_a_suspicion():
    close, clear = (cautions(GOOD, Controls(eyes=control, muscle=control)) for control in (FAIR, GOOD))
    assert ["may follow" in said for said in close + clear] == [True, True, False, False]


def test_a_high_control_on_few_trials_is_not_called_clean():
    said = " ".join(rests_on(GOOD, Controls(eyes=Score(0.8, 10, 0.9, 0.0), muscle=GUESS)))
    assert ("too few to tell whether 80 %" in said, "only eye movement" in said) == (True, False)


def test_a_score_that_could_not_be_checked_is_ready_with_a_caution():
    unchecked, clean = checked(GOOD, muscle=GUESS), checked(GOOD, eyes=GUESS, muscle=GUESS)
    assert (unchecked.grade, unchecked.mark, clean.mark) == (Grade.READY, "caution", "good")
    assert unchecked.meaning.endswith("But eye movement could not be ruled out.")


def test_an_earlier_sessions_poor_score_is_not_taken_for_todays():
    assert "earlier session" in judge(Evidence(GUESS, of_today=False)).meaning
