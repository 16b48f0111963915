"""A study of several people over several days, by clicking."""

import pytest

from app.review.analysis import analyse
from app.sessions.protocols import presets
from app.ui.calibrate import protocol_step
from app.ui.calibrate.stages import WizardStage
from paradigms.scene import Text
from tests.support.simulation import SHORT, short_run, train

DEVICE = {"skill": 1, "channels": 8, "sfreq_hz": 128}
LABELS = ("Wasser", "Ja", "Nein", "Müde", "Hilfe", "Licht", "Musik", "Danke")


def words(user):
    return {shape.text for scene in user.scenes for shape in scene.shapes if isinstance(shape, Text)}


def give_feedback(user, **settings):
    page = user.open("Feedback")
    page.form.set_values(page.form.values() | settings)
    if page.warning.isVisible() and not page.warning.box.isChecked():
        user.acknowledge(page.warning)
    user.click(page.start_button)
    return user.await_feedback()


def test_two_subjects_go_through_two_days_each_with_a_restart_between(new_user, home):
    user = new_user()
    user.add_subject("A", language="de", handedness="left", affected_side="right", group="early")
    user.connect("sim", **DEVICE)
    user.calibrate("choice-demo", labels=", ".join(LABELS), calibration_trials=10, calibration_rounds=3)
    give_feedback(user, feedback_trials=2, confirm=False)
    user.add_subject("B", language="zh")
    assert (user.station.state.protocol, user.station.state.model) == (presets()["graz"], None)
    user.calibrate(tasks=("right", "feet"), calibration_trials=16)
    give_feedback(user, feedback_trials=4, correct_drift=False)
    models = {subject: home.models(subject)[0][2] for subject in "AB"}
    user.window.close()

    user = new_user()
    user.go_on_with("A")
    assert "left-handed; affected side: right; German" in user.window.notice.text()
    user.connect("sim", **DEVICE)
    assert user.open("Feedback").model.saved.currentData() == models["A"]
    give_feedback(user)
    assert {*LABELS, "Durchgang beendet"} <= words(user)
    user.scenes.clear()
    user.go_on_with("B")
    assert user.station.state.model_in_use.path == models["B"]
    assert "of 4 trials" in give_feedback(user).outcome.text()
    assert not any(text.isascii() and len(text) > 3 for text in words(user))
    days = {subject: [listed.record for listed in home.sessions(subject)] for subject in "AB"}
    board, graz = (days[subject][0].runs[0].settings for subject in "AB")
    assert (board.labels, board.confirm, board.feedback_trials) == (", ".join(LABELS), False, 2)
    assert (graz.classes, graz.correct_drift) == (("right", "feet"), False)
    assert [len(records) for records in days.values()] == [2, 2]
    assert days["A"][0].subject_facts.group == "early"


def test_a_locked_study_gives_every_subject_its_protocol(user, monkeypatch):
    user.add_subject("A")
    user.connect("sim", **DEVICE)
    wizard = user.prepare(decoder="riemann", calibration_trials=14)
    user.click(wizard.back_button)
    step = wizard.protocol_step
    user.click(step.study_button)
    step.dialog.name.setText("Stroke/2")
    user.click(step.dialog.save_button)
    user.add_subject("B", study="Stroke/2")
    user.click(user.open("Calibrate").next_button)
    assert (step.value().calibration_trials, step.decoder.box.currentData()) == (14, "riemann")
    assert not any([step.form.isEnabled(), step.decoder.isEnabled(), wizard.quick_button.isVisible()])
    assert not user.open("Feedback").form.isEnabled()
    user.open("Calibrate")
    monkeypatch.setattr(protocol_step, "confirmed", lambda *_: True)
    user.click(step.unlock_button)
    assert (step.form.isEnabled(), step.value().calibration_trials) == (True, 14)


def test_the_last_model_is_one_of_the_chosen_paradigm_and_shows_its_age(user, home):
    user.add_subject()
    user.connect("sim", **DEVICE)
    for kind, decoder in (("flash", "erp"), ("imagery", "csp")):
        train(user.station, [short_run(kind)], SHORT[kind], decoder)
    wizard = user.open("Calibrate")
    user.click(wizard.next_button)
    user.choose(wizard.protocol_step.preset, "three-task-demo")
    assert not wizard.last_button.isVisible()
    user.choose(wizard.protocol_step.preset, "choice-demo")
    assert wizard.last_button.text() == "Use my model of today"
    user.click(wizard.last_button)
    assert (user.station.state.model.training.decoder, user.station.state.protocol.paradigm) == ("erp", "choice")


def test_the_model_list_shows_the_model_in_use_and_errors_stay_with_their_subject(user, home, tmp_path):
    user.add_subject()
    user.connect("sim", **DEVICE)
    for decoder in ("csp", "riemann"):
        train(user.station, [short_run("imagery")], SHORT["imagery"], decoder)
    card = user.open("Feedback").model
    user.choose(card.saved, older := card.saved.itemData(1))
    user.wait(lambda: not card.job.busy)
    assert (user.station.state.model.training.decoder, card.saved.currentData()) == ("csp", older)
    card.load(tmp_path / "gone.npz")
    user.wait(card.job.notice.text)
    assert card.saved.currentData() == older
    user.add_subject("S02")
    assert (user.open("Feedback").model.saved.currentText(), card.job.notice.text()) == ("None", "")


@pytest.mark.parametrize("phase", ["practice", "movement"])
def test_practice_and_real_movement_are_recorded_and_kept_apart(user, phase):
    user.add_subject()
    user.connect("sim", **DEVICE)
    wizard = user.prepare(calibration_trials=12)
    user.click(getattr(wizard, f"{phase}_button"))
    user.wait(lambda: wizard.stage is WizardStage.INSTRUCTIONS)
    assert "neither scored nor trained on" in wizard.notice.text()
    user.wait(wizard.next_button.isEnabled)
    user.click(wizard.next_button)
    user.await_result(wizard)
    found = analyse(user.station.state.session.folder)
    assert [run.phase for run in found.record.runs] == [phase, "calibration"]
    assert [path.name for path in user.station.state.model_in_use.trained_on] == ["run-02.xdf"]
    assert {file for file, _ in found.trials} == {"run-02.xdf"}


def test_a_code_that_is_taken_is_not_added_again(user):
    user.add_subject("S01", group="early")
    page = user.open("Subject")
    page.new_id.setText("s01")
    user.click(page.add_button)
    assert ("already" in page.notice.text(), user.station.state.plans.facts.group) == (True, "early")


def test_the_wizard_and_the_feedback_page_keep_each_others_settings(user):
    user.add_subject()
    user.connect("sim", **DEVICE)
    wizard = user.open("Calibrate")
    user.click(wizard.next_button)
    wizard.protocol_step.form.editors["break_s"].setValue(12)
    user.open("Feedback").form.editors["feedback_trials"].setValue(10)
    user.click(user.open("Calibrate").next_button)
    page = user.open("Subject")
    user.click(page.change_button)
    user.click(page.dialog.save_button)
    planned = user.station.state.plans.protocol
    assert (planned.break_s, planned.feedback_trials, user.open("Calibrate").stage) == (
        12,
        10,
        WizardStage.INSTRUCTIONS,
    )


def test_a_locked_study_takes_no_other_model(user):
    user.add_subject()
    user.connect("sim", **DEVICE)
    train(user.station, [short_run("flash")], SHORT["flash"], "erp")
    user.station.choose_protocol(SHORT["imagery"])
    user.station.choose_decoder("csp", {})
    user.station.save_study("S", locked=True)
    page = user.open("Feedback")
    assert (user.station.state.model, page.form.value().paradigm) == (None, "graz")
    user.choose(page.model.saved, "")
    user.wait(page.model.job.notice.text)
    assert ("locked to a csp model" in page.model.job.notice.text(), user.station.state.model) == (True, None)


def test_three_task_feedback_has_its_break_between_runs(user):
    user.add_subject()
    user.connect("sim", **DEVICE)
    train(user.station, [short_run("self-paced")], protocol := SHORT["self-paced"].changed(break_s=20.0), "tracker")
    user.station.choose_protocol(protocol, keep=False)
    give_feedback(user, feedback_runs=2, feedback_trials=3)
    assert {"Break", "Run 1 of 2 is done."} <= words(user)


def test_the_study_dialog_has_room_for_its_text_and_for_an_error(user):
    user.add_subject("A")
    user.connect("sim", **DEVICE)
    wizard = user.prepare()
    user.click(wizard.back_button)
    user.click(wizard.protocol_step.study_button)
    dialog = wizard.protocol_step.dialog
    user.click(dialog.save_button)  # without a name
    user.wait(dialog.notice.isVisible)
    user.qtbot.waitUntil(lambda: dialog.height() >= dialog.heightForWidth(dialog.width()))
    assert dialog.isVisible()
