"""Accuracy on public data must not fall below what the docs claim."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from classifiers.registry import method
from classifiers.stream import decode_trials
from classifiers.validation import cross_validation, metrics
from tests.benchmarks.accuracy import competitions, flashes, idiap, imagery
from tests.support.real_data import needs


@pytest.mark.parametrize(
    ("split", "sizes", "error", "bits"),
    [
        pytest.param(competitions.graz2003, (140, 140), 0.115, 0.58, marks=needs("graz2003")),
        pytest.param(competitions.o3, (242, 159), 0.133, 0.55, marks=needs("graz2005")),
    ],
)
def test_bayes_comes_near_the_competition_winner(split, sizes, error, bits):
    train, test = split()
    courses = decode_trials(cross_validation.fit(method("bayes"), method("bayes").settings(), train), test)
    assert (len(train), len(test)) == sizes
    assert metrics.error_course(courses, test.labels).min() <= error
    assert metrics.information_course(courses, test.labels).max() >= bits


@needs("graz2008")
def test_auto_carries_over_to_later_days():
    scores = [imagery.measured("auto", [imagery.graz2008(subject)])[0] for subject in imagery.GRAZ2008_SUBJECTS]
    assert np.mean([score.accuracy for score in scores]) >= 0.79


@needs("graz2003")
def test_hmm_is_within_the_literatures_range():
    assert imagery.measured("hmm", [competitions.graz2003()])[0].accuracy >= 0.72


@needs("p300")
def test_erp_finds_single_flashes_on_a_new_run():
    p_target, is_target, _ = flashes.speller("erp")
    assert roc_auc_score(is_target.ravel(), p_target.ravel()) >= 0.92


@needs("idiap2005")
@pytest.mark.parametrize(
    ("name", "subject", "least"),
    [("prototypes", 2, 0.55), ("prototypes", 3, 0.48), ("tracker", 2, 0.7031), ("tracker", 3, 0.5602)],
)
def test_self_paced_decoders_on_the_competitions_test_session(name, subject, least):
    assert idiap.measured(name, subject)[0] >= least
