"""What the commands make of recordings that differ from the model's, or from each other."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from app.training import file_decoding
from app.training.fitting import train
from app.training.selection import selection_of
from devices.readers import read_recording
from devices.recording import Event
from tests.support.decoding import decode
from tests.support.devices.recordings import saved
from tests.support.simulation import SHORT, short_run


@pytest.fixture
def source(calibration_file):
    return read_recording(calibration_file)


@pytest.fixture
def gappy(source, tmp_path):
    """Save a copy of the source in which the last three trials are invalid, and return its path."""
    samples = source.signal.copy()
    samples[:, file_decoding.cue_samples(source, ("769", "770"))[-3] :] = np.nan
    return saved(replace(source, signal=samples), tmp_path / "gappy_raw.fif")


def test_a_flash_model_gives_the_same_answers_at_another_rate():
    model = train([short_run("flash")], selection_of(SHORT["flash"]), "swlda")
    own = read_recording(short_run("flash", 2))
    faster = replace(
        own,
        sfreq=512.0,
        signal=signal.resample_poly(own.signal - own.signal[:, :1], 4, 1, axis=1),
        events=tuple(Event(4 * at, label) for at, label in own.events),
    )
    first, second = (
        [u.probabilities[0] for u in decode(model, r, file_decoding.cue_samples(r, ("33285", "33286")), 10**6)]
        for r in (own, faster)
    )
    assert np.corrcoef(first, second)[0, 1] > 0.99


def test_decode_names_what_it_doubts(rolandic, tmp_path, calibration_file, source, gappy):
    model, out = tmp_path / "m.npz", tmp_path / "out.csv"
    rolandic("train", calibration_file, "--decoder", "csp", "--window", "0:3", "--out", model)
    said = rolandic("decode", model, gappy, "--cues", "769,770,typo", "--out", out).err
    assert ("3 of the 30 trials had too little signal" in said, "no event typo" in said) == (True, True)
    samples = source.signal * (np.array(source.channels) != "C3")[:, None]
    flat = saved(replace(source, signal=samples), tmp_path / "flat_raw.fif")
    assert "C3 (flat)" in rolandic("decode", model, flat, "--cues", "769", "--out", out).err
    (table := tmp_path / "eeg.csv").write_text("C3,C4\n" + "1,2\n3,5\n" * 500)
    assert "never overwritten" in rolandic("decode", model, flat, "--out", table).err


def test_evaluate_says_what_it_left_out(rolandic, tmp_path, source, gappy):
    uncued = saved(replace(source, events=(Event(5, "other"),)), tmp_path / "uncued_raw.fif")
    row = rolandic("evaluate", gappy, uncued, "--decoder", "csp", "--window", "0:3", "--json").json["results"][0]
    said = " ".join(row["warnings"])
    assert (row["n_trials"], "3 with invalid samples" in said, "none of the cues" in said) == (27, True, True)


def test_evaluate_keeps_test_files_and_other_paradigms_out_of_training(rolandic, tmp_path):
    first, second, third = (short_run("imagery", seed) for seed in (1, 2, 3))
    options = ("--decoder", "csp", "--window", "0:3", "--json")
    assert rolandic("evaluate", first, f"--test={second}", third, *options).json["mean"]["csp"]["n_trials"] == 40
    copy = shutil.copy(first, tmp_path / "copy.xdf")
    assert "both training and test" in rolandic("evaluate", first, "--test", copy, *options).err
    for run in (first, short_run("hybrid")):
        shutil.copytree(run.parent, tmp_path / "S01" / run.parent.name)
    assert rolandic("evaluate", tmp_path / "S01", *options).json["mean"]["csp"]["n_trials"] == 20


def test_the_report_names_trials_that_the_score_leaves_out(rolandic, tmp_path, gappy):
    session = rolandic("import", gappy, "--subject", "P1", "--seconds", 3, "--json").json["session"]
    rolandic("report", session, "--out", tmp_path / "r.html")
    assert "leaves out 3 with invalid samples" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("sfreq", [250.5, 499.83, 127.99, 1017.25])
def test_edf_takes_a_rate_that_is_not_whole(rolandic, tmp_path, source, sfreq):
    file = saved(replace(source, sfreq=sfreq), tmp_path / "odd_raw.fif")
    session = rolandic("import", file, "--subject", "P1", "--no-train", "--json").json["session"]
    back = read_recording(
        Path(rolandic("export", session, "--format", "edf", "--out", tmp_path, "--json").json["files"][0])
    )
    assert back.sfreq == pytest.approx(sfreq, rel=1e-6)
    np.testing.assert_allclose(back.signal[:, : source.n_samples], source.signal, atol=0.01)
    assert file_decoding.cue_samples(back, ["769"]) == file_decoding.cue_samples(source, ["769"])


@pytest.mark.parametrize(("form", "left"), [("edf", "769"), ("fif", "769"), ("bids", "Stimulus/S  769")])
def test_an_export_keeps_its_cue_codes_and_stays_simulated(rolandic, tmp_path, calibration_file, form, left):
    file = rolandic("export", calibration_file.parent, "--format", form, "--out", tmp_path, "--json").json["files"][0]
    found = rolandic("inspect", file, "--json").json
    assert (found["simulated"], found["events"][left]) == (True, 15)
