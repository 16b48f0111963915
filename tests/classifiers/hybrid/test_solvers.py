"""The dual-spectral solver and stepwise LDA, against independent solutions."""

import cvxpy
import numpy as np
import pytest
from scipy import stats

from classifiers.hybrid import decoders
from classifiers.hybrid.nuclear_norm import NuclearNormSolver, project
from classifiers.p300.stepwise_lda import P_ENTER, P_REMOVE, select_features
from classifiers.validation.metrics import Score
from tests.classifiers.hybrid.convex import nuclear_problem

RNG = np.random.default_rng(0)
LABELS = np.arange(40) % 2
BLOCKS = [(RNG.standard_normal((40, *shape)) + 0.4 * LABELS[:, None, None] + 1) / 5 for shape in ((7, 4), (4, 4))]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("bound", [0.3, 3.0, 9.9])
def test_the_solver_finds_the_optimum_that_cvxpy_finds(bound):
    training = np.array([np.arange(40) < 40, np.arange(40) >= 8])
    solver = NuclearNormSolver(BLOCKS, LABELS, training)
    solver.solve(bound, tolerance=1e-8)
    for rows, logits, weights in zip(training, solver.logits, solver.weights, strict=True):
        optimum = nuclear_problem([block[rows] for block in BLOCKS], LABELS[rows], bound).solve(cvxpy.CLARABEL)
        assert np.logaddexp(0, -logits * (2 * LABELS - 1))[rows].mean() == pytest.approx(optimum, abs=1e-6)
        norms = (np.linalg.norm(w, "nuc") for w in (weights[:28].reshape(7, 4), weights[28:].reshape(4, 4)))
        assert sum(norms) <= bound + 1e-6


def test_weights_within_the_bound_are_left_alone():
    weights = RNG.standard_normal((2, 44)) / 100
    np.testing.assert_allclose(project(weights, [(7, 4), (4, 4)], 5.0), weights)


def test_both_blocks_are_scaled_to_a_total_variance_of_one():
    erps, mixing = 30 * RNG.standard_normal((40, 37, 5)), RNG.standard_normal((40, 5, 50))
    blocks = (erps, mixing @ mixing.mT)
    for block, (left, right) in zip(blocks, decoders.normalising_matrices(*blocks), strict=True):
        assert (left @ block @ right).var(axis=0).sum() == pytest.approx(1)


def test_stepwise_selection_ends_where_no_f_test_would_change_it():
    labels = np.arange(200) % 2
    features = (
        RNG.standard_normal((200, 25)) + np.outer(labels, np.linspace(0, 0.8, 25)) + RNG.standard_normal((200, 1))
    )
    chosen = set(select_features(features, labels))

    def p_value(smaller, larger):
        errors = [np.linalg.lstsq(np.c_[features[:, list(s)], np.ones(200)], labels)[1][0] for s in (smaller, larger)]
        return stats.f.sf((errors[0] - errors[1]) / errors[1] * (199 - len(larger)), 1, 199 - len(larger))

    assert 2 < len(chosen) < 25
    assert all(p_value(chosen - {feature}, chosen) <= P_REMOVE for feature in chosen)
    assert all(p_value(chosen, chosen | {feature}) >= P_ENTER for feature in set(range(25)) - chosen)


def test_calling_every_flash_a_non_target_is_chance():
    score = Score.balanced_of(np.array([[0, 100, 0], [0, 700, 0]]))
    assert (score.accuracy, score.n_trials, score.above_chance) == (0.5, 800, False)
