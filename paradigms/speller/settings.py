"""The speller's settings: its letters and its pages of phrases."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from paradigms.buttons.choice import BoardProtocol
from paradigms.protocol.settings import LINES
from paradigms.speller.keyboard import LETTER_PAGES, PER_PAGE, SPACE, Keyboard

_SIGN_PAGES = 3
_LONGEST_PHRASE = 30
_FULL_WIDTH = {0xFF1A: ":", 0xFF0C: ","}  # as a Chinese keyboard gives them
_PHRASES = """Answers: Yes, No, Maybe, I do not know, Thank you, Please repeat
Needs: Water, Food, Toilet, Turn me, Call the nurse, I want to sleep
Feelings: Pain, Cold, Hot, Tired, I am fine, I am worried"""


def parse_phrases(text: str) -> dict[str, list[str]]:
    """Return each page's phrases by its title, from lines such as `Needs: Water, Food`.

    Raises ValueError if a line has another form, or if the phrases or the pages do not fit on the board.
    """
    pages: dict[str, list[str]] = {}
    for line in filter(str.strip, text.splitlines()):
        title, colon, listed = (part.strip() for part in line.translate(_FULL_WIDTH).partition(":"))
        phrases = [phrase.strip() for phrase in listed.split(",") if phrase.strip()]
        if not (title and colon and 0 < len(phrases) <= PER_PAGE) or title in pages:
            raise ValueError(
                f"“{line[:30]}” needs a title of its own, a colon, and 1 to {PER_PAGE} phrases between commas"
            )
        if len(longest := max((title, *phrases), key=len)) > _LONGEST_PHRASE:
            raise ValueError(f"“{longest[:_LONGEST_PHRASE]}…” has more than {_LONGEST_PHRASE} characters")
        pages[title] = phrases
    if len(pages) > PER_PAGE:
        raise ValueError(f"there is room for {PER_PAGE} pages of phrases")
    return pages


class SpellerSettings(BoardProtocol):
    """The settings of the speller: its letters, signs and phrases, and the text to copy."""

    paradigm: Literal["speller"] = "speller"
    copy_text: str = Field(
        "", max_length=80, title="Text to copy", description="Empty, the subject writes freely, and is not scored."
    )
    letters: str = Field(
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.",
        min_length=1,
        max_length=LETTER_PAGES * PER_PAGE,
        title="Letters",
        description="Up to 28, each two picks away. _ is the space.",
    )
    signs: str = Field(
        "0123456789?!,", max_length=_SIGN_PAGES * PER_PAGE, title="Further signs", description="Up to 21, under More."
    )
    phrases: str = Field(
        _PHRASES,
        title="Phrases",
        description="A page on each line: its title, a colon, and up to seven phrases.",
        json_schema_extra=LINES,
    )
    pause_s: float = Field(
        30.0, ge=5, le=900, title="A pause lasts", description="Then it flashes once, to ask whether to go on."
    )

    @field_validator("phrases")
    @classmethod
    def _are_pages(cls, text: str) -> str:
        parse_phrases(text)
        return text

    @model_validator(mode="after")
    def _the_text_can_be_written(self) -> Self:
        every = self.letters + self.signs
        if len(set(every)) < len(every) or not every.isprintable() or " " in every:
            raise ValueError(f"each of the letters and signs must come once, and the space is written {SPACE}")
        if lacking := sorted(set(self.text_to_copy) - set(every.replace(SPACE, " "))):
            raise ValueError(f"the text to copy (copy_text) has {' '.join(lacking)}, which the letters lack")
        return self

    @property
    def text_to_copy(self) -> str:
        """The text to copy, with a capital in place of each letter that the keyboard lacks in lower case."""
        every = self.letters + self.signs
        return "".join(sign if sign in every else sign.upper() for sign in self.copy_text.strip())

    def keyboard(self, said: Iterable[str] = ()) -> Keyboard:
        """Return a new keyboard with these settings, which completes the words of the messages in `said`."""
        return Keyboard(self.letters, self.signs, parse_phrases(self.phrases), said)
