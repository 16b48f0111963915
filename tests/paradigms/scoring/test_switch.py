"""The switch's dwell detector, its threshold, and the verdict of its test."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import binom, poisson

from paradigms.switch.dwell_detector import DwellDetector, fitted_threshold
from paradigms.switch.protocol import SwitchProtocol
from paradigms.switch.results import SwitchTest, switch_results
from tests.paradigms.playing import numbers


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
    assert DwellDetector(0.5, 0.5, 3.0).activations(readings(values)) == times_s


def test_the_dwell_time_starts_again_after_a_gap_of_more_than_a_second():
    assert DwellDetector(0.5, 1.0, 3.0).activations([(0, 1), (1, 1)]) == [1]
    assert DwellDetector(0.5, 1.0, 3.0).activations([(0, 1), (1.25, 1), (2, 1), (2.25, 1)]) == [2.25]


def test_rounding_in_the_times_costs_no_further_output():
    assert DwellDetector(0.5, 0.5, 3.0).activations([(0.2, 1), (0.45, 1), (0.7, 1), (0.95, 1)]) == [0.7]


def test_with_no_dwell_time_one_output_above_the_threshold_closes_it():
    assert DwellDetector(0.5, 0.0, 0.5).activations(readings([1, 0.5, 0.5, 0.6, 0, 1])) == [0, 0.75, 1.25]


def peaks(heights, apart):
    return readings([value for height in heights for value in (height, *[0.1] * (apart - 1))])


@pytest.mark.parametrize(("allowed", "expected"), [(0.5, 0.9), (1, 0.9), (1.9, 0.9), (2, 0.8), (4, 0.6), (9, 0.1)])
def test_the_threshold_lies_at_the_peak_that_new_rest_would_pass_as_often_as_allowed(allowed, expected):
    assert fitted_threshold(peaks([0.5, 0.9, 0.7, 0.6, 0.8], 40), allowed, 0, 0.5) == expected


def test_the_rest_may_keep_the_switch_refractory_for_a_fifth_of_the_time():
    assert fitted_threshold(peaks([0.5, 0.9, 0.7, 0.6, 0.8], 40), 9, 0, 5) == 0.7  # two peaks take 10 of 50 s
    assert fitted_threshold(peaks([0.5, 0.9, 0.7, 0.6, 0.8], 40)[:-1], 9, 0, 5) == 0.8
    assert fitted_threshold(peaks([0.5, 0.9, 0.7, 0.6, 0.8], 40), 9, 0, 10.25) == 0.9


@pytest.mark.parametrize("allowed", [0.5, 9])
def test_a_rest_that_never_dwells_sets_the_threshold_at_its_median(allowed):
    assert fitted_threshold(readings([0.1, 0.2, 0.4, 0.5, 0.6, np.nan] * 9), allowed, 3, 3) == 0.4


def test_new_rest_keeps_the_budget_on_average():
    counts = []
    for seed in range(150):
        fit, new = map(readings, lfilter(np.ones(8), 1, np.random.default_rng(seed).standard_normal((2, 360))))
        counts.append(len(DwellDetector(fitted_threshold(fit, 3, 0.5, 3), 0.5, 3).activations(new)))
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
        return DwellDetector(threshold, dwell_s, refractory_s).activations(readings(signal))

    assert len(closings(values)) <= budget * rest_s / 60
    # A perfect press begins at each of 30 moments of that rest.
    moments, press = np.linspace(0, len(values), 30).astype(int), np.ones(round(4 * dwell_s) + 2)
    hits = [max(closings([*values[:at], *press]), default=-1) >= at / 4 for at in moments]
    assert np.mean(hits) >= 0.6


@pytest.mark.parametrize("budget", [0.5, 2, 6])
@pytest.mark.parametrize("prompts", [0, 1, 3, 10])
def test_a_switch_is_usable_only_with_hits_that_its_false_activations_do_not_explain(budget, prompts):
    for hits, false in np.ndindex(prompts + 1, 20):
        rate = false / 1.5
        luck = binom.sf(hits - 1, prompts, poisson.sf(0, max(rate, budget) / 12))
        causes = {
            "missed": 10 * hits < 6 * prompts or not prompts,
            "too often": rate > 2 * budget,
            "alone": luck >= 0.05,
        }
        cause = next((words for words, holds in causes.items() if holds), "")
        fault = SwitchTest(prompts, [2.0] * hits, false, 90.0, 5.0, budget).fault
        assert (cause in fault, bool(fault)) == (True, bool(cause))


def results_of(delays_s, activations=0, points=None):
    test = SwitchTest(5, delays_s, 3, 120.0, 5.0, 2.0)._asdict()
    return switch_results({"threshold": 0.7, "test": test, "activations": activations, "points": points})


def test_the_results_give_the_tests_figures():
    passed, failed = results_of([1.0, 4.5, 2.0, 2.2], 7, 9), results_of([])
    figures = {"hits": 4, "prompts": 5, "delay_s": 2.1, "false_per_minute": 1.5, "threshold": 0.7, "activations": 7}
    assert passed.data == {"switch": {"usable": True} | figures}
    assert [measure.value for measure in passed.measures] == [80, 1.5]
    assert [numbers(line) for line in passed.lines] == [[4, 5, 2.1, 3, 120, 1.5, 2], [], [7, 9]]
    assert [numbers(line) for line in failed.lines] == [[0, 5, 3, 120, 1.5, 2], []]
    assert ("no usable" in passed.lines[1], "no usable" in failed.lines[1]) == (False, True)
    assert [numbers(results_of([1.0], *use).lines[2]) for use in ((7, None), (0, 0))] == [[7], [0, 0]]


def test_a_run_without_a_test_gives_no_usable_switch_and_says_how_far_it_came():
    fitted, unfitted = (switch_results({"threshold": threshold, "test": None}) for threshold in (0.7, None))
    assert fitted.data == unfitted.data == {"switch": {"usable": False}}
    assert ("threshold" in fitted.lines[0], "threshold" in unfitted.lines[0]) == (False, True)


def test_of_several_runs_the_last_decides():
    runs = [{"switch": {"threshold": threshold, "test": None}} for threshold in (None, None, 0.7)]
    assert SwitchProtocol().results(runs) == switch_results(runs[-1]["switch"])
