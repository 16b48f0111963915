"""The hidden Markov model and its features, against hmmlearn, scikit-learn and closed forms."""

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM
from scipy import signal
from sklearn.decomposition import PCA

from classifiers.imagery.hmm import autoregression
from classifiers.imagery.hmm import decoder as hmm
from classifiers.imagery.hmm.markov import GaussianMixtureHmm
from tests.support.simulation import imagery

RNG = np.random.default_rng(0)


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
