"""What a series of runs keeps of the runs that have ended."""

import gc
import sys
import weakref

import numpy as np
import pytest

from app.live import series as series_module
from app.live.series import RunSeries
from app.settings import parse_device
from tests.support.simulation import demo, record, train

THREE_RUNS = demo(feedback_runs=3, feedback_trials=2, instruction_s=0.0, break_s=0.0)


@pytest.fixture
def trained(station, calibration_file):
    station.connect(parse_device("sim:skill=1,channels=8"))
    train(station, [calibration_file], demo(), "csp")
    return station


def test_a_finished_runs_decoder_is_freed_and_its_trials_still_count(trained, monkeypatch):
    made, n_alive, live_decoders = [], [], series_module.live_decoders

    def count_alive():
        gc.collect()
        n_alive.append(sum(decoder() is not None for decoder in made))

    def watched(*arguments):
        count_alive()
        decoders = live_decoders(*arguments)
        made.append(weakref.ref(decoders[0]))
        return decoders

    monkeypatch.setattr(series_module, "live_decoders", watched)
    series = record(trained, "feedback", THREE_RUNS)
    count_alive()
    assert n_alive == [0, 0, 0, 0]
    assert series.running_confusion == np.sum([run.result.confusion for run in series.records], axis=0).tolist()


def test_at_every_line_of_a_runs_ending_another_thread_counts_each_trial_once(trained, monkeypatch):
    counts, end_run = [], RunSeries._end_run

    def traced_end_run(series):
        def look(frame, event, argument):
            if frame.f_code.co_filename != series_module.__file__:
                return None
            counts.append(int(np.sum(series.running_confusion)))
            return look

        before = sys.gettrace()
        sys.settrace(look)
        try:
            end_run(series)
        finally:
            sys.settrace(before)

    monkeypatch.setattr(RunSeries, "_end_run", traced_end_run)
    record(trained, "feedback", THREE_RUNS)
    assert counts == sorted(counts)
    assert set(counts) == {2, 4, 6}
