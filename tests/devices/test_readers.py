import json

import mne
import numpy as np
import pytest
import pyxdf

from devices.errors import DeviceError
from devices.readers import READERS, read_recording
from tests.outlets import noise
from tests.real_data import DATA, needs


def raw_with(microvolts, kinds="eeg", first_samp=0):
    names = ["EEG C3-Ref", "C4", "STI"][: len(microvolts)]
    return mne.io.RawArray(microvolts, mne.create_info(names, 250, kinds), first_samp=first_samp, verbose="error")


@pytest.mark.parametrize("ending", [".fif", ".edf", ".bdf"])
def test_signals_come_in_microvolts_with_their_annotations(tmp_path, ending):
    raw, path = raw_with(1e-6 * noise(2), first_samp=500 * (ending == ".fif")), tmp_path / f"a_raw{ending}"
    raw.set_annotations(mne.Annotations([1.0, 4.2], 0, ["769", "go"]))
    raw.save(path, verbose="error") if ending == ".fif" else raw.export(path, verbose="error")
    recording = read_recording(path)
    np.testing.assert_allclose(recording.signal, noise(2), atol=0.01)
    assert (recording.channels, recording.events) == (("C3", "C4"), ((250, "769"), (1050, "go")))


def test_a_trigger_channel_becomes_events(tmp_path):
    trigger = np.zeros(2500)
    trigger[100:110], trigger[900:903] = 769, 770
    raw_with(np.vstack([1e-6 * noise(2), trigger]), ["eeg", "eeg", "stim"]).save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    recording = read_recording(tmp_path / "a_raw.fif")
    assert (len(recording.channels), recording.events) == (2, ((100, "769"), (900, "770")))


@pytest.mark.parametrize("ending", READERS)
@pytest.mark.parametrize("content", [b"", b"this is no recording\n" * 40])
def test_a_file_that_is_no_recording_is_named_in_one_message(tmp_path, ending, content):
    (tmp_path / f"bad{ending}").write_bytes(content)
    with pytest.raises(DeviceError, match=f"bad{ending}"):
        read_recording(tmp_path / f"bad{ending}")


def test_an_xdf_file_cut_anywhere_gives_the_samples_before_the_cut(tmp_path, calibration_file):
    content, whole = calibration_file.read_bytes(), read_recording(calibration_file)
    for end in np.random.default_rng(0).integers(len(content) * 3 // 4, len(content) - 2000, 4):
        (tmp_path / "cut.xdf").write_bytes(content[:end])
        cut = read_recording(tmp_path / "cut.xdf")
        assert cut.warnings
        assert cut.n_samples > (end / len(content) - 0.06) * whole.n_samples
        np.testing.assert_array_equal(cut.signal, whole.signal[:, : cut.n_samples])


def test_our_own_xdf_reads_as_pyxdf_reads_it(calibration_file):
    eeg = pyxdf.load_xdf(calibration_file)[0][0]
    np.testing.assert_array_equal(read_recording(calibration_file).signal, eeg["time_series"].T)
    assert eeg["info"]["effective_srate"] == pytest.approx(250)


@needs("formats")
@pytest.mark.parametrize(
    "name",
    ["bdf/eeglab_test.bdf", "edf/test.edf", "gdf/MI128.gdf", "xdf/clock_resets.xdf", "xdf/switch_example.xdf"],
)
def test_files_from_other_programs(rolandic, name):
    expected = json.loads((DATA / "formats" / "expected.json").read_text())[name]
    found = rolandic("inspect", DATA / "formats" / name, "--json").json
    assert (found["sfreq"], found["n_samples"]) == (expected["sampling_rate"], expected["n_samples"])
    assert len(found["channels"]) == expected["n_signal_channels"]
    assert sum(found["events"].values()) == expected["n_events"]
