"""A score that comes from the eyes or the jaw is never called ready, and one from the brain still is."""

from dataclasses import replace

import numpy as np
import pytest

from app.errors import AppError
from app.review.reports.session_report import session_data
from app.review.verdict.evidence import judge_model
from app.settings import parse_device
from app.station.review.reviews import review_progress, review_session
from app.training.epochs import collect
from app.training.fitting import train as train_on_files
from app.training.fitting import train_for
from app.training.selection import Selection
from classifiers.validation.metrics import Score
from devices.readers import read_recording
from devices.recording import Event
from tests.benchmarks.accuracy import cohort
from tests.support.devices.recordings import saved, white_noise, with_body
from tests.support.real_data import needs
from tests.support.simulation import SHORT, record, record_session, short_run, train

CAP = "channels=16,sfreq_hz=128"
READY = "Ready for feedback"
GUESS = Score(0.5, 30, 0.65, 0.0)
GRAZ = SHORT["imagery"].changed(calibration_trials=30)


def calibrated(folder, body, decoder, protocol=GRAZ):
    """Record a calibration of a simulated subject with the options `body`, and return the trained model."""
    return train_for(protocol, [record_session(folder, f"sim:{body},{CAP}", protocol)], decoder)


def test_gaze_steers_bayes_but_not_auto(rolandic, tmp_path):
    file = record_session(tmp_path, f"sim:skill=0,gaze=1,{CAP}", GRAZ)
    options = ("--window", "0:3.5", "--out", tmp_path / "m.npz", "--json")
    bayes, auto = (rolandic("train", file, "--decoder", name, *options).json for name in ("bayes", "auto"))
    assert (bayes["accuracy"] > 0.85, auto["accuracy"] <= auto["chance_limit"]) == (True, True)
    assert bayes["verdict"] == "Not ready: the score may rest on eye movement"
    assert auto["verdict"] == "No better than chance; the cue shows in eye movement"
    assert (auto["controls"]["eyes"] > 0.9, auto["controls"]["muscle"] < 0.75) == (True, True)
    assert "The eyes follow the cue" in auto["cautions"][0]
    assert "shows in eye movement" in rolandic("evaluate", file, "--decoder", "csp", "--window", "0:3.5").err


@pytest.mark.parametrize(
    ("protocol", "decoder", "body", "cause"),
    [
        (GRAZ, "csp", "muscle=1", "muscle"),
        (GRAZ, "riemann", "muscle=1", "muscle"),
        (SHORT["hybrid"].changed(calibration_trials=40), "csp-mi", "muscle=1", "muscle"),
        (SHORT["hybrid"].changed(calibration_trials=24), "sl-p300", "gaze=1", "eye movement"),
        (SHORT["self-paced"].changed(calibration_trials=30), "tracker", "muscle=1", "muscle"),
    ],
)
def test_a_score_from_the_body_alone_is_not_ready_and_names_its_cause(tmp_path, protocol, decoder, body, cause):
    file = record_session(tmp_path, f"sim:skill=0,{body},{CAP}", protocol)
    model = train_on_files([file], Selection(protocol.cues, protocol.window_s), decoder)
    assert model.training.score.above_chance
    assert judge_model(model).json_text.startswith(f"Not ready: the score may rest on {cause}")


def test_the_boards_confirmation_is_checked_too(tmp_path):
    model = calibrated(
        tmp_path, "skill=0,muscle=1", "swlda", SHORT["flash"].changed(calibration_trials=20, calibration_rounds=2)
    )
    assert "muscle" in judge_model(model.companion).json_text
    assert not model.companion.decoder.uses_slow_potential


def test_an_experts_model_that_leans_on_the_glance_is_not_ready(tmp_path):
    model = calibrated(tmp_path, "skill=1,gaze=1", "bayes")
    assert model.training.controls.without.above_chance
    assert judge_model(model).json_text == "Not ready: the score may rest on eye movement"


@pytest.mark.parametrize("muscle", [0, 0.5])
def test_an_expert_who_also_glances_or_clenches_stays_ready(tmp_path, muscle):
    model = calibrated(tmp_path, f"skill=1,gaze=1,muscle={muscle}", "auto")
    controls = model.training.controls
    assert (controls.eyes_follow, controls.muscle_follows, judge_model(model).json_text) == (True, muscle > 0, READY)


def test_three_channels_cannot_be_checked_and_say_what_the_slow_potential_carries(rolandic, tmp_path):
    file = record_session(tmp_path, "sim:skill=0,gaze=1,channels=3,sfreq_hz=128", GRAZ)
    found = rolandic(
        "train", file, "--decoder", "bayes", "--window", "0:3.5", "--out", tmp_path / "m.npz", "--json"
    ).json
    assert found["controls"] == {"eyes": None, "muscle": None}
    assert ("F7 and F8" in found["cautions"][0], "Without the slow potential" in found["cautions"][1]) == (True, True)
    assert found["verdict"].startswith("Not ready")


def test_eog_and_emg_serve_the_checks_and_never_a_decoder(rolandic, tmp_path):
    noise = white_noise(("C3", "C4", "X1", "X2"))
    for at, label in noise.events:
        noise.signal[2, at : at + 512] += 60 if label == "770" else -60
        noise.signal[3, at : at + 512] *= 3 if label == "770" else 1
    file = saved(replace(noise, types=("eeg", "eeg", "eog", "emg")), tmp_path / "typed_raw.fif")
    found = rolandic("train", file, "--decoder", "csp", "--out", tmp_path / "m.npz", "--json").json
    assert (found["channels"], found["controls"]) == (["C3", "C4"], {"eyes": 1.0, "muscle": 1.0})
    with pytest.raises(AppError, match="X1 is EOG"):
        train_on_files([file], Selection({"769": "left", "770": "right"}, channels=("C3", "X1")), "csp")
    session = rolandic("import", file, "--subject", "P1", "--no-train", "--json").json["session"]
    for form in ("fif", "edf"):
        exported = rolandic("export", session, "--format", form, "--out", tmp_path, "--json").json["files"][0]
        assert read_recording(exported).types == ("eeg", "eeg", "eog", "emg")
    rolandic("export", session, "--format", "bids", "--out", tmp_path / "bids")
    table = next((tmp_path / "bids").rglob("*channels.tsv")).read_text("utf-8-sig")
    assert [line.split("\t")[1] for line in table.splitlines()[1:]] == ["EEG", "EEG", "EOG", "EMG"]


def test_blinks_that_follow_the_targets_are_found(tmp_path):
    noise = white_noise(("Fp1", "Fp2", "Cz", "Pz"), n_trials=30)
    flashes = tuple(Event(300 + 60 * n, "target" if n % 6 == 0 else "nontarget") for n in range(360))
    for at, _ in flashes[::6]:
        noise.signal[:, at + 20 : at + 60] += np.outer([150, 150, 25, 12], np.hanning(40)).astype(np.float32)
    file = saved(replace(noise, events=flashes), tmp_path / "blinks_raw.fif")
    model = train_on_files([file], Selection({"target": "target", "nontarget": "nontarget"}, (0, 0.45)), "swlda")
    assert judge_model(model).json_text == "Not ready: the score may rest on blinks"


@pytest.mark.parametrize(("peak", "verdict"), [("Fp1", "Not ready: the score may rest on eye movement"), ("C3", READY)])
def test_a_rhythm_that_peaks_at_the_eyes_is_fluttering_lids(tmp_path, peak, verdict):
    noise = white_noise(("Fp1", "Fp2", "FC3", "FC4", "C3", "C4", "P3", "P4"))
    pattern = np.array([40 if name == peak else 10 for name in noise.channels])[:, None]
    for number, (at, label) in enumerate(noise.events):
        noise.signal[:, at : at + 512] += (label == "770") * pattern * np.sin(0.45 * np.arange(512) + number)
    model = train_on_files([saved(noise, tmp_path / "a_raw.fif")], Selection(GRAZ.cues), "csp")
    assert (model.training.score.accuracy > 0.9, judge_model(model).json_text) == (True, verdict)


def test_muscle_is_found_on_a_cap_of_three_channels(tmp_path):
    file = saved(with_body(white_noise(("C3", "Cz", "C4")), "muscle", "769", "770", size=4), tmp_path / "a_raw.fif")
    assert judge_model(train_on_files([file], Selection(GRAZ.cues), "csp")).json_text.endswith(
        "may rest on muscle activity"
    )


@pytest.mark.parametrize("n_runs", [1, 3])
def test_classes_that_were_recorded_apart_are_not_ready(tmp_path, n_runs):
    files = []
    for seed in range(n_runs):
        noise = white_noise(seed=seed)
        noise.signal[0, noise.events[20].sample - 128 :] *= 1.5
        events = tuple(Event(at, "769" if number < 20 else "770") for number, (at, _) in enumerate(noise.events))
        files.append(saved(replace(noise, events=events), tmp_path / f"{seed}_raw.fif"))
    model = train_on_files(files, Selection(GRAZ.cues), "csp")
    assert (model.training.score.accuracy > 0.9, "recorded apart" in judge_model(model).json_text) == (True, True)


def test_feedback_that_a_subject_steers_by_muscle_is_found_in_review(station):
    station.connect(parse_device(f"sim:skill=0,muscle=1,{CAP}"))
    train(station, record(station, "calibration", GRAZ).files, GRAZ, "csp")
    series = record(station, "feedback", GRAZ.changed(feedback_trials=30))
    found = review_session(series.session.folder)
    assert series.score.accuracy > 0.8
    assert session_data(found)["verdict"] == "Not ready: the score may rest on muscle activity"
    assert (
        found.feedback_checks[0].controls.muscle_follows,
        found.feedback_checks[0].controls.without.above_chance,
    ) == (True, False)
    assert found.flagged["muscle burst"] >= 27
    assert "may rest on eyes or muscle" in review_progress(station.home.sessions()).rest[-1].table[1][-1]


@pytest.mark.parametrize(("body", "least", "most"), [("gaze=1", (26, 0), (30, 1)), ("gaze=0", (0, 0), (2, 1))])
def test_glances_are_counted_during_a_run_and_stored_with_their_trials(station, body, least, most):
    station.connect(parse_device(f"sim:{body},channels=40,sfreq_hz=128"))
    series = record(station, "calibration", GRAZ)
    counts = (series.watch.bursts["gaze"], series.watch.bursts["muscle"])
    assert all(low <= count <= high for low, count, high in zip(least, counts, most, strict=True)), counts
    assert review_session(series.session.folder).flagged["glance"] == counts[0]


def test_a_skipped_laplacian_is_said():
    selection = Selection(SHORT["self-paced"].cues, (0, 60), channels=("C3", "Cz", "C4"))
    assert (
        "Laplacian was skipped" in train_on_files([short_run("self-paced")], selection, "tracker").training.warnings[0]
    )


@needs("cohort")
@pytest.mark.parametrize(("source", "cause"), [("gaze", "eye movement"), ("muscle", "muscle")])
def test_real_eeg_with_random_labels_and_an_added_source_is_never_ready(tmp_path, source, cause):
    runs = (with_body(read_recording(path), source, seed=seed) for seed, path in enumerate(cohort.files("S011")))
    files = [saved(run, tmp_path / f"{number}_raw.fif") for number, run in enumerate(runs)]
    model = train_on_files(files, Selection({"T1": "left", "T2": "right"}), "auto")
    title = judge_model(model).json_text
    assert (title.startswith("Ready"), cause in title) == (False, True)
    assert model.training.score.above_chance is (source == "muscle")


@needs("cohort")
def test_a_person_with_real_rhythms_stays_ready_although_their_eyes_move():
    model = train_on_files(cohort.files("S007"), Selection({"T1": "left", "T2": "right"}), "auto")
    assert (model.training.controls.eyes_follow, judge_model(model).json_text) == (True, "Ready for feedback")


@needs("cohort")
def test_blinks_in_real_eeg_are_not_fitted_as_flutter():
    checker = collect(cohort.files("S001"), cohort.HANDS).checker
    slow_only = replace(checker, sites=replace(checker.sites, at_the_eyes=()))
    assert checker.controls().eyes == slow_only.controls().eyes
