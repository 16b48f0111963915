"""The commands as a script uses them: their output, their JSON keys and their error messages."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest

from app.sessions.protocols import save_protocol
from tests.support.command_line import spawn
from tests.support.devices.outlets import Amplifier, noise
from tests.support.simulation import demo

SCORE_KEYS = {"accuracy", "n_trials", "chance_limit", "undecided"}
RUN = ("run", "graz", "--subject", "S01", "--headless", "--fast", "--seed", 1)


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_devices_lists_each_kind(rolandic):
    with Amplifier(noise(), 250) as amplifier:
        specs = {device["spec"] for device in rolandic("devices", "--json").json["devices"]}
    assert {"sim", f"lsl:{amplifier.name}", "brainflow:synthetic", "brainflow:cyton", "file:PATH"} < specs


def test_run_saves_a_whole_session(rolandic):
    result = rolandic(*RUN, "--device", "sim:skill=1,channels=8", "--protocol", "graz-demo", "--json").json
    assert set(result["calibration"]) >= SCORE_KEYS <= set(result["feedback"])
    assert (result["calibration"]["n_trials"], result["feedback"]["n_trials"], result["simulated"]) == (30, 16, True)
    assert result["feedback"]["accuracy"] > result["feedback"]["chance_limit"]
    folder = Path(result["session"])
    assert sorted(file.name for file in folder.glob("[!.]*")) == [
        "model-01.npz",
        "run-01.xdf",
        "run-02.xdf",
        "session.json",
    ]
    stored = json.loads((folder / "session.json").read_text())
    assert (stored["format_version"], stored["seed"], stored["device"]["sfreq"]) == (2, 1, 250)


def test_a_subject_without_skill_scores_as_chance(rolandic):
    result = rolandic(*RUN, "--device", "sim:skill=0,channels=8", "--protocol", "graz-demo", "--json").json
    assert result["verdict"] == "No better than chance"
    assert result["feedback"]["accuracy"] <= result["feedback"]["chance_limit"]


def test_record_then_inspect(rolandic, tmp_path):
    assert (
        rolandic("record", "--device", "brainflow:synthetic", "--seconds", 1, "--out", tmp_path / "a.xdf").status == 0
    )
    found = rolandic("inspect", tmp_path / "a.xdf", "--json").json
    assert (found["sfreq"], found["n_samples"], len(found["channels"]), found["events"]) == (250, 250, 16, {})


def test_train_then_decode(rolandic, tmp_path, calibration_file):
    model, out = tmp_path / "model", tmp_path / "out.csv"
    options = ("--decoder", "bayes", "--events", "769=L,770=R", "--window", "0:3", "--channels", "c3,C4")
    trained = rolandic("train", calibration_file, *options, "--out", model, "--json").json
    assert (trained["n_trials"], trained["channels"]) == (30, ["C3", "C4"])
    rolandic("decode", model, calibration_file, "--cues", "769,770", "--out", out)
    rows = table(out)
    assert list(rows[0]) == ["trial", "time", "p_L", "p_R"]
    times_s = [float(row["time"]) for row in rows if row["trial"] == "29"]
    assert times_s[-1] == pytest.approx(3 - 1 / 250)
    assert np.diff(times_s).max() <= 1 / 8
    rolandic("decode", model, calibration_file, "--out", out)
    rows = table(out)
    assert {row["trial"] for row in rows} == {""}
    assert 0 < np.diff([0, *(float(row["time"]) for row in rows)]).max() <= 1 / 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("inspect absent.edf", "There is no file absent.edf"),
        ("train FILE --events 1=a,2=b --out OUT", "no event 1 or 2 to train on. The events are: 768 (30×)"),
        ("train FILE --events 769=a --out OUT", "at least two classes"),
        ("train FILE --decoder magic --out OUT", "no decoder called 'magic'"),
        ("train FILE --window 4 --out OUT", "START:END"),
        ("train FILE --window 4:0 --out OUT", "at least 0.25 s"),
        ("train FILE --channels C3,X9 --out OUT", "has no channel X9"),
        ("train FILE --decoder csp --set low_hz=99 --out OUT", "from 1 to 30 Hz"),
        ("train FILE --out FILE", "never overwritten"),
        ("decode FILE FILE --out OUT", "not a Rolandic model"),
        ("record --device sim --seconds 1 --out FILE", "never overwritten"),
        ("record --device sim --seconds -1 --out OUT", "--seconds"),
        ("run graz --device toaster --subject a --headless", "no kind of device"),
        ("run graz --device brainflow:synthetic --subject a --headless --fast", "keeps its own time"),
        ("run graz --device file:FILE --events 1=left,2=right --subject a --headless", "none of the cues"),
        ("run graz --device sim --subject a --headless --decoder magic", "no decoder called 'magic'"),
        ("run chess --device sim --subject a --headless", "no paradigm called 'chess'"),
    ],
)
def test_a_users_error_is_one_clear_message(rolandic, tmp_path, calibration_file, arguments, message):
    words = [w.replace("FILE", str(calibration_file)).replace("OUT", str(tmp_path / "out")) for w in arguments.split()]
    result = rolandic(*words, "--json")
    errors = [line for line in result.err.splitlines() if not line.endswith("…")]
    assert (result.status, result.out, len(errors)) == (1, "", 1)
    assert message in errors[0]


def test_without_a_display_the_window_says_what_to_do_instead():
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"}
    with spawn(env=bare) as process:
        assert "There is no display" in process.communicate()[1]
    assert process.returncode == 1


def test_run_with_the_subjects_window(tmp_path):
    save_protocol(demo(calibration_trials=12, feedback_trials=2), tmp_path / "short.json")
    options = ("--fast", "--decoder", "csp", "--protocol", tmp_path / "short.json", "--json")
    with spawn("run", "graz", "--device", "sim:channels=3", "--subject", "S01", *options) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    assert json.loads(out)["feedback"]["n_trials"] == 2
