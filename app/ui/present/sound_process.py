"""The child process that beeps and speaks. Qt Multimedia and Qt's speech must load only in this process.

Each line on standard input is a request in JSON: ["beep", deadline] or ["say", text, language]. The process answers
each with a line, "no" if the computer cannot play it and "yes" otherwise.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from PyQt6.QtCore import QBuffer, QCoreApplication, QIODevice, QLocale, QObject

from app.ui.signals import Signal

_RATE_HZ = 44100
_PITCH_HZ = 1000
_LENGTH_S = 0.07


class Beep:
    """The warning beep, a 1 kHz tone of 70 ms. Without an audio device, a run goes on without the tone."""

    def __init__(self) -> None:
        self._sink: Any = None
        self._sound = QBuffer()
        count = round(_LENGTH_S * _RATE_HZ)
        wave = np.hanning(count) * np.sin(2 * np.pi * _PITCH_HZ * np.arange(count) / _RATE_HZ)
        self._sound.setData((10000 * wave).astype("<i2").tobytes())
        self._sound.open(QIODevice.OpenModeFlag.ReadOnly)
        # Qt Multimedia does not load where the system has no sound libraries.
        with suppress(ImportError):
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices

            layout = QAudioFormat()
            layout.setSampleRate(_RATE_HZ)
            layout.setChannelCount(1)
            layout.setSampleFormat(QAudioFormat.SampleFormat.Int16)
            if not QMediaDevices.defaultAudioOutput().isNull():
                self._sink = QAudioSink(layout)

    def play(self) -> bool:
        """Start playing the beep and return True, or return False if there is no audio device."""
        if self._sink is None:
            return False
        self._sink.stop()
        self._sound.seek(0)
        self._sink.start(self._sound)
        return True


class Voice:
    """Text-to-speech through Qt, where the system has a voice."""

    def __init__(self) -> None:
        self._speech: Any = None
        with suppress(ImportError):  # Qt's speech does not load where the system has no sound libraries
            from PyQt6.QtTextToSpeech import QTextToSpeech

            if engines := [name for name in QTextToSpeech.availableEngines() if name != "mock"]:
                self._speech = QTextToSpeech(engines[0])

    def say(self, text: str, language: str) -> bool:
        """Start speaking a text, and return whether the system has any voice.

        A voice of the given language, such as "de", is used if there is one. Otherwise the voice stays as it was.
        """
        if self._speech is None or not (locales := self._speech.availableLocales()):
            return False
        wanted = QLocale(language).language()
        if locale := next((locale for locale in locales if locale.language() == wanted), None):
            self._speech.setLocale(locale)
        self._speech.say(text.lower())  # capitals would be spelled out
        return True


class _SoundServer(QObject):
    """An object that plays each request from standard input on Qt's thread, and prints the answer."""

    asked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._beep = Beep()
        self.asked.connect(self._play)

    @cached_property
    def _voice(self) -> Voice:
        return Voice()

    def _play(self, line: str) -> None:
        kind, *values = json.loads(line)
        if kind == "say":
            played = self._voice.say(*values)
        elif time.perf_counter() > values[0]:
            played = True  # the beep is too late and is left out. A "no" would ring the system's bell instead
        else:
            played = self._beep.play()
        print("yes" if played else "no", flush=True)

    def read_requests(self) -> None:
        """Pass each line of standard input to Qt's thread, and end the process when the main process has gone."""
        for line in sys.stdin:
            self.asked.emit(line)
        os._exit(0)  # the parent has gone


if __name__ == "__main__":
    app = QCoreApplication(["rolandic"])
    server = _SoundServer()
    threading.Thread(target=server.read_requests, daemon=True).start()
    app.exec()
