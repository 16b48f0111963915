"""The Adaptive Performance Engine: its Bayesian layer, its state machine, and the search for its thresholds."""

import numpy as np
import pytest

from classifiers.assistance.performance_engine import BayesianLayer, PerformanceEngine, Thresholds, decision_of
from classifiers.assistance.threshold_search import PAPER_GRID, count_outcomes, for_target, threshold_set, trade_off
from classifiers.validation import metrics

RNG = np.random.default_rng(0)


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
    """Return made-up probabilities, (300, 10, 2), that are right in about 70 % of the trials, and their labels."""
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
