"""The switch's trigger, its threshold, and the verdict of its test."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit

from paradigms.switch.outcome import SwitchTest
from paradigms.switch.protocol import SwitchProtocol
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


def within(name):
    lowest, highest = SwitchProtocol.model_fields[name].metadata
    return st.floats(lowest.ge, highest.le)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(*map(within, ("false_per_minute", "threshold_rest_s", "dwell_s", "refractory_s", "evidence_s")))
@example(8, 90, 1.5, 3, 2)
@example(10, 90, 3, 0.5, 1)
@example(10, 90, 0, 30, 6)
def test_for_any_settings_the_rest_keeps_the_budget_and_leaves_the_switch_ready(
    budget, rest_s, dwell_s, refractory_s, evidence_s
):
    rest_s, width = max(rest_s, 60 / budget), round(4 * evidence_s)
    values = expit(np.convolve(np.random.default_rng(0).standard_normal(round(4 * rest_s)), np.ones(width), "same") / 3)
    threshold = fitted_threshold(readings(values), budget * rest_s / 60, dwell_s, refractory_s)
    assert np.mean(values > threshold) <= 0.5

    def closings(signal):
        return Trigger(threshold, dwell_s, refractory_s).activations(readings(signal))

    assert len(closings(values)) <= budget * rest_s / 60
    # A perfect press begins at each of 30 moments of that rest.
    moments, press = np.linspace(0, len(values), 30).astype(int), np.ones(round(4 * dwell_s) + 2)
    hits = [max(closings([*values[:at], *press]), default=-1) >= at / 4 for at in moments]
    assert np.mean(hits) >= 0.6


@pytest.mark.parametrize(
    ("hits", "prompts", "false", "words"),
    [(8, 10, 3, ""), (5, 10, 0, "missed"), (10, 10, 7, "too often"), (1, 1, 0, "alone could give")],
)
def test_a_switch_is_usable_only_with_hits_that_its_false_activations_do_not_explain(hits, prompts, false, words):
    fault = SwitchTest(prompts, [2.0] * hits, false, 90.0, 5.0, 2.0).fault
    assert (words in fault, bool(fault)) == (True, bool(words))
