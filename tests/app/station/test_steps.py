"""The order of a session's steps, which the window and `rolandic run` share."""

from itertools import islice

from app.settings import parse_device
from app.station import steps
from app.station.steps import RecordStep
from classifiers.decoder import unwatched
from tests.simulation import SHORT, SMALL, demo, record, short_run


def follow(station, to_do):
    done = []
    for step in to_do:
        if isinstance(step, RecordStep):
            done.append((step.phase, record(station, step.phase, step.protocol).n_runs))
        else:
            done.append((step.title, step.work(unwatched).training.score.n_trials))
    return done


def test_calibration_trains_on_its_runs_and_on_earlier_ones(station):
    station.connect(parse_device(SMALL))
    to_do = steps.calibration(station, demo(calibration_trials=4), "csp", earlier=[short_run("imagery", 2)])
    assert follow(station, to_do) == [("calibration", 1), ("Training", 24)]


def test_a_stopped_calibration_is_not_trained_on(live_station):
    live_station.connect(parse_device(SMALL))
    to_do = steps.calibration(live_station, demo(), "csp")
    series = live_station.start("calibration", next(to_do).protocol, presented=False)
    series.stop()
    assert series.finished.wait(30)
    assert list(to_do) == []


def test_only_a_model_trained_here_is_trained_again_between_runs(station):
    protocol = SHORT["self-paced"].changed(feedback_runs=2)
    station.connect(parse_device(SMALL))
    model = station.train([short_run("self-paced", 2)], protocol, "tracker")
    assert follow(station, steps.feedback(station, protocol)) == [("feedback", 1), ("Training", 15), ("feedback", 1)]
    station.use_model(model)
    assert follow(station, steps.feedback(station, protocol)) == [("feedback", 2)]


def test_a_stop_during_the_training_between_runs_starts_no_further_run(station):
    protocol = SHORT["self-paced"].changed(feedback_runs=2)
    station.connect(parse_device(SMALL))
    station.train([short_run("self-paced", 2)], protocol, "tracker")
    to_do = steps.feedback(station, protocol)
    follow(station, islice(to_do, 2))
    station.last_series.stop()
    assert list(to_do) == []


def test_a_screening_puts_a_hand_on_its_own_side():
    assert demo("three-task-screening").with_tasks(["relax", "right", "cube"]).classes == ("relax", "cube", "right")
