"""The subject's screen in each language."""

import re

import pytest

from app.errors import AppError
from app.sessions.protocols import presets
from app.sessions.texts import LANGUAGES, Wording, built_in, own_texts, save_texts
from app.settings import parse_device
from paradigms.protocol.abilities import MovementRun
from paradigms.scene import Phrase, Text, Verbatim, message
from tests.support.simulation import SHORT, SMALL, demo, record, short_run, train

TRANSLATED = [language for language in LANGUAGES if language != "en"]


def untranslated(scenes, own=()):
    """Return the templates and values in the scenes' texts that have words, but are in no catalogue."""
    missing, texts = set(), {shape.text for scene in scenes for shape in scene.shapes if isinstance(shape, Text)}
    while texts:
        text = texts.pop()
        if isinstance(text, Verbatim):
            continue
        if isinstance(text, Phrase):
            texts |= {value for value in text.values.values() if isinstance(value, str)}
            text = text.template
        if re.search("[A-Za-z]{2}", re.sub(r"{\w+}", "", text)) and text not in built_in("en") and text not in own:
            missing.add(text)
    return missing - {"abc"}  # a task's icon


@pytest.mark.parametrize("language", TRANSLATED)
def test_each_language_has_every_text_with_the_same_values(language):
    assert built_in(language).keys() == built_in("en").keys()
    for english, text in built_in(language).items():
        assert sorted(re.findall(r"{\w+}", text)) == sorted(re.findall(r"{\w+}", english)), english


@pytest.mark.parametrize("preset", presets())
def test_all_instructions_have_a_picture_and_are_in_the_catalogue(preset):
    protocol = presets()[preset]
    for phase in ("calibration", "feedback", *(["movement"] if protocol.provides(MovementRun) else [])):
        assert protocol.examples(phase)
        assert not untranslated(protocol.opening(phase, 0).pages, getattr(protocol, "labels", ()))


@pytest.mark.parametrize(
    ("protocol", "decoder"),
    [
        (SHORT["imagery"].changed(feedback_runs=2, break_s=1.0, eyes_open_s=5.0, eyes_closed_s=5.0), "csp"),
        (SHORT["flash"], "erp"),
        (demo("robot-demo", room_limit_s=3.0, instruction_s=0.0), "tracker"),
        (SHORT["self-paced"], "tracker"),
    ],
    ids=lambda value: getattr(value, "paradigm", ""),
)
def test_all_that_a_session_shows_is_in_the_catalogue(station, monkeypatch, protocol, decoder):
    station.connect(parse_device(SMALL))
    train(station, [short_run(protocol.kind)], SHORT[protocol.kind], decoder)
    shown = set()
    monkeypatch.setattr(Wording, "__call__", lambda _, scene: shown.add(scene) or scene)
    for phase in ("practice", "feedback", *(["baseline"] if protocol.eyes_open_s else [])):
        record(station, phase, protocol)
    assert len(shown) > 5
    assert not untranslated(shown, getattr(protocol, "labels", ()))


def test_values_are_filled_in_and_a_long_text_is_made_to_fit(tmp_path):
    save_texts(tmp_path, "de", {"Break": "Pause " * 19, "Paused": built_in("de")["Paused"]})
    assert list(own_texts(tmp_path, "de")) == ["Break"]
    given = message("Break", Phrase("{hits} of {count} recognised.", hits=3, count=4), "{own}")
    title, *lines = Wording("de", tmp_path)(given).shapes
    assert [line.text for line in lines] == ["3 von 4 erkannt.", "{own}"]
    assert title.height < given.shapes[0].height / 2


def test_a_damaged_file_of_texts_stops_no_run_and_is_not_overwritten(tmp_path):
    (tmp_path / "texts.json").write_text("{")
    assert Wording("de", tmp_path).say("Break") == "Pause"
    with pytest.raises(AppError, match=r"texts\.json"):
        save_texts(tmp_path, "de", {"Break": "Rast"})
    assert (tmp_path / "texts.json").read_text() == "{"
