"""Single pages of the window: what they need first, the montage, the protocol's check and the scope."""

from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from PyQt6.QtCore import Qt
from scipy import signal

from app.live.signal.acquisition import Acquisition
from app.ui.scope.filtered_signal import ScopeSignal, ViewFilter
from app.ui.scope.traces import Traces
from app.ui.theme import ORANGE
from devices.channels.montage import Montage
from devices.simulated.eeg import cap
from devices.source import Chunk, SourceInfo
from tests.support.devices.outlets import Amplifier, noise


@pytest.mark.parametrize(("step", "needed"), [("Scope", "Device"), ("Calibrate", "Subject"), ("Feedback", "Subject")])
def test_a_step_that_is_not_ready_says_what_it_needs(user, step, needed):
    assert not user.open(step).isVisible()
    assert user.window.minimumSizeHint().width() <= 1280
    user.click(user.window.need_button)
    assert user.window.page(needed).isVisible()


def test_a_wrong_file_gives_one_message_in_the_window(user):
    assert user.connect("file", path="absent.edf").dialog.job.notice.text() == "There is no file absent.edf."


def test_the_network_is_not_searched_unasked(user, monkeypatch):
    searches = []
    monkeypatch.setattr(pylsl, "resolve_streams", lambda *_: searches.append(1) or [])
    page = user.open("Device")
    page.kind.setCurrentIndex(page.kind.findData("lsl"))
    assert not searches
    user.click(page.search_button)
    user.wait(lambda: "No EEG stream was found" in page.job.notice.text())
    assert searches


def test_a_montage_and_a_corrected_unit_are_remembered_for_the_device(new_user):
    with Amplifier(noise() / 1000, 250, unit=None):
        user = new_user(fast=False)
        editor = user.connect("lsl").montage
        assert "mV is a guess" in editor.notice.text()
        for number, name in enumerate(["c3", "C3", "EOG"]):
            editor.table.cell(number, 1).setText(name)
        user.click(editor.apply_button)
        assert "more than one channel is called C3" in editor.notice.text()
        editor.table.cell(1, 1).setText("t4")
        editor.table.types[2].setCurrentText("EOG")
        editor.unit.setCurrentText("V")
        user.click(editor.apply_button)
        user.window.close()

        user = new_user(fast=False)
        user.connect("lsl")
        montage = user.station.acquisition.montage
    assert (montage.names, montage.eeg_rows, montage.uv_per_unit) == (("C3", "T8", "EOG"), [0, 1], 1e6)
    assert montage.channels[2].type == "eog"


def test_a_protocol_that_cannot_work_blocks_the_wizard_and_says_why(user):
    user.add_subject()
    user.connect("sim")
    wizard = user.open("Calibrate")
    user.click(wizard.next_button)
    wizard.protocol_step.form.editors["beep_s"].setValue(9)
    assert "must come before the arrow" in wizard.protocol_step.notice.text()
    assert not wizard.next_button.isEnabled()


@pytest.mark.parametrize("at", [3001, 5004, 7007])
def test_a_spike_of_one_sample_stays_visible_on_the_scope(qtbot, at):
    samples = np.zeros((64, 10_000))
    samples[32, at] = 100
    info = SourceInfo("spike", 1000.0, cap(64), (True,) * 64)
    source = SimpleNamespace(info=info, read=lambda now: Chunk(samples, np.arange(10_000) / 1000))
    acquisition, traces = Acquisition(source, Montage.suggested(info, samples)), Traces()
    acquisition.read(10.0)
    shown = ScopeSignal(acquisition, ViewFilter(band_hz=None))
    shown.catch_up()
    qtbot.addWidget(traces)
    traces.show()
    traces.draw(shown, [32], 10.0, 200.0)
    image = traces.picture.pixmap().toImage()
    above = round(0.4 * image.height())
    inked = [x for x in range(image.width()) if image.pixelColor(x, above) != image.pixelColor(0, 0)]
    assert inked
    assert inked == pytest.approx([at / 10_000 * image.width()] * len(inked), abs=2)


def test_the_scope_filters_pauses_marks_and_names_bad_channels(new_user, qtbot):
    user, samples = new_user(fast=False), noise(4)
    samples[0] += 80 * np.sin(2 * np.pi * 50 * np.arange(2500) / 250)
    samples[3] = 0
    with Amplifier(samples, 250, ["C3", "Cz", "C4", "Pz"], [(100, "769"), (600, "{odd}")]) as amplifier:
        user.connect("lsl")
        amplifier.play()
        scope = user.open("Scope").scope
        scope.band.setChecked(False)
        user.wait(lambda: len(scope.traces.markers) == 2)
        user.wait(
            lambda: "C3: mains hum" in scope.quality.details.text() and "Pz: flat" in scope.quality.details.text()
        )
        user.click(scope.pause)
        scope.refresh()
    (first_s, first), (second_s, second) = scope.traces.markers
    assert (first, second, first_s - second_s) == ("left", "{odd}", pytest.approx(2, abs=0.02))
    image = scope.traces.picture.pixmap().toImage()
    assert ORANGE.lower() in {image.pixelColor(x, 30 + y).name() for x in range(image.width()) for y in range(4)}

    def hum():
        scope.refresh()
        return signal.periodogram(scope.signal.history.newest(250)[0], 250)[1][50]

    frozen, loud = scope.signal.recent.end, hum()
    scope.notch.setCurrentText("50 Hz")
    assert hum() < loud / 100
    scope.reference.setCurrentText("common average")
    scope.channels.item(1).setCheckState(Qt.CheckState.Unchecked)
    scope.refresh()
    np.testing.assert_allclose(scope.signal.history.newest(250).sum(axis=0), 0, atol=1e-6)
    assert (len(scope.traces.names), scope.signal.recent.end) == (3, frozen)
