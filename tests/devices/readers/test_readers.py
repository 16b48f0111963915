"""The readers return signals in µV with their events, and salvage or refuse damaged files."""

import json
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import edfio
import mne
import numpy as np
import pytest
import pyxdf

from app.sessions.recording.xdf_writer import XdfStream, file_start
from devices.errors import DeviceError
from devices.readers import COMPRESSED, READERS, read_recording
from devices.readers.hints import Hints
from tests.support.devices.outlets import noise
from tests.support.real_data import DATA, needs


def raw_with(microvolts, kinds="eeg", first_samp=0):
    names = ["EEG C3-Ref", "C4", "STI"][: len(microvolts)]
    return mne.io.RawArray(microvolts, mne.create_info(names, 250, kinds), first_samp=first_samp, verbose="error")


@pytest.mark.parametrize("ending", [".fif", ".edf", ".bdf", ".set"])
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


@pytest.mark.parametrize("ending", sorted({*READERS, *COMPRESSED} - {".nxe"}))  # that one has no header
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


def test_xdf_files_that_are_read_side_by_side_come_out_whole(tmp_path):
    eeg, path = XdfStream(1, "amp", "EEG", "float32", [{"label": "C3"}], 250), tmp_path / "a.xdf"
    marks = XdfStream(2, "marks", "Markers", "string", [{"label": "marker"}])
    parts = [file_start(""), eeg.header(), marks.header()]
    for start in range(0, 50_000, 25):
        parts += [
            eeg.numbers(np.arange(start, start + 25) / 250, np.ones((1, 25))),
            marks.strings([(start / 250, "go")]),
        ]
    path.write_bytes(b"".join(parts))
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(read_recording, [path] * 8))
    finally:
        sys.setswitchinterval(usual_s)
    assert {(recording.n_samples, len(recording.events)) for recording in found} == {(50_000, 2000)}


def test_an_invalid_time_stamp_costs_no_sample(tmp_path):
    eeg, stamps = XdfStream(1, "amp", "EEG", "float32", [{"label": "C3"}], 250), np.arange(2500) / 250
    marks = XdfStream(2, "marks", "Markers", "string", [{"label": "marker"}])
    stamps[700] = np.nan
    chunks = [eeg.header(), marks.header(), eeg.numbers(stamps, noise(1)), marks.strings([(np.nan, "a"), (4.0, "b")])]
    (tmp_path / "a.xdf").write_bytes(file_start("") + b"".join(chunks))
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.n_samples, recording.events) == (2500, ((1000, "b"),))
    assert "time stamps are invalid" in " ".join(recording.warnings)


def test_our_own_xdf_reads_as_pyxdf_reads_it(calibration_file):
    eeg = pyxdf.load_xdf(calibration_file)[0][0]
    np.testing.assert_array_equal(read_recording(calibration_file).signal, eeg["time_series"].T)
    assert eeg["info"]["effective_srate"] == pytest.approx(250)


def test_brainvision_opens_from_any_of_its_three_files(tmp_path):
    raw_with(1e-6 * noise(2)).export(tmp_path / "a.vhdr", verbose="error")
    for ending in (".vhdr", ".eeg", ".vmrk"):
        np.testing.assert_allclose(read_recording(tmp_path / f"a{ending}").signal, noise(2), atol=0.01)


def test_bci2000_applies_gain_and_offset_and_reads_its_states(tmp_path):
    lines = (
        "[ State Vector Definition ]\r\nStimulusCode 4 0 0 3\r\nStimulusType 1 0 0 7\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 256Hz 128 1 4000 // rate\r\nSource list ChannelNames= 2 Cz Right%20AUX // names\r\n"
        "Source floatlist SourceChGain= 2 0.5muV 0.001mV % % %\r\nSource floatlist SourceChOffset= 2 10 0 % % %\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5d} SourceCh= 2 StatevectorLen= 1 DataFormat= int32\r\n"
    header = first.format(len(first.format(0)) + len(lines)) + lines
    rows = (struct.pack("<iiB", 10 + 2 * n, -n, state) for n, state in enumerate([0, 5 << 3, 5 << 3, 0, 128 | 2 << 3]))
    (tmp_path / "a.dat").write_bytes(header.encode() + b"".join(rows))
    recording = read_recording(tmp_path / "a.dat")
    np.testing.assert_allclose(recording.signal, [range(5), -np.arange(5)])
    assert (recording.sfreq, recording.labels) == (256, ("Cz", "Right AUX"))
    assert recording.events == ((1, "5"), (1, "nontarget"), (4, "2"), (4, "target"))


def test_damage_in_the_middle_of_an_xdf_file_costs_only_its_chunks(tmp_path, calibration_file):
    content, whole = bytearray(calibration_file.read_bytes()), read_recording(calibration_file)
    content[200_000:215_000] = np.random.default_rng(0).bytes(15_000)
    (tmp_path / "hit.xdf").write_bytes(content)
    hit = read_recording(tmp_path / "hit.xdf")
    assert "damaged" in hit.warnings[0]
    assert whole.n_samples - 3 * 250 < hit.n_samples < whole.n_samples
    np.testing.assert_array_equal(hit.signal[:, -1000:], whole.signal[:, -1000:])
    assert hit.losses
    assert np.isin(hit.signal[0], whole.signal[0]).all()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.vhdr", b"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nNumberOfChannels=999999999\n"),
        ("a.dat", b"HeaderLen= 100 SourceCh= 99999999 StatevectorLen= 1\nSource int SamplingRate= 250\n".ljust(200)),
        ("a.gdf", b"GDF 1.25".ljust(252) + struct.pack("<I", 10**9)),
        ("a.xdf", file_start("") + XdfStream(1, "a", "EEG", "float32", [{}] * 2000, 250).header()),
        ("b.xdf", file_start("") + XdfStream(1, "a", "EEG", "float32", [{}] * 8, 1e9).header()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_beyond_the_limits_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DeviceError, match="The limits are 1024 channels"):
        read_recording(tmp_path / name)


_EXPECTED = DATA / "formats" / "expected.json"


@needs("formats")
@pytest.mark.parametrize("name", json.loads(_EXPECTED.read_text()) if _EXPECTED.exists() else [""])
def test_files_from_other_programs(rolandic, name):
    expected = json.loads(_EXPECTED.read_text())[name]
    result = rolandic("inspect", DATA / "formats" / name, "--json")
    if not expected["n_signal_channels"]:
        assert "no signal channels" in result.err
        return
    found, names = result.json, expected["first_channel_names"]
    assert (found["sfreq"], found["n_samples"]) == (expected["sampling_rate"], expected["n_samples"])
    assert (len(found["channels"]), found["channels"][: len(names)]) == (expected["n_signal_channels"], names)
    assert sum(found["events"].values()) == expected["n_events"]
    assert found["events"] == expected.get("event_counts", found["events"])


def edf_with(path, unit, **extra):
    rows = {"C3": noise(2)[0], "C4": noise(2)[1], **extra}
    edfio.Edf([edfio.EdfSignal(row, 250, label=name, physical_dimension=unit) for name, row in rows.items()]).write(
        path
    )
    return path


@pytest.mark.parametrize("unit", ["", "microV"])
def test_an_edf_file_without_a_known_unit_is_not_taken_for_volts(tmp_path, unit):
    recording = read_recording(edf_with(tmp_path / "a.edf", unit))
    np.testing.assert_allclose(recording.signal, noise(2), atol=0.01)
    assert "taken to be µV" in recording.warnings[0]
    np.testing.assert_allclose(read_recording(tmp_path / "a.edf", Hints(unit="mV")).signal, 1e3 * noise(2), atol=10)


@pytest.mark.parametrize("unit", ["", "uV"])
def test_a_marker_channel_that_is_stored_as_a_signal_gives_events(tmp_path, unit):
    codes = np.zeros(2500)
    codes[100:110], codes[900:903] = 1, 2
    assert read_recording(edf_with(tmp_path / "a.edf", unit, Marker=codes)).events == ((100, "1"), (900, "2"))
