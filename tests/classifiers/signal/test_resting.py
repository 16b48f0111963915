"""The resting predictor, on spectra whose peak is known."""

import numpy as np
import pytest

from classifiers.signal.resting import spectrum_above_background

SFREQ = 128


def rest(peak_db, peak_hz=11.0, seconds=120, seed=0):
    """Return two channels of noise with a 1/f spectrum and one peak of this height and frequency."""
    hz = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ).clip(0.5)
    db = 40 * hz**-0.3 + peak_db * np.exp(-0.5 * ((hz - peak_hz) / 1.5) ** 2)
    white = np.random.default_rng(seed).standard_normal((2, seconds * SFREQ))
    return np.fft.irfft(np.fft.rfft(white) * 10 ** (db / 20))


@pytest.mark.parametrize(("peak_db", "peak_hz"), [(4, 9.0), (12, 11.5)])
def test_a_peaks_frequency_and_its_height_above_the_background_are_found(peak_db, peak_hz):
    found = spectrum_above_background([rest(peak_db, peak_hz)], SFREQ)
    assert found.predictor_db == pytest.approx(peak_db, abs=0.8)
    assert found.peak_hz == pytest.approx(peak_hz, abs=0.5)


@pytest.mark.parametrize("seconds", [14, 120])
def test_a_background_alone_has_no_peak(seconds):
    found = [spectrum_above_background([rest(0, seconds=seconds, seed=seed)], SFREQ) for seed in range(10)]
    assert [each.peak_hz for each in found] == [None] * 10
    assert max(each.predictor_db for each in found) < 3


def test_a_burst_and_a_dead_stretch_are_left_out():
    samples = rest(0)
    samples[:, 1000:1400] += 3000 * np.sin(2 * np.pi * 10 * np.arange(400) / SFREQ)
    samples[:, 5000:6000] = 0
    found = spectrum_above_background([samples], SFREQ)
    assert found.peak_hz is None
    assert 100 < found.seconds < 112


def test_too_little_signal_gives_nothing():
    assert spectrum_above_background([rest(12, seconds=6)], SFREQ) is None
    assert spectrum_above_background([np.zeros((2, 60 * SFREQ))], SFREQ) is None
