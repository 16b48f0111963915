"""The speller's pages, and what they write."""

import string

import pytest

from app.errors import AppError
from app.sessions.protocols import presets, protocol_from
from paradigms.paradigm import RunConditions
from paradigms.speller.keyboard import PAUSED
from tests.paradigms.playing import TICK_S, play

SPELLER = presets()["speller"]


def press(keyboard, *labels):
    for label in labels:
        keyboard.press([key.label for key in keyboard.buttons()].index(label) + 1)
    return keyboard.text


def picks_to_write(keyboard, text):
    for count in range(200):
        if keyboard.text == text:
            return count
        keyboard.press(keyboard.towards(text))
    raise AssertionError(keyboard.text)


def test_every_letter_and_the_space_are_two_picks_away_and_a_digit_three():
    assert {picks_to_write(SPELLER.keyboard(), sign) for sign in string.ascii_uppercase + " "} == {2}
    assert picks_to_write(SPELLER.keyboard(), "7") == 3


def test_undo_takes_back_a_letter_a_phrase_and_a_clearing():
    keyboard = SPELLER.keyboard()
    assert press(keyboard, "ABCDEFG", "A", "Phrases", "Needs", "Water", "More", "Clear") == ""
    assert [press(keyboard, "Undo") for _ in range(4)] == ["A Water ", "A", "", ""]
    press(keyboard, "ABCDEFG", "B", "Phrases", "Needs")
    assert picks_to_write(keyboard, "A") == 4


def test_it_completes_the_word_that_this_person_uses_most():
    keyboard = SPELLER.keyboard(["MARIA IS HERE", "MARKET", "CALL MARIA"])
    assert press(keyboard, "HIJKLMN", "M", "MARIA") == "MARIA "
    assert SPELLER.keyboard().buttons()[4].label == ""


def test_a_pause_stops_the_flashes_until_it_is_over_or_the_key_is_pressed():
    for press_at_s, first_flash_s in ((None, 33), (10, 12)):
        run = SPELLER.changed(instruction_s=0.0).runs("feedback", RunConditions())[0]
        press(run._keyboard, "More", "Pause")
        now = 0.0
        while not run.step(now := now + TICK_S, []).timeline:
            if now == press_at_s:
                run.press("return")
        assert (round(now), run._keyboard.page == PAUSED) == (first_flash_s, press_at_s is None)


@pytest.mark.parametrize(
    ("values", "words"),
    [({"phrases": "Water, Food"}, "a colon"), ({"copy_text": "é"}, "letters lack"), ({"letters": "AA"}, "once")],
)
def test_bad_settings_are_named(values, words):
    with pytest.raises(AppError, match=words):
        protocol_from({"paradigm": "speller"} | values, "It")


def test_the_flashes_do_not_go_on_for_somebody_who_picks_nothing():
    play(copying := SPELLER.changed(copy_text="A", max_rounds=2).runs("feedback", RunConditions())[0])
    play(free := SPELLER.changed(feedback_trials=5, max_rounds=2).runs("feedback", RunConditions())[0])
    assert (copying.tally.done, free._keyboard.page) == (10, PAUSED)
