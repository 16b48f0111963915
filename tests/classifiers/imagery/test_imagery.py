"""The HMM, re-centring, the automatic decoder and the performance engine."""

from dataclasses import replace

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.tangentspace import tangent_space
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from classifiers.assistance.performance_engine import BayesianLayer, PerformanceEngine, Thresholds, decision_of
from classifiers.assistance.threshold_search import PAPER_GRID, count_outcomes, for_target, threshold_set, trade_off
from classifiers.errors import DecoderError
from classifiers.imagery.hmm import autoregression
from classifiers.imagery.hmm import decoder as hmm
from classifiers.imagery.hmm.markov import GaussianMixtureHmm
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


def test_the_hmm_agrees_with_hmmlearn_before_and_after_an_iteration():
    sequences = RNG.standard_normal((6, 9, 3)) + np.arange(9)[:, None] / 3
    ours, theirs = GaussianMixtureHmm.initial(sequences, 3, 2), GMMHMM(3, 2, init_params="", n_iter=1, params="stmw")
    theirs.startprob_, theirs.transmat_, theirs.weights_ = ours.start, ours.transitions, ours.weights
    theirs.means_, theirs.covars_ = ours.means.copy(), ours.variances.copy()
    np.testing.assert_allclose(ours.log_likelihood(sequences), [theirs.score(one) for one in sequences])
    better = ours.baum_welch_step(sequences)
    theirs.fit(sequences.reshape(-1, 3), [9] * 6)
    for mine, other in (
        ("transitions", "transmat_"),
        ("weights", "weights_"),
        ("means", "means_"),
        ("start", "startprob_"),
    ):
        np.testing.assert_allclose(getattr(better, mine), getattr(theirs, other), atol=1e-6)
    assert better.log_likelihood(sequences).sum() > ours.log_likelihood(sequences).sum()


def lag_products(samples):
    lags = np.lib.stride_tricks.sliding_window_view(samples[::-1], 16)
    return (lags.T @ lags / len(lags))[None]


def test_least_squares_recovers_an_ar_process():
    samples = signal.lfilter([1], [1, -0.9, 0.5], RNG.standard_normal(20000))
    np.testing.assert_allclose(
        autoregression.ar_coefficients(lag_products(samples), 3, ridge=0), [0.9, -0.5, 0], atol=0.03
    )


def test_hjorths_parameters_of_a_sine():
    found = autoregression.hjorth(lag_products(3 * np.sin(0.4 * np.arange(5000))))
    np.testing.assert_allclose(found, [np.log(4.5), 2 * np.sin(0.2), 1], rtol=0.01)


def test_each_window_has_its_own_principal_axes():
    features = RNG.standard_normal((40, 3, 5)) * RNG.uniform(0.2, 3, (3, 5))
    axes = hmm.principal_axes(features - features.mean(axis=0), 2)
    for window in range(3):
        np.testing.assert_allclose(abs(axes[window].T), abs(PCA(2).fit(features[:, window]).components_), atol=1e-8)


def test_the_papers_full_grid_reports_progress_and_can_be_cancelled():
    done = []

    def progress(share):
        done.append(share)
        if len(done) == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        hmm.METHOD.fit(imagery()[2], hmm.HmmSettings(search="full"), progress)
    assert done[-1] == 3 / 1485


@pytest.mark.parametrize("name", ["auto", "csp", "riemann", "hmm"])
def test_four_classes(name):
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


def test_kappa_auc_and_wolpaws_bits():
    labels, answers = np.arange(40) % 4, RNG.integers(4, size=40)
    assert metrics.kappa((labels == answers).mean(), 4) == pytest.approx(cohen_kappa_score(labels, answers))
    p = RNG.uniform(size=40).round(1)
    assert metrics.auc(np.c_[1 - p, p], labels % 2) == pytest.approx(roc_auc_score(labels % 2, p))
    assert [metrics.bits_per_selection(a, 2) for a in (0.4, 0.89, 1)] == pytest.approx([0, 0.5, 1], abs=0.001)


def test_eq_2_gives_the_thresholds_worked_out_by_hand():
    assert Thresholds.for_gain(0.2).outward == pytest.approx((0.337, 0.041, 0.3), abs=0.001)
    assert Thresholds.for_gain(0).outward[0] == 0


def test_the_machine_moves_one_state_at_a_time():
    thresholds, states = Thresholds((0.2, 0.1, 0.3)), [0]
    for evidence in (0.15, 0.9, 0.15, 0.15, 0.9, 0.9, -0.01, -0.9, -0.9, -0.1, -0.9):
        states.append(thresholds.move(states[-1], evidence))
    assert states[1:] == [0, 1, 2, 2, 3, 3, 2, 1, 0, 0, -1]


def test_the_bayesian_layer_learns_a_shifted_boundary():
    labels = np.arange(20) % 2
    layer = BayesianLayer(2.0 * labels - 1 + np.tile([0.5, 0.5, -0.5, -0.5], 5), labels)
    assert layer.evidence(np.array([0.0, 0.25])) == pytest.approx([0, np.tanh(1)])
    for label in np.arange(200) % 2:
        layer.learn(2.0 * label + 1 + 0.5 * RNG.standard_normal(), label)
    assert layer.evidence(np.array(1.0)) < -0.5


def test_the_search_over_all_sets_agrees_with_the_plain_machine():
    labels = np.arange(12) % 2
    evidence = np.tanh(0.15 * RNG.standard_normal((12, 25)).cumsum(axis=1))
    correct, decided = count_outcomes(evidence, labels, PAPER_GRID)
    assert len(correct) == 117_649
    for index in RNG.integers(117_649, size=60):
        thresholds, decisions = threshold_set(PAPER_GRID, index), []
        for course in evidence:
            state = 0
            for value in course:
                state = thresholds.move(state, value)
            decisions.append(decision_of(state))
        assert (correct[index], decided[index]) == (sum(decisions == labels), 12 - decisions.count(-1))


def weak_user(seed):
    labels, rng = np.arange(300) % 2, np.random.default_rng(seed)
    odds = (0.55 * (2 * labels - 1) + rng.standard_normal(300))[:, None] * np.linspace(0.1, 1, 10)
    return np.stack([1 / (1 + np.exp(odds)), 1 / (1 + np.exp(-odds))], axis=2), labels


def test_a_target_accuracy_is_bought_with_indecision_or_called_out_of_reach():
    front = trade_off(*weak_user(0))
    (point, reached), (probabilities, labels) = for_target(front, 0.82), weak_user(1)
    decisions = PerformanceEngine(*weak_user(0), point.thresholds).decide(probabilities, labels)
    assisted = metrics.Score.of(metrics.confusion_matrix(labels, decisions, 2))
    assert reached
    assert assisted.accuracy > (probabilities[:, -1].argmax(axis=1) == labels).mean() + 0.05
    assert assisted.undecided > 0.2
    assert not for_target(front, 0.99)[1]
