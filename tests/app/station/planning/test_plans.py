"""A subject's plans, a study, and what a session leaves to the next."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from app.errors import AppError
from app.sessions.home import Home
from app.sessions.models import NO_SCORE, LearningRun
from app.sessions.plans import Studies, SubjectFacts
from app.sessions.protocols import presets
from app.sessions.session import SessionRecord, read_session
from app.station import jobs
from app.station.history import SavedModel, protocol_to_go_on
from app.station.planning.study_start import departures, planned_decoder
from app.station.planning.subject_plans import Plans
from classifiers.trials import Layout
from tests.support.simulation import record, start
from tests.support.stations import BOARD, GRAZ, SWITCH, donor, model_of, ready_made_training

STORED = Path(__file__).parents[3] / "stored" / "home-1"


def add_session(home, protocol, started, subject="New", **facts):
    blank = {"simulated": False, "device": None, "montage": None, "seed": 0} | facts
    began, stored = datetime.fromisoformat(started), protocol.model_dump(mode="json")
    session = home.new_session(
        SessionRecord(subject=subject, paradigm=protocol.paradigm, protocol=stored, started=began, **blank)
    )
    session.close()
    return session


def of_other_tasks(model):
    layout = model.decoder.layout
    other = Layout(layout.sfreq, layout.channels, ("left", "feet"), layout.window_s)
    return replace(model, decoder=replace(model.decoder, layout=other))


def test_a_stored_plan_study_and_wording_open_whole():
    plans = Plans.read(Home(STORED), "S01")
    assert plans.summary() == (
        "Graz motor imagery, “Stroke”; study Stroke (locked); group early; left-handed; affected side: right; German."
    )
    assert (plans.protocol.classes, plans.decoder) == (("right", "feet"), "csp")
    assert (plans.plan.assistance.percent, plans.model_path("imagery").name) == (20, "model-01.npz")
    assert plans.wording.say("Break") == "Verschnaufpause"


def test_without_a_plan_the_paradigms_first_decoder_is_planned(home):
    assert Plans.read(home, "New").decoder == "auto"


def test_a_damaged_plan_is_named_and_kept(station):
    path = station.home.folder_of("S01") / "subject.json"
    path.write_text('{"format_version": 1, "facts": {"language": 3}}')
    with pytest.raises(AppError, match=r"subject\.json.*language"):
        station.choose_subject("S01")
    assert "3" in path.read_text()


def test_a_plan_for_a_paradigm_that_is_not_installed_names_it(home):
    with pytest.raises(AppError, match="no paradigm called 'gone'"):
        Plans(home, "S01").changed(paradigm="gone").summary()


def test_each_paradigm_keeps_its_own_protocol_decoder_and_model(open_lab):
    station = open_lab("A")
    imagery_model = station.state.model_in_use.path
    station.choose_protocol(BOARD)
    station.choose_decoder("swlda", {})
    station.do(ready_made_training(station.state, BOARD))
    station = open_lab("A")
    plans = station.state.plans
    assert (plans.protocol, plans.decoder, station.state.model.kind.name) == (BOARD, "swlda", "flash")
    assert (plans.protocol_for("graz"), plans.setup("graz").decoder_settings) == (GRAZ, {"filters": 2})
    assert (plans.model_path("imagery"), plans.model_path("hybrid")) == (imagery_model, None)
    assert plans.protocol_for("robot") == presets()["robot"]


def test_the_plan_names_its_model_from_the_subjects_folder_so_that_the_home_can_move(open_lab, tmp_path):
    plans = open_lab("A").state.plans
    assert not Path(plans.plan.models["imagery"]).is_absolute()
    assert plans.with_model("imagery", tmp_path / "m.npz").model_path("imagery") == tmp_path / "m.npz"


@pytest.mark.parametrize("subject", ["Locked", "Unlocked"])
def test_free_control_and_a_restart_leave_the_sham_in_place(open_lab, subject):
    station = open_lab(subject)
    station.choose_paradigm("switch")
    station.change_settings(station.state.protocol.changed(use_s=7.0))
    station = open_lab(subject)
    assert station.state.protocol.paradigm == {"Locked": "graz", "Unlocked": "switch"}[subject]
    station.choose_paradigm("graz")
    assert record(station, "feedback", station.state.protocol).records[0].is_sham
    assert station.state.plans.protocol_for("switch").use_s == 7


def test_another_preset_keeps_the_sham_and_only_its_own_setting_ends_it(open_lab):
    station = open_lab("Unlocked")
    for before in (GRAZ, BOARD):
        station.choose_protocol(before)
        station.choose_protocol(presets()["graz-quick"])
        assert (station.state.protocol.sham, station.state.plans.decoder) == (donor(), "starter")
    station.choose_protocol(GRAZ.changed(sham=Path("other.xdf")), keep=False)
    station.choose_protocol(GRAZ)
    assert station.state.protocol.sham == Path("other.xdf")
    station.change_settings(GRAZ)
    assert open_lab("Unlocked").state.protocol.sham is None


def test_a_locked_study_takes_no_other_paradigm_classes_sham_or_model(open_lab):
    station = open_lab("Locked")
    planned, plan = station.state.protocol, station.state.plans.plan
    for protocol in (BOARD, planned.changed(tasks=("left", "feet")), planned.changed(sham=None)):
        for attempt in (station.change_settings, lambda each: start(station, "calibration", each)):
            with pytest.raises(AppError, match="Locked is locked"):
                attempt(protocol)
    for model in (model_of("Locked", decoder="riemann"), of_other_tasks(model_of("Locked"))):
        with pytest.raises(AppError, match="locked to a csp model"):
            station.use_model(model)
    station.choose_decoder("riemann", {})
    station.change_settings(planned.changed(feedback_trials=9))
    assert (station.state.plans.plan.setups, station.state.plans.protocol) == (plan.setups, planned)
    station.override_study(["It differs."])
    station.use_model(model_of("Locked", decoder="riemann"))
    station.change_settings(BOARD)
    assert record(station, "calibration", GRAZ.changed(calibration_trials=2)).session.record.overrides == [
        "It differs."
    ]


def test_a_locked_study_is_not_replaced_and_unlocking_keeps_its_protocol(open_lab):
    station = open_lab("Locked")
    with pytest.raises(AppError, match="Unlock it first"):
        station.save_study("Locked", locked=True)
    station.unlock_study()
    assert (station.state.plans.locked, station.state.protocol) == (False, GRAZ.changed(name="Locked", sham=donor()))
    station.choose_protocol(BOARD)
    station.save_study(" Locked ", locked=True)
    study = Studies(station.home.path).read("Locked")
    assert (study.paradigm, study.decoder, study.also_allows, station.state.plans.locked) == ("choice", "erp", (), True)
    assert not station.state.plans.allows("speller")
    with pytest.raises(AppError, match="There is a study Unlocked"):
        open_lab("A").save_study("unlocked", locked=True)


def test_joining_a_study_replaces_only_the_plan_of_its_paradigm_and_a_model_that_it_forbids(open_lab):
    station = open_lab("A")
    station.choose_protocol(SWITCH.changed(use_s=7.0))
    station.describe_subject("A", SubjectFacts(group="early"))
    assert station.state.protocol.paradigm == "switch"
    station.describe_subject("A", SubjectFacts(study="Unlocked"))
    assert (station.state.protocol.sham, station.state.plans.protocol_for("switch").use_s) == (donor(), 7)
    station.change_settings(GRAZ.changed(feedback_trials=9))
    station.describe_subject("A", SubjectFacts(study="Unlocked", handedness="both"))
    assert (station.state.plans.protocol.feedback_trials, station.state.plans.decoder) == (9, "csp")
    assert station.state.plans.summary().endswith("”; study Unlocked; ambidextrous; English.")
    station.use_model(model_of("A", decoder="riemann"))
    station.describe_subject("A", SubjectFacts(study="Locked"))
    assert station.state.model is None
    station.describe_subject("A", SubjectFacts(study="Lost"))
    assert (station.state.plans.locked, "Lost (it is gone)" in station.state.plans.summary()) == (False, True)


@pytest.mark.parametrize("locked", [True, False])
def test_saving_or_unlocking_a_study_never_brings_back_a_members_older_plan(open_lab, locked):
    member = open_lab("A")
    member.describe_subject("A", SubjectFacts(study="Unlocked"))
    member.change_settings(GRAZ)
    assert open_lab("A").state.protocol.sham is None
    station = open_lab("Unlocked")
    station.save_study("Unlocked", locked=locked)
    if locked:
        station.unlock_study()
    member = open_lab("A")
    assert member.state.protocol.sham == donor()
    member.change_settings(GRAZ)
    assert open_lab("A").state.protocol.sham is None


def test_a_code_in_other_capitals_is_the_same_subject_in_the_same_study(open_lab):
    state = open_lab("locked").state
    assert (state.subject, state.plans.locked, "sham feedback" in state.plans.summary()) == ("Locked", True, True)


def test_the_open_session_notes_that_its_subject_has_joined_a_study(open_lab):
    station = open_lab("A")
    folder = record(station, "feedback", GRAZ).session.folder
    station.describe_subject("A", SubjectFacts(study="Locked"))
    assert read_session(folder).subject_facts.study == "Locked"


def test_going_on_from_a_model_does_not_bring_back_the_sham_of_its_session():
    learned = model_of("A", learned=LearningRun(score=NO_SCORE, controls=None))
    saved = SavedModel(learned, Path("model.npz"), GRAZ.changed(sham=Path("donor.xdf"), keep_learning=True))
    assert protocol_to_go_on(saved, GRAZ) == GRAZ.changed(keep_learning=True)


def test_another_subject_is_described_without_touching_the_chosen_one(open_lab):
    station = open_lab("A")
    before = station.state
    station.describe_subject("New", SubjectFacts(study="Locked"))
    assert (station.state is before, open_lab("New").state.plans.locks("graz")) == (True, True)


def test_a_model_that_the_locked_study_forbids_is_not_resumed(open_lab):
    station = open_lab("A")
    station.choose_decoder("riemann", {})
    station.save_study("Other", locked=True)
    station.do(jobs.resuming(station.state))
    assert station.state.model is None


def test_a_study_and_a_preset_train_the_affected_hand_and_an_own_plan_is_only_warned_of(station):
    station.choose_protocol(right_hand := presets()["graz-hand"])
    station.describe_subject("S01", SubjectFacts(affected_side="left"))
    plans = station.state.plans
    assert (plans.protocol, bool(plans.caution(right_hand)), plans.caution(GRAZ)) == (right_hand, True, "")
    station.save_study("Stroke", locked=True)
    assert station.state.protocol.classes == ("left", "rest")
    station.use_model(None)
    station.describe_subject("S01", SubjectFacts(affected_side="right", study="Stroke"))
    assert station.state.protocol.classes == ("right", "rest")


def test_without_a_plan_the_last_live_session_gives_the_protocol(home):
    add_session(home, sham := GRAZ.changed(sham=Path("donor.xdf")), "2026-03-01T09:00+00:00")
    add_session(home, BOARD, "2026-03-02T09:00+00:00")
    add_session(home, SWITCH, "2026-03-03T09:00+00:00", simulated=True)
    add_session(home, GRAZ, "2026-03-04T09:00+00:00", replayed=True)
    add_session(home, GRAZ.changed(paradigm="gone"), "2026-03-05T09:00+00:00")
    plans = Plans.read(home, "New")
    assert (plans.protocol, plans.protocol_for("graz"), Plans(home).protocol) == (BOARD, sham, presets()["graz"])


def test_sessions_sort_by_their_start_in_utc_when_local_time_goes_back(home):
    older, newer = (add_session(home, GRAZ, start) for start in ("2026-10-25T02:40+02:00", "2026-10-25T02:10+01:00"))
    (damaged := add_session(home, GRAZ, "2026-10-20T12:00+00:00")).folder.joinpath("session.json").write_text("{")
    assert [listed.folder for listed in home.sessions("New")] == [newer.folder, older.folder, damaged.folder]


def test_a_command_departs_from_a_locked_study_only_in_what_differs(open_lab):
    plans = open_lab("Locked").state.plans
    planned, model = plans.protocol, model_of("Locked")

    def differing(protocol=planned, decoder="csp", model=None):
        return [sentence.partition(", but")[0] for sentence in departures(plans, protocol, decoder, model)]

    assert differing() == differing(planned.changed(name="Other")) == differing(SWITCH, "auto", model) == []
    assert differing(decoder="auto") == ["The setting decoder is auto"]
    assert differing(planned.changed(sham=None, tasks=("left", "rest"))) == [
        "The setting “Classes” (tasks) is left, rest",
        "The setting “Sham feedback” (sham) is none",
    ]
    assert differing(planned.changed(keep_learning=True))[0].endswith("(keep_learning) is on")
    assert differing(planned.changed(calibration_runs=0))[0] == "The setting decoder is starter"
    assert differing(model=of_other_tasks(model)) == ["The model tells left, feet apart"]
    assert (differing(BOARD), differing(SWITCH)) == (["The paradigm is choice"], ["The calibration is that of switch"])
    assert departures(open_lab("Unlocked").state.plans, BOARD, "erp", None) == []


def test_a_command_takes_the_locked_studys_decoder_with_its_settings(open_lab):
    locked, unlocked = (open_lab(subject).state.plans for subject in ("Locked", "Unlocked"))
    for asked in (None, "csp"):
        decoder, settings = planned_decoder(locked, GRAZ, asked)
        assert (decoder, settings.filters) == ("csp", 2)
    assert [planned_decoder(locked, GRAZ, "riemann"), planned_decoder(unlocked, GRAZ, None)] == [
        ("riemann", None),
        ("auto", None),
    ]
