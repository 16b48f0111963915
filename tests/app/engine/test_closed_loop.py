import csv
import errno
import os
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from app.engine.block import Hold
from app.errors import AppError
from app.sessions.models import Verdict
from app.settings import parse_device
from devices.readers import read_recording
from paradigms.graz.protocol import GrazProtocol
from tests.outlets import eventually
from tests.simulation import demo, record, record_session


@pytest.mark.parametrize("decoder", GrazProtocol.decoders)
def test_a_saved_model_decodes_a_run_exactly_as_it_was_decoded_live(
    station, calibration_file, rolandic, tmp_path, decoder
):
    station.connect(parse_device("sim:channels=8"))
    station.train([calibration_file], demo(), decoder)
    block = record(station, "feedback", demo(feedback_trials=3, feedback_runs=2, break_s=1.0))
    for run in block.records:
        file, model = block.session.folder / run.file, block.session.folder / run.model
        assert (
            rolandic("decode", model, file, "--cues", "769,770", "--chunk", 37, "--out", tmp_path / "a.csv").status == 0
        )
        with (tmp_path / "a.csv").open() as table:
            replayed = np.array(list(csv.reader(table))[1:], dtype=float)
        live = pyxdf.load_xdf(file, [{"name": "Rolandic decoder"}])[0][0]["time_series"]
        np.testing.assert_allclose(replayed, live[:, [0, 1, 3, 4]], atol=1e-6)
        assert set(live[:, 0]) == {0, 1, 2}


def test_a_seed_gives_the_same_session_every_time(tmp_path):
    first, again, other = (
        read_recording(record_session(tmp_path, "sim:channels=3", demo(calibration_trials=4), seed))
        for seed in (4, 4, 5)
    )
    np.testing.assert_array_equal(first.signal, again.signal)
    assert first.events == again.events != other.events


def test_a_model_works_on_a_signal_at_another_rate(station, calibration_file):
    station.connect(parse_device("sim:skill=1,sfreq_hz=512"))
    station.train([calibration_file], demo(), "csp")
    assert record(station, "feedback", demo()).score.above_chance


def test_feedback_from_a_file_uses_only_trials_that_calibration_did_not(station, calibration_file):
    station.connect(parse_device(f"file:{calibration_file}"))
    protocol = demo().fitted_to(station.trials_left(demo()))
    record(station, "calibration", protocol)
    assert station.train(station.calibration_files(), protocol, "csp").training.score.n_trials == 20
    block = record(station, "feedback", protocol)
    played = [read_recording(block.session.folder / name) for name in ("run-01.xdf", "run-02.xdf")]

    def at_cues(recording):
        return [(label, recording.signal[0, at]) for at, label in recording.events if label in ("769", "770")]

    assert at_cues(played[0]) + at_cues(played[1]) == at_cues(read_recording(calibration_file))
    with pytest.raises(AppError, match="has been played"):
        station.start("feedback", protocol, presented=False)


def test_a_file_given_twice_does_not_leak_between_folds(station, calibration_file):
    training = station.train([calibration_file] * 2, demo(), "csp").training
    assert (training.score.n_trials, training.unusable_trials) == (30, {"duplicated": 30})
    assert training.verdict is Verdict.READY


def test_a_decoder_that_raises_ends_the_run_but_not_the_recording(station, calibration_file):
    station.connect(parse_device("sim:channels=8"))
    model = station.train([calibration_file], demo(), "csp")
    station.model = replace(model, decoder=replace(model.decoder, filters=np.zeros((4, 1))))
    block = station.start("feedback", demo(), presented=False)
    assert block.finished.wait(30)
    assert isinstance(block.error, ValueError)
    recording = read_recording(block.session.folder / "run-01.xdf")
    assert (recording.n_samples > 7 * 250, recording.warnings) == (True, ())
    assert station.acquisition is not None


def test_a_full_disk_ends_the_run_and_keeps_what_was_written(live_station, monkeypatch):
    live_station.connect(parse_device("sim:channels=3"))
    block = live_station.start("calibration", demo(), presented=False)
    file = block.session.folder / "run-01.xdf"
    eventually(lambda: file.exists() and file.stat().st_size > 4000)

    def full(handle):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert block.finished.wait(10)
    assert "the disk is full" in str(block.error) or "No space" in str(block.error)
    assert read_recording(file).n_samples > 50


def test_a_presenter_that_stalls_costs_no_sample_and_voids_the_trial(live_station):
    live_station.connect(parse_device("sim:channels=3"))
    block = live_station.start("calibration", demo(instruction_s=0.0), presented=True)

    def draw_until(label):
        block.display.shown(block.display.frame)
        return label in [marker.label for marker in live_station.acquisition.recent(9).markers]

    eventually(lambda: draw_until("768"))
    eventually(lambda: block.hold is Hold.DISPLAY)
    eventually(lambda: draw_until("resume"))
    block.stop()
    assert block.finished.wait(10)
    assert block.records[0].result.void_trials == 1
    stamps = pyxdf.load_xdf(block.session.folder / "run-01.xdf", dejitter_timestamps=False)[0][0]["time_stamps"]
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, atol=1e-6)
