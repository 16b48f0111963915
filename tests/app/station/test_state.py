"""The session's state: who may change it, and what a transition keeps and drops."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError
from types import SimpleNamespace

import numpy as np
import pytest

from app.errors import AppError
from app.live.assistance import Assistance
from app.sessions.models import save_model
from app.sessions.plans import AssistanceChoice
from app.sessions.protocols import presets
from app.sessions.session import is_being_written, read_session
from app.settings import parse_device
from app.station import jobs, workstation
from app.station.series_setup import RecordStep
from app.station.state import Recordings, TradeOff
from app.station.workstation import Workstation
from classifiers.decoder import unwatched
from classifiers.validation.metrics import Score
from devices.errors import DeviceError
from tests.support.simulation import record, start
from tests.support.stations import (
    BOARD,
    CHANGES,
    GRAZ,
    SWITCH,
    TINY,
    SteppedClock,
    Wire,
    calibration,
    donor,
    model_of,
    ready_made_training,
)


@pytest.fixture
def stepped(open_lab, monkeypatch):
    """Return a workstation with subject A, on a clock that stands still, so that a run lasts until it is stopped."""
    monkeypatch.setattr(workstation, "clock_for", lambda *_, **__: SteppedClock())
    return open_lab("A")


def stopped(series):
    series.stop()
    assert series.finished.wait(30)
    return series


def test_only_a_transition_on_the_owners_thread_changes_the_state(a):
    before = a.state
    for value, name in (
        (before, "session"),
        (before.plans, "subject"),
        (before.model_in_use, "path"),
        (RecordStep("free", GRAZ), "phase"),
        (jobs.resuming(before), "work"),
    ):
        with pytest.raises(FrozenInstanceError):
            setattr(value, name, None)
    with pytest.raises(AttributeError):
        a.state = before
    with ThreadPoolExecutor(1) as job, pytest.raises(RuntimeError, match="another thread"):
        job.submit(a.use_model, None).result()
    assert a.state is before


def test_a_transition_is_announced_once_and_only_if_it_changed_something(a):
    heard, others = [], []
    stop, _ = a.listen(lambda: heard.append(a.state.protocol.paradigm)), a.listen(lambda: others.append(1))
    a.choose_paradigm("switch")
    with pytest.raises(AppError):
        a.choose_subject(" ")
    a.choose_paradigm("graz")
    stop()
    a.end_session()
    assert (heard, len(others)) == (["switch", "graz"], 3)


def test_a_new_workstation_has_nothing_and_says_what_it_needs(home):
    station = Workstation(home, fast=True)
    state = station.state
    assert (state.subject, state.model, state.acquisition, state.series, state.busy) == (None, None, None, None, "")
    assert (state.simulated, state.replays, state.follows_cues, state.replayed_subject) == (False, False, False, "")
    assert (state.protocol, state.feedback_protocol, state.assistance) == (presets()["graz"], presets()["graz"], None)
    assert (state.seed, state.suits_the_signal(simulated=True), state.can_assist(GRAZ)) == (0, True, False)
    for needs_device in (lambda: start(station, "free", GRAZ), lambda: station.mark_bad("C3", bad=True)):
        with pytest.raises(AppError, match="Connect a device"):
            needs_device()
    station.connect(parse_device(TINY))
    for needs_subject in (lambda: start(station, "free", GRAZ), lambda: ready_made_training(station.state)):
        with pytest.raises(AppError, match="Choose a subject"):
            needs_subject()
    station.use_model(model_of("A"), home.path / "model.npz")
    station.choose_protocol(GRAZ)
    station.close()
    assert (home.subjects(), station.state.device, station.acquisition) == ([], None, None)


def test_each_connection_has_its_own_seed_unless_one_is_given(home, a):
    station, seeds = Workstation(home), set()
    for _ in range(3):
        station.connect(parse_device(TINY))
        seeds.add(station.state.seed)
        assert not station.state.engine.clock.virtual
    station.close()
    assert (len(seeds), a.state.seed, a.state.engine.clock.virtual) == (3, 1, True)
    assert "engine" not in [t.name for t in threading.enumerate() if t is not a.state.engine._thread]


def test_during_a_run_the_subject_device_protocol_and_model_stay(stepped):
    series = start(stepped, "feedback", GRAZ)
    for name in CHANGES:
        with pytest.raises(AppError, match="being recorded"):
            CHANGES[name](stepped)
    for change in (stepped.publish, stepped.unlock_study, stepped.measure_impedance):
        with pytest.raises(AppError, match="being recorded"):
            change()
    assert (stepped.series, "being recorded" in stepped.state.busy) == (series, True)
    stepped.close()
    assert (series.finished.is_set(), is_being_written(series.session.folder)) == (True, False)


def test_a_run_ends_with_its_reason_if_the_source_fails_while_it_starts(stepped, monkeypatch):
    def fail_now(*_):
        wire.fault = "broken"
        engine._thread.join()

    engine, wire = stepped.state.engine, Wire(stepped.acquisition.source)
    monkeypatch.setattr(workstation, "check_space", fail_now)
    series = start(stepped, "feedback", GRAZ)
    assert (series.finished.is_set(), type(series.error), stepped.acquisition) == (True, DeviceError, None)
    stepped.connect(parse_device(TINY))
    assert stepped.acquisition is not None


def test_too_little_space_is_said_before_the_run(a, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(AppError, match="has 1 MB free"):
        start(a, "calibration", GRAZ)


def test_a_session_ends_with_all_that_belonged_to_it(a):
    a.do(ready_made_training(a.state))
    a.mark_bad("Cz", bad=True)
    a.mark_bad("C3", bad=True)
    a.mark_bad("C3", bad=False)
    a.list_recordings([calibration()] * 2, GRAZ)
    a.acknowledge_warning()
    folder = record(a, "feedback", GRAZ.changed(sham=donor())).session.folder
    state = a.state
    assert (state.model_in_use.of_today, state.model_in_use.files) == (True, ("model-01.npz",))
    assert (read_session(folder).bad_channels, a.acquisition.bad) == (["Cz"], {"Cz"})
    assert (state.recordings.paths, state.last_feedback, is_being_written(folder)) == (
        (calibration(),),
        state.last_series,
        True,
    )
    a.end_session()
    state = a.state
    assert (state.session, state.sham, state.last_feedback, state.acknowledged) == (None,) * 4
    assert (state.recordings.paths, a.acquisition.bad, is_being_written(folder)) == ((), set(), False)
    assert (state.model_in_use.of_today, state.model_in_use.files) == (False, ())


def test_choosing_the_same_subject_again_ends_nothing_and_another_takes_nothing_along(a):
    session, model = record(a, "feedback", GRAZ).session, a.state.model
    a.choose_assistance(AssistanceChoice(mode="slider"))
    a.override_study(["Something differs."])
    a.choose_subject(" A ")
    a.do(jobs.resuming(a.state))
    assert (a.state.session, a.state.model is model, a.state.model_in_use.files) == (session, True, ("model-01.npz",))
    assert read_session(session.folder).overrides == ["Something differs."]
    a.choose_subject("Z")
    assert (a.state.session, a.state.model, a.state.assistance, a.state.overrides) == (None, None, None, ())
    assert "Z" in a.home.subjects()


def test_a_session_holds_one_paradigm_and_each_model_that_it_used(a):
    first = [record(a, "feedback", GRAZ) for _ in range(2)][-1]
    other = record(a, "calibration", SWITCH.changed(calibration_trials=2))
    assert [(model.file, model.trained_here) for model in first.session.record.models] == [("model-01.npz", False)]
    assert (other.session is first.session, is_being_written(first.session.folder)) == (False, False)
    assert (other.session.record.models, a.state.last_feedback, other.decodes) == ([], None, False)
    assert other.session.record.subject_facts == a.state.plans.facts


def test_a_model_and_a_protocol_always_suit_each_other(a):
    a.use_model(model_of("A", "flash"))
    assert (a.state.protocol.paradigm, a.state.model_in_use.of_today) == ("choice", False)
    a.choose_protocol(GRAZ.changed(tasks=("left", "feet"), end_s=9.0))
    assert a.state.model is None
    a.use_model(model_of("A"))
    as_run = a.state.as_run(a.state.protocol)
    assert (a.state.protocol.classes, as_run.classes, as_run.end_s) == (("left", "feet"), ("left", "right"), GRAZ.end_s)
    assert a.state.as_run(BOARD) is BOARD
    a.choose_protocol(SWITCH.changed(switch_on="feet"))
    assert a.state.feedback_protocol.switch_on == "left"


def test_a_model_of_a_real_signal_is_put_aside_for_a_simulated_one(a):
    a.put_aside_unsuited_model()
    assert a.state.model is not None
    a.use_model(model_of("A", simulated=False))
    a.put_aside_unsuited_model()
    assert a.state.model is None


def test_a_replay_changes_no_plan_and_its_protocol_goes_with_it(a, tmp_path):
    plan, short = a.state.plans.plan, GRAZ.changed(calibration_trials=3)
    save_model(model_of("A"), tmp_path / "model.npz")
    for _ in range(2):
        a.connect(parse_device(f"file:{calibration()}"))
        a.state.protocol == short or a.choose_protocol(short)
        assert (a.state.protocol, a.state.follows_cues, a.state.replayed_subject) == (short, True, "S01")
    a.do(jobs.loading(a.state, tmp_path / "model.npz"))
    with pytest.raises(AppError, match="of subject S01"):
        start(a, "calibration", short)
    a.connect(parse_device(TINY))
    assert (a.state.plans.plan, a.state.protocol, a.state.follows_cues) == (plan, GRAZ, False)
    a.choose_protocol(short, keep=False)
    a.connect(parse_device(TINY))
    assert (a.state.plans.plan, a.state.protocol) == (plan, short)


def test_listed_recordings_serve_only_a_protocol_whose_classes_they_have():
    listed = Recordings(("run",), GRAZ.changed(tasks=("left", "right", "feet")))
    suiting = [listed.suiting(each) for each in (GRAZ, listed.protocol, GRAZ.changed(tasks=("left", "rest")), BOARD)]
    assert (suiting, Recordings().suiting(GRAZ)) == ([("run",), ("run",), (), ()], ())


def test_flashing_starts_in_the_window_only_after_its_warning_is_acknowledged_for_this_session(stepped):
    def starts(protocol, phase="calibration", attended=True):
        try:
            return bool(stopped(stepped.start(RecordStep(phase, protocol), presented=False, attended=attended)))
        except AppError as error:
            assert "warning" in str(error)  # noqa: PT017
            return False

    assert starts(GRAZ)
    stepped.choose_protocol(BOARD)
    assert [starts(BOARD), starts(BOARD, "practice"), starts(BOARD, attended=False)] == [False, False, True]
    assert [starts(BOARD, "free"), starts(BOARD, "baseline"), starts(GRAZ)] == [True, True, True]
    stepped.acknowledge_warning()
    assert [starts(BOARD), starts(BOARD), starts(BOARD.changed(onset_ms=100))] == [True, True, False]
    assert [starts(presets()["speller"]), starts(GRAZ), starts(BOARD)] == [False, True, False]
    stepped.acknowledge_warning()
    stepped.acknowledge_warning(given=False)
    assert not starts(BOARD)


def test_the_engine_uses_the_assistance_that_is_chosen_also_after_the_model_has_learned(stepped):
    stepped.choose_assistance(AssistanceChoice(mode="slider", percent=10))
    first = stopped(start(stepped, "feedback", GRAZ))
    stepped.finish(jobs.learning(stepped.state, first), jobs.ModelAfterLearning(model_of("A")))
    second = start(stepped, "feedback", GRAZ)
    assert second.assistant.assistance == Assistance.of_percent(10)
    stepped.choose_assistance(choice := AssistanceChoice(mode="slider", percent=20))
    assert second.assistant.assistance == Assistance.of_percent(20)
    stepped.choose_assistance(AssistanceChoice(), keep=False)
    assert (second.assistant.assistance, stepped.state.plans.plan.assistance) == (None, choice)
    stopped(second)
    assert stopped(start(stepped, "feedback", GRAZ.changed(sham=donor()))).assistant is None
    assert [stepped.state.can_assist(protocol) for protocol in (GRAZ, SWITCH)] == [True, False]


def test_a_target_accuracy_takes_effect_when_the_search_ends_even_during_a_run(stepped):
    stepped.choose_assistance(AssistanceChoice(mode="target", target_percent=99))
    job, series = jobs.searching_trade_off(stepped.state), start(stepped, "feedback", GRAZ)
    assert (stepped.state.assistance_offer, series.assistant.assistance) == (None, None)
    stepped.begin(job)
    stepped.finish(job, TradeOff(Score(0.98, 40, 0.6, 0.0), job.work(unwatched).front))
    assert series.assistant.assistance.description == "aiming at 99 % accuracy"
    stepped.choose_assistance(AssistanceChoice(mode="off", target_percent=99))
    assert (stepped.state.assistance_offer, series.assistant.assistance) == (None, None)


def test_the_choice_to_pause_for_electrodes_holds_at_once_and_only_with_somebody_at_the_controls(stepped):
    def pauses(attended):
        return stopped(
            stepped.start(RecordStep("calibration", GRAZ), presented=False, attended=attended)
        ).electrodes.pauses

    assert (pauses(True), pauses(False)) == (True, False)
    series = stepped.start(RecordStep("calibration", GRAZ), presented=False, attended=True)
    stepped.pause_for_electrodes(on=False)
    assert (stopped(series).electrodes.pauses, pauses(True)) == (False, False)


def test_a_montage_is_applied_stored_in_the_session_and_remembered(a):
    folder, heard = record(a, "feedback", GRAZ).session.folder, []
    a.listen(lambda: heard.append(1))
    a.set_montage(montage := a.acquisition.montage.model_copy(update={"uv_per_unit": 1000.0}))
    assert (a.acquisition.montage, read_session(folder).montage, heard) == (montage, montage, [1])
    a.connect(parse_device(TINY))
    assert a.acquisition.montage == montage


def test_impedance_is_given_for_the_channels_that_have_one(a):
    a.acquisition.source.measure_impedance = lambda: np.array([5.0, np.nan, 7.0])
    assert a.measure_impedance() == {"C3": 5, "C4": 7}


def test_the_open_session_and_a_stored_one_can_both_be_edited(a):
    stored, own = a.home.sessions("A")[0].folder, record(a, "feedback", GRAZ).session
    for folder in (stored, own.folder):
        with a.editing(folder) as session:
            session.add_note(folder.name)
    assert (read_session(stored).notes, own.record.notes) == (stored.name, own.folder.name)


def test_a_display_that_was_never_timed_has_no_delay(stepped):
    assert start(stepped, "calibration", GRAZ).display.delay_s == 0


def test_a_source_with_its_own_cues_can_be_recorded_freely_but_cannot_answer_a_choice_board(a):
    a.connect(parse_device(f"file:{donor()}"))
    a.choose_subject("donor")
    with pytest.raises(AppError, match="gives cues of its own"):
        start(a, "calibration", BOARD)
    assert start(a, "free", BOARD).phase == "free"
