"""The imagery decoders on simulated subjects, and the stacking and the metrics that they rest on."""

from dataclasses import replace

import numpy as np
import pytest
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from classifiers.errors import DecoderError
from classifiers.linear import stacking_weights
from classifiers.registry import method
from classifiers.signal.tangent_space import tangent_vectors
from classifiers.stream import decode_trials
from classifiers.validation import cross_validation, metrics
from tests.support.simulation import imagery

RNG = np.random.default_rng(0)


def fit(name, trials, **settings):
    return cross_validation.fit(method(name), method(name).settings(**settings), trials)


def score(decoder, trials):
    return cross_validation.score_of(decode_trials(decoder, trials), trials)


@pytest.mark.parametrize("name", ["auto", "csp", "riemann", "hmm"])
def test_four_classes_are_told_apart(name):
    train, test = (imagery(n_trials=48, seed=seed, classes=("left", "right", "feet", "tongue"))[2] for seed in (0, 1))
    assert score(fit(name, train), test).above_chance


def test_bayes_refuses_four_classes():
    with pytest.raises(DecoderError, match="at most 2 classes"):
        cross_validation.check_trainable(
            method("bayes"), imagery(n_trials=48, classes=("left", "right", "feet", "tongue"))[2]
        )


def test_the_tangent_vectors_are_pyriemanns():
    covariances = np.array([np.cov(epoch) for epoch in imagery()[2].epochs])
    ours = tangent_vectors(covariances[:, None], invsqrtm(covariances[0]))
    np.testing.assert_allclose(ours, tangent_space(covariances, covariances[0]), atol=1e-9)


def test_re_centring_carries_a_model_over_a_change_of_contact():
    test = imagery(seed=1, n_trials=60)[2]
    gains = np.where(np.array(test.layout.channels) == "C3", 2.5, 1.0)[:, None]
    next_day = replace(test, epochs=gains * test.epochs)
    fixed, following = (score(fit("riemann", imagery()[2], recentre=on), next_day).accuracy for on in (False, True))
    assert fixed < 0.7 < 0.75 < following


@pytest.mark.parametrize(("cap", "channels"), [(3, ["C3", "C4"]), (64, None), (8, ["F3", "Cz", "P3", "P4"])])
def test_auto_works_from_two_channels_to_64_on_20_trials(cap, channels):
    train, test = (imagery(f"sim:skill=1,channels={cap},sfreq_hz=128", 20, seed)[2] for seed in (0, 1))
    decoder = fit("auto", train.pick(channels) if channels else train)
    assert decoder.shares.sum() == pytest.approx(1)
    assert score(decoder, test).above_chance or "C3" not in channels


def test_stacking_prefers_the_member_that_knows():
    labels = np.arange(200) % 2
    odds = np.array([2 * labels - 1 + 0.7 * RNG.standard_normal(200), RNG.standard_normal(200)])
    good, noise = stacking_weights(odds[..., None] * [-1, 1], labels)
    assert good > 4 * noise


def test_kappa_and_auc_are_scikit_learns_and_the_itr_is_wolpaws():
    labels, answers = np.arange(40) % 4, RNG.integers(4, size=40)
    assert metrics.kappa((labels == answers).mean(), 4) == pytest.approx(cohen_kappa_score(labels, answers))
    p = RNG.uniform(size=40).round(1)
    assert metrics.auc(np.c_[1 - p, p], labels % 2) == pytest.approx(roc_auc_score(labels % 2, p))
    assert [metrics.bits_per_selection(a, 2) for a in (0.4, 0.89, 1)] == pytest.approx([0, 0.5, 1], abs=0.001)
