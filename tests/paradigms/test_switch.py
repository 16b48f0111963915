"""The switch's trigger, its threshold, and the verdict of its test."""

import numpy as np
import pytest
from scipy.signal import lfilter

from paradigms.switch.outcome import SwitchTest
from paradigms.switch.trigger import Trigger, fitted_threshold


def readings(values):
    return list(zip(np.arange(len(values)) / 4, values, strict=True))


@pytest.mark.parametrize(
    ("values", "times_s"),
    [
        ([0, 1, 1, 0, 1, 1, 1], [1.5]),  # it dwells
        ([1] * 40, [0.5]),  # holding on is one press
        ([1, 1, 1, 0] + [1] * 14, [0.5, 4.0]),  # it is refractory
        ([1, 1, np.nan, 1, 1], []),  # no signal is no press
    ],
)
def test_when_it_closes(values, times_s):
    assert Trigger(0.5, 0.5, 3.0).activations(readings(values)) == times_s


def test_new_rest_keeps_the_budget_on_average():
    counts = []
    for seed in range(150):
        fit, new = map(readings, lfilter(np.ones(8), 1, np.random.default_rng(seed).standard_normal((2, 360))))
        counts.append(len(Trigger(fitted_threshold(fit, 3, 0.5, 3), 0.5, 3).activations(new)))
    assert np.mean(counts) == pytest.approx(3, abs=0.5)
    assert fitted_threshold(readings([np.nan] * 9), 3, 0.5, 3) is None


@pytest.mark.parametrize(
    ("hits", "prompts", "false", "words"),
    [(8, 10, 3, ""), (5, 10, 0, "missed"), (10, 10, 7, "too often"), (1, 1, 0, "alone could give")],
)
def test_a_switch_is_usable_only_with_hits_that_its_false_activations_do_not_explain(hits, prompts, false, words):
    fault = SwitchTest(prompts, [2.0] * hits, false, 90.0, 5.0, 2.0).fault
    assert (words in fault, bool(fault)) == (True, bool(words))
