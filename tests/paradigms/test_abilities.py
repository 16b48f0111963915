"""What each paradigm provides, and the forms, refusals and stored keys that follow from that."""

import pytest

from app.errors import AppError
from app.sessions.protocols import adapting_of, presets, protocol_from
from app.settings import validated
from paradigms.buttons.choice import ChoiceProtocol
from paradigms.protocol.abilities import (
    AssistedFeedback,
    BuiltInModel,
    CompanionDecoder,
    DecoderAliases,
    FreeUse,
    MovementRun,
    OnlineLearning,
    Retraining,
    ShamFeedback,
    SourceCues,
    TwoEqualAnswers,
)
from paradigms.protocol.forms import calibration_form_fields, feedback_form_fields
from paradigms.protocol.settings import sham_source
from paradigms.registry import PARADIGMS
from paradigms.three_task.protocol import ThreeTaskProtocol
from tests.support.stored_files import STORED, stored_json

EVERY = pytest.mark.parametrize("name", PARADIGMS)
PROVIDED = {
    "graz": {OnlineLearning, BuiltInModel, ShamFeedback, AssistedFeedback, SourceCues, MovementRun},
    "switch": {FreeUse, MovementRun},
    "hybrid": {SourceCues, DecoderAliases},
    "choice": {CompanionDecoder},
    "speller": set(),
    "three-task": {Retraining, SourceCues},
    "robot": {TwoEqualAnswers},
}

SIZES = "calibration_runs calibration_trials feedback_runs feedback_trials"
TIMING = "instruction_s wait_for_go_ahead break_s eyes_open_s eyes_closed_s"
IMAGERY = "tasks beep_s cue_s arrow_s end_s rest_min_s rest_max_s"
FLASHES = "flash_ms onset_ms contrast_percent"
BOARD = f"{FLASHES} confirm calibration_rounds max_rounds certainty_percent"
TASKS = "task_1 task_2 task_3 screening task_min_s task_max_s mode"
# For each paradigm: its own rows on the Calibrate page, those of them that a source's cues hide, and its own rows on
# the Feedback page.
ROWS = {
    "graz": (f"{IMAGERY} look", "beep_s rest_min_s rest_max_s", "keep_learning correct_drift look sham"),
    "switch": (
        f"{IMAGERY} switch_on false_per_minute threshold_rest_s evidence_s dwell_s refractory_s use_s game",
        "",
        "switch_on false_per_minute threshold_rest_s dwell_s refractory_s use_s game",
    ),
    "hybrid": (f"{FLASHES} rounds cross_s cue_s rest_s", "cross_s cue_s rest_s", ""),
    "choice": (f"{BOARD} labels guided", "", "contrast_percent confirm certainty_percent labels guided"),
    "speller": (
        f"{BOARD} copy_text letters signs phrases pause_s",
        "",
        "contrast_percent confirm certainty_percent copy_text letters signs phrases pause_s",
    ),
    "three-task": (TASKS, "task_min_s", "mode"),
    "robot": (f"{TASKS} map rooms room_limit_s", "", "mode map rooms"),
}


def rows(protocol, shown):
    """The rows that a form shows, from top to bottom."""
    return [name for name, field in type(protocol).model_fields.items() if field.description and name in shown]


@pytest.mark.parametrize("name", PROVIDED)
def test_a_paradigm_provides_its_own_abilities_and_no_others(name):
    assert {type(ability) for ability in presets()[name].abilities} == PROVIDED[name]


def test_a_setting_can_give_or_take_an_ability():
    assert not ChoiceProtocol(confirm=False).provides(CompanionDecoder)
    assert ThreeTaskProtocol(mode="II").provides(TwoEqualAnswers)
    assert presets()["switch"].changed(evidence_s=3.5).find_ability(FreeUse) == FreeUse(sliding_s=3.5)


@EVERY
def test_a_protocol_has_the_settings_that_its_abilities_name(name):
    protocol = presets()[name]
    named = feedback_form_fields(protocol)
    if source_cues := protocol.find_ability(SourceCues):
        named |= set(source_cues.unused_settings)
    assert named <= set(type(protocol).model_fields)


@pytest.mark.parametrize("name", [name for name in PARADIGMS if presets()[name].provides(ShamFeedback)])
def test_sham_feedback_is_stored_and_makes_a_condition_of_its_own(name, tmp_path):
    real = presets()[name]
    sham = real.changed(**ShamFeedback.values(donor := tmp_path / "run-02.xdf"))
    assert [sham_source(protocol) for protocol in (real, sham)] == [None, donor]
    assert [ShamFeedback.source_in(protocol.model_dump(mode="json")) for protocol in (real, sham)] == [None, donor]
    assert real.condition != sham.condition


@pytest.mark.parametrize("name", ROWS)
def test_the_forms_show_the_rows_that_matter_in_their_order(name):
    protocol, (own, overridden, in_feedback) = presets()[name], ROWS[name]

    def calibration_rows(*, follow_source=False, replayed=False):
        return rows(protocol, calibration_form_fields(protocol, follow_source=follow_source, replayed=replayed))

    followed = [row for row in f"{SIZES} {own}".split() if row not in overridden.split()]
    assert calibration_rows() == f"{SIZES} {TIMING} {own}".split()
    assert calibration_rows(follow_source=True) == ["events", *followed]
    assert calibration_rows(follow_source=True, replayed=True) == followed
    assert rows(protocol, feedback_form_fields(protocol)) == ["feedback_runs", "feedback_trials", *in_feedback.split()]


@pytest.mark.parametrize("name", [name for name in PROVIDED if name != "graz"])
@pytest.mark.parametrize("values", [{"keep_learning": True}, {"calibration_runs": 0}])
def test_a_paradigm_without_learning_and_the_built_in_model_refuses_both(name, values):
    with pytest.raises(AppError) as refusal:
        protocol_from({"paradigm": name} | values, "It")
    limits = "needs a calibration (calibration_runs), and cannot learn in feedback (keep_learning)"
    assert str(refusal.value) == f"It: {presets()[name].title} {limits}."


@pytest.mark.parametrize("base", [ThreeTaskProtocol, ChoiceProtocol])
def test_providing_the_ability_is_all_that_a_protocol_needs_to_learn(base):
    class Learns(base):
        @property
        def abilities(self):
            return [*super().abilities, OnlineLearning()]

    protocol = validated(Learns, {"keep_learning": True}, "It")
    assert adapting_of(protocol).learn
    assert feedback_form_fields(protocol) - feedback_form_fields(base()) == {"keep_learning", "correct_drift"}
    assert list(protocol.model_dump()) == list(base().model_dump())
    # Learning does not bring the built-in model, which is for imagery.
    with pytest.raises(AppError, match=r"needs a calibration \(calibration_runs\)\.$"):
        validated(Learns, {"calibration_runs": 0}, "It")


def released_protocols():
    """Every protocol in the sessions, plans and studies of the released home."""
    for path in sorted((STORED / "home-2").rglob("*.json")):
        stored = stored_json(path)
        for holder in [stored, *stored.get("runs", ())]:
            if isinstance(holder, dict) and holder.get("protocol"):
                yield holder["protocol"]


@pytest.mark.parametrize("name", PROVIDED)
def test_a_protocol_is_stored_with_the_released_keys_in_their_order(name):
    released = [stored for stored in released_protocols() if stored["paradigm"] == name]
    assert released
    for stored in released:
        now = protocol_from(stored, "It").model_dump(mode="json")
        assert [item for item in now.items() if item[0] in stored] == list(stored.items())
        assert {"keep_learning", "correct_drift"} <= now.keys()
