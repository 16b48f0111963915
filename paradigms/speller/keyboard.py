"""The speller's pages, and the message that its buttons write."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from paradigms.buttons.board import N_BUTTONS
from paradigms.scene import Verbatim

PER_PAGE = N_BUTTONS - 1  # the last button leads back
LETTER_PAGES = 4
SPACE = "_"  # as it is written in the settings
HOME, PAUSED = "home", "paused"
Action = Literal["none", "open", "type", "phrase", "complete", "undo", "speak", "clear", "pause", "finish"]
_WORD = re.compile(r"[^\W\d_]{3,}")


class Key(NamedTuple):
    """One button of a speller's page: its label, and what choosing it does."""

    label: str
    action: Action = "none"
    value: str = ""  # the page that it opens, or the text that it writes


_BLANK = Key("")


def _page(keys: Sequence[Key]) -> list[Key]:
    """Return the eight buttons of a page: these keys, blanks in the free places, and Back."""
    return [*keys, *[_BLANK] * (PER_PAGE - len(keys)), Key("Back", "open", HOME)]


def _groups(signs: str) -> list[str]:
    """Split letters or signs into groups that each fill one page."""
    return [signs[start : start + PER_PAGE] for start in range(0, len(signs), PER_PAGE)]


def _opener(group: str) -> Key:
    """Return the key that opens the page of a group of letters or signs."""
    return Key(Verbatim(group), "open", f"signs {group}")


def _typing(sign: str) -> Key:
    """Return the key that writes one letter or sign."""
    return Key("Space", "type", " ") if sign == SPACE else Key(Verbatim(sign), "type", sign)


class Keyboard:
    """The state of the speller: its pages of buttons, the page that is open, and the text written so far."""

    def __init__(
        self, letters: str, signs: str, phrases: Mapping[str, Sequence[str]], said: Iterable[str] = ()
    ) -> None:
        """Lay out the pages. `said` are the person's earlier messages, whose words are offered as completions."""
        self.page = HOME
        self.text = ""
        self.cleared: list[str] = []  # the messages that were cleared, oldest first
        self._before: list[tuple[str, list[str]]] = []  # `text` and `cleared` before each change, for Undo
        self._known = [*(phrase for page in phrases.values() for phrase in page), *said]
        self._letters = [*map(_opener, _groups(letters)), *[_BLANK] * LETTER_PAGES][:LETTER_PAGES]
        more = [Key("Speak", "speak"), Key("Pause", "pause"), Key("Clear", "clear"), Key("Finish", "finish")]
        self._pages = {
            "more": _page([*more, *map(_opener, _groups(signs))]),
            "phrases": _page([Key(Verbatim(title), "open", f"phrases {title}") for title in phrases]),
            PAUSED: [_BLANK, Key("Go on", "open", HOME), *[_BLANK] * (N_BUTTONS - 2)],
            **{_opener(group).value: _page([*map(_typing, group)]) for group in (*_groups(letters), *_groups(signs))},
            **{f"phrases {t}": _page([Key(Verbatim(p), "phrase", p) for p in own]) for t, own in phrases.items()},
        }

    def buttons(self, page: str | None = None) -> list[Key]:
        """Return the eight keys of the open page, or of the named page, clockwise from the top left."""
        if (page := page or self.page) != HOME:
            return self._pages[page]
        offer = Key(Verbatim(word), "complete", word) if (word := self._completion()) else _BLANK
        return [
            *self._letters,
            offer,
            Key("Undo", "undo"),
            Key("Phrases", "open", "phrases"),
            Key("More", "open", "more"),
        ]

    @property
    def _begun(self) -> str:
        """The last word of the text, as far as it is written. It is empty after a space."""
        return self.text.rpartition(" ")[2]

    def _completion(self) -> str:
        """Return, in capitals, the most used word that begins like the unfinished word, or "" if there is none.

        The words come from the phrases and from all that was written before, and have at least three letters. Of words
        that were used equally often, the latest wins.
        """
        finished = " ".join([*self._known, *self.cleared, self.text.removesuffix(self._begun)])
        words = [word for word in _WORD.findall(finished.upper()) if word.startswith(self._begun.upper())]
        return Counter(reversed(words)).most_common(1)[0][0] if words and self._begun else ""

    def press(self, button: int) -> Key:
        """Carry out a button of the open page, counted from 1, and return its key."""
        key = self.buttons()[button - 1]
        spaced = f"{self.text} " if self._begun else self.text
        written = {
            "type": self.text + key.value,
            "phrase": f"{spaced}{key.value} ",
            "complete": f"{self.text.removesuffix(self._begun)}{key.value} ",
            "clear": "",
        }
        if key.action in written and written[key.action] != self.text:
            self._before.append((self.text, self.cleared))
            if key.action == "clear":
                self.cleared = [*self.cleared, self.text]
            self.text = written[key.action]
        elif key.action == "undo" and self._before:
            self.text, self.cleared = self._before.pop()
        if key.action == "open":
            self.page = key.value
        elif key.action == "pause":
            self.page = PAUSED
        elif key.action != "none":
            self.page = HOME
        return key

    def towards(self, target: str) -> int:
        """Return the button to choose next in order to write `target` letter by letter, undoing what is wrong."""
        if target.startswith(self.text) and target != self.text:
            wanted = ("type", target[len(self.text)])
        else:
            wanted = ("undo", "")

        def way(page: str) -> int | None:
            keys = list(enumerate(self.buttons(page), 1))
            direct = (button for button, key in keys if (key.action, key.value) == wanted)
            below = (button for button, key in keys if key.action == "open" and key.value != HOME and way(key.value))
            return next(direct, None) or next(below, None)

        if button := way(self.page):
            return button
        return [key.value for key in self.buttons()].index(HOME) + 1
