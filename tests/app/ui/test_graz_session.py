"""From first start to a saved session, by clicking."""

import math
import threading

import pytest
from PyQt6.QtCore import Qt

from app.live.series import Hold
from app.training import fitting
from app.ui.calibrate.stages import WizardStage
from devices.readers import read_recording
from paradigms.scene import BLUE, Polygon
from paradigms.scorecard import OUTCOME_S
from tests.support.devices.outlets import Amplifier, noise
from tests.support.real_data import DATA, needs

GRAZ = DATA / "graz2003" / "train_raw.fif"


def bar_tips(scenes):
    return {s.points[1][0] for scene in scenes for s in scene.shapes if isinstance(s, Polygon) and s.colour == BLUE}


def check_moving_bar_and_saved_session(user, home, n_calibration, n_feedback):
    user.await_feedback()
    tips = bar_tips(user.scenes)
    assert len(tips) > 10
    assert min(tips) < 0 < max(tips)
    record = home.sessions()[0].record
    assert [run.status for run in record.runs] == ["complete", "complete"]
    assert (record.calibration_score.n_trials, record.feedback_score.n_trials) == (n_calibration, n_feedback)
    review = user.open("Review")
    user.wait(lambda: review.sessions.chosen)
    assert f"of {n_feedback} (" in review.sessions.shown.index(0, 6).data()
    return record


def test_three_clicks_start_the_demo_and_one_more_its_feedback(user, home):
    user.click(user.window.page("Subject").demo_button)
    user.wait(lambda: user.window.steps.currentRow() == 3)
    wizard = user.window.page("Calibrate")
    user.click(wizard.next_button)
    user.click(wizard.next_button)
    assert user.station.series.phase == "calibration"
    user.await_result(wizard)
    assert "Simulated data" in wizard.result.verdict.notice.text()
    user.click(wizard.feedback_button)
    assert check_moving_bar_and_saved_session(user, home, 30, 16).simulated


@needs("graz2003")
def test_a_replayed_file_drives_the_wizard(new_user, home):
    user = new_user(fast=False)
    user.add_subject()
    user.connect("file", path=GRAZ, speed="full")
    user.click(user.calibrate("graz", "bayes").feedback_button)
    record = check_moving_bar_and_saved_session(user, home, 80, 40)
    assert (record.feedback_score.above_chance, record.simulated) == (True, False)


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=needs("graz2003"))])
def test_a_file_sent_through_lsl_drives_the_wizard(new_user, home, calibration_file, monkeypatch, real):
    """Each stretch is sent once the one before has had its effect, so the host's speed plays no part."""
    monkeypatch.setattr("app.live.signal.acquisition.SILENT_S", math.inf)  # the waits are no fault
    recording, user = read_recording(GRAZ if real else calibration_file), new_user(fast=False)
    preset, n_calibration, n_feedback = ("graz", 60, 30) if real else ("graz-demo", 16, 8)
    cues = [event for event in recording.events if event.label in ("769", "770")]

    def send(trial, seconds):
        amplifier.send_to(cues[trial].sample + round(seconds * recording.sfreq))

    def play(series, first, *, bar):
        user.wait(lambda: series.display.scene.shapes)
        for done, trial in enumerate(range(first, first + series.tally.planned), 1):
            for seconds in (1.5, 2.5) if bar else ():
                drawn = len(bar_tips(user.scenes))
                send(trial, seconds)
                user.wait(lambda drawn=drawn: len(bar_tips(user.scenes)) > drawn)
            send(trial, series.protocol.window_s[1] + 0.1)
            user.wait(lambda done=done: series.tally.done == done)
        send(trial, series.protocol.window_s[1] + OUTCOME_S + 0.1)

    with Amplifier(recording.signal, recording.sfreq, recording.labels, cues) as amplifier:
        user.add_subject()
        user.connect("lsl", cues=True)
        amplifier.take_over()
        sizes = {"calibration_runs": 1, "calibration_trials": n_calibration, "feedback_trials": n_feedback}
        wizard = user.prepare(preset, "bayes", **sizes)
        user.click(wizard.next_button)
        play(user.station.series, 0, bar=False)
        user.await_result(wizard)
        user.click(wizard.feedback_button)
        play(user.station.series, n_calibration, bar=True)
        record = check_moving_bar_and_saved_session(user, home, n_calibration, n_feedback)
    assert record.feedback_score.accuracy >= 0.75


def test_the_wizard_calls_noise_chance_and_can_add_a_run(user):
    user.add_subject()
    user.connect("sim", skill=0, channels=8)
    wizard = user.calibrate(calibration_trials=20)
    assert wizard.result.verdict.notice.text().startswith("No better than chance")
    user.click(wizard.more_button)
    user.click(wizard.next_button)
    user.await_result(wizard)
    assert "of 40 trials" in wizard.result.score.text()


def test_a_model_trained_from_a_file_gives_feedback_on_another_day(new_user, home, calibration_file):
    user = new_user()
    user.add_subject()
    wizard = user.open("Calibrate")
    user.click(wizard.files_button)
    wizard.dialog.add_files([calibration_file])
    user.click(wizard.dialog.train_button)
    user.await_result(wizard)
    user.window.close()

    user = new_user()
    user.go_on_with("S01")
    user.connect("sim", skill=1)
    page = user.open("Feedback")
    page.form.set_values(page.form.values() | {"feedback_trials": 4})
    user.click(page.start_button)
    assert "of 4 trials" in user.await_feedback().outcome.text()
    assert [model.trained_here for model in home.sessions()[0].record.models] == [False]


def test_space_pauses_and_escape_stops_and_keeps_the_recording(new_user, home):
    user = new_user(fast=False)
    user.add_subject()
    user.connect("sim", channels=3)
    wizard = user.prepare()
    user.click(wizard.next_button)
    screen, series = wizard.run_panel.mirror, user.station.series
    user.wait(lambda: "Imagine, but do not move" in str(wizard.run_panel.mirror.scene))
    user.press(Qt.Key.Key_Space)
    user.wait(lambda: series.hold is Hold.USER and "Paused" in str(screen.scene))
    user.press(Qt.Key.Key_Escape)
    user.wait(lambda: wizard.stage is WizardStage.TRAINING)
    assert home.sessions()[0].record.runs[0].status == "stopped"
    assert "pause" in read_recording(series.session.folder / "run-01.xdf").event_counts


def test_a_silent_source_pauses_the_run_with_a_message(new_user):
    user = new_user(fast=False)
    with Amplifier(noise(), 250) as amplifier:
        user.add_subject()
        user.connect("lsl")
        wizard = user.prepare()
        user.click(wizard.next_button)
        amplifier.silent = True
        user.wait(lambda: "the device has stopped sending" in wizard.run_panel.notice.text())
        user.wait(lambda: "NO SIGNAL" in user.window.status.fields["device"].text())
    assert user.station.series.hold is Hold.SILENT


def test_training_can_be_cancelled_and_started_again(user, monkeypatch):
    clicked, train_for = threading.Event(), fitting.train_for
    # So few trials could be done before the click.
    monkeypatch.setattr(fitting, "train_for", lambda *given, **named: clicked.wait(60) and train_for(*given, **named))
    user.add_subject()
    user.connect("sim", channels=8)
    wizard = user.prepare(decoder="bayes", calibration_trials=12)
    user.click(wizard.next_button)
    user.wait(lambda: wizard.job.busy)
    user.click(wizard.job.cancel_button)
    clicked.set()
    user.wait(lambda: not wizard.job.busy)
    assert (wizard.job.notice.text(), user.station.state.model) == ("Cancelled. Nothing was lost.", None)
    user.click(wizard.again_button)
    user.await_result(wizard)
