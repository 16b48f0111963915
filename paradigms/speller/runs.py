"""A run of the speller: one pick after another, on the page that is open."""

import json
from collections.abc import Iterator
from dataclasses import replace

from paradigms import markers
from paradigms.buttons.board import Board
from paradigms.buttons.choice_run import PROMPT, PROMPT_S, ROOM, ChoiceRun
from paradigms.paradigm import RunConditions, Step
from paradigms.scene import AMBER, BLUE, Scene, Shape, Text, Verbatim, message
from paradigms.script import Opening
from paradigms.speller.keyboard import HOME, PAUSED, Key, Keyboard
from paradigms.speller.settings import SpellerSettings

COPYING = "copying:"  # followed by the text that is to be copied
TOOK = "took:"  # followed by the number of the chosen button, or 0 for none
WRITTEN = "written:"  # followed by all of the run's messages, as JSON
SHOWN_S = 1.0  # how long a pick's result is shown
RESUME_KEY = "return"
_SIMULATED_TEXT = "HELLO"
_LINE = 26  # characters
_MOST_WRONG = 10  # so many wrong picks in a row end a copying run
_MOST_IDLE = 5  # so many picks of nothing in a row pause free writing


def board_of(keyboard: Keyboard, contrast_percent: int) -> Board:
    """Return the board with the labels of the keyboard's open page."""
    return Board(contrast_percent, tuple(key.label for key in keyboard.buttons()))


def message_lines(text: str, target: str = "") -> list[Shape]:
    """Return the end of the written text with a cursor, under the text that is to be copied, if any."""
    shown = (text if len(text) <= _LINE else f"…{text[1 - _LINE :]}") + "|"
    written = Text(Verbatim(shown), height=0.05, colour=BLUE, room=ROOM)
    if target:
        return [Text(Verbatim(target), (0.0, 0.08), 0.04, AMBER, ROOM), written]
    return [written]


class SpellerRun(ChoiceRun):
    """A feedback run of the speller, which ends after `n_picks` picks or when the subject chooses Finish.

    Copying also ends when the text is complete, or after 10 wrong picks in a row. Free writing pauses after 5 picks of
    nothing in a row.
    """

    def __init__(self, protocol: SpellerSettings, n_picks: int, conditions: RunConditions, opening: Opening) -> None:
        super().__init__(protocol, (), "feedback", n_picks, conditions.seed, opening, guided=False)
        past = (run["speller"] for run in conditions.past() if "speller" in run)
        self._keyboard = protocol.keyboard(text for run in past if not run["copied"] for text in run["messages"])
        self._settings = protocol
        self._target = protocol.text_to_copy
        self._resumed = False
        self._misses = 0
        if conditions.simulated and not self._target:  # it has no will of its own
            self._target = "".join(s for s in _SIMULATED_TEXT if s in protocol.letters) or protocol.letters[0]

    def press(self, key: str) -> None:
        """End a pause. `key` is not checked, because the protocol lists only one key, Return."""
        self._resumed = True

    def closing(self) -> Scene:
        return message("Run finished", Verbatim(self._keyboard.text) or "Thank you.")

    def trial(self, cue: str) -> Iterator[Step]:
        keyboard = self._keyboard
        if keyboard.page == PAUSED:
            yield from self._pause()
        wanted = keyboard.towards(self._target) if self._target else None
        self.in_trial = True
        self._board = board = board_of(keyboard, self._protocol.contrast_percent)
        self._middle = message_lines(keyboard.text, self._target)
        asked = [f"{PROMPT}{wanted}", COPYING + self._target] if wanted else []
        yield from self.show(board.scene(*self._middle, marked=wanted or 0), PROMPT_S, markers.TRIAL_START, *asked)
        yield from self._flash(wanted)
        chosen = yield from self._choose(wanted)
        key = keyboard.press(chosen) if chosen else Key("")
        missed = chosen != wanted if wanted else not chosen
        self._misses = self._misses + 1 if missed else 0
        if not wanted and self._misses >= _MOST_IDLE:
            keyboard.page = PAUSED
        if key.action == "finish" or (wanted and (keyboard.text == self._target or self._misses >= _MOST_WRONG)):
            self.to_do = []
            self.tally.planned = self.tally.done
        spoken = {"speak": keyboard.text.strip(), "phrase": key.value}.get(key.action, "")
        codes = [f"{TOOK}{chosen}", WRITTEN + json.dumps([*keyboard.cleared, keyboard.text], ensure_ascii=False)]
        if spoken:
            codes.append(markers.CHOSEN + spoken)
        scene = replace(board.scene(*message_lines(keyboard.text, self._target), marked=chosen), speech=spoken)
        yield from self.show(scene, SHOWN_S, *codes, markers.TRIAL_END)

    def _pause(self) -> Iterator[Step]:
        """Show no flashes until the pause is over or Return is pressed. Return also opens the speller's main page."""
        until = self.now + self._settings.pause_s
        self._resumed = False
        while self.now < until and not self._resumed:
            yield Step(
                message("Paused", Verbatim(self._keyboard.text), "To write again, look at “Go on” when it flashes.")
            )
        if self._resumed:
            self._keyboard.page = HOME
