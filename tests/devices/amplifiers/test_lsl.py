"""The LSL device, tested against real outlets on the loopback interface."""

import threading
import uuid

import numpy as np
import pylsl
import pytest
import pyxdf

from app.settings import parse_device
from devices.amplifiers import lsl_inlets
from devices.amplifiers.lsl import LslDevice
from devices.errors import DeviceError
from devices.readers import read_recording
from tests.support.devices.outlets import Amplifier, eventually, noise
from tests.support.simulation import demo, start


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
        series = start(live_station, "calibration", demo())
    with Amplifier(noise(), 500, name=amplifier.name):
        assert series.finished.wait(20)
    assert "3 channels at 500 Hz; it had 3 at 250 Hz" in str(series.error)
    assert series.records[0].status == "stopped"


def marker_outlet(name, n_channels=1, sfreq=0, kind="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", n_channels, sfreq, kind, uuid.uuid4().hex))


def heard(station, label):
    return any(marker.label == label for marker in station.acquisition.recent(5).markers)


def test_the_eeg_is_found_among_streams_of_one_name_and_markers_in_any_shape_are_read(live_station):
    motion = pylsl.StreamOutlet(pylsl.StreamInfo("Muse", "ACC", 3, 52, "float32", "acc"))
    rated, wide = marker_outlet("rated", 1, 1000, "int32"), marker_outlet("wide", 3, 0, "double64")
    with Amplifier(noise(4), 256, name="Muse"):
        live_station.connect(parse_device("lsl:Muse"))
        rated.push_sample([769])
        wide.push_sample([1.7e9, 770, 1.7e9])
        eventually(lambda: heard(live_station, "769") and heard(live_station, "770"))
        assert (len(live_station.acquisition.info.labels), motion.have_consumers()) == (4, False)


def test_a_marker_stream_may_start_late_and_start_again_while_the_eeg_goes_on(live_station, monkeypatch):
    attach, threads = lsl_inlets._attach, []
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        monkeypatch.setattr(
            lsl_inlets, "_attach", lambda *a: threads.append(threading.current_thread().name) or attach(*a)
        )
        for label, n_channels in (("first", 1), ("again", 2)):
            outlet = marker_outlet("late", n_channels)
            assert outlet.wait_for_consumers(20)
            outlet.push_sample([label] * n_channels)
            eventually(lambda label=label: heard(live_station, label))
            when = "again" if label == "again" else "after connecting"
            assert f"late started {when}" in " ".join(live_station.acquisition.warnings())
            del outlet
            eventually(lambda: "late has ended" in " ".join(live_station.acquisition.warnings()))
        assert (set(threads), live_station.state.engine.failure) == ({"markers"}, None)


def test_the_check_says_what_a_stream_is_like(rolandic):
    samples = np.vstack([noise(4) + 8 * np.sin(2 * np.pi * 60 * np.arange(2500) / 250), noise(1, seed=1)])
    samples[3] = 0
    with Amplifier(
        1e-6 * samples, 250, ["C3", "C4", "Cz", "Pz", "Trigger"], [(n, "go") for n in range(0, 2500, 100)]
    ) as amplifier:
        amplifier._signal[4] *= 1e7
        amplifier.play()
        found = rolandic("check", "--device", f"lsl:{amplifier.name}", "--seconds", 2, "--json").json
    assert (found["unit"], found["mains_hz"], found["poor_channels"], found["ok"]) == ("V", 60, {"Pz": "flat"}, False)
    assert (list(found["markers"]), found["lacking_electrodes"]["graz"]) == (["go"], [])
    assert found["lacking_electrodes"]["robot"] == ["F3", "F4", "P3", "P4"]
    assert all(said in found["text"] for said in ("taken to be V", "Trigger holds noise", "Pz: flat", "pylsl"))
