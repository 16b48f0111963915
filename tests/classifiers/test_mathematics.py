"""The filters, the Bayes decoder's formulas and the metrics, each against a library or a closed form."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import signal, stats

from classifiers.errors import DecoderError
from classifiers.filters import BandPass, SteppedFir
from classifiers.imagery.bayes.features import Wavelet, derivations, wavelet_bank
from classifiers.imagery.bayes.gaussians import GaussiansOverTime, chernoff_weight
from classifiers.signal.preprocessing import Preprocessor, Resampler
from classifiers.trials import Layout
from classifiers.validation import metrics
from classifiers.validation.chance_limit import chance_limit

RNG = np.random.default_rng(0)


def test_chernoff_weight_matches_the_integral_of_eq_4():
    means = np.array([[0.0, 0.0], [1.0, -0.5]])
    covariances = np.array([[[1.0, 0.3], [0.3, 0.5]], [[2.0, -0.4], [-0.4, 1.5]]])
    axis = np.linspace(-9, 9, 301)
    points = np.dstack(np.meshgrid(axis, axis))
    left, right = (stats.multivariate_normal(m, c).pdf(points) for m, c in zip(means, covariances, strict=True))
    bound = min((left**g * right ** (1 - g)).sum() * 0.06**2 for g in np.linspace(0.01, 0.99, 99))
    assert chernoff_weight(means[:, None], covariances[:, None]) == pytest.approx([(1 - bound) / 2], abs=5e-4)


def test_the_posterior_is_bayes_formula_on_the_fitted_gaussians():
    labels = np.arange(60) % 2
    features = RNG.standard_normal((60, 5, 3)) * (1 + labels[:, None, None]) + labels[:, None, None]
    model = GaussiansOverTime.fit(features, labels)
    left, right = (
        stats.multivariate_normal(mean[2], np.linalg.inv(white[2].T @ white[2])).pdf(features[:, 2])
        for mean, white in zip(model.means, model.whiteners, strict=True)
    )
    np.testing.assert_allclose(model.posterior(features)[:, 2], right / (left + right))


def test_a_stepped_convolution_is_the_full_one_at_each_steps_end():
    samples, kernel = RNG.standard_normal((2, 80)), RNG.standard_normal(19) + 1j * RNG.standard_normal(19)
    fir = SteppedFir([kernel, kernel[:5]], 8)
    stepped = np.hstack([fir.push(samples[:, :8]), fir.push(samples[:, 8:])])
    for number, taps in enumerate((kernel, kernel[:5])):
        np.testing.assert_allclose(stepped[..., number], signal.lfilter(taps, 1, samples)[:, 7::8])


@pytest.mark.parametrize(("hz", "amplitude"), [(11, 5.0), (22, 0.0)])
def test_a_wavelet_passes_its_own_frequency_only(hz, amplitude):
    wave = 10 * np.sin(2 * np.pi * hz * np.arange(512) / 128)
    fir = wavelet_bank([Wavelet(11, 0.2)], Layout(128, ("C3",), ("a", "b"), (0, 4)))
    assert abs(fir.push(wave)[-1, 0]) == pytest.approx(amplitude, abs=0.05)


def test_the_band_pass_is_scipys_causal_butterworth():
    samples = RNG.standard_normal((2, 300))
    expected = signal.sosfilt(signal.butter(4, (8, 30), "bandpass", fs=128, output="sos"), samples - samples[:, :1])
    band = BandPass(128, (8, 30))
    filtered = np.hstack([band.push(part) for part in np.split(samples, [5, 205, 213], axis=1)])
    np.testing.assert_allclose(filtered, expected, atol=1e-12)


@pytest.mark.parametrize(("source_hz", "model_hz"), [(250, 128), (128, 250), (1000, 250)])
def test_resampling_gives_the_same_wave_slightly_later(source_hz, model_hz):
    wave = 1e4 + np.sin(2 * np.pi * 20 * np.arange(2 * source_hz) / source_hz)[None]
    resampler = Resampler(Fraction(model_hz, source_hz))
    resampled = np.hstack([resampler.push(wave[:, start : start + 7]) for start in range(0, wave.shape[1], 7)])
    times_s = np.arange(2 * model_hz) / model_hz - 5 / min(source_hz, model_hz)
    np.testing.assert_allclose(resampled[0, 40:], 1e4 + np.sin(2 * np.pi * 20 * times_s[40:]), atol=0.01)


def test_a_rate_too_low_for_the_beta_band_is_refused():
    with pytest.raises(DecoderError, match="too low to resample"):
        Preprocessor(Layout(250, ("C3",), ("a", "b"), (0, 4)), ("C3",), 64)


def test_a_laplacian_cancels_what_all_its_electrodes_share():
    found = derivations(("FC3", "FC4", "C3", "C4", "CP3", "CP4"))
    np.testing.assert_allclose(found["small Laplacian"][0], [-0.5, 0, 1, 0, -0.5, 0])


def test_bayes_says_which_channels_it_needs():
    with pytest.raises(DecoderError, match="needs C3 and C4"):
        derivations(("Ch1", "Ch2", "Ch3"))


@pytest.mark.parametrize(("n_trials", "guess"), [(10, 0.5), (40, 0.5), (140, 0.5), (288, 0.25), (45, 0.6)])
def test_the_chance_limit_is_the_binomial_quantile(n_trials, guess):
    assert chance_limit(n_trials, guess) == stats.binom.ppf(0.95, n_trials, guess) / n_trials


def test_always_naming_the_larger_class_is_not_above_chance():
    labels = np.array([0] * 80 + [1] * 20)
    score = metrics.Score.of(metrics.confusion_matrix(labels, np.zeros(100, dtype=int), 2))
    assert (score.accuracy, score.above_chance) == (0.8, False)


def test_undecided_trials_are_counted_apart():
    score = metrics.Score.of(metrics.confusion_matrix(np.array([0, 0, 1, 1]), np.array([0, -1, 1, 0]), 2))
    assert (score.accuracy, score.n_trials, score.undecided) == (2 / 3, 4, 0.25)


def test_mutual_information_follows_eqs_11_and_12():
    right = np.array([0.1, 0.3, 0.7, 0.9])  # means 0.6 apart, variances 0.01: SNR 9
    probabilities = np.stack([1 - right, right], axis=1)[:, None]
    assert metrics.information_course(probabilities, np.array([0, 0, 1, 1])) == pytest.approx([0.5 * np.log2(10)])


def test_a_tie_counts_as_a_guess():
    assert metrics.error_course(np.full((3, 1, 2), 0.5), np.array([0, 0, 1])) == pytest.approx([0.5])
