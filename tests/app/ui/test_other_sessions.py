"""Assistance, another day, and the hybrid, choice and self-paced paradigms, by clicking."""

import sys

from PyQt6.QtCore import Qt

from app.review.scoring.stored_run import StoredRun
from app.ui.calibrate.result_view import TextTableWidget
from app.ui.calibrate.stages import WizardStage
from tests.support.simulation import SHORT, demo, short_run, train

EXPERT = {"skill": 1, "channels": 8, "sfreq_hz": 128}


def ready(user, **device):
    if user.station.home.subjects():
        user.go_on_with("S01")
    else:
        user.add_subject()
    user.connect("sim", **EXPERT | device)
    return user


def shown_words(user):
    """Return every text that the subject's screen has shown or recorded.

    On the virtual clock the window skips scenes that carry no marker, so the recorded scenes count too.
    """
    scenes, session = list(user.scenes), user.station.state.session
    for record in session.record.runs if user.station.series is None else ():
        run = StoredRun(session.folder, record, session.record)
        scenes += map(run.scene_at, run.recording.stamps[::4])
    return {getattr(shape, "text", "") for scene in scenes for shape in scene.shapes}


def test_the_assistance_slider_works_during_a_run(user, home):
    ready(user).calibrate(calibration_trials=20, feedback_trials=12)
    page = user.open("Feedback")
    user.wait(lambda: not page.assistance.job.busy)
    page.assistance.mode.setCurrentIndex(2)
    page.assistance.target.setValue(99)
    assert "out of reach" in page.assistance.notice.text()
    page.assistance.target.setValue(80)
    assert "No assistance is needed" in page.assistance.notice.text()
    assert len(page.assistance.curve.getData()[0]) > 1
    page.assistance.mode.setCurrentIndex(1)
    user.click(page.start_button)
    user.wait(lambda: user.station.series.tally.done)
    page.assistance.slider.setValue(20)
    assert "With assistance (10 %, 20 %)" in user.await_feedback().outcome.text()
    assert "by the confidence that was shown" in page.outcome.text()
    assert {"Sure", "Undecided"} < shown_words(user)
    assert home.sessions()[0].record.assisted_score.n_trials == 12


def test_another_day_can_re_centre_the_last_model_or_pool_the_earlier_runs(new_user, home):
    first = ready(new_user())
    first.calibrate(decoder="riemann", calibration_trials=20)
    first.window.close()
    user = ready(new_user(seed=2), skill=0.9)
    wizard = user.open("Calibrate")
    user.click(wizard.last_button)
    user.click(wizard.next_button)
    user.await_result(wizard)
    assert user.station.state.model.training.recentred.n_trials == 12
    assert user.station.state.model.decoder.reference_trials == 5 + 12
    user.click(wizard.back_button)
    wizard.protocol_step.pool.setChecked(True)
    user.click(wizard.again_button)
    user.await_result(wizard)
    assert user.station.state.model.training.score.n_trials == 32


def test_four_classes_offer_only_decoders_that_can_and_give_feedback(user):
    wizard = ready(user).calibrate("graz-four-class", calibration_runs=1, calibration_trials=24, feedback_trials=4)
    assert wizard.protocol_step.decoder.box.findData("bayes") < 0
    user.click(wizard.feedback_button)
    assert "of 4 trials" in user.await_feedback().outcome.text()
    recorded = StoredRun(
        user.station.state.session.folder, user.station.state.session.record.runs[-1], user.station.state.session.record
    )
    assert {trial.record.cue for trial in recorded.trials} == {"left", "right", "feet", "tongue"}
    assert sum(not shape.filled for shape in recorded.scene_at(recorded.trials[0].record.time + 2).shapes) == 4


def test_the_hybrid_warns_compares_six_methods_and_shows_its_decision(user):
    wizard = ready(user).prepare("hybrid-demo", calibration_trials=12, feedback_trials=2, rounds=2)
    assert "photosensitive" in wizard.instructions.warning.notice.text()
    user.acknowledge(wizard.instructions.warning)
    user.click(wizard.next_button)
    user.await_result(wizard)
    table = wizard.result.findChild(TextTableWidget)
    assert (table.rowCount(), table.columnCount()) == (6, 3)
    user.click(wizard.feedback_button)
    user.await_feedback()
    assert any(words.startswith("Recognised: ") for words in shown_words(user))


def test_the_choice_board_uses_the_experimenters_labels(user):
    ready(user).calibrate("choice-demo", calibration_trials=12, calibration_rounds=2)
    page = user.open("Feedback")
    page.form.set_values(page.form.values() | {"labels": "a,b,c,d,e,f,g,h", "feedback_trials": 2})
    user.click(page.start_button)
    assert "Picked as asked, before confirming: 2 of 2" in user.await_feedback().outcome.text()
    assert {"b?", "e?"} < shown_words(user)


def test_three_tasks_retrain_between_runs_and_then_drive_the_robot(user, home):
    user.click(ready(user).calibrate("three-task-demo", calibration_trials=12, feedback_trials=3).feedback_button)
    page = user.await_feedback()
    record = home.sessions()[0].record
    assert [run.model for run in record.runs] == [None, "model-01.npz", "model-02.npz"]
    assert [model.score.n_trials for model in record.models] == [12, 15]
    page.paradigm.setCurrentIndex(page.paradigm.findData("robot"))
    page.paradigm.activated.emit(1)
    page.form.set_values(page.form.values() | {"feedback_trials": 1, "rooms": 1})
    user.click(page.start_button)
    assert "1 of 1 rooms reached by thought" in user.await_feedback().outcome.text()


def test_a_screening_recommends_three_tasks_and_takes_them_on(user):
    wizard = ready(user).calibrate("three-task-screening", calibration_trials=24, task_min_s=4, task_max_s=5)
    best = user.station.state.model.results.triples[0][0]
    assert ", ".join(best) in wizard.result.verdict.notice.text()
    user.click(wizard.tasks_button)
    assert (wizard.stage, set(wizard.protocol_step.value().classes)) == (WizardStage.PROTOCOL, set(best))


def test_keys_drive_the_robot_by_hand(new_user):
    user = ready(new_user(fast=False))
    train(user.station, [short_run("self-paced")], SHORT["self-paced"], "tracker")
    series = user.start("feedback", demo("robot-demo", instruction_s=0.0))
    series._paradigms[0].to_do.pop()
    user.wait(lambda: any(words.startswith("By keys") for words in shown_words(user)))
    for key, command in ((Qt.Key.Key_Left, 1), (Qt.Key.Key_Right, 2), (Qt.Key.Key_Up, 0)):
        user.press(key)
        user.wait(lambda command=command: series._paradigms[0].drive.controller.command == command)


def test_an_added_paradigm_shows_its_result_and_gets_its_keys(new_user, add_examples, monkeypatch, qtbot):
    add_examples()
    words, pressed = sys.modules["words"], []
    monkeypatch.setattr(words.WordsProtocol, "keys", ("a", "down"))
    monkeypatch.setattr(words.WordsRun, "press", lambda _, key: pressed.append(key))
    user = ready(new_user())
    user.click(user.calibrate("words", calibration_runs=1, calibration_trials=12, feedback_trials=3).feedback_button)
    for key in (Qt.Key.Key_A, Qt.Key.Key_Left, Qt.Key.Key_Down):
        qtbot.keyClick(user.window.shared.presenter.screen, key)
    assert "Longest streak: " in user.await_feedback().outcome.text()
    assert pressed == ["a", "down"]
