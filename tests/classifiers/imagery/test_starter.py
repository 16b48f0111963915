"""The population model, and the mathematics under it."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy import signal

from classifiers.adaptation.recentring import BANDS_HZ, ReferenceMatrix, mirrored
from classifiers.errors import DecoderError
from classifiers.filters import FilterBank
from classifiers.imagery import population, starter
from classifiers.imagery.band_powers import BandPowers, imagery_parts, part_covariances
from classifiers.linear import Linear
from classifiers.registry import method
from classifiers.signal.covariances import shrunk_covariance
from classifiers.signal.tangent_space import Readout, as_matrices, as_vectors
from classifiers.stream import decode_trials
from classifiers.validation import cross_validation
from tests.support.simulation import imagery


def uncalibrated_score(trials):
    return cross_validation.score_of(decode_trials(starter.uncalibrated(trials.layout), trials), trials)


def test_a_filter_bank_gives_what_scipy_gives_in_chunks_of_any_size():
    samples = np.random.default_rng(0).standard_normal((3, 900))
    bank = FilterBank(128.0, BANDS_HZ, samples[:, :200])
    ours = np.concatenate([bank.lead, *map(bank.push, np.split(samples[:, 200:], [8, 9, 400], axis=1))], axis=2)
    designs = (signal.butter(4, band, "bandpass", fs=128, output="sos") for band in BANDS_HZ)
    np.testing.assert_allclose(ours, [signal.sosfilt(sos, samples - samples[:, :1]) for sos in designs], atol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_a_readout_is_exact_where_a_covariance_shares_the_weights_axes(n_classes):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((5, 5)))[0]
    weights, logs = rng.standard_normal((n_classes, 1, 1, 5)), rng.standard_normal((7, 1, 1, 5))
    linear = Linear(as_vectors((axes * (weights - weights.mean(axis=0))) @ axes.T), rng.standard_normal(n_classes))
    vectors = as_vectors((axes * logs) @ axes.T)
    np.testing.assert_allclose(as_matrices(vectors, 5), (axes * logs) @ axes.T, atol=1e-12)
    quick = Readout.approximating(linear, vectors, 5).logits((axes * np.exp(logs)) @ axes.T)
    np.testing.assert_allclose(quick, linear.logits(vectors), atol=1e-9)


def test_streamed_band_powers_end_at_the_logits_of_each_parts_covariance():
    trials, rng = imagery()[2][:1], np.random.default_rng(0)
    layout, parts, whitener = trials.layout, imagery_parts(trials.layout)[1:], rng.standard_normal((3, 8, 8))
    whitener = whitener @ whitener.mT
    readouts = [
        Readout(rng.standard_normal((3, 2, 8)), Linear(rng.standard_normal((2, 6)), rng.random(2))) for _ in parts
    ]
    powers = BandPowers(layout, BANDS_HZ, trials.epochs[0, :, : layout.n_lead])
    powers.set_readouts([(r.with_whitener(whitener), part) for r, part in zip(readouts, parts, strict=True)], 0.1)
    whitened = whitener @ shrunk_covariance(part_covariances(trials, BANDS_HZ, parts), 0.1) @ whitener
    expected = sum(readout.logits(own)[0] for readout, own in zip(readouts, whitened, strict=True))
    np.testing.assert_allclose(powers.logits(trials.epochs[0, :, layout.n_lead :])[-1], expected)


def test_the_population_is_small_and_holds_only_mean_covariances():
    path = files("resources") / population.FILE
    assert len(path.read_bytes()) < 1_000_000
    with np.load(path) as arrays:
        assert {name: arrays[name].shape for name in arrays} == {
            "people": (30,),
            "covariances": (30, 3, 2, 3 * 27 * 14),
        }
    assert len(population.shipped().without("S007").people) == 28


@pytest.mark.parametrize("cap", [("C3", "C4"), ("C3", "Cz", "C4"), ("C4", "P3", "C3", "F3"), population.CHANNELS])
def test_each_hand_weakens_the_rhythms_of_the_contralateral_hemisphere(cap):
    def change(classes, name):
        contrast = as_matrices(population.shipped().contrast(cap, classes), len(cap))
        return contrast[..., cap.index(name), cap.index(name)].sum()

    assert change(("left", "right"), "C3") < 0 < change(("left", "right"), "C4")
    assert change(("rest", "right"), "C3") < min(0, change(("rest", "right"), "C4"))
    assert change(("rest", "left"), "C4") < min(0, change(("rest", "left"), "C3"))


def test_an_electrodes_mirror_image_lies_over_the_other_hemisphere():
    assert [mirrored(name) for name in ("C3", "CP6", "Fz", "F10")] == ["C4", "CP5", "Fz", "F9"]


@pytest.mark.parametrize("spec", ["channels=3,sfreq_hz=128", "channels=8,sfreq_hz=250", "channels=32,sfreq_hz=500"])
def test_the_starter_reads_a_simulated_subject_on_any_cap_without_a_label(spec):
    assert uncalibrated_score(imagery(f"sim:skill=1,{spec}")[2]).accuracy > 0.75


def test_the_starter_finds_nothing_in_a_subject_without_skill():
    assert not uncalibrated_score(imagery("sim:skill=0,channels=8,sfreq_hz=128", 100)[2]).above_chance


def test_the_starters_output_depends_on_neither_the_gain_nor_the_order_of_the_classes():
    trials = imagery()[2]
    probabilities = decode_trials(starter.uncalibrated(trials.layout), trials)
    swapped = replace(trials, layout=replace(trials.layout, classes=("right", "left")), epochs=7 * trials.epochs)
    np.testing.assert_allclose(
        decode_trials(starter.uncalibrated(swapped.layout), swapped)[..., ::-1], probabilities, atol=1e-6
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"channels": ("C3", "Cz")}, "has no C4"),
        ({"classes": ("left", "feet")}, "the classes are left, feet"),
        ({"window_s": (0.0, 0.4)}, "Lengthen the window"),
    ],
)
def test_the_starter_names_the_channel_class_or_window_that_it_cannot_serve(change, words):
    with pytest.raises(DecoderError, match=words):
        starter.uncalibrated(replace(imagery()[2].layout, **change))


def test_one_loud_trial_hardly_moves_a_known_reference_matrix():
    usual = np.tile(np.eye(27), (3, 1, 1))
    reference = ReferenceMatrix.unknown(population.CHANNELS).fitted_to(usual[None])
    loud = usual.copy()
    loud[:, 0, 0] = 1e6
    assert np.linalg.cond(reference.updated(loud).shape).max() < 7
    assert reference.updated(0 * usual) is reference


def test_auto_leans_on_the_population_the_more_the_fewer_trials_it_has():
    trials, auto = imagery("sim:skill=0.5,channels=16,sfreq_hz=128", 120)[2], method("auto")
    few, many = (cross_validation.fit(auto, auto.settings(), trials[:count]) for count in (16, 120))
    with_few, with_many = (dict(zip(map(str, own.members), own.shares, strict=True)) for own in (few, many))
    assert with_few["starter"] > max(0.5, with_many.get("starter", 0))


def test_auto_shows_the_subjects_own_patterns_even_where_the_starter_leads():
    auto = method("auto")
    fitted = cross_validation.fit(auto, auto.settings(), imagery("sim:skill=0.5,channels=16,sfreq_hz=128", 120)[2][:16])
    assert fitted.explain().summary.startswith("The weights of the combined decoders: starter")
    assert "Shown for starter" not in fitted.explain().summary
