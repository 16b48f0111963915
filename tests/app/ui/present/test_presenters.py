"""Both presenters for real. PsychoPy draws under an Xvfb of the test's own."""

import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import pyxdf

from app.live.series import Hold
from app.review.analysis import analyse
from app.review.scoring.run_scoring import read_log
from app.station.display_delay import stored_timing
from app.ui.operator.screen_setup import ScreenSetup
from app.ui.present import process_screen
from app.ui.present.subject_window import frame_grid
from tests.support.simulation import SHORT, demo, short_run, train


@pytest.fixture
def x_display(monkeypatch, tmp_path):
    if not (shutil.which("Xvfb") and process_screen.psychopy_installed()):
        pytest.skip("it needs Xvfb and PsychoPy")
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x600x24"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
        monkeypatch.setenv("HOME", str(tmp_path))  # PsychoPy keeps its settings there
        yield
        server.terminate()


def live(new_user, presenter="qt", fast=False, **device):
    user = new_user(fast=fast)
    user.add_subject()
    user.connect("sim", **{"skill": 1, "channels": 8, "sfreq_hz": 128} | device)
    user.station.preferences.set("presenter", presenter)
    return user


def marked(user, label):
    return [marker.time for marker in user.station.acquisition.recent(30).markers if marker.label.startswith(label)]


def freeze_screen(user, seconds):
    if not hasattr(signal, "SIGSTOP"):
        pytest.skip("this system cannot suspend a process")
    process = user.window.shared.presenter.screen.process
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)  # the fault itself
    process.send_signal(signal.SIGCONT)


def stop_and_check_every_sample(user, series):
    series.stop()
    user.wait(series.finished.is_set)
    stamps = pyxdf.load_xdf(series.session.folder / "run-01.xdf", dejitter_timestamps=False)[0][0]["time_stamps"]
    np.testing.assert_allclose(np.diff(stamps), 1 / 128, atol=1e-6)
    assert stamps[-1] > marked(user, "32770")[0] - 0.5


@pytest.mark.parametrize("presenter", ["qt", "psychopy"])
def test_flashes_are_stamped_whole_frames_apart(new_user, request, presenter):
    if presenter == "psychopy":
        request.getfixturevalue("x_display")
    user = live(new_user, presenter)
    series = user.start("calibration", SHORT["hybrid"])
    user.wait(lambda: len(marked(user, "flash:")) >= 24)
    assert user.window.shared.presenter.screen.drawn_by == presenter
    assert round(np.median(np.diff(marked(user, "flash:"))) / series.display.grid.period_s) == round(
        0.12 / series.display.grid.period_s
    )


@pytest.mark.usefixtures("x_display")
def test_psychopy_presents_the_hybrid_from_calibration_to_feedback(new_user):
    user = live(new_user, "psychopy", fast=True)
    user.click(user.calibrate("hybrid-demo", calibration_trials=10, feedback_trials=2, rounds=1).feedback_button)
    assert user.window.shared.presenter.screen.drawn_by == "psychopy"
    page = user.await_feedback()
    assert ("of 2 trials" in page.outcome.text(), user.warnings) == (True, [])


@pytest.mark.usefixtures("x_display")
def test_psychopy_draws_the_scenes_of_the_other_paradigms(new_user):
    user = live(new_user, "psychopy", fast=True)
    user.window.shared.presenter.stay_open = True
    train(user.station, [short_run("self-paced")], SHORT["self-paced"], "tracker")
    robot = demo("robot-demo", room_limit_s=3.0, instruction_s=0.0)
    for phase, protocol in (
        ("feedback", robot),
        *(("calibration", SHORT[kind].changed(calibration_trials=2)) for kind in SHORT),
    ):
        series = user.start(phase, protocol)
        user.wait(series.finished.is_set)
        assert (series.records[0].status, user.warnings) == ("complete", [])


def test_killing_the_presenter_pauses_the_run_and_loses_no_eeg(new_user):
    user = live(new_user)
    presenter, series = user.window.shared.presenter, user.start("calibration", SHORT["hybrid"])
    user.wait(lambda: marked(user, "flash:"))
    presenter.screen.process.kill()
    user.wait(lambda: series.hold is Hold.USER and user.warnings and presenter.screen.ready)
    assert "No EEG was lost" in user.warnings[0]
    count = len(marked(user, "flash:"))
    presenter.press("space")
    user.wait(lambda: len(marked(user, "flash:")) > count)
    stop_and_check_every_sample(user, series)
    # One for the kill and one for the stop. A busy host may skip a flash, which voids one more.
    labels = [label for _, label in read_log(series.session.folder / "run-01.xdf")[0].markers]
    assert [
        before for before, _, label in zip(labels, labels[1:], labels[2:], strict=False) if label in ("pause", "32770")
    ][-2:] == ["1023"] * 2


def test_qt_takes_over_if_psychopy_is_missing_or_cannot_start(new_user, monkeypatch):
    user = live(new_user, "psychopy")
    monkeypatch.delenv("DISPLAY", raising=False)
    for installed, words in ((False, "psychopy extra"), (True, "could not start")):
        monkeypatch.setattr(process_screen, "psychopy_installed", lambda installed=installed: installed)
        series = user.start("calibration", SHORT["imagery"])
        user.wait(lambda words=words: user.warnings and words in user.warnings[-1])
        assert user.window.shared.presenter.screen.drawn_by == "qt"
        series.stop()
        user.wait(series.finished.is_set)
        user.station.end_session()
        user.wait(lambda: user.window.shared.presenter.screen is None)


@pytest.mark.parametrize("kind", ["imagery", "hybrid", "self-paced"])
def test_a_frozen_screen_voids_its_trial_and_costs_no_sample(new_user, kind):
    user = live(new_user)
    protocol = SHORT[kind].changed(**{"task_min_s": 3.0, "task_max_s": 3.0} if kind == "self-paced" else {})
    series = user.start("calibration", protocol)
    user.wait(lambda: any(marked(user, cue) for cue in protocol.cues))
    freeze_screen(user, 5)
    user.wait(lambda: marked(user, "resume"))
    stop_and_check_every_sample(user, series)
    assert series.records[0].result.void_trials >= 1


def test_a_frozen_main_window_does_not_stop_the_subjects_screen(new_user):
    user = live(new_user)
    series = user.start("calibration", SHORT["hybrid"])
    user.wait(lambda: marked(user, "flash:"))
    before, deadline = len(marked(user, "flash:")), time.monotonic() + 60
    while len(marked(user, "flash:")) < before + 16 and time.monotonic() < deadline:
        time.sleep(0.1)  # Qt's loop gets no turn
    assert len(marked(user, "flash:")) >= before + 16
    stop_and_check_every_sample(user, series)


def test_a_skipped_flash_voids_its_trial(new_user):
    user = live(new_user)
    series = user.start("calibration", SHORT["hybrid"])
    user.wait(lambda: marked(user, "flash:"))
    freeze_screen(user, 0.35)
    user.wait(lambda: marked(user, "800"))
    stop_and_check_every_sample(user, series)
    assert series.records[0].result.late_frames > 0
    assert analyse(series.session.folder).trials[0][1].flags == ("late frame",)
    assert (analyse(series.session.folder).trials[0][1].record.void, series.tally.done) == (True, 0)
    assert len(set(marked(user, "flash:"))) == len(marked(user, "flash:"))


def test_an_unplugged_monitor_pauses_the_run(new_user, qapp):
    user = live(new_user)
    series = user.start("calibration", SHORT["imagery"])
    qapp.screenRemoved.emit(qapp.primaryScreen())
    user.wait(lambda: series.hold is Hold.USER)
    assert "unplugged" in user.warnings[0]
    assert frame_grid(None).period_s == 1 / 60


def test_the_timing_check_finds_a_known_delay_and_later_runs_allow_for_it(new_user):
    user = live(new_user, sfreq_hz=1000, sensor_delay_ms=42)
    wizard = user.prepare()
    setup = wizard.findChild(ScreenSetup)
    user.click(setup.timing_button)
    dialog = setup.dialog
    assert dialog.channel.currentText() == "Photodiode"
    user.click(dialog.start_button)
    user.wait(dialog.start_button.isEnabled)
    timing = stored_timing(user.station.preferences, user.station.acquisition)
    assert timing.delay_s == pytest.approx(0.042, abs=0.002)
    dialog.reject()
    user.click(wizard.next_button)
    assert user.station.series.display.delay_s == timing.delay_s
    assert user.station.home.subjects() == ["S01"]
