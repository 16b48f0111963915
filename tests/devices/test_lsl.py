"""Real outlets on the loopback interface."""

import numpy as np
import pylsl
import pytest
import pyxdf

from app.settings import parse_device
from devices.errors import DeviceError
from devices.lsl import LslDevice
from devices.readers import read_recording
from tests.outlets import Amplifier, eventually, noise
from tests.simulation import demo


def test_a_search_lists_signal_streams_only():
    with Amplifier(noise(), 250) as amplifier:
        assert [found.value for found in LslDevice.find()] == [amplifier.name]


def test_a_wrong_name_lists_the_streams_that_there_are():
    with Amplifier(noise(), 250) as amplifier, pytest.raises(DeviceError, match=f"Streams found: {amplifier.name}"):
        parse_device("lsl:nonesuch").open(0)


def test_a_stream_that_never_sends_is_reported(live_station):
    with Amplifier(noise(), 250) as amplifier:
        amplifier.silent = True
        with pytest.raises(DeviceError, match="sent nothing"):
            live_station.connect(parse_device(f"lsl:{amplifier.name}"))


def test_a_recording_has_every_sample_in_microvolts_and_markers_in_place(rolandic, tmp_path):
    ramp = np.vstack([np.arange(5000.0) % 100, noise(1, 5000)[0]])
    events = [(sample, "769") for sample in range(50, 5000, 100)]
    with Amplifier(ramp * 1e-6, 250, ["EEG C3-Ref", "T3"], events, unit=None, epoch_s=1.7e9) as amplifier:
        amplifier.play()
        result = rolandic("record", "--device", f"lsl:{amplifier.name}", "--seconds", 2, "--out", tmp_path / "a.xdf")
    assert result.status == 0
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.channels, recording.n_samples) == (("C3", "T7"), 500)
    assert set(np.rint(np.diff(recording.signal[0])) % 100) == {1}
    inside = [sample for sample, _ in recording.events if 0 <= sample < 500]
    assert len(inside) >= 4
    np.testing.assert_allclose(recording.signal[0, inside], 50, atol=0.01)
    originals = pyxdf.load_xdf(tmp_path / "a.xdf", [{"name": "Rolandic source stamps"}])[0][0]["time_series"]
    assert originals.min() > 1.7e9


def test_integer_markers_read_like_string_markers(live_station):
    codes = pylsl.StreamOutlet(pylsl.StreamInfo("codes", "Markers", 1, 0, "int32", "codes"))
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name},markers=codes"))
        codes.push_sample([769])
        assert eventually(lambda: live_station.acquisition.recent(5).markers)[0].label == "769"


def test_a_stream_that_comes_back_the_same_is_taken_up_again(live_station):
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        eventually(lambda: live_station.acquisition.recent(0).end)  # a gap needs a sample before it
    eventually(lambda: live_station.acquisition.silent)
    with Amplifier(noise(), 250, name=amplifier.name):
        eventually(lambda: not live_station.acquisition.silent and live_station.acquisition.health.lost)
    assert live_station.acquisition.health.lost > 250


def test_a_stream_that_comes_back_at_another_rate_ends_the_run_and_says_so(live_station):
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        series = live_station.start("calibration", demo(), presented=False)
    with Amplifier(noise(), 500, name=amplifier.name):
        assert series.finished.wait(20)
    assert "3 channels at 500 Hz; it had 3 at 250 Hz" in str(series.error)
    assert series.records[0].status == "stopped"
