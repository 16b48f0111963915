"""Quick start and the resting baseline, by clicking."""

import re

from PyQt6.QtCore import Qt

from app.review.verdict.wording import Grade
from app.sessions.protocols import presets
from app.ui.calibrate.stages import WizardStage
from paradigms.scene import BLUE, Polygon


def at_the_wizard(user):
    if user.station.home.subjects():
        user.go_on_with("S01")
    else:
        user.add_subject()
    user.connect("sim", skill=1, channels=8, sfreq_hz=128)
    return user.open("Calibrate")


def n_learned(user):
    return len(user.station.state.model.decoder.correction.buffer.labels)


def test_three_clicks_and_under_a_minute_lead_to_a_moving_bar(user, home):
    user.click(user.window.page("Subject").demo_button)
    user.wait(lambda: user.window.steps.currentRow() == 3)
    wizard, page, times = user.window.page("Calibrate"), user.window.page("Feedback"), []

    def note_bar(scene):
        if any(isinstance(shape, Polygon) and shape.colour == BLUE for shape in scene.shapes):
            times.append(user.station.state.engine.clock.now())

    user.window.shared.presenter.drawn.connect(note_bar)
    user.click(wizard.quick_button)
    user.click(wizard.next_button)
    user.wait(lambda: "Control is reached" in page.run_panel.control.text())
    assert "chance limit" in page.run_panel.control.text()
    assert times[0] < 45
    user.wait(lambda: page.start_button.isVisible() and page.model.verdict.verdict)
    assert all(words in page.outcome.text() for words in ("of 60 trials", "mu peak at 11"))
    assert (page.model.verdict.verdict.grade, "Its last run" in page.model.about.text()) == (Grade.READY, True)
    assert [model.learned_here for model in home.sessions()[0].record.models] == [False, True, True]


def test_a_stopped_quick_start_keeps_its_lessons_and_the_next_day_goes_on_from_them(new_user):
    first = new_user()
    wizard, page = at_the_wizard(first), first.window.page("Feedback")
    assert wizard.quick_button.property("role") == "primary"
    first.click(wizard.quick_button)
    first.click(wizard.next_button)
    first.wait(lambda: (series := first.station.series) and series.phase == "feedback" and series.tally.done > 12)
    first.qtbot.mouseClick(page.run_panel.stop_button, Qt.MouseButton.LeftButton)
    first.wait(page.start_button.isVisible)
    assert (learned := n_learned(first)) > 0
    first.window.close()
    user = new_user()
    wizard = at_the_wizard(user)
    assert not wizard.quick_button.isVisible()
    user.click(wizard.last_button)
    page = user.window.page("Feedback")
    assert n_learned(user) == learned
    assert page.form.values()["keep_learning"]
    page.form.set_values(page.form.values() | {"feedback_runs": 1, "feedback_trials": 8})
    user.click(page.start_button)
    user.await_feedback()
    assert n_learned(user) > learned


def test_the_feedback_page_offers_the_starter_and_its_two_switches(user):
    at_the_wizard(user)
    user.station.choose_protocol(presets()["graz-demo"], keep=False)
    page = user.open("Feedback")
    user.choose(page.model.saved, "")
    user.wait(page.start_button.isEnabled)
    user.wait(lambda: page.model.verdict.verdict)
    assert page.model.verdict.verdict.grade is Grade.TOO_FEW_TRIALS
    page.form.editors["correct_drift"].click()
    user.click(page.start_button)
    assert "cannot do without drift correction" in page.notice.text()
    page.form.editors["correct_drift"].click()
    user.click(page.start_button)
    assert "of 16 trials" in user.await_feedback().outcome.text()
    assert len(user.station.state.session.record.models) == 1


def test_the_resting_baseline_is_a_step_of_its_own(user):
    wizard = at_the_wizard(user)
    user.click(wizard.rest_button)
    assert wizard.stage is WizardStage.RECORDING
    user.wait(lambda: wizard.stage is WizardStage.SIGNAL_CHECK)
    assert re.search(r"mu peak at 11.*Alpha peak.*never a reason", wizard.notice.text())
    user.wait(wizard.next_button.isEnabled)
    assert user.window.minimumSizeHint().width() <= 1280


def test_calibrate_first_calibrates_even_if_the_last_subject_had_a_quick_start(user):
    user.station.choose_protocol(presets()["graz-quick"], keep=False)
    wizard = at_the_wizard(user)
    assert wizard.next_button.text() == "Calibrate first"
    user.click(wizard.next_button)
    assert wizard.protocol_step.value().calibrates


def test_a_quick_start_of_three_trials_is_not_judged_and_can_go_on(user):
    wizard, page = at_the_wizard(user), user.window.page("Feedback")
    user.click(wizard.quick_button)
    user.station.choose_protocol(user.station.state.protocol.changed(feedback_runs=1, feedback_trials=3), keep=False)
    user.click(wizard.next_button)
    user.wait(
        lambda: user.station.state.model and user.station.state.model.training.learned and page.start_button.isVisible()
    )
    user.wait(lambda: page.model.verdict.verdict)
    assert page.model.verdict.verdict.grade is Grade.TOO_FEW_TRIALS
    assert page.start_button.isEnabled()
    assert not page.assistance.isVisible()
