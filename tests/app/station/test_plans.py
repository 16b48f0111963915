"""A subject's plan, a study, and what a session leaves to the next."""

from pathlib import Path

import pytest

from app.errors import AppError
from app.sessions.home import Home
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station.history import last_model
from app.station.planning import Planner
from app.station.suitability import electrode_cautions
from tests.outlets import Amplifier, noise
from tests.simulation import SHORT, SMALL, demo, record, short_run

STORED = Path(__file__).parents[2] / "stored" / "home-1"


def test_a_stored_plan_study_and_wording_open_whole():
    planner = Planner(Home(STORED), "S01")
    assert planner.summary() == (
        "Graz motor imagery, “Stroke”; study Stroke (locked); group early; left-handed; affected side: right; German."
    )
    assert (planner.protocol().classes, planner.setup.decoder) == (("right", "feet"), "csp")
    assert (planner.plan.assistance.percent, planner.model_path.name) == (20, "model-01.npz")
    assert planner.wording.say("Break") == "Verschnaufpause"


def test_a_locked_study_is_neither_changed_nor_replaced(station):
    planner = station.planner
    planner.save_study("Stroke", demo(), "csp", {}, locked=True)
    planner.keep_protocol(presets()["hybrid"])
    with pytest.raises(AppError, match="locked"):
        planner.save_study("Stroke", presets()["hybrid"], "erp", {}, locked=True)
    planner.unlock_study()
    with pytest.raises(AppError, match="There is a study Stroke"):
        Planner(station.home, "S02").save_study("stroke", presets()["hybrid"], "erp", {}, locked=True)
    assert Planner(station.home, "S01").protocol() == demo(name="Stroke")


def test_a_damaged_plan_is_named_and_kept(station):
    (path := station.home.folder_of("S01") / "subject.json").write_text(
        '{"format_version": 1, "facts": {"language": 3}}'
    )
    with pytest.raises(AppError, match=r"subject\.json.*language"):
        station.choose_subject("S01")
    assert "3" in path.read_text()


def test_a_simulated_model_is_not_offered_for_a_real_signal(live_station):
    live_station.connect(parse_device(SMALL))
    live_station.train([short_run("imagery")], demo(), "csp")
    assert last_model(live_station, demo())
    assert last_model(live_station, demo(tasks=("left", "feet"))) is None
    with Amplifier(noise(), 250, ("C3", "Cz", "Pz")) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        assert last_model(live_station, demo()) is None
        assert "C4" in electrode_cautions(live_station.acquisition, demo(), None)[0]


def test_a_channel_marked_as_bad_is_not_trained_on_and_is_back_in_the_next_session(station):
    station.connect(parse_device(SMALL))
    record(station, "calibration", SHORT["imagery"])
    station.mark_bad("Cz", bad=True)
    assert "Cz" not in station.train(station.calibration_files(), demo(), "csp").decoder.layout.channels
    station.end_session()
    record(station, "calibration", SHORT["imagery"])
    assert "Cz" in station.train(station.calibration_files(), demo(), "csp").decoder.layout.channels


@pytest.mark.parametrize("tasks", [("feet", "tongue"), ("left", "right", "tongue")])
def test_any_of_grazs_classes_go_from_calibration_to_feedback(station, tasks):
    protocol = SHORT["imagery"].changed(tasks=tasks, calibration_trials=6 * len(tasks), feedback_trials=len(tasks))
    station.connect(parse_device(SMALL))
    record(station, "calibration", protocol)
    assert station.train(station.calibration_files(), protocol, "auto").decoder.layout.classes == tasks
    assert record(station, "feedback", protocol).score.n_trials == len(tasks)
