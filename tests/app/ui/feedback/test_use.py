"""From a trained model to its use, by clicking."""

import sys
import threading
from contextlib import closing

from app.ui.present.sound_player import SoundPlayer
from devices.outputs.osc_and_serial import OscLine
from paradigms.speller.keyboard import Keyboard
from tests.support.devices.receivers import OscReceiver
from tests.support.simulation import SHORT, short_run, train

DEVICE = {"skill": 1, "channels": 8, "sfreq_hz": 128}


def test_the_affected_hand_is_trained_and_then_works_a_switch_over_osc(user):
    user.add_subject(affected_side="left")
    user.connect("sim", **DEVICE)
    user.calibrate("graz-hand", calibration_runs=1, calibration_trials=24, end_s=5.0)
    assert user.station.state.model.decoder.layout.classes == ("left", "rest")
    page = user.open("Feedback")
    user.choose(page.paradigm, "switch")
    page.form.set_values(page.form.values() | {"threshold_rest_s": 30, "feedback_trials": 5, "use_s": 25})
    assert user.station.state.outputs is None
    with closing(OscReceiver()) as receiver:
        user.click(page.outputs_button)
        page.dialog.forms[OscLine].set_values(receiver.line.model_dump())
        user.click(page.dialog.test_buttons[OscLine])
        assert receiver.until("test") == [("test", [])]
        page.dialog.on[OscLine].setChecked(True)
        assert "OSC gives 0" in page.dialog.numbers.text()
        user.click(page.dialog.save_button)
        user.wait(page.dialog.isHidden)
        assert str(receiver.line) in page.outputs.text()
        user.click(page.start_button)
        heard = []
        listener = threading.Thread(target=lambda: heard.extend(receiver.until("decision")))
        listener.start()
        assert "The switch is usable" in user.await_feedback().outcome.text()
        listener.join()
    assert heard[-1] == ("decision", ["switch", 0])


def test_the_speller_speaks_a_phrase(user, monkeypatch):
    spoken, way = [], iter([7, 2, 1, 8, 4])  # Phrases, Needs, Water, More, Finish
    say = SoundPlayer.say
    monkeypatch.setattr(SoundPlayer, "say", lambda sound, *given: spoken.append(given) or say(sound, *given))
    # Speech in this process would stop the outputs' heartbeat.
    monkeypatch.setattr("app.ui.present.sound_process.Voice.__init__", None)
    monkeypatch.setattr(Keyboard, "towards", lambda *_: next(way))
    user.add_subject(language="de")
    user.connect("sim", **DEVICE)
    train(user.station, [short_run("flash")], SHORT["flash"], "erp")
    page = user.open("Feedback")
    user.choose(page.paradigm, "speller")
    page.form.editors["phrases"].setText("Antworten: Ja, Nein\nBedarf: Wasser")
    user.acknowledge(page.warning)
    user.click(page.start_button)
    assert "Written: “Wasser”" in user.await_feedback().outcome.text()
    assert spoken == [("Wasser", "de")]
    user.wait(lambda: not user.window.shared.presenter.sound._waiting)
    assert "PyQt6.QtTextToSpeech" not in sys.modules
