"""The order of a session's steps, which the window and `rolandic run` share."""

from itertools import islice
from pathlib import Path

import pytest

from app.errors import AppError
from app.sessions.session import read_session
from app.settings import parse_device
from app.station import steps
from app.station.history import last_model
from tests.support.devices.outlets import Amplifier, noise
from tests.support.simulation import SHORT, SMALL, demo, follow, record, short_run, start, train
from tests.support.stations import GRAZ, TINY, donor, ready_made_training


def test_calibration_trains_on_its_runs_and_on_earlier_ones(station):
    station.connect(parse_device(SMALL))
    to_do = steps.calibration(station, demo(calibration_trials=4), "csp", earlier=[short_run("imagery", 2)])
    assert follow(station, to_do) == [("calibration", 1), ("Training", 24)]


def test_a_stopped_calibration_is_not_trained_on(live_station):
    live_station.connect(parse_device(SMALL))
    to_do = steps.calibration(live_station, demo(), "csp")
    series = start(live_station, "calibration", next(to_do).protocol)
    series.stop()
    assert series.finished.wait(30)
    assert list(to_do) == []


def test_only_a_model_trained_here_is_trained_again_between_runs(station):
    protocol = SHORT["self-paced"].changed(feedback_runs=2)
    station.connect(parse_device(SMALL))
    model = train(station, [short_run("self-paced", 2)], protocol, "tracker")
    assert follow(station, steps.feedback(station, protocol)) == [("feedback", 1), ("Training", 15), ("feedback", 1)]
    station.use_model(model)
    assert follow(station, steps.feedback(station, protocol)) == [("feedback", 2)]


def test_a_stop_during_the_training_between_runs_starts_no_further_run(station):
    protocol = SHORT["self-paced"].changed(feedback_runs=2)
    station.connect(parse_device(SMALL))
    train(station, [short_run("self-paced", 2)], protocol, "tracker")
    to_do = steps.feedback(station, protocol)
    follow(station, islice(to_do, 2))
    station.state.last_series.stop()
    assert list(to_do) == []


def test_a_screening_puts_a_hand_on_its_own_side():
    assert demo("three-task-screening").with_tasks(["relax", "right", "cube"]).classes == ("relax", "cube", "right")


def test_a_simulated_model_is_not_offered_for_a_real_signal(live_station):
    live_station.connect(parse_device(TINY))
    live_station.do(ready_made_training(live_station.state))
    assert last_model(live_station.state, GRAZ)
    assert last_model(live_station.state, GRAZ.changed(tasks=("left", "feet"))) is None
    with Amplifier(noise(), 250, ("C3", "Cz", "Pz")) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        assert last_model(live_station.state, GRAZ) is None
        assert "C4" in steps.start_cautions(live_station.state, GRAZ, uses_model=False)[0]


def test_a_channel_marked_as_bad_is_not_trained_on_and_is_back_in_the_next_session(station):
    station.connect(parse_device(SMALL))
    station.mark_bad("Cz", bad=True)
    for is_read in (False, True):
        follow(station, steps.calibration(station, GRAZ, "csp"))
        assert ("Cz" in station.state.model.decoder.layout.channels) == is_read
        station.end_session()


@pytest.mark.parametrize("tasks", [("feet", "tongue"), ("left", "right", "tongue")])
def test_any_of_grazs_classes_go_from_calibration_to_feedback(station, tasks):
    protocol = SHORT["imagery"].changed(tasks=tasks, calibration_trials=6 * len(tasks), feedback_trials=len(tasks))
    station.connect(parse_device(SMALL))
    follow(station, steps.calibration(station, protocol, "auto"))
    assert station.state.model.decoder.layout.classes == tasks
    assert record(station, "feedback", protocol).score.n_trials == len(tasks)


@pytest.mark.parametrize(
    ("change", "named"),
    [({"end_s": 70.0}, "end_s"), ({"calibration_trials": 4}, "too short"), ({"sham": Path("x")}, "sham")],
)
def test_what_would_be_refused_afterwards_is_refused_before_anything_is_recorded(station, change, named):
    station.connect(parse_device(TINY))
    with pytest.raises(AppError, match=named):
        next(steps.calibration(station, GRAZ.changed(eyes_open_s=30.0, **change), "csp"))


def test_one_more_run_is_pooled_and_the_session_keeps_the_protocol_that_was_asked_for(station):
    station.connect(parse_device(TINY))
    protocol = GRAZ.changed(calibration_runs=2, calibration_trials=6)
    follow(station, steps.calibration(station, protocol, "csp"))
    assert follow(station, steps.calibration(station, protocol, "csp", n_runs=1)) == [
        ("calibration", 1),
        ("Training", 18),
    ]
    assert station.state.session.record.settings == protocol


def test_with_learning_the_sham_goes_on_from_run_to_run_and_the_session_stores_all_its_runs(open_lab):
    def shown(series):
        return [course[-1] for course in series._loop.sham._trials]

    station, seen = open_lab("A"), []
    station.listen(lambda: station.state.last_series in (None, *seen) or seen.append(station.state.last_series))
    protocol = GRAZ.changed(sham=donor(), keep_learning=True, feedback_runs=2, feedback_trials=4)
    assert [title for title, _ in follow(station, steps.feedback(station, protocol))] == [
        "feedback",
        "Saving the model",
    ] * 2
    assert len({*shown(seen[0]), *shown(seen[1])}) == 8
    stored = read_session(station.state.session.folder)
    assert [stored.settings, *(run.settings for run in stored.runs)] == [protocol] * 3
