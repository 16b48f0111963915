"""Slow jobs: which of their results the workstation takes, and what may happen while they run."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from app.errors import AppError
from app.sessions.plans import AssistanceChoice
from app.sessions.session import read_session
from app.settings import parse_device
from app.station import jobs
from classifiers.decoder import unwatched
from tests.support.simulation import record, start
from tests.support.stations import (
    CHANGES,
    GRAZ,
    TINY,
    QuietLine,
    calibration,
    model_of,
    ready_made_training,
)


@pytest.mark.parametrize("change", CHANGES)
def test_a_result_is_refused_once_what_its_job_began_from_is_gone(a, change):
    job = jobs.loading(a.state, a.state.model_in_use.path)
    result = job.work(unwatched)
    CHANGES[change](a)
    with pytest.raises(AppError, match="was not used"):
        a.finish(job, result)
    assert a.state.model is not result.model


def test_a_result_is_refused_if_another_paradigms_session_has_replaced_its_own(a):
    record(a, "feedback", GRAZ)
    job = jobs.loading(before := a.state, before.model_in_use.path)
    job.check_current(before)
    with pytest.raises(AppError, match="session has ended"):
        job.check_current(before.without_session())


def test_a_result_is_taken_after_changes_that_do_not_concern_it(a):
    path = a.state.model_in_use.path
    a.use_model(None)
    job = jobs.loading(a.state, path)
    a.mark_bad("Cz", bad=True)
    a.choose_assistance(AssistanceChoice(mode="slider"))
    a.finish(job, result := job.work(unwatched))
    assert (a.state.model is result.model, a.state.model_in_use.path, job.trains) == (True, path, False)


def test_a_training_is_not_lost_to_a_model_that_was_loaded_meanwhile(a):
    a.begin(job := ready_made_training(a.state))
    a.use_model(model_of("A"))
    a.finish(job, result := job.work(unwatched))
    assert a.state.model is result.model


def test_a_model_of_the_open_session_still_belongs_to_it_when_it_is_chosen_again(a):
    earlier, paths = a.state.model_in_use.path, []
    for _ in range(2):
        a.do(ready_made_training(a.state))
        paths.append(a.state.model_in_use.path)
    in_use = a.state.model_in_use
    a.do(jobs.loading(a.state, paths[1]))
    assert a.state.model_in_use is in_use
    for path, expected in ((paths[0], (True, ("model-01.npz",))), (earlier, (False, ()))):
        a.do(jobs.loading(a.state, path))
        assert (a.state.model_in_use.of_today, a.state.model_in_use.files) == expected


def test_a_late_connection_or_output_is_closed_again(a):
    late, closed = a.begin_connecting(parse_device(TINY)), []
    assert a.acquisition is None
    (result := late.work(unwatched)).acquisition.source.close = lambda: closed.append("source")
    a.connect(parse_device(TINY))
    with pytest.raises(AppError, match="another device"):
        a.finish(late, result)
    for meanwhile in (
        lambda: record(a, "calibration", GRAZ.changed(calibration_trials=2)),
        lambda: a.publish([QuietLine()]),
    ):
        late = a.begin_publishing([SimpleNamespace(open=lambda: QuietLine(lambda: closed.append("line")))])
        meanwhile()
        with pytest.raises(AppError, match="was not used"):
            a.finish(late, late.work(unwatched))
    assert (closed, a.state.outputs.rig) == (["source", "line", "line"], "")
    a.publish(rig="mine")
    assert (a.state.outputs.rig, a.state.outputs.lines, a.begin_publishing(), a.state.outputs) == (
        "mine",
        (),
        None,
        None,
    )


def test_while_a_model_is_made_no_run_and_no_other_training_starts(a):
    job = ready_made_training(a.state)
    a.begin(job)
    a.abandon(jobs.resuming(a.state))
    for other in (lambda: start(a, "feedback", GRAZ), lambda: a.do(ready_made_training(a.state))):
        with pytest.raises(AppError, match="being trained"):
            other()
    assert "being trained" in a.state.busy
    a.abandon(job)
    with pytest.raises(ZeroDivisionError):
        a.do(replace(job, work=lambda _: 1 / 0))
    assert not a.state.busy


def test_only_work_that_can_be_done_again_can_be_cancelled(a):
    state, series = a.state, record(a, "feedback", GRAZ)
    made = [
        jobs.training(state, [], GRAZ, "csp"),
        jobs.learning(state, series),
        jobs.recentring(state, state.model, [], GRAZ),
        jobs.preparing_starter(state, GRAZ),
    ]
    assert [(job.trains, job.cancellable) for job in made] == [(True, True), *[(True, False)] * 3]


def test_what_a_job_made_is_saved_in_the_session_and_named_in_the_plan(a):
    a.do(ready_made_training(a.state))
    a.do(jobs.searching_trade_off(a.state))
    trade_off, series = a.state.model_in_use.trade_off, record(a, "feedback", GRAZ)
    a.finish(jobs.learning(a.state, series), jobs.ModelAfterLearning(learned := model_of("A")))
    in_use, folder = a.state.model_in_use, series.session.folder
    assert (in_use.model is learned, in_use.trade_off is trade_off, in_use.trained_on) == (True, True, (calibration(),))
    assert in_use.path == a.state.plans.model_path("imagery") == folder / "model-02.npz"
    assert record(a, "feedback", GRAZ).records[0].model == "model-02.npz"
    a.finish(jobs.recentring(a.state, learned, [], GRAZ), jobs.Trained(model_of("A"), GRAZ))
    stored = [(model.trained_here, model.learned_here) for model in read_session(folder).models]
    assert (stored, a.state.model_in_use.of_today) == ([(True, False), (False, True), (False, False)], True)


def test_the_jobs_that_make_a_model_do_their_work(a):
    series = record(a, "feedback", GRAZ.changed(keep_learning=True, feedback_trials=4))
    a.do(jobs.learning(a.state, series))
    assert a.state.model.training.learned.score == series.score
    a.do(jobs.preparing_starter(a.state, GRAZ))
    assert (a.state.model.training.decoder, a.state.model_in_use.path) == ("starter", None)
    a.do(jobs.recentring(a.state, a.state.model, [calibration()], GRAZ))
    assert a.state.model.training.recentred.n_trials == GRAZ.calibration_trials
    a.do(jobs.training(a.state, [calibration()], GRAZ, "csp"))
    assert (a.state.model.training.subject, a.state.model_in_use.trained_on) == ("A", (calibration(),))
