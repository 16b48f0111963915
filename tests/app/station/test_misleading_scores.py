"""Sessions whose numbers could say more than they show."""

import shutil
from dataclasses import replace

import numpy as np
import pylsl
import pytest
from scipy import signal

from app.errors import AppError
from app.live.assistance import assistance_for_target
from app.live.series import Hold
from app.review.summaries.feedback_summary import feedback_data, feedback_lines
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade
from app.sessions.models import save_model
from app.sessions.plans import AssistanceChoice
from app.settings import parse_device
from app.station import jobs
from app.station.review.reviews import review_progress, session_verdict
from app.training.fitting import train as train_on_files
from app.training.selection import Selection
from classifiers.assistance.threshold_search import trade_off
from classifiers.validation.metrics import Score
from devices.channels.montage import Montage
from devices.readers import read_recording
from devices.recording import SampleSpan
from devices.replay import ReplayDevice
from tests.support.devices.outlets import Amplifier, eventually
from tests.support.devices.recordings import saved, white_noise
from tests.support.simulation import SHORT, SMALL, record, short_run, start, train

GRAZ = SHORT["imagery"]
RUN = ("run", "graz", "--headless", "--fast", "--json")


def decisions_inlet():
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "Rolandic-decisions", timeout=20)[0], recover=False)
    inlet.open_stream(20)
    return inlet


@pytest.mark.parametrize("assistance", [AssistanceChoice(), AssistanceChoice(mode="slider", percent=5)])
def test_a_dead_signal_decides_nothing_anywhere(station, tmp_path, assistance):
    recording = read_recording(short_run("imagery", 2))
    station.connect(ReplayDevice(path=saved(replace(recording, signal=0 * recording.signal), tmp_path / "a_raw.fif")))
    train(station, [short_run("imagery")], GRAZ, "csp")
    station.choose_assistance(assistance)
    station.publish(rig="")
    inlet = decisions_inlet()
    series = record(station, "feedback", GRAZ.changed(feedback_trials=6))
    assert inlet.pull_sample(20)[0] == ["stop"]
    assert (series.score.undecided, series.tally.hits) == (1, 0)
    assert session_verdict(series.session.folder).json_text.endswith("no trial was decided")


def test_a_dead_signal_pauses_a_live_run_until_it_is_back(live_station):
    recording = read_recording(short_run("imagery", 2))
    samples = recording.signal.copy()
    with Amplifier(samples, 128, recording.labels) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        train(live_station, [short_run("imagery")], GRAZ, "csp")
        series = start(live_station, "feedback", GRAZ)
        samples[:] = 0
        eventually(lambda: series.hold is Hold.NO_SIGNAL)
        samples[:] = recording.signal
        eventually(lambda: series.hold is None)
        series.stop()
        assert series.finished.wait(20)
    assert read_recording(series.session.folder / "run-01.xdf").event_counts.keys() >= {"pause", "resume"}


def test_the_confidence_level_is_published_and_scored(station):
    station.connect(parse_device(SMALL))
    train(station, [short_run("imagery", 2)], GRAZ, "csp")
    station.choose_assistance(AssistanceChoice(mode="slider"))
    station.publish(rig="")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "Rolandic-confidence", timeout=20)[0], recover=False)
    inlet.open_stream(20)
    series = record(station, "feedback", GRAZ.changed(feedback_trials=4))
    ends = [inlet.pull_sample(20)[0] for _ in range(4 * 56)][55::56]
    assisted = feedback_data(series.records)["assisted"]
    assert assisted["by_confidence"]["Sure"]["n_trials"] == sum(level == 3 for level, _ in ends) > 0
    assert sum(own["right"] for own in assisted["by_confidence"].values()) == series.tally.hits


@pytest.mark.parametrize("copy", ["the file", "an EDF export", "a filtered copy"])
def test_trials_that_the_model_was_trained_on_are_not_scored(rolandic, home, tmp_path, copy):
    file, model = saved(white_noise(), tmp_path / "noise_raw.fif"), tmp_path / "m.npz"
    rolandic("train", file, "--decoder", "riemann", "--out", model)
    if copy == "a filtered copy":
        narrow = signal.sosfiltfilt(signal.butter(6, (7, 30), "bandpass", fs=128, output="sos"), white_noise().signal)
        file = saved(replace(white_noise(), signal=0.5 * narrow), tmp_path / "filtered_raw.fif")
    if copy == "an EDF export":
        session = rolandic("import", file, "--subject", "P2", "--no-train", "--json").json["session"]
        file = rolandic("export", session, "--format", "edf", "--out", tmp_path, "--json").json["files"][0]
    if copy != "the file":
        assert "both training and test" in rolandic("evaluate", tmp_path / "noise_raw.fif", "--test", file).err
        both = rolandic(
            "train", file, tmp_path / "noise_raw.fif", "--decoder", "csp", "--out", tmp_path / "b", "--json"
        )
        assert both.json["unusable_trials"] == {"duplicated": 40}
    result = rolandic(*RUN, "--device", f"file:{file}", "--model", model, "--subject", "P1").json
    assert (result["feedback"]["n_trials"], result["feedback"]["seen_trials"]) == (0, 40)
    assert result["grade"] == "chance"
    assert (
        "trained on 40 of the 40"
        in rolandic("decode", model, file, "--cues", "769,770", "--out", tmp_path / "o.csv").err
    )


def test_new_trials_of_a_very_regular_signal_are_not_taken_for_old_ones(rolandic, home, tmp_path):
    def regular(seed):
        noise = white_noise(seed=seed)
        samples = 0.02 * noise.signal + 20 * np.sin(2 * np.pi * 10 * np.arange(noise.n_samples) / 128)
        return saved(replace(noise, signal=samples), tmp_path / f"{seed}_raw.fif")

    trained = rolandic("train", regular(1), "--decoder", "csp", "--out", tmp_path / "m.npz", "--json").json
    result = rolandic(*RUN, "--device", f"file:{regular(2)}", "--model", tmp_path / "m.npz", "--subject", "P1").json
    assert (trained["n_trials"], result["feedback"]["n_trials"], result["feedback"]["seen_trials"]) == (40, 40, 0)
    with pytest.raises(AppError, match="1 that replayed a recording"):
        review_progress(home.sessions("P1"))


def test_one_subjects_recording_never_enters_anothers_session(station, rolandic, home, tmp_path):
    copied = shutil.copy(short_run("imagery"), tmp_path / "copy.xdf")
    station.choose_subject("B")
    station.connect(ReplayDevice(path=copied))
    with pytest.raises(AppError, match="is of subject S01"):
        start(station, "calibration", GRAZ)
    result = rolandic(
        *RUN, "--device", f"file:{copied}", "--protocol", "graz-demo", "--decoder", "csp", "--subject", "B"
    )
    assert ("filed under S01" in result.err, home.sessions("B"), len(home.sessions("S01"))) == (True, [], 1)
    assert "another subject's: S01" in train(station, [copied], GRAZ, "csp").training.warnings[0]


def test_yesterdays_model_is_judged_by_todays_score(station, rolandic, tmp_path):
    model = train(station, [short_run("imagery", 2)], GRAZ, "csp")
    save_model(model, tmp_path / "m.npz")
    device = "sim:skill=0,channels=8,sfreq_hz=128"
    options = ("--model", tmp_path / "m.npz", "--subject", "S01", "--seed", 3, "--protocol", "graz")
    assert judge_model(model).grade is Grade.READY
    assert rolandic(*RUN, "--device", device, *options).json["verdict"] == "No better than chance"
    station.connect(parse_device(device))
    series = record(station, "calibration", GRAZ.changed(calibration_trials=40))
    station.do(jobs.recentring(station.state, model, series.files, GRAZ))
    recentred = station.state.model
    assert session_verdict(series.session.folder) == judge_model(recentred)
    assert judge_model(recentred).grade is Grade.CHANCE


def test_picking_and_confirming_are_judged_apart(station):
    protocol = SHORT["flash"].changed(feedback_trials=9)
    station.connect(parse_device(SMALL))
    model = train(station, [short_run("flash", 2)], protocol, "erp")
    refuses = replace(model.companion.decoder, erd=tuple(always_cancel(each) for each in model.companion.decoder.erd))
    station.use_model(model := replace(model, companion=replace(model.companion, decoder=refuses)))
    series = record(station, "feedback", protocol)
    choice = feedback_data(series.records)["choice"]
    assert (choice["picked_right"], choice["confirmed_right"], choice["confirmations"]) == (8, 0, 8)
    assert session_verdict(series.session.folder).json_text == "Not ready: picking works, but confirming does not"


def always_cancel(rhythms):
    means = rhythms.gaussians.means + np.array([100, 0])[:, None, None]
    return replace(rhythms, gaussians=replace(rhythms.gaussians, means=means))


def test_there_is_no_information_rate_at_chance(station):
    protocol = SHORT["self-paced"].changed(feedback_trials=9)
    station.connect(parse_device("sim:skill=0,channels=8,sfreq_hz=128"))
    train(station, [short_run("self-paced", 2)], protocol, "tracker")
    series = record(station, "feedback", protocol)
    assert (series.score.above_chance, series.records[0].result.shares.bits_per_second > 0) == (False, True)
    assert feedback_data(series.records)["responses"]["bits_per_second"] == 0
    assert Score(0.6, 20, 0.7, 0.0).bits_per_trial(2) == 0


def test_assistance_is_not_given_where_it_is_not_needed_or_cannot_help(tmp_path):
    model = train_on_files([short_run("imagery")], Selection(GRAZ.cues, GRAZ.window_s), "csp")
    front = trade_off(model.held_out.courses, model.held_out.labels)
    offer = assistance_for_target(model.training.score, front, model.training.score.accuracy)
    assert (offer.assistance, offer.said.startswith("No assistance is needed")) == (None, True)
    assert min(point.decided for point in front) >= 10
    noise = train_on_files([saved(white_noise(), tmp_path / "a_raw.fif")], Selection(GRAZ.cues), "csp")
    assert not assistance_for_target(
        noise.training.score, trade_off(noise.held_out.courses, noise.held_out.labels), 0.6
    ).reached


def test_what_a_file_marks_as_bad_is_left_out_also_after_import(rolandic, tmp_path):
    noise = white_noise()
    spans = tuple(SampleSpan(at + 200, at + 260) for at, _ in noise.events[:3])
    file = saved(replace(noise, bad_spans=spans), tmp_path / "a_raw.fif")
    trained = rolandic("train", file, "--decoder", "csp", "--out", tmp_path / "m.npz", "--json").json
    assert trained["unusable_trials"] == {"marked as bad in the file": 3}
    assert rolandic("import", file, "--subject", "P1", "--json").json["calibration"]["n_trials"] == 37
    other = saved(white_noise(seed=1), tmp_path / "b_raw.fif")
    rolandic("train", other, "--decoder", "csp", "--out", tmp_path / "m.npz")
    replayed = rolandic(*RUN, "--device", f"file:{file}", "--model", tmp_path / "m.npz", "--subject", "P1").json
    assert replayed["feedback"]["n_trials"] == 37


def test_a_channel_that_is_given_up_after_a_run_or_in_one_file_is_not_trained_on(station, tmp_path):
    station.connect(parse_device(SMALL))
    files = record(station, "calibration", GRAZ).files
    channels = [
        c.model_copy(update={"type": "other"}) if c.name == "Pz" else c for c in station.acquisition.montage.channels
    ]
    station.set_montage(Montage(channels=channels))
    assert "Pz" not in train(station, files, GRAZ, "csp").decoder.layout.channels
    first, second = white_noise(), replace(white_noise(seed=1), types=("eeg", "other", "eeg"))
    files = [saved(first, tmp_path / "a_raw.fif"), saved(second, tmp_path / "b_raw.fif")]
    assert train_on_files(files, Selection(GRAZ.cues), "csp").training.unusable_channels == {
        "Cz": "not EEG in recording 2"
    }


def test_runs_with_other_classes_are_scored_apart(station):
    station.connect(parse_device(SMALL))
    for tasks in ({}, {"task_3": "right"}):
        protocol = SHORT["self-paced"].changed(**tasks)
        train(station, record(station, "calibration", protocol).files, protocol, "tracker")
        stored = record(station, "feedback", protocol).session.record
    assert stored.feedback_score.n_trials == 3
    assert [line for line in feedback_lines(stored.runs) if line.startswith("With")] == [
        "With relax, left, cube:",
        "With relax, left, right:",
    ]
