"""Speech through Qt, where the system has a voice."""

from contextlib import suppress
from typing import Any

from PyQt6.QtCore import QLocale


class Voice:
    def __init__(self) -> None:
        self._speech: Any = None
        with suppress(ImportError):  # it does not load where the system has no sound libraries
            from PyQt6.QtTextToSpeech import QTextToSpeech

            if engines := [name for name in QTextToSpeech.availableEngines() if name != "mock"]:
                self._speech = QTextToSpeech(engines[0])

    def say(self, text: str, language: str) -> bool:
        """In a voice of that language, or else the system's own. Returns whether there is any."""
        if self._speech is None or not (locales := self._speech.availableLocales()):
            return False
        wanted = QLocale(language).language()
        if locale := next((locale for locale in locales if locale.language() == wanted), None):
            self._speech.setLocale(locale)
        self._speech.say(text.lower())  # capitals would be spelled out
        return True
