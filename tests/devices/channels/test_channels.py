"""Channels' names, types and units are recognised, and their signal quality is judged."""

import numpy as np
import pytest

from devices.channel_types import channel_type
from devices.channels.electrodes import channel_names, on_head_map, standard_name
from devices.channels.quality import Quality, assess, lasting_faults
from devices.channels.units import declared_scale, guessed_scale
from tests.support.devices.outlets import noise


@pytest.mark.parametrize("label", ["C3", "c3", "EEG C3-Ref", "C3..", "eeg:c3", "C3-A2", "+C3a-C3p", " EEG C3 "])
def test_spellings_of_an_electrode_are_recognised(label):
    assert standard_name(label) == "C3"


def test_old_blank_and_repeated_labels_get_unique_names():
    labels = ("T3", "T5", "Fcz.", "", "Cz", "CZ", "C3-C4")
    assert channel_names(labels) == ("T7", "P7", "FCz", "Ch4", "Cz", "Cz (6)", "C3-C4")


def test_other_signals_are_not_taken_for_eeg():
    assert [channel_type(label) for label in ("eog:L", "Right AUX", "TRIGGER", "Ch1")] == [
        "eog",
        "other",
        "trigger",
        "eeg",
    ]
    assert [channel_type(label) for label in ("LEOG", "ROC", "Right EMG", "Geog1")] == ["eog", "eog", "emg", "eeg"]
    assert [channel_type("Fp1", declared) for declared in ("EOG", "emg", "misc", "EEG")] == [
        "eog",
        "emg",
        "other",
        "eeg",
    ]


def test_the_head_map_has_the_nose_up_and_left_on_the_left():
    assert on_head_map("Fpz") == pytest.approx((0, 0.8), abs=0.01)
    assert on_head_map("C3") == pytest.approx((-0.4, 0), abs=0.01)


@pytest.mark.parametrize(("unit", "scale"), [("microvolts", 1), ("µV", 1), ("mV", 1e3), ("Volts", 1e6), ("g", None)])
def test_declared_units(unit, scale):
    assert declared_scale(unit) == scale


@pytest.mark.parametrize("scale", [1.0, 1e3, 1e6])
def test_a_unit_is_guessed_despite_an_offset(scale):
    assert guessed_scale((noise() + 30000) / scale) == scale


def test_each_fault_is_named():
    samples, times_s = noise(9, 500), np.arange(500) / 250
    samples[1] = 0
    samples[2] = 187500
    samples[3] = (samples[3] * 100).clip(-200, 200)
    samples[4] *= 30
    samples[5] += 60 * np.sin(2 * np.pi * 60 * times_s)
    samples[6] = np.nan
    samples[7] = samples[0]
    samples[8] += 40000
    words = [quality.word for quality in assess(samples, 250)]
    assert words == ["good", "flat", "railed", "railed", "noisy", "mains hum", "no data", "bridged", "good"]


def test_only_a_lasting_fault_makes_a_channel_unusable():
    samples = noise(3, 25000)
    samples[0, :2000] = samples[1, 5000:] = 0
    assert lasting_faults(samples, 250, [0, 1, 2]) == {1: Quality.FLAT}
