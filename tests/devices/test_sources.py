"""The simulated subject, file replay and BrainFlow's test boards, each opened and read without a mock."""

from contextlib import closing

import numpy as np
import pytest
from brainflow import BoardShim, DataFilter
from scipy import signal

from app.errors import AppError
from app.settings import parse_device
from devices.amplifiers.brainflow import BrainFlowDevice
from devices.errors import DeviceError
from devices.readers import read_recording
from devices.registry import DEVICES, device_type, spec_of
from devices.source import Marker, host_time, lost_samples
from tests.support.devices.outlets import eventually, noise
from tests.support.simulation import imagery


def read_until(source, n_samples):
    chunks = []
    eventually(lambda: chunks.append(source.read(host_time())) or sum(len(c.stamps) for c in chunks) >= n_samples)
    markers = [marker for chunk in chunks for marker in chunk.markers]
    return np.hstack([c.samples for c in chunks]), np.concatenate([c.stamps for c in chunks]), markers


@pytest.mark.parametrize("kind", DEVICES)
def test_every_setting_of_a_device_describes_itself(kind):
    assert all(field.title and field.description for field in device_type(kind).model_fields.values())


@pytest.mark.parametrize(
    "spec", ["sim", "sim:skill=0.0", "lsl:my amp, left", "brainflow:cyton,serial_port=COM3", "file:a,b.edf,speed=full"]
)
def test_a_spec_survives_the_round_trip(spec):
    assert spec_of(parse_device(spec)) == spec


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("sim:skill=2", "from 0 to 1"),
        ("sim:skil=0", "did you mean skill"),
        ("lsl", "name is missing"),
        ("file", "path"),
    ],
)
def test_a_wrong_spec_says_what_is_accepted(spec, message):
    with pytest.raises(AppError, match=message):
        parse_device(spec)


def test_the_simulated_signal_does_not_depend_on_how_often_it_is_read():
    often, once = (parse_device("sim").open(5) for _ in range(2))
    once.read(0)
    np.testing.assert_array_equal(np.hstack([often.read(n / 50).samples for n in range(101)]), once.read(2).samples)


def test_without_skill_the_signal_does_not_depend_on_the_cue():
    signals = []
    for cue in ("769", "770"):
        subject = parse_device("sim:skill=0").open(5)
        subject.read(0)
        subject.follow(Marker(1.0, cue))
        signals.append(subject.read(6).samples)
    np.testing.assert_array_equal(*signals)


def test_the_mu_rhythm_weakens_opposite_the_imagined_hand():
    trials = imagery()[2].pick(["C3", "C4"])
    hz, power = signal.welch(trials.epochs[..., -256:], 128, nperseg=128)
    c3_over_c4 = np.subtract(*np.log(power[..., (hz >= 9) & (hz <= 13)].sum(axis=2)).T)
    assert c3_over_c4[trials.labels == 0].mean() > 0.5 > -0.5 > c3_over_c4[trials.labels == 1].mean()


def test_a_replay_gives_the_files_samples_and_events(calibration_file):
    recording, replay = read_recording(calibration_file), parse_device(f"file:{calibration_file}").open(0)
    replay.follow(Marker(0, "32769"))
    replay.read(0)
    chunk = replay.read(1000)
    np.testing.assert_array_equal(chunk.samples, recording.signal)
    cues = [(round(time * 250), label) for time, label in chunk.markers if label == "769"]
    assert cues == [event for event in recording.events if event.label == "769"]
    assert chunk.ended


def test_the_synthetic_board_streams_and_counts_as_simulated():
    with closing(parse_device("brainflow:synthetic").open(0)) as source:
        source._shim.insert_marker(769)
        samples, stamps, markers = read_until(source, 250)
    assert "769" in [marker.label for marker in markers]
    assert (len(samples), source.info.labels[:2], source.info.simulated) == (16, ("Fz", "C3"), True)
    assert (np.diff(stamps) > 0).all()
    assert abs(stamps[-1] - host_time()) < 5


@pytest.mark.parametrize(("board", "number", "step"), [("cyton", 0, 1), ("cyton_daisy", 2, 2)])
def test_playback_gives_the_samples_and_losses_of_its_file(tmp_path, board, number, step):
    rows = BoardShim.get_board_descr(number)
    count = rows["sampling_rate"]
    data = np.zeros((rows["num_rows"], count))
    data[rows["eeg_channels"]] = noise(len(rows["eeg_channels"]), count)
    data[rows["package_num_channel"]] = (200 + step * np.arange(count)) % 256
    data[rows["timestamp_channel"]] = 1.7e9 + np.arange(count) / count
    data = np.ascontiguousarray(np.delete(data, slice(40, 43), axis=1))
    DataFilter.write_file(data, str(tmp_path / "board.csv"), "w")
    with closing(
        parse_device(f"brainflow:playback,file={tmp_path / 'board.csv'},master_board={board}").open(0)
    ) as source:
        samples, _, markers = read_until(source, data.shape[1])
    np.testing.assert_allclose(samples, data[rows["eeg_channels"]], atol=1e-5)
    assert 3 in [lost_samples(marker.label) for marker in markers]


def test_each_board_shows_the_fields_that_it_needs():
    assert BrainFlowDevice.fields_in_use({"board": "cyton"}) == {"board", "serial_port"}
    assert BrainFlowDevice.fields_in_use({"board": "playback"}) == {"board", "file", "master_board"}
    assert {"cyton", "muse_2", "unicorn"} < {found.value for found in BrainFlowDevice.find()}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("brainflow:nonesuch", "no EEG board called 'nonesuch'"),
        ("brainflow:playback", "needs “File” and “Recorded with”"),
        ("brainflow:playback,file=absent.csv,master_board=cyton", "no file absent.csv"),
        ("toaster", "no kind of device"),
    ],
)
def test_a_device_that_cannot_open_says_why(spec, message):
    with pytest.raises(DeviceError, match=message):
        parse_device(spec).open(0)
