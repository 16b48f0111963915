"""Millán's features and classifier, and how responses are scored."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal, stats

from app.training.epochs import collect
from app.training.selection import selection_of
from classifiers.decoder import unwatched
from classifiers.paced.blocks import held_out_block_masks
from classifiers.paced.decoder import PacedSettings
from classifiers.paced.responses import PAPER_THRESHOLD, ResponsePosteriors, answers, confirmed, fit_threshold
from classifiers.paced.scoring import LabelledAnswers, Shares
from classifiers.paced.spectral import prototypes
from classifiers.paced.spectral.spectra import CHANNELS, SpectrumStream, as_spectra, spherical_laplacian
from classifiers.validation.metrics import matrix_information
from devices.channels.electrodes import positions
from tests.support.simulation import SHORT, short_run

RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def spectra():
    return as_spectra(collect([short_run("self-paced")], selection_of(SHORT["self-paced"])).trials)


@pytest.fixture(scope="module")
def model(spectra):
    return prototypes.fit(spectra, PacedSettings(), unwatched)


def test_the_laplacian_is_mnes():
    raw = mne.io.RawArray(np.eye(8), mne.create_info(list(CHANNELS), 128, "eeg"), verbose="error")
    raw.set_montage(
        mne.channels.make_dig_montage({name: positions()[name] for name in CHANNELS}, coord_frame="head"),
        verbose="error",
    )
    theirs = mne.preprocessing.compute_current_source_density(
        raw, (0, 0, 0, 1), stiffness=2, verbose="error"
    ).get_data()
    np.testing.assert_allclose(
        spherical_laplacian(np.array([positions()[name] for name in CHANNELS])), theirs, atol=1e-6
    )


def test_the_features_are_welchs_spectrum_of_the_last_second():
    samples = RNG.standard_normal((8, 256)) + 50
    rows = SpectrumStream(np.eye(8)).push(samples)
    hz, power = signal.welch(samples[:, -128:], 128, nperseg=64)
    band = power[:, (hz >= 8) & (hz <= 30)].ravel()
    assert rows.shape == (17, 96)
    np.testing.assert_allclose(rows[-1], band / band.sum())


def test_no_block_is_split_between_folds(spectra):
    folds = held_out_block_masks(spectra, 4)
    assert (np.sum(folds, axis=0) == 1).all()
    assert all(not set(spectra.blocks[fold]) & set(spectra.blocks[~fold]) for fold in folds)


def test_activations_are_gaussian_densities(model, spectra):
    features = model.standardised(spectra.rows[:3])
    expected = stats.multivariate_normal(model.centres[1, 2], np.diag(model.variances[1])).logpdf(features)
    np.testing.assert_allclose(model.log_activations(features)[:, 1, 2] - 48 * np.log(2 * np.pi), expected)


def test_refinement_follows_eq_4(model, spectra):
    x = model.standardised(spectra.rows[400:401]) / 4
    wide = replace(model, variances=30 * model.variances)
    activations = np.exp(wide.log_activations(x)[0] + 100)
    errors = np.eye(3)[2] - activations.sum(axis=1) / activations.sum()
    step = (
        0.1
        * errors[:, None, None]
        * (x - wide.centres)
        / wide.variances[:, None]
        * (activations / activations.sum())[..., None]
    )
    np.testing.assert_allclose(prototypes.updated_centres(wide, x, np.array([2]), 0.1) - wide.centres, step, atol=1e-12)


def test_likelihoods_are_averaged_and_not_posteriors(model):
    likelihoods = np.array([[1, 2, 1]] * 7 + [[1000, 1, 1]], dtype=float)
    assert np.exp(model.integrator().push(np.log(likelihoods))[-1]) == pytest.approx(np.array([1007, 15, 8]) / 1030)


def test_mode_i_needs_the_threshold_and_mode_ii_also_two_equal_answers():
    given = answers(
        np.log([[0.86, 0.1, 0.04], [0.9, 0.05, 0.05], [0.84, 0.1, 0.06], [0.05, 0.9, 0.05]]), PAPER_THRESHOLD
    )
    assert (given.tolist(), confirmed(given).tolist()) == ([0, 0, -1, 1], [-1, 0, -1, -1])


@pytest.mark.parametrize("budget", [2, 10])
def test_the_threshold_spends_the_error_budget_and_no_more(spectra, budget):
    asked = spectra[spectra.settled]
    odds = 3 * (np.eye(3)[asked.labels] + RNG.standard_normal((len(asked), 3)))
    logs = odds - np.log(np.exp(odds).sum(axis=1, keepdims=True))
    given = answers(logs, fit_threshold([ResponsePosteriors(logs, asked)], PacedSettings(error_budget_percent=budget)))
    assert budget - 0.2 < 100 * ((given != asked.labels) & (given >= 0)).mean() <= budget


def test_shares_and_delay_of_known_responses():
    answered = LabelledAnswers(
        np.array([0, 0, 0, 0, 0, 0, 0, 0, 0, -1, 1, 1]),
        np.repeat([0, 1], 6),
        np.repeat([0, 1], 6),
        np.tile(np.arange(1, 7) / 2, 2),
    )
    shares = Shares.of(answered, 2)
    assert (shares.correct, shares.wrong, shares.unknown, shares.switch_delay_s) == (0.75, 0.125, 0.125, 2.5)
    assert matrix_information(np.array([[5, 0, 0], [0, 5, 0]])) == 1
