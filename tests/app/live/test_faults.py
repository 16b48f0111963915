"""Faults of streams and of the machine, caused for real, in each paradigm."""

import json
import resource
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pylsl
import pytest
import pyxdf
import wakepy

from app.live.series import Hold
from app.live.signal.acquisition import Acquisition
from app.review.analysis import analyse
from app.sessions.protocols import save_protocol
from app.settings import parse_device
from app.station.history import recover
from app.training.epochs import collect
from app.training.selection import selection_of
from devices.channels.montage import Montage
from devices.outputs.lsl_outlets import Publisher
from devices.readers import read_recording
from devices.source import Chunk, Source, SourceInfo
from tests.support.command_line import spawn
from tests.support.devices.outlets import Amplifier, eventually, noise
from tests.support.documents import python_example
from tests.support.simulation import SHORT, SMALL, demo, short_run, start, train

PARADIGMS = pytest.mark.parametrize("kind", ["imagery", "hybrid", "self-paced"])


def has_marked(station, *labels):
    return any(marker.label in labels for marker in station.acquisition.recent(30).markers)


@PARADIGMS
def test_silence_voids_the_trial_and_the_run_goes_on_when_the_signal_is_back(live_station, kind):
    protocol = SHORT[kind]
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        series = start(live_station, "calibration", protocol)
        eventually(lambda: has_marked(live_station, *protocol.cues))
        amplifier.silent = True
        eventually(lambda: series.hold is Hold.SILENT and "Paused" in str(series.display.scene))
        amplifier.silent = False
        eventually(lambda: has_marked(live_station, "resume"))
        series.stop()
        assert series.finished.wait(10)
    result, marks = (
        series.records[0].result,
        pyxdf.load_xdf(series.session.folder / "run-01.xdf", dejitter_timestamps=False)[0],
    )
    assert (result.trials, result.void_trials, result.lost_samples > 250) == (0, 1, True)
    paused = marks[1]["time_stamps"][marks[1]["time_series"].index(["pause"])]
    assert paused - marks[0]["time_stamps"][marks[0]["time_stamps"] < paused - 0.5].max() <= 2


@pytest.mark.parametrize("how", ["silence", "escape"])
def test_the_robot_stops_and_says_so_over_lsl(live_station, how):
    train(live_station, [short_run("self-paced")], SHORT["self-paced"], "tracker")
    live_station.publish(rig="")
    decisions = pylsl.StreamInlet(pylsl.resolve_byprop("name", "Rolandic-decisions", timeout=10)[0], recover=False)
    decisions.open_stream(10)
    replayed = read_recording(short_run("self-paced", 2))
    with Amplifier(replayed.signal, 128, replayed.labels) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        amplifier.play()
        series = start(live_station, "feedback", demo("robot-demo", instruction_s=0.0))
        eventually(lambda: has_marked(live_station, "command:forward", "command:left", "command:right"), 40)
        drive = series._paradigms[0].drive
        eventually(lambda: drive.pose != drive.route.start)
        amplifier.silent = how == "silence"
        if how == "escape":
            series.stop()
        eventually(lambda: decisions.pull_sample(0.1)[0] == ["stop"])
        eventually(lambda: has_marked(live_station, "pause", "32770"))
        pose = drive.pose
        assert decisions.pull_sample(1.0)[0] is None
        assert drive.pose == pose


def test_the_documented_consumer_follows_a_run(station, calibration_file, tmp_path):
    (tmp_path / "consumer.py").write_text(python_example("outputs.md"))
    station.connect(parse_device(SMALL))
    train(station, [calibration_file], demo(), "csp")
    station.publish(rig="mine")
    command = [sys.executable, "-u", tmp_path / "consumer.py", "mine"]
    with closing(Publisher("other")) as other, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as consumer:
        assert consumer.stdout.readline() == "connected\n"
        other.decision(0, "stop")
        series = start(station, "feedback", demo(feedback_trials=4))
        said = consumer.communicate(timeout=60)[0].split()
    assert series.finished.wait(10)
    assert said[1::2] == [trial.record.decision for _, trial in analyse(series.session.folder).trials]


@PARADIGMS
def test_lost_samples_are_counted_and_flag_the_trial_that_they_touch(live_station, kind):
    protocol = SHORT[kind]
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        series = start(live_station, "calibration", protocol)
        eventually(lambda: has_marked(live_station, *protocol.cues) and live_station.acquisition.recent(0).end > 600)
        amplifier.drop = 256
        eventually(lambda: has_marked(live_station, "800"))
        series.stop()
        assert series.finished.wait(10)
    assert series.error is None
    assert series.records[0].result.lost_samples == 256
    assert analyse(series.session.folder).trials[0][1].flags == ("lost samples",)


def test_a_backlog_at_connection_is_dropped(live_station):
    with Amplifier(noise() + 100, 250, backlog_s=90) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        recent = eventually(lambda: (found := live_station.acquisition.recent(5)).end > 100 and found)
        assert recent.samples.mean() == pytest.approx(100, abs=5)
        assert abs(live_station.state.engine.clock.now() - recent.stamps[-1]) < 1


def test_a_wrong_declared_rate_is_reported(live_station):
    with Amplifier(noise(), 250, declared_hz=256) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        warnings = eventually(live_station.acquisition.warnings)
    assert float(warnings[0].partition("declares 256 Hz but delivers ")[2].split()[0]) == pytest.approx(250, rel=0.01)


def test_a_stream_without_channels_or_of_markers_is_refused(rolandic, tmp_path):
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", count, rate, "float32", name))
        for name, count, rate in (("hollow", 0, 250), ("words", 1, 0))
    ]
    errors = [
        rolandic("record", "--device", f"lsl:{name}", "--seconds", 1, "--out", tmp_path / "a.xdf").err
        for name in ("hollow", "words")
    ]
    outlets.clear()  # an error's traceback keeps this frame, and later tests would find the streams
    assert ("no signal channels" in errors[0], "holds markers" in errors[1]) == (True, True)


@pytest.mark.parametrize("cut", [10, 11, 12, 13])
def test_a_trigger_gives_one_marker_wherever_the_chunks_part(cut):
    samples, stamps = np.zeros((2, 20)), np.arange(20) / 100
    samples[1, 10:13] = 769

    class Parts(Source):
        info = SourceInfo("amp", 100, ("C3", "TRIG"), (True, False), 1e6, live_triggers=True)

        def read(self, now):
            part = slice(cut) if now == 0 else slice(cut, None)
            return Chunk(samples[:, part], stamps[part])

    acquisition = Acquisition(Parts(), Montage.suggested(Parts.info, samples))
    assert [marker for now in (0, 1) for marker in acquisition.read(now).markers] == [(0.1, "769")]


@PARADIGMS
def test_bad_channels_are_left_out_of_training(kind, monkeypatch):
    recording = read_recording(short_run(kind))
    signal = recording.signal.copy()
    signal[0], signal[1], signal[5], signal[7] = 0, 187500, np.nan, signal[6]
    monkeypatch.setattr("app.training.selection.read_recording", lambda *_: replace(recording, signal=signal))
    found = collect([short_run(kind)], selection_of(SHORT[kind]))
    assert found.unusable_channels == {"F3": "flat", "F4": "railed", "P3": "no data", "P4": "bridged"}
    assert set(found.trials.layout.channels) == {"C3", "Cz", "C4", "Pz"}


@PARADIGMS
def test_sigkill_costs_at_most_a_second_and_the_session_is_recovered(home, tmp_path, kind):
    save_protocol(SHORT[kind], tmp_path / "p.json")
    counter = np.vstack([np.arange(250 * 200.0), noise(2, 250 * 200)])
    with Amplifier(counter, 250) as amplifier:
        amplifier.play()
        options = (
            "--device",
            f"lsl:{amplifier.name}",
            "--subject",
            "S01",
            "--headless",
            "--protocol",
            tmp_path / "p.json",
        )
        with spawn("run", SHORT[kind].paradigm, *options) as process:
            file = eventually(lambda: next(home.path.glob("*/*/run-01.xdf"), None), 60)
            eventually(lambda: file.stat().st_size > 25000)
            assert recover(home) == []
            process.kill()
            sent = amplifier.position
    kept = pyxdf.load_xdf(file)[0][0]["time_series"][:, 0]
    assert set(np.diff(kept)) == {1}
    assert sent - kept[-1] <= 250
    assert recover(home) == [file.parent]
    assert home.sessions()[0].record.runs[0].status == "recovered"


def test_a_disk_that_fills_ends_the_run_and_keeps_what_was_written(home):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    with spawn(
        "run", "graz", "--device", "sim", "--subject", "S01", "--headless", "--fast", preexec_fn=limit
    ) as process:
        err = process.communicate()[1]
    assert (process.returncode, "What was written before is intact" in err, "Traceback" in err) == (1, True, False)
    assert read_recording(next(home.path.glob("*/*/run-01.xdf"))).n_samples > 3000
    assert home.sessions()[0].record.runs[0].status == "stopped"


def test_a_home_that_cannot_be_written_is_said_before_the_run(rolandic, tmp_path):
    (tmp_path / "file").touch()
    result = rolandic(
        "run", "graz", "--device", "sim", "--subject", "a", "--headless", "--home", tmp_path / "file" / "home"
    )
    assert "Sessions cannot be saved in" in result.err


def test_two_instances_on_one_home_each_keep_their_own_session(home, tmp_path):
    save_protocol(demo(calibration_trials=12, feedback_trials=2), tmp_path / "p.json")
    options = (
        "--device",
        SMALL,
        "--subject",
        "S01",
        "--headless",
        "--fast",
        "--decoder",
        "csp",
        "--protocol",
        tmp_path / "p.json",
    )
    with spawn("run", "graz", *options, "--json") as first, spawn("run", "graz", *options, "--json") as second:
        folders = {json.loads(process.communicate()[0])["session"] for process in (first, second)}
    assert len(folders) == 2
    assert [run.status for listed in home.sessions() for run in listed.record.runs] == ["complete"] * 4


def test_the_display_stays_awake_from_the_first_run_until_the_device_goes(live_station):
    live_station.connect(parse_device("sim:channels=3"))
    assert wakepy.modecount() == 0
    series = start(live_station, "calibration", demo())
    eventually(wakepy.modecount)
    series.stop()
    assert series.finished.wait(20)
    assert [mode.name for mode in wakepy.global_modes()] == ["keep.presenting"]
    live_station.disconnect()
    assert wakepy.modecount() == 0
