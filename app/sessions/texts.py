"""Translate the texts on the subject's screen, and keep the lab's own wordings in the home's `texts.json`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Literal

from app.errors import USER_ERRORS, AppError
from app.sessions.files import parse_json, write_json
from app.sessions.protocols import resource
from paradigms.scene import Phrase, Scene, Text, Verbatim

Language = Literal["en", "de", "es", "fr", "pt", "tr", "zh"]
LANGUAGES: dict[Language, str] = {
    "en": "English",
    "de": "German",
    "es": "Spanish",
    "fr": "French",
    "pt": "Portuguese",
    "tr": "Turkish",
    "zh": "Chinese",
}
TEXTS_FORMAT = 1
MAX_LENGTH = 120
_FILE = "texts.json"
_PLACE = re.compile(r"\{(\w+)\}")


@cache
def built_in(language: Language) -> dict[str, str]:
    """Return Rolandic's own translations into a language, by the English text. A name in braces stands for a value."""
    return {text: text for text in built_in("de")} if language == "en" else resource(f"texts/{language}")


def _stored(home: Path) -> dict[str, object]:
    path = home / _FILE
    return parse_json(path.read_bytes(), str(path), TEXTS_FORMAT) if path.exists() else {}


def own_texts(home: Path, language: Language) -> dict[str, str]:
    """Return the texts that the lab has reworded in a language, by the English text. Raises if the file is damaged."""
    texts = _stored(home).get(language)
    return {key: text for key, text in texts.items() if isinstance(text, str)} if isinstance(texts, dict) else {}


def save_texts(home: Path, language: Language, texts: Mapping[str, str]) -> None:
    """Replace the lab's own wordings in a language by those of `texts` that differ from the built-in translations.

    `texts` are keyed by the English text. A text that is empty or left out goes back to the built-in text. Raises
    `AppError` if a text is too long, or has a name in braces that its English text lacks.
    """
    tidy = {key: " ".join(text.split()) for key, text in texts.items()}
    own = {key: text for key, text in tidy.items() if text not in ("", built_in(language).get(key))}
    for key, text in own.items():
        known = _PLACE.findall(key)
        if unknown := sorted(set(_PLACE.findall(text)) - set(known)):
            can = f"It can have {', '.join(f'{{{name}}}' for name in known)}." if known else "It has no values."
            raise AppError(f"“{text}” has {{{unknown[0]}}}, which stands for nothing. {can}")
        if len(text) > MAX_LENGTH:
            raise AppError(f"“{text[:30]}…” is too long for one line. It can have {MAX_LENGTH} characters.")
    home.mkdir(parents=True, exist_ok=True)
    write_json(home / _FILE, _stored(home) | {"format_version": TEXTS_FORMAT, language: own})


class Wording:
    """A translator of scenes into the subject's language, with the lab's own wordings.

    A text that has no translation, such as a button's own label, stays as it is.
    """

    def __init__(self, language: Language = "en", home: Path | None = None) -> None:
        self._texts = {} if language == "en" else dict(built_in(language))
        with suppress(*USER_ERRORS):  # a damaged file must not stop a run; the editor of the texts reports it
            if home:
                self._texts |= own_texts(home, language)
        self._last = (Scene(), Scene())

    def __call__(self, scene: Scene) -> Scene:
        """Return the scene with each text translated, and fitted to its place."""
        given, worded = self._last
        if scene is not given:
            shapes = (self._worded(shape) if isinstance(shape, Text) else shape for shape in scene.shapes)
            worded = replace(scene, shapes=tuple(shapes))
            self._last = (scene, worded)
        return worded

    def _worded(self, shape: Text) -> Text:
        text = self.say(shape.text)
        return (shape if text == shape.text else replace(shape, text=text)).fitted()

    def say(self, text: str) -> str:
        """Return one text translated. A `Phrase` has its values translated too, and a `Verbatim` text is kept."""
        if isinstance(text, Verbatim):
            return text
        if not isinstance(text, Phrase):
            return self._texts.get(text, text)
        values = {
            name: self.say(value) if isinstance(value, str) else str(value) for name, value in text.values.items()
        }
        return _PLACE.sub(lambda place: values.get(place[1], place[0]), self._texts.get(text.template, text.template))
