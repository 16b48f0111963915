"""Features that are used together, or in an order that nobody planned."""

import threading

import pytest
from PyQt6.QtCore import Qt

from app.live.assistance import Assistance
from app.review.verdict.wording import Grade
from app.sessions.plans import AssistanceChoice
from app.station import jobs
from app.station.review.reviews import session_verdict
from app.training import fitting, learned_model
from app.ui import shared_state
from app.ui.calibrate.stages import WizardStage
from devices.outputs.osc_and_serial import SerialLine
from devices.registry import DEVICES
from tests.support.devices.outlets import Amplifier, noise
from tests.support.stations import GRAZ, QuietLine, donor, lab

DEVICE = {"skill": 1, "channels": 3, "sfreq_hz": 128}


@pytest.fixture
def at_feedback(new_user, home):
    lab(home.path)

    def start(subject):
        user = new_user()
        user.go_on_with(subject)
        user.connect("sim", **DEVICE)
        return user, user.open("Feedback")

    return start


def held_back(monkeypatch, module, name):
    """Make a module's function wait for an event before it runs, and return that event."""
    go, original = threading.Event(), getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: go.wait(60) and original(*given))
    return go


def test_one_subjects_model_never_lands_on_the_next(user, home, monkeypatch):
    lab(home.path)
    go, page = held_back(monkeypatch, jobs, "planned_model"), user.open("Subject")
    page.refresh()
    for subject in ("A", "Unlocked"):
        page.subjects.setCurrentItem(page.subjects.findItems(subject, Qt.MatchFlag.MatchExactly)[0])
        user.click(page.choose_button)
    go.set()
    user.wait(lambda: not page.resuming.busy)
    assert user.station.state.model.training.subject == user.station.state.subject == "Unlocked"


@pytest.mark.parametrize("subject", ["Locked", "Unlocked"])
def test_a_control_subject_has_sham_again_after_free_control_and_a_restart(at_feedback, subject):
    user, page = at_feedback(subject)
    user.choose(page.paradigm, "switch")
    page.form.editors["use_s"].setValue(7)
    user.window.close()
    user, page = at_feedback(subject)
    user.choose(page.paradigm, "graz")
    assert (page.form.value().sham, page.form.isEnabled()) == (donor(), subject == "Unlocked")
    user.click(page.start_button)
    user.await_feedback()
    assert user.station.state.session.record.runs[-1].is_sham


def test_a_study_is_saved_with_its_sham_and_can_allow_free_control(at_feedback):
    user, page = at_feedback("A")
    page.form.set_values(page.form.values() | {"sham": donor()})
    wizard = user.prepare("graz-demo", "csp")
    user.click(wizard.back_button)
    user.click(wizard.protocol_step.study_button)
    dialog = wizard.protocol_step.dialog
    assert "SHAM" in dialog.feedback.text()
    dialog.name.setText("Controls")
    dialog.allowed["switch"].setChecked(True)
    user.click(dialog.save_button)
    plans = user.station.state.plans
    assert (plans.protocol.sham, plans.locks("graz"), plans.allows("switch"), plans.allows("choice")) == (
        donor(),
        True,
        True,
        False,
    )


def test_the_slider_shows_what_the_engine_uses_in_every_run_of_a_model_that_learns(at_feedback, monkeypatch):
    user, page = at_feedback("A")
    user.station.choose_assistance(AssistanceChoice(mode="slider", percent=10))
    page.form.set_values(page.form.values() | {"keep_learning": True, "feedback_runs": 2, "feedback_trials": 4})
    go = held_back(monkeypatch, learned_model, "after_run")
    user.click(page.start_button)
    user.wait(lambda: page.retraining.busy)
    assert not page.retraining.cancel_button.isVisible()
    first = user.station.state.model
    go.set()
    user.wait(lambda: user.station.state.model is not first)
    page.assistance.slider.setValue(20)
    user.await_feedback()
    assert user.station.state.last_series.assistant.assistance == Assistance.of_percent(page.assistance.slider.value())


def test_what_a_run_has_taught_is_kept_if_the_window_closes_while_the_model_is_saved(at_feedback, home, monkeypatch):
    user, page = at_feedback("A")
    page.form.set_values(page.form.values() | {"keep_learning": True, "feedback_trials": 4})
    go = held_back(monkeypatch, learned_model, "after_run")
    user.click(page.start_button)
    user.wait(lambda: page.retraining.busy)
    go.set()
    user.window.close()
    assert home.models("A")[0][1].learned_here


def test_the_demo_asks_before_it_drops_an_amplifier(new_user, monkeypatch):
    user, asked = new_user(fast=False), []
    monkeypatch.setattr(shared_state, "confirmed", lambda *given: asked.append(given) or len(asked) > 1)
    with Amplifier(noise(), 250) as amplifier:
        user.add_subject()
        user.connect("lsl")
        page = user.open("Subject")
        user.click(page.demo_button)
        assert (user.station.state.subject, user.station.acquisition.info.name) == ("S01", amplifier.name)
        user.click(page.demo_button)
        user.wait(lambda: user.station.state.simulated)


def test_a_double_click_on_next_starts_no_flashes(user):
    user.add_subject()
    user.connect("sim", **DEVICE)
    wizard = user.prepare("choice-demo", calibration_trials=4, calibration_rounds=3, confirm=False, feedback_trials=1)
    for start in (wizard.next_button, wizard.practice_button):
        user.qtbot.mouseClick(start, Qt.MouseButton.LeftButton)
    assert (wizard.stage, user.station.state.session) == (WizardStage.INSTRUCTIONS, None)
    user.acknowledge(wizard.instructions.warning)
    user.click(wizard.next_button)
    user.await_result(wizard)
    page = user.open("Feedback")
    assert (page.warning.box.isChecked(), page.start_button.isEnabled()) == (True, True)
    user.window.menus.named["End the session"].trigger()
    page.begin()
    assert (page.warning.box.isChecked(), page.start_button.isEnabled(), user.station.series) == (False, False, None)


def test_the_wizard_the_feedback_page_and_the_review_show_one_verdict(user):
    """The calibration is good, and the subject then loses control."""
    user.add_subject()
    user.connect("sim", **DEVICE)
    settings = GRAZ.model_dump(exclude={"name", "sham"}) | {"calibration_trials": 24, "feedback_trials": 30}
    wizard = user.calibrate(**settings)
    assert wizard.result.verdict.verdict.grade is Grade.READY
    user.station.acquisition.source.follow = lambda marker: None
    user.click(wizard.feedback_button)
    on_feedback_page = user.await_feedback().model.verdict.verdict
    user.open("Calibrate")
    user.wait(lambda: not wizard.result.verdict.job.busy)
    assert on_feedback_page == wizard.result.verdict.verdict == session_verdict(user.station.state.session.folder)
    assert on_feedback_page.grade is Grade.CHANCE


def test_a_driver_that_cannot_load_costs_the_device_page_only_its_own_kind(user, monkeypatch):
    monkeypatch.setitem(DEVICES, "brainflow", "no_such_driver:Device")
    page = user.connect("sim", **DEVICE)
    assert (page.kind.findData("brainflow"), "BrainFlow" in page.unavailable.text()) == (-1, True)
    assert user.station.state.simulated


def test_while_a_model_is_trained_nothing_can_be_changed_that_would_be_lost(at_feedback, monkeypatch):
    user, page = at_feedback("A")
    wizard = user.prepare(**GRAZ.model_dump(exclude={"name", "sham"}))
    go, train_for = threading.Event(), fitting.train_for
    monkeypatch.setattr(fitting, "train_for", lambda *given, **named: go.wait(60) and train_for(*given, **named))
    user.click(wizard.next_button)
    user.wait(lambda: wizard.job.busy)
    user.open("Feedback")
    assert [widget.isEnabled() for widget in (page.form, page.paradigm, page.model)] == [False] * 3
    go.set()
    user.wait(page.form.isEnabled)
    user.choose(page.paradigm, "switch")
    assert user.open("Calibrate").stage is WizardStage.PROTOCOL  # since another run would now be one of free control


def test_a_failed_apply_says_that_the_outputs_are_off(at_feedback, tmp_path):
    user, page = at_feedback("Locked")
    assert page.sham.text()
    user.station.publish([QuietLine()])
    user.click(page.outputs_button)
    dialog = page.dialog
    assert dialog.forms[SerialLine].values()["port"] == ""
    dialog.forms[SerialLine].editors["port"].setEditText(absent := str(tmp_path / "absent"))
    assert dialog.forms[SerialLine].value().port == absent
    dialog.on[SerialLine].setChecked(True)
    user.click(dialog.save_button)
    user.wait(lambda: "now off" in dialog.job.notice.text())
    assert (dialog.job.notice.text().count(absent), user.station.state.outputs) == (1, None)
