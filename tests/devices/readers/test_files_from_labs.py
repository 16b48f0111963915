"""Other programs' files give the signal and the events that were put into them, and guesses can be overruled."""

import re

import edfio
import mne
import numpy as np
import pytest

from devices.channels.type_guessing import guess_types
from devices.errors import DeviceError
from devices.readers import read_recording
from devices.readers.hints import AmbiguousError, Hints
from paradigms.markers import parse_events
from tests.support.devices import files
from tests.support.devices.files import KINDS, NAMES, SFREQ, Truth

TRUTH = Truth()
_WITHOUT_NAMES = "unicorn neurosity unnamed_trigger egi bnci_mat plain_mat"


@pytest.mark.parametrize("write", KINDS, ids=lambda write: write.__name__)
def test_each_kind_of_file_gives_its_eeg_and_its_events(write, tmp_path):
    recording = read_recording(write(TRUTH, tmp_path))
    eeg = recording.signal[list(recording.is_eeg)]
    assert (recording.sfreq, len(eeg)) == (SFREQ, 8)
    assert recording.n_samples == (10 if recording.epochs else 12) * SFREQ
    np.testing.assert_allclose(eeg, TRUTH.signal[:, : recording.n_samples], atol=0.03)
    if write.__name__ not in _WITHOUT_NAMES.split():
        assert recording.channels[:8] == NAMES or recording.channels[3:11] == NAMES
    events = [
        (at, label[-1]) for at, label in (event for event in recording.events if event not in recording.extra_events)
    ]
    assert events == ([] if write is files.gdf_without_events else list(TRUTH.events))
    assert recording.losses == (((4 * SFREQ, f"lost:{5 * SFREQ}"),) if write is files.paused_edf else ())
    assert "damaged" not in " ".join(recording.warnings)


def test_lining_up_two_clocks_is_reported(tmp_path):
    assert "different clocks" in read_recording(files.xdf_on_two_clocks(TRUTH, tmp_path)).warnings[0]


@pytest.mark.parametrize("write", [files.emotiv_csv, files.unicorn, files.neurosity, files.unnamed_trigger])
@pytest.mark.parametrize("count", [1, 50, 256])
def test_missing_rows_are_counted_by_the_counter_or_the_time(write, count, tmp_path):
    path = write(TRUTH, tmp_path)
    lines = path.read_text().splitlines()
    first = len(lines) - 12 * SFREQ + 1000
    path.write_text("\n".join(lines[:first] + lines[first + count :]))
    recording = read_recording(path)
    assert (recording.losses, recording.sfreq) == (((1000, f"lost:{count}"),), SFREQ)


def test_a_summary_of_one_row_a_second_is_not_taken_for_eeg(tmp_path):
    path = files.mind_monitor(TRUTH, tmp_path)
    path.write_text("\n".join(path.read_text().splitlines()[:: SFREQ + 5]))
    with pytest.raises(DeviceError, match="recording interval"):
        read_recording(path)


def test_no_trial_is_cut_across_two_epochs(rolandic, tmp_path):
    path, options = files.fif_epochs(Truth(44), tmp_path), ("--events", "1=left,2=right", "--out", tmp_path / "m.npz")
    assert rolandic("inspect", path, "--json").json.items() >= {"n_epochs": 21, "tmin_s": -1}.items()
    assert rolandic("train", path, "--decoder", "csp", "--window", "0:1", *options, "--json").json["n_trials"] == 21
    assert "None of the trials" in rolandic("train", path, "--decoder", "csp", "--window", "0:2", *options).err


def test_a_file_of_averages_is_not_called_damaged(tmp_path):
    files.epochs_of(TRUTH).average().save(tmp_path / "a-ave.fif", verbose="error")
    with pytest.raises(DeviceError, match="evoked data"):
        read_recording(tmp_path / "a-ave.fif")


def test_a_compressed_file_that_is_cut_gives_what_it_has(tmp_path):
    path = files.xdfz(TRUTH, tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = read_recording(path)
    assert ("cut short" in recording.warnings[0], 4 * SFREQ < recording.n_samples < 8 * SFREQ) == (True, True)


def test_another_stream_and_another_marker_column_can_be_chosen(rolandic, tmp_path):
    path = files.xdf(TRUTH, tmp_path, second=True)
    assert rolandic("inspect", path, "--json").json["streams"] == ["Amp", "Other"]
    np.testing.assert_allclose(read_recording(path, Hints(stream="Other")).signal, 2 * TRUTH.signal[:, :-1], atol=1e-4)
    assert "It has: Amp, Other" in rolandic("inspect", path, "--stream", "Third").err
    path = files.xdf_with_marker_columns(TRUTH, tmp_path)
    assert rolandic("inspect", path, "--trigger", "Cues:3", "--json").json["events"] == {"8": 3, "9": 2}


@pytest.mark.parametrize("write", [files.unnamed_trigger, files.plain_mat])
def test_the_trigger_the_names_and_the_types_can_be_overruled(rolandic, write, tmp_path):
    path = write(TRUTH, tmp_path)
    trigger, last = (found := rolandic("inspect", path, "--json").json)["triggers"][0], found["channels"][-1]
    flags = ("--names", f"c3,C4,{last}=Cz", "--types", f"{found['channels'][2]}=eog", "--trigger", "none")
    told = rolandic("inspect", path, *flags, "--json").json
    assert (told["standard_names"][:2], told["standard_names"][7], told["events"]) == (["C3", "C4"], "Cz", {})
    assert (told["types"][2], told["types"][-1]) == ("eog", "other")
    assert read_recording(path, Hints(trigger=trigger, shift_s=0.5)).events[0] == (SFREQ + SFREQ // 2, "1")
    for flag, text, said in (("--trigger", "X", "no channel 'X'"), ("--types", "ecg", "not a channel type")):
        assert said in rolandic("inspect", path, flag, text).err
    assert "a name of its own" in rolandic("inspect", path, "--names", "C3,C3").err


def test_a_bids_folder_gives_types_and_bad_channels_and_asks_which_recording(rolandic, tmp_path):
    folder = files.bids(TRUTH, tmp_path / "set")
    described = [NAMES, ["VEOG", "ECG", *["EEG"] * 6], ["good"] * 7 + ["bad"]]
    files.table(folder / "sub-01" / "eeg" / "sub-01_task-mi_channels.tsv", described, "name\ttype\tstatus", "\t")
    assert read_recording(folder).types == ("eog", "other", *["eeg"] * 5, "other")
    TRUTH.raw.export(folder / "sub-01" / "eeg" / "sub-01_task-rest_eeg.edf", verbose="error")
    with pytest.raises(AmbiguousError, match="2 recordings"):
        read_recording(folder)
    session = rolandic("import", folder, "--subject", "P1", "--no-train", "--json").json["session"]
    assert len(list((tmp_path / session).glob("run-*.xdf"))) == 2
    (folder / "sub-02").mkdir()
    TRUTH.raw.export(folder / "sub-02" / "sub-02_task-mi_eeg.edf", verbose="error")
    assert "holds 2 subjects" in rolandic("import", folder, "--subject", "P1").err


def test_only_the_eeg_of_an_meg_recording_is_eeg(tmp_path):
    info = mne.create_info(["MEG 001", "EEG 001", "EEG 002", "RESP"], SFREQ, ["mag", "eeg", "eeg", "resp"])
    mne.io.RawArray(TRUTH.signal[:4] / 1e6, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    assert read_recording(tmp_path / "a_raw.fif").is_eeg == (False, True, True, False)


def test_one_sample_is_imported_with_no_word_from_a_library(rolandic, tmp_path):
    eeg = files.XdfStream(1, "One", "EEG", "float32", [{}, {}], 500)
    (tmp_path / "a.xdf").write_bytes(files.file_start("") + eeg.header() + eeg.numbers(np.ones(1), np.ones((2, 1))))
    assert rolandic("import", tmp_path / "a.xdf", "--subject", "P1").status == 0  # a warning would be an error here


@pytest.mark.parametrize(
    ("labels", "eeg"),
    [
        ("C3 C4 Cz Timestamp SampleCounter Interpolate HardwareMarker EX1 AIB1 GSR1 LEOG LOC Pulse", "C3 C4 Cz"),
        ("C3 C4 M1 A2 C3-C4 EEG-7 Ch9", "C3 C4 M1 A2 C3-C4 EEG-7"),
        ("Cz E1 E2 E3 E4 Fz", "Cz E1 E2 E3 E4 Fz"),
        ("C3 C4 Ch3 Ch4 Ch5", "C3 C4 Ch3 Ch4 Ch5"),
        ("left right front", "left right front"),
    ],
)
def test_beside_standard_names_an_unknown_one_is_not_eeg(labels, eeg):
    types, _ = guess_types(labels.split(), (), np.empty((len(labels.split()), 0)))
    assert [label for label, kind in zip(labels.split(), types, strict=True) if kind == "eeg"] == eeg.split()


@pytest.mark.parametrize(
    "text", ['"cue,2,0"=left,"cue,2,1"=right', "cue,2,0=left, cue,2,1=right", "'cue,2,0'=left,'cue,2,1' = right"]
)
def test_a_label_may_have_commas(text):
    assert parse_events(text) == {"cue,2,0": "left", "cue,2,1": "right"}


def test_a_quoted_label_may_have_anything():
    assert parse_events('"a=1,b=""x"""=left,k=2=right') == {'a=1,b="x"': "left", "k=2": "right"}


def test_a_renamed_brainvision_set_is_not_taken_for_a_later_one_of_its_old_name(tmp_path):
    path = files.renamed_brainvision(TRUTH, tmp_path)
    (tmp_path / re.search(r"DataFile=(.+)", path.read_text("utf-8"))[1].strip()).write_bytes(bytes(32_000))
    recording = read_recording(path)
    np.testing.assert_allclose(recording.signal, TRUTH.signal, atol=0.03)
    assert "its own" in " ".join(recording.warnings)


def test_an_edf_has_its_codes_rounded_and_each_channel_in_its_own_unit(tmp_path):
    trigger = np.where(TRUTH.trigger == 2, 7, TRUTH.trigger)
    rows = zip([*TRUTH.signal[:3] * [[1], [1e-3], [1e3]], trigger], ["C3", "Cz", "C4", "Trigger"], strict=True)
    signals = [
        edfio.EdfSignal(values, SFREQ, label=label, physical_dimension=unit)
        for (values, label), unit in zip(rows, ["UV", "mV", "nV", ""], strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = read_recording(tmp_path / "a.edf")
    np.testing.assert_allclose(recording.signal, TRUTH.signal[:3], atol=0.03)
    assert recording.event_counts == {"1": 3, "7": 2}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,Sample", [np.arange(3000) / 250, np.arange(3000) % 1000 + 1]),
        ("time", [(np.arange(3000) / 250).round(2)]),
        ("Time", [np.arange(3000) * 4]),
        ("time,trial", [np.arange(3000) / 250, np.arange(3000) // 500 + 1]),
    ],
)
def test_a_tables_own_ways_of_counting_give_no_loss_and_no_event(header, columns, tmp_path):
    files.table(tmp_path / "a.csv", [*columns, *TRUTH.signal[:2, :3000]], f"{header},C3,C4")
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.sfreq, recording.losses, recording.events, recording.channels) == (250, (), (), ("C3", "C4"))


def test_a_bids_folder_gives_its_date_and_the_chosen_column_of_events(tmp_path):
    folder = files.bids(TRUTH, tmp_path)
    (folder / "sub-01" / "sub-01_scans.tsv").write_text(
        "filename\tacq_time\neeg/sub-01_task-mi_eeg.edf\t2024-03-01T10:00:00Z\n"
    )
    table = next(folder.rglob("*events.tsv"))
    table.write_text("onset\tduration\ttrial_type\tvalue\tSide\n1\t1\t1\t1\tleft\n3\t1\t2\t1\tright\n99\t1\t2\t1\tup\n")
    recording = read_recording(folder)
    assert (recording.started.year, recording.event_counts) == (2024, {"1": 1, "2": 2})
    assert "after the signal, and give no trial: 1" in " ".join(recording.warnings)
    assert read_recording(folder, Hints(trigger="Side")).event_counts.keys() >= {"left", "right"}


def test_guesses_about_a_matlab_file_are_reported(tmp_path):
    listed = read_recording(files.mat(tmp_path, data=TRUTH.signal, fs=SFREQ, events=np.array([[501, 1], [901, 2]])))
    assert (listed.events, "sample first" in listed.warnings[0]) == (((500, "1"), (900, "2")), True)
    cube = read_recording(files.mat(tmp_path, X=TRUTH.signal.reshape(12, 8, -1), fs=SFREQ))
    assert "which is a guess" in " ".join(cube.warnings)


@pytest.mark.parametrize(
    ("write", "old", "new"),
    [(files.emotiv_csv, "MarkerValueInt", "Marker Value Int"), (files.mind_monitor, "RAW_", "Raw ")],
)
def test_a_makers_header_may_have_been_respelled(write, old, new, tmp_path):
    before = read_recording(path := write(TRUTH, tmp_path))
    path.write_text(path.read_text().replace(old, new))
    assert (read_recording(path).channels, read_recording(path).events) == (before.channels, before.events)


def test_a_banks_channel_can_be_given_its_old_name(tmp_path):
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    mne.io.RawArray(np.tile(TRUTH.signal, (16, 1)) / 1e6, mne.create_info(names, SFREQ, "eeg"), verbose="error").save(
        path := tmp_path / "a_raw.fif", verbose="error"
    )
    assert "C3" not in read_recording(path).channels
    assert read_recording(path, Hints(names="Bank C3=C3")).channels[66] == "C3"


@pytest.mark.parametrize("write", [files.enobio, files.egi, files.emotiv_edf, files.renamed_brainvision])
def test_a_file_of_several_blocks_reads_as_one(write, tmp_path, monkeypatch):
    whole = read_recording(path := write(TRUTH, tmp_path))
    monkeypatch.setattr("devices.readers.formats.mne_formats._BLOCK_VALUES", 7777)
    np.testing.assert_array_equal(read_recording(path).signal, whole.signal)


def test_markers_from_another_computer_are_moved_by_their_recorded_clock_offset(tmp_path):
    recording = read_recording(files.xdf(TRUTH, tmp_path, marks_offset_s=0.5))
    assert [event.sample for event in recording.events] == TRUTH.cues.tolist()
