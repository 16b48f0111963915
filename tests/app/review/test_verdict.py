from app.review.verdict import Verdict, judge
from classifiers.metrics import Score


def test_a_model_that_seldom_answers_is_not_ready():
    assert judge(Score(0.9, 60, 0.7, undecided=0.6)) is Verdict.RECORD_MORE
    assert judge(Score(0.9, 60, 0.7, undecided=0.3)) is Verdict.READY


def test_a_screening_is_never_ready():
    assert judge(Score(0.9, 60, 0.3, 0.0), screening=True) is Verdict.SCREENED
    assert judge(Score(0.2, 60, 0.3, 0.0), screening=True) is Verdict.CHANCE
