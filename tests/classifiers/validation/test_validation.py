"""Folds hold whole trials or runs, and nothing of a test trial reaches its own decoder."""

from dataclasses import replace

import numpy as np
import pytest

from classifiers.errors import DecoderError
from classifiers.registry import method
from classifiers.validation import cross_validation
from classifiers.validation.folds import held_out_masks
from tests.support.simulation import imagery

CSP = method("csp")


def test_folds_are_contiguous_and_test_each_trial_once():
    folds = held_out_masks(imagery()[2])
    assert (np.sum(folds, axis=0) == 1).all()
    assert all(np.ptp(np.flatnonzero(fold)) + 1 == fold.sum() for fold in folds)


def test_three_runs_are_held_out_whole():
    runs = np.repeat([0, 1, 2], 10)
    trials = replace(imagery()[2], runs=runs, labels=np.arange(30) % 2)
    assert [set(runs[fold]) for fold in held_out_masks(trials)] == [{0}, {1}, {2}]


def test_no_fold_takes_a_whole_class():
    trials = replace(imagery()[2], labels=np.array([0] * 25 + [1] * 5))
    assert all(trials[~fold].counts.min() >= 3 for fold in held_out_masks(trials))


def test_a_folds_own_labels_do_not_reach_its_output():
    trials = imagery()[2]
    flipped = replace(trials, labels=np.where(held_out_masks(trials)[0], 1 - trials.labels, trials.labels))
    honest, other = (cross_validation.cross_val_predict(CSP, CSP.settings(), t) for t in (trials, flipped))
    np.testing.assert_array_equal(honest[:6], other[:6])
    assert not np.allclose(honest[6:], other[6:])


def test_a_trial_with_an_artefact_is_left_out_of_fitting_but_scored():
    trials = imagery()[2]
    epochs = trials.epochs.copy()
    epochs[4, 2, -100:-90] += 900
    noisy = replace(trials, epochs=epochs)
    assert np.flatnonzero(cross_validation.rejected_trials(noisy)).tolist() == [4]
    without = cross_validation.fit(CSP, CSP.settings(), trials[np.arange(30) != 4])
    np.testing.assert_allclose(cross_validation.fit(CSP, CSP.settings(), noisy).filters, without.filters)
    assert len(cross_validation.cross_val_predict(CSP, CSP.settings(), noisy)) == 30


def test_too_few_trials_are_counted_in_the_message():
    trials = replace(imagery()[2][:6], labels=np.array([0, 0, 0, 0, 1, 1]))
    with pytest.raises(DecoderError, match="4 left, 2 right"):
        cross_validation.cross_val_predict(CSP, CSP.settings(), trials)
