"""From a trained model to its use, by clicking."""

import threading
from contextlib import closing

from app.ui.present.voice import Voice
from devices.senders import OscLine
from paradigms.speller.keyboard import Keyboard
from tests.receivers import OscReceiver
from tests.simulation import SHORT, short_run

DEVICE = {"skill": 1, "channels": 8, "sfreq_hz": 128}


def test_the_affected_hand_is_trained_and_then_works_a_switch_over_osc(user):
    user.add_subject(affected_side="left")
    user.connect("sim", **DEVICE)
    user.calibrate("graz-hand", calibration_runs=1, calibration_trials=24, end_s=5.0)
    assert user.station.model.decoder.layout.classes == ("left", "rest")
    page = user.open("Feedback")
    user.choose(page.paradigm, "switch")
    page.form.set_values(page.form.values() | {"threshold_rest_s": 30, "feedback_trials": 5, "use_s": 25})
    assert user.station.outputs is None
    with closing(OscReceiver()) as receiver:
        user.click(page.outputs_button)
        page.dialog.forms[OscLine].set_values(receiver.line.model_dump())
        user.click(page.dialog.test_buttons[OscLine])
        assert receiver.until("test") == [("test", [])]
        page.dialog.on[OscLine].setChecked(True)
        user.click(page.dialog.save_button)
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
    monkeypatch.setattr(Voice, "say", lambda _, *given: spoken.append(given) or False)
    monkeypatch.setattr(Keyboard, "towards", lambda *_: next(way))
    user.add_subject(language="de")
    user.connect("sim", **DEVICE)
    user.station.train([short_run("flash")], SHORT["flash"], "erp")
    page = user.open("Feedback")
    user.choose(page.paradigm, "speller")
    page.form.editors["phrases"].setText("Antworten: Ja, Nein\nBedarf: Wasser")
    user.click(page.start_button)
    assert "Written: “Wasser”" in user.await_feedback().outcome.text()
    assert (spoken, "no voice" in user.warnings[0]) == ([("Wasser", "de")], True)
