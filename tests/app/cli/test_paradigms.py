"""The command `run` for the paradigms other than Graz, and the command `evaluate`."""

import statistics

import pytest
from distributed import LocalCluster
from scipy import stats

from app.sessions.protocols import save_protocol
from tests.support.real_data import DATA, needs
from tests.support.simulation import SHORT, SMALL, demo, short_run

ROBOT = demo("robot-demo", calibration_trials=15, room_limit_s=150.0)


@pytest.fixture
def run(rolandic, tmp_path):
    def call(protocol, device, *options):
        save_protocol(protocol, tmp_path / "protocol.json")
        fixed = (
            "--subject",
            "S01",
            "--headless",
            "--fast",
            "--seed",
            1,
            "--json",
            "--protocol",
            tmp_path / "protocol.json",
        )
        return rolandic("run", protocol.paradigm, "--device", device, *fixed, *options).json

    return call


def above_chance(score):
    return score["accuracy"] > score["chance_limit"]


@pytest.mark.parametrize("skill", [0, 1])
@pytest.mark.parametrize(
    "protocol",
    [
        SHORT["hybrid"].changed(feedback_trials=14),
        SHORT["flash"].changed(feedback_trials=9),
        SHORT["self-paced"].changed(feedback_trials=12),
    ],
    ids=lambda protocol: protocol.paradigm,
)
def test_an_expert_has_control_and_a_subject_without_skill_has_none(run, rolandic, tmp_path, protocol, skill):
    result = run(protocol, f"sim:skill={skill},channels=8,sfreq_hz=128")
    assert (above_chance(result["calibration"]), above_chance(result["feedback"])) == (skill, skill)
    assert rolandic("report", result["session"], "--out", tmp_path / "r.pdf").status == 0


def test_the_robot_is_driven_through_eeg(run, rolandic, tmp_path):
    result = run(ROBOT, SMALL)
    assert {key: result["robot"][key] for key in ("rooms_requested", "rooms_reached", "collisions")} == {
        "rooms_requested": 1,
        "rooms_reached": 1,
        "collisions": 0,
    }
    assert result["robot"]["ratio"] == pytest.approx(result["robot"]["seconds"] / result["robot"]["manual_seconds"])
    rolandic("report", result["session"], "--out", tmp_path / "r.html")
    assert "By thought: 1 of 1 rooms" in (tmp_path / "r.html").read_text("utf-8")


def test_without_skill_the_robot_gets_no_useful_command(run):
    result = run(ROBOT, "sim:skill=0,channels=8,sfreq_hz=128")
    assert (above_chance(result["calibration"]), result["robot"]["rooms_reached"], result["robot"]["collisions"]) == (
        False,
        0,
        0,
    )


def test_assisted_and_unassisted_scores_stand_side_by_side(run):
    result = run(
        demo(feedback_trials=30), "sim:skill=0.3,channels=3,sfreq_hz=128", "--assist", 20, "--decoder", "bayes"
    )
    assert result["assisted"]["undecided"] > result["feedback"]["undecided"] == 0
    assert result["assisted"]["n_trials"] == result["feedback"]["n_trials"] == 30


@pytest.mark.parametrize("kind", ["hybrid", "self-paced"])
def test_a_replayed_run_cues_its_paradigm(run, kind):
    result = run(SHORT[kind].changed(calibration_trials=99), f"file:{short_run(kind, calibration_trials=24)}")
    assert result["feedback"]["accuracy"] > 0.7


def test_evaluate_compares_decoders_by_cross_validation(rolandic):
    options = ("--decoder", "csp,bayes", "--window", "0:3.5")
    found = rolandic("evaluate", short_run("imagery"), *options, "--json").json["results"]
    assert [row["decoder"] for row in found] == ["csp", "bayes"]
    assert {"accuracy", "kappa", "chance_limit", "min_error", "max_information", "steepness", "bits_per_minute"} < set(
        found[0]
    )
    assert found[0]["kappa"] == pytest.approx(2 * found[0]["accuracy"] - 1)
    assert "| csp " in rolandic("evaluate", short_run("imagery"), *options).out


def test_evaluate_gives_the_same_alone_in_parallel_and_on_a_cluster(rolandic, tmp_path):
    for name, seed in (("A-day1", 1), ("A-day2", 2), ("B-day1", 2), ("B-day2", 1)):
        (tmp_path / f"{name}.xdf").write_bytes(short_run("imagery", seed).read_bytes())
    files = (*tmp_path.glob("*day1.xdf"), "--test", *tmp_path.glob("*day2.xdf"))
    command = ("evaluate", *files, "--decoder", "csp", "--window", "0:3", "--subject-pattern", "^.", "--json")
    alone = rolandic(*command).json
    assert sorted(row["subject"] for row in alone["results"]) == ["A", "B"]
    assert rolandic(*command, "--jobs", 2).json["mean"]["csp"] == pytest.approx(alone["mean"]["csp"])
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **loopback) as cluster:
        assert rolandic(*command, "--scheduler", cluster.scheduler_address).json["mean"]["csp"] == pytest.approx(
            alone["mean"]["csp"]
        )
        assert any(entry[2] == "memory" for entry in cluster.scheduler.transition_log)


def test_evaluate_takes_sessions_and_refuses_to_test_on_training_data(rolandic):
    session = short_run("flash").parent
    assert rolandic("evaluate", session, "--decoder", "erp,swlda", "--json").json["mean"]["erp"]["auc"] > 0.9
    assert "both training and test" in rolandic("evaluate", session, "--test", session, "--decoder", "erp").err


@needs("physionet")
def test_raw_eeg_trains_and_decodes_self_paced(rolandic, tmp_path):
    runs = [DATA / "physionet" / f"S001R{run:02d}.edf" for run in (4, 8, 12)]
    options = ("--decoder", "tracker", "--events", "T0=rest,T1=left,T2=right", "--out", tmp_path / "m.npz", "--json")
    assert rolandic("train", *runs[:2], *options).json["n_trials"] == 60
    rolandic("decode", tmp_path / "m.npz", runs[2], "--out", tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().split()
    assert (lines[0], lines[1][:5], len(lines) - 1) == ("trial,time,p_rest,p_left,p_right", ",0.98", 16 * 124 + 1)


def test_evaluate_compares_decoders_in_pairs(rolandic, tmp_path):
    for seed in (1, 2, 3):
        (tmp_path / f"{seed}.xdf").write_bytes(short_run("imagery", seed).read_bytes())
    options = ("--decoder", "csp,ar-mahalanobis", "--window", "0:1.5", "--json")
    found = rolandic("evaluate", *tmp_path.glob("*.xdf"), "--subject-pattern", "^.", *options).json
    ours, theirs = (
        [r["accuracy"] for r in found["results"] if r["decoder"] == name] for name in ("csp", "ar-mahalanobis")
    )
    assert found["mean"]["csp"]["accuracy_sd"] == pytest.approx(statistics.stdev(ours))
    assert found["comparisons"][0]["p"] == pytest.approx(stats.ttest_rel(ours, theirs).pvalue)
    assert rolandic("evaluate", tmp_path / "1.xdf", *options).json["comparisons"][0]["test"] == "McNemar"
