"""Accuracy on public data must not fall below what the docs claim."""

import pytest

from classifiers import metrics, validation
from classifiers.registry import method
from classifiers.stream import decode_trials
from tests.benchmarks import competitions
from tests.real_data import needs


@pytest.mark.parametrize(
    ("split", "sizes", "error", "bits"),
    [
        pytest.param(competitions.graz2003, (140, 140), 0.115, 0.58, marks=needs("graz2003")),
        pytest.param(competitions.o3, (242, 159), 0.133, 0.55, marks=needs("graz2005")),
    ],
)
def test_bayes_comes_near_the_competition_winner(split, sizes, error, bits):
    train, test = split()
    courses = decode_trials(validation.fit(method("bayes"), method("bayes").settings(), train), test)
    assert (len(train), len(test)) == sizes
    assert metrics.error_course(courses, test.labels).min() <= error
    assert metrics.information_course(courses, test.labels).max() >= bits
