"""Caps, the check of a set-up, impedance, and the dialog that shows how a file is read."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
from PyQt6.QtGui import QGuiApplication

from app.settings import parse_device
from app.station.checks.setup_check import check_setup
from app.station.planning.suitability import trials_left
from app.ui.device import page as device_page
from app.ui.present.monitors import Monitor, match_monitor
from devices.readers import read_recording
from devices.simulated.device import SimulatedDevice
from tests.app.ui.review.test_review_page import drop, opened
from tests.support.devices import files
from tests.support.devices.files import Truth
from tests.support.devices.outlets import Amplifier, noise


def choose(box, text):
    box.setCurrentIndex(box.findText(text))
    assert box.currentText() == text
    box.activated.emit(box.currentIndex())


def test_one_click_puts_a_cap_on_and_the_check_can_be_copied(new_user, monkeypatch):
    monkeypatch.setattr(device_page, "check_setup", partial(check_setup, seconds=1.5))
    with Amplifier(noise(10), 250):
        user = new_user(fast=False)
        page = user.connect("lsl")
        choose(page.montage.table.cap, "g.tec Unicorn, 8")
        montage = user.station.acquisition.montage
        assert (montage.names[:4], montage.eeg_rows) == (("Fz", "C3", "Cz", "C4"), list(range(8)))
        user.click(page.check_button)
        user.wait(lambda: not page.job.busy)
    user.click(page.dialog.copy_button)
    assert "Complete for: Graz" in QGuiApplication.clipboard().text()


def test_what_the_montage_editor_asks_for_reaches_bids(user, rolandic, tmp_path, qtbot):
    user.add_subject()
    editor = user.connect("sim", channels=8).montage
    qtbot.keyClicks(editor.reference, "left ear")
    qtbot.keyClicks(editor.ground, "AFz")
    choose(editor.mains, "60 Hz")
    user.click(editor.apply_button)
    user.calibrate(calibration_trials=12)
    user.open("Device")
    editor.table.types[0].setCurrentText("Other")
    user.click(editor.apply_button)
    rolandic("export", user.station.state.session.folder, "--format", "bids", "--out", tmp_path / "out")

    def written(ending):
        return next((tmp_path / "out").rglob(f"*{ending}")).read_text("utf-8-sig")

    sidecar = json.loads(written("acq-calibrationRun_run-1_eeg.json"))
    assert [sidecar[key] for key in ("EEGReference", "EEGGround", "PowerLineFrequency")] == ["left ear", "AFz", 60]
    assert ("calibration run" in sidecar["TaskDescription"], "left hand" in sidecar["Instructions"]) == (True, True)
    assert "bad\tgiven up" in written("channels.tsv").splitlines()[1]
    assert float(next(line for line in written("electrodes.tsv").splitlines() if "C3" in line).split()[1]) < 0
    cues = [line.split("\t")[1:4] for line in written("events.tsv").splitlines() if "\tleft\t" in line]
    assert cues == [["3.5", "left", "769"]] * 6


def test_impedance_shows_where_the_device_gives_it(user, monkeypatch):
    user.connect("sim", channels=3)
    quality = user.open("Scope").scope.quality
    assert ("gives no impedance" in quality.impedance.text(), quality.impedance_button.isVisible()) == (True, False)
    source = SimulatedDevice(channels=3).open(0)
    source.info, source.measure_impedance = (
        replace(source.info, gives_impedance=True),
        lambda: np.array([5, np.nan, 80]),
    )
    monkeypatch.setattr(SimulatedDevice, "open", lambda *_: source)
    user.connect("sim", channels=3)
    user.open("Scope")
    user.click(quality.impedance_button)
    user.wait(lambda: "C4 80, C3 5 kΩ" in quality.impedance.text())


def test_guesses_are_overruled_in_the_import_dialog(user, tmp_path):
    dialog = drop(user, [files.unnamed_trigger(Truth(), tmp_path)])
    overrides = dialog.overrides
    assert (dialog.preview.shown_events, overrides.trigger.currentText()) == (list("12121"), "As found: Ch10")
    dialog.tabs.setCurrentWidget(overrides)
    for choice, events in (("None", []), ("Ch10", list("12121"))):
        choose(overrides.trigger, choice)
        user.wait(dialog.go_button.isEnabled)
        assert dialog.preview.shown_events == events
    for names in (("c3", "Cz"), ("C3", "C4")):
        for row, name in enumerate(names):
            overrides.table.cell(row, 1).setText(name)
        overrides.table.types[2].setCurrentText("EOG")
        assert not dialog.go_button.isEnabled()
        user.click(overrides.apply_button)
        user.wait(dialog.go_button.isEnabled)
    dialog.subject.setText("P1")
    user.click(dialog.go_button)
    stored = read_recording(opened(user).analysis.folder / "run-01.xdf")
    assert (stored.channels[:3], stored.types[:3]) == (("C3", "C4", "Ch4"), ("eeg", "eeg", "eog"))


def test_a_replay_has_its_stream_and_its_cues_chosen_in_the_same_dialog(user, tmp_path):
    truth, page = Truth(), user.open("Device")
    page.kind.setCurrentIndex(page.kind.findData("file"))
    rows = np.array([[769, 769, 770, 5, 5]])
    page.form.set_values({"path": files.xdf(truth, tmp_path, rows=rows, second=True)})
    user.click(page.connect_button)
    dialog = page.dialog
    user.wait(dialog.go_button.isEnabled)
    choose(dialog.overrides.stream, "Other")
    user.wait(dialog.go_button.isEnabled)
    for event, name in (("769", "nothing"), ("770", "left"), ("5", "right")):
        dialog.classes[event].setCurrentText(name)
    user.click(dialog.go_button)
    user.wait(lambda: not page.job.busy)
    source = user.station.acquisition.source
    np.testing.assert_allclose(source.whole_signal(), 2 * truth.signal[:, :-1], atol=1e-4)
    assert source.events_left() == {"file/769": 2, "left": 1, "right": 2}
    assert trials_left(user.station.acquisition, user.station.state.protocol) == 3


def test_psychopy_finds_qts_monitor_in_its_own_order():
    theirs = [Monitor(-1920, 0, 1920, 1080), Monitor(3840, 0, 1920, 1080), Monitor(0, 0, 3840, 2160)]
    ours = [Monitor(0, 0, 1920, 1080, 2), Monitor(-1920, 0, 1920, 1080), Monitor(3840, 0, 1920, 1080)]
    assert [match_monitor(monitor, theirs) for monitor in ours] == [2, 0, 1]


def test_the_check_counts_samples_that_are_no_numbers(live_station):
    signal = noise()
    signal[1, ::25] = np.nan
    with Amplifier(signal, 250, ("C3", "Cz", "C4")) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        assert "a value that is no number" in check_setup(live_station, 1.5).text


def test_another_cap_and_another_rate_can_be_chosen_after_the_first(user, tmp_path):
    dialog = drop(user, [files.unnamed_trigger(Truth(), tmp_path)])
    for cap in ("InteraXon Muse, 4", "g.tec Unicorn, 8"):
        user.choose(dialog.overrides.table.cap, cap)
        user.wait(dialog.go_button.isEnabled)
    dialog.overrides.rate.setValue(500)
    user.choose(dialog.overrides.unit, "nV")
    user.wait(dialog.go_button.isEnabled)
    recording = dialog.recordings[0][1]
    assert (sum(recording.is_eeg), recording.sfreq, abs(recording.signal[:8]).max() < 1) == (8, 500, True)
