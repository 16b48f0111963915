"""Feedback from the first trial, a model that keeps learning, and the resting baseline, as scripts meet them."""

import json
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from app.errors import AppError
from app.review.scoring.stored_run import StoredRun
from app.review.summaries.running_summary import running_verdict
from app.sessions.models import load_model
from app.sessions.protocols import protocol_from
from app.sessions.session import read_session
from app.settings import parse_device
from app.station import jobs, steps
from app.training.population_building import build
from classifiers.imagery import population
from classifiers.imagery.online_learning import OnlineLearner
from devices.readers import read_recording
from tests.support.devices.recordings import saved, white_noise
from tests.support.real_data import DATA, needs
from tests.support.simulation import SMALL, demo, record, short_run


@pytest.fixture
def run(rolandic, tmp_path):
    def call(*flags, device=SMALL, seed=1, **changes):
        sizes = {"feedback_runs": 1, "feedback_trials": 24, "eyes_open_s": 0.0} | changes
        (path := tmp_path / "quick.json").write_text(demo("graz-quick", **sizes).model_dump_json())
        common = ("--subject", "S01", "--headless", "--fast", "--seed", seed, "--json")
        return rolandic("run", "graz", "--protocol", path, "--device", device, *common, *flags)

    return call


@pytest.fixture
def decode(rolandic, tmp_path):
    def call(*arguments):
        result = rolandic("decode", *arguments, "--out", tmp_path / "out.csv")
        assert result.status == 0, result.err
        return np.genfromtxt(tmp_path / "out.csv", delimiter=",", skip_header=1), result.err

    return call


def live_output(path):
    return pyxdf.load_xdf(path, [{"name": "Rolandic decoder"}])[0][0]["time_series"][:, 5:]


def test_quick_start_rests_then_gives_feedback_and_saves_what_it_learned(run, rolandic, tmp_path):
    said = run(feedback_runs=2, feedback_trials=12, eyes_open_s=15.0).json
    folder, session = Path(said["session"]), read_session(Path(said["session"]))
    assert [(r.phase, r.model) for r in session.runs] == [
        ("baseline", None),
        ("feedback", "model-01.npz"),
        ("feedback", "model-02.npz"),
    ]
    assert (said["feedback"]["n_trials"], said["calibration"]["n_trials"], said["calibration"]["accuracy"]) == (
        24,
        0,
        None,
    )
    assert said["verdict"] == "Ready for feedback"
    assert said["baseline"]["mu_peak_hz"] == pytest.approx(11, abs=0.5)
    final = load_model(Path(said["model"]))
    assert len(final.decoder.correction.buffer.labels) >= 20
    assert (final.training.simulated, final.training.subject, final.can_be_assisted) == (True, "S01", True)
    second = StoredRun(folder, session.runs[2], session)
    assert [shape.text for shape in second.scene_at(second.log.markers[0][0] + 5).shapes[:2]] == [
        "Break",
        "Run 1 of 2 is done.",
    ]
    assert rolandic("report", folder, "--out", tmp_path / "a.html", "--json").json["verdict"] == said["verdict"]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(words in page for words in ("never a reason to turn someone away", "only after it had answered"))
    assert "In calibration" not in page
    assert rolandic("export", folder, "--format", "bids", "--out", tmp_path / "bids").status == 0


def test_a_replay_gives_the_same_decisions_and_the_final_model_knows_its_trials(run, decode):
    first = run().json
    folder, live = Path(first["session"]), live_output(Path(first["session"]) / "run-01.xdf")
    again = run(device=f"file:{folder / 'run-01.xdf'}", seed=5).json
    np.testing.assert_allclose(live_output(Path(again["session"]) / "run-01.xdf"), live, atol=1e-6)
    for flags in (
        (folder / "model-01.npz", folder / "run-01.xdf", "--cues", "769,770"),
        ("starter", folder / "run-01.xdf", "--events", "769=left,770=right", "--learn", "--chunk", 7),
    ):
        np.testing.assert_allclose(decode(*flags)[0][:, 2:], live, atol=1e-6)
    assert abs(decode("starter", folder / "run-01.xdf", "--cues", "769,770")[0][:, 2:] - live).max() > 0.01
    seen = run("--model", first["model"], device=f"file:{folder / 'run-01.xdf'}").json["feedback"]
    assert (seen["n_trials"], seen["seen_trials"]) == (0, 24)


def test_tomorrow_starts_from_where_today_ended(run, tmp_path):
    assert "has no imagery model yet" in run("--model", "last").err
    today, tomorrow = run().json, run("--model", "last", seed=2).json
    vectors = [load_model(Path(day["model"])).decoder.correction.buffer.vectors for day in (today, tomorrow)]
    assert len(vectors[1]) > len(vectors[0]) + 15
    np.testing.assert_array_equal(vectors[1][: len(vectors[0])], vectors[0])
    real = saved(white_noise(), tmp_path / "real_raw.fif")
    assert "has no imagery model yet" in run("--model", "last", device=f"file:{real}").err


@pytest.mark.parametrize("decoder", ["csp", "auto"])
def test_a_calibrated_model_may_keep_learning(rolandic, decode, decoder):
    flags = ("--protocol", "graz-demo", "--decoder", decoder, "--learn", "--headless", "--fast", "--seed", 1, "--json")
    said = rolandic("run", "graz", "--device", SMALL, "--subject", "S01", *flags).json
    folder, model = Path(said["session"]), load_model(Path(said["model"]))
    assert (type(model.decoder), model.training.decoder) == (OnlineLearner, decoder)
    assert (model.training.score.n_trials, model.training.learned.score.n_trials) == (30, 16)
    assert read_session(folder).calibration_score.n_trials == 30
    replayed = decode(folder / "model-01.npz", folder / "run-02.xdf", "--cues", "769,770")[0]
    np.testing.assert_allclose(replayed[:, 2:], live_output(folder / "run-02.xdf"), atol=1e-6)


def test_a_model_that_learned_from_the_jaw_is_not_ready(run):
    said = run(device="sim:skill=0,muscle=1,channels=32,sfreq_hz=128", feedback_trials=60).json
    assert not said["verdict"].startswith("Ready")
    assert said["controls"]["muscle"] > 0.9


def test_on_the_real_clock_it_learns_off_the_engines_thread(live_station, monkeypatch):
    threads, taught = set(), OnlineLearner.partial_fit
    monkeypatch.setattr(
        OnlineLearner, "partial_fit", lambda *given: threads.add(threading.current_thread().name) or taught(*given)
    )
    timing = {"beep_s": 0.1, "cue_s": 0.5, "end_s": 1.5, "rest_min_s": 0.5, "rest_max_s": 0.5, "instruction_s": 0.0}
    protocol = demo("graz-quick", feedback_runs=1, feedback_trials=4, **timing)
    live_station.connect(parse_device(SMALL))
    live_station.do(jobs.preparing_starter(live_station.state, protocol))
    series = record(live_station, "feedback", protocol)
    assert threads == {"learner_0"}
    assert series.running_confusion == series.records[0].result.confusion


def test_the_starter_decodes_a_file_and_a_file_of_its_name_wins(decode, rolandic, tmp_path, monkeypatch):
    path = short_run("imagery")
    rows = decode("starter", path, "--cues", "769,770")[0].reshape(20, -1, 4)
    cues = [label == "770" for _, label in read_recording(path).events if label in ("769", "770")]
    assert np.mean((rows[:, -1, 3] > 0.5) == cues) > 0.8
    assert len(decode("starter", path, "--classes", "right,rest")[0]) > 500
    assert (tmp_path / "out.csv").read_text().startswith("trial,time,p_right,p_rest")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "starter").write_text("something else")
    assert "starter is not a Rolandic model" in rolandic("decode", "starter", path, "--out", "b.csv").err


def test_decode_warns_of_repeats_and_can_leave_the_drift_alone(decode, rolandic, tmp_path):
    noise = white_noise()
    path = saved(replace(noise, events=tuple(e._replace(label="769") for e in noise.events)), tmp_path / "a_raw.fif")
    rolandic(
        "train", saved(white_noise(seed=1), tmp_path / "b_raw.fif"), "--decoder", "riemann", "--out", tmp_path / "m"
    )
    (moving, warned), (still, silent) = (
        decode(tmp_path / "m", path, "--cues", "769", *f) for f in ((), ["--no-drift"])
    )
    assert "40 times in a row" in warned
    assert "in a row" not in silent
    assert abs(moving - still).max() > 0.001
    np.testing.assert_allclose(decode(tmp_path / "m", path, "--events", "769=left,770=right")[0], still)


def test_a_dead_electrode_is_left_out_unless_the_starter_needs_it(decode, rolandic, tmp_path):
    noise = white_noise(("C3", "Cz", "C4"), 4)
    for row, name in ((1, "cz"), (2, "c4")):
        saved(replace(noise, signal=noise.signal * (np.arange(3) != row)[:, None]), tmp_path / f"{name}_raw.fif")
    assert "Cz (flat)" in decode("starter", tmp_path / "cz_raw.fif", "--cues", "769,770")[1]
    assert "no C4 that works" in rolandic("decode", "starter", tmp_path / "c4_raw.fif", "--out", tmp_path / "a.csv").err


def test_what_cannot_start_is_refused_before_the_rest(run, home):
    assert "the classes are left, right, feet, tongue" in run(n_classes=4, eyes_open_s=15.0).err
    assert "Leave that on for its first run" in run("--no-drift", eyes_open_s=15.0).err
    assert home.sessions() == []


@pytest.mark.parametrize("change", [{"calibration_runs": 0}, {"keep_learning": True}])
def test_only_imagery_can_do_without_calibration_or_learn(change):
    with pytest.raises(AppError, match="needs a calibration"):
        protocol_from({"paradigm": "hybrid"} | change, "The protocol")


@pytest.mark.parametrize("preset", ["graz-demo", "choice-demo", "robot-demo"])
def test_any_paradigm_may_begin_with_a_baseline_once_in_a_session(station, rolandic, tmp_path, preset):
    protocol = demo(preset, eyes_open_s=20.0, eyes_closed_s=20.0)
    station.connect(parse_device("sim"))
    step = next(steps.calibration(station, protocol, protocol.decoders[0]))
    rest = record(station, step.phase, step.protocol).records[0].result.resting
    assert (rest.mu_peak_hz, rest.alpha_peak_hz) == pytest.approx((11, 9.5), abs=0.5)
    assert next(steps.calibration(station, protocol, protocol.decoders[0])).phase == "calibration"
    said = rolandic("report", station.state.session.folder, "--out", tmp_path / "a.pdf", "--json").json
    assert (said["verdict"], said["baseline"]) == ("Not scored", json.loads(json.dumps(vars(rest))))


def test_the_running_verdict_gives_the_chance_limit_and_doubts_a_tense_subject():
    good = [[9, 1, 0], [1, 9, 0]]
    assert running_verdict(good, 0, 20)[0].startswith("So far: 90.0 % of 20 trials (chance limit 70.0 %). Control is")
    assert running_verdict(good, 15, 20)[1] == "caution"


@needs("cohort")
def test_the_population_is_what_its_command_builds(tmp_path):
    for path in (DATA / "cohort").glob("S007*"):
        (tmp_path / path.name).symlink_to(path)
    assert build(tmp_path, tmp_path / "built.npz") == 1
    with np.load(tmp_path / "built.npz") as built, np.load(Path("resources") / population.FILE) as shipped:
        np.testing.assert_allclose(built["covariances"], shipped["covariances"][shipped["people"] == "S007"], rtol=1e-4)


def from_run(path, tmp_path, name, signal=None, keep=("769", "770")):
    """Save a run as another program's file, with only the cues in `keep`, and return the spec that replays it."""
    recording = read_recording(path)
    events = tuple(event for event in recording.events if event.label in keep)
    changed = replace(recording, events=events, signal=recording.signal if signal is None else signal(recording))
    return f"file:{saved(changed, tmp_path / f'{name}_raw.fif')}"


def test_a_dead_c3_is_refused_by_the_starter_and_named_for_a_saved_model(run, tmp_path):
    def without_c3(recording):
        return recording.signal * (np.array(recording.channels) != "C3")[:, None]

    model, path = run().json["model"], short_run("imagery", 2, end_s=5.0)
    dead = from_run(path, tmp_path, "dead", without_c3)
    assert "no C3 that works" in run(device=dead).err
    said = " ".join(run("--model", model, device=dead).json["cautions"])
    assert ("C3 (flat)" in said, "learned from simulated data" in said, "could not be" in said) == (True, True, False)


def test_neither_a_replay_nor_a_dead_recording_replaces_the_last_model(run, tmp_path):
    first = run().json
    run(device=f"file:{Path(first['session']) / 'run-01.xdf'}")
    assert first["model"] in run("--model", "last", "--no-learn").err
    flat = from_run(short_run("imagery", 2, end_s=5.0), tmp_path, "flat", lambda recording: 0 * recording.signal)
    assert run("--model", first["model"], device=flat).json["model"].endswith("model-01.npz")


def test_cues_of_one_class_test_nothing(run, tmp_path):
    said = run(device=from_run(short_run("imagery", 2, end_s=5.0), tmp_path, "one", keep=("769",))).json
    assert said["verdict"] == "Not tested: no score could have beaten chance"
