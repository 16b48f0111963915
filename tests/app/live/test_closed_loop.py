"""Whole runs through the engine, from the source to the recording."""

import gc
from dataclasses import replace

import numpy as np
import pytest

from app.errors import AppError
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade
from app.settings import parse_device
from app.station.planning.suitability import trials_left
from devices.readers import read_recording
from paradigms.protocol.matching import shortened_to
from tests.support.devices.outlets import eventually
from tests.support.simulation import SMALL, calibration_files, demo, record, record_session, start, train


def test_a_seed_gives_the_same_session_every_time(tmp_path):
    first, again, other = (
        read_recording(record_session(tmp_path, "sim:channels=3", demo(calibration_trials=4), seed))
        for seed in (4, 4, 5)
    )
    np.testing.assert_array_equal(first.signal, again.signal)
    assert first.events == again.events != other.events


def test_a_model_works_on_a_signal_at_another_rate(station, calibration_file):
    station.connect(parse_device("sim:skill=1,sfreq_hz=512"))
    train(station, [calibration_file], demo(), "csp")
    assert record(station, "feedback", demo()).score.above_chance


def test_feedback_from_a_file_uses_only_trials_that_calibration_did_not(station, calibration_file):
    station.connect(parse_device(f"file:{calibration_file}"))
    protocol = shortened_to(demo(), trials_left(station.acquisition, demo()))
    record(station, "calibration", protocol)
    assert train(station, calibration_files(station), protocol, "csp").training.score.n_trials == 20
    series = record(station, "feedback", protocol)
    played = [read_recording(series.session.folder / name) for name in ("run-01.xdf", "run-02.xdf")]

    def at_cues(recording):
        return [(label, recording.signal[0, at]) for at, label in recording.events if label in ("769", "770")]

    assert at_cues(played[0]) + at_cues(played[1]) == at_cues(read_recording(calibration_file))
    with pytest.raises(AppError, match="has been played"):
        start(station, "feedback", protocol)


def test_a_file_given_twice_does_not_leak_between_folds(station, calibration_file):
    training = train(station, [calibration_file] * 2, demo(), "csp").training
    assert (training.score.n_trials, training.unusable_trials) == (30, {"duplicated": 30})
    assert judge_model(station.state.model).grade is Grade.READY


def test_a_decoder_that_raises_ends_the_run_but_not_the_recording(station, calibration_file):
    station.connect(parse_device("sim:channels=8"))
    model = train(station, [calibration_file], demo(), "csp")
    station.use_model(replace(model, decoder=replace(model.decoder, filters=np.zeros((4, 1)))))
    series = start(station, "feedback", demo())
    assert series.finished.wait(30)
    assert isinstance(series.error, ValueError)
    recording = read_recording(series.session.folder / "run-01.xdf")
    assert (recording.n_samples > 7 * 250, recording.warnings) == (True, ())
    assert station.acquisition is not None


def test_the_libraries_are_kept_from_the_garbage_collector_during_a_run_only(live_station):
    live_station.connect(parse_device(SMALL))
    series = start(live_station, "calibration", demo())
    eventually(lambda: gc.get_freeze_count() > 10_000)
    series.stop()
    assert series.finished.wait(10)
    assert gc.get_freeze_count() == 0


@pytest.mark.parametrize(
    ("place", "status", "said"),
    [
        ("app.sessions.recording.recorder.Recorder._encoded", "stopped", "stopped: ZeroDivisionError"),
        ("app.sessions.recording.xdf_writer.XdfStream.footer", "stopped", "stopped: ZeroDivisionError"),
        ("app.review.scoring.run_scoring.trials_of", "failed", "could not be scored"),
    ],
)
def test_any_failure_to_write_or_score_a_run_ends_it_with_a_message(station, home, monkeypatch, place, status, said):
    monkeypatch.setattr(place, lambda *_: 1 / 0)
    station.connect(parse_device("sim:channels=3"))
    series = start(station, "calibration", demo(calibration_runs=2, calibration_trials=2))
    assert series.finished.wait(60)
    assert said in str(series.error)
    assert [run.status for run in home.sessions()[0].record.runs] == [status]
