"""The beep and speech, played by a process of their own.

Qt holds Python's interpreter for seconds while it loads a voice or an audio device. In this process that would stop
the engine and the outputs' beat.
"""

import json
import math
import sys
from collections.abc import Callable

from PyQt6.QtCore import QObject, QProcess
from PyQt6.QtWidgets import QApplication

from app.ui.signals import Signal
from devices.source import host_time

NO_VOICE = "This computer has no voice that Qt can use, so messages are shown and not spoken."
_BEEP_PATIENCE_S = 0.2  # a later beep would mislead the subject


class SoundPlayer(QObject):
    lacks_voice = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._process = QProcess(self)
        self._process.setStandardErrorFile(QProcess.nullDevice())
        self._process.readyReadStandardOutput.connect(self._read_answers)
        self._process.finished.connect(self._answer_no)
        self._process.errorOccurred.connect(self._answer_no)
        self._waiting: list[Callable[[bool], object]] = []  # each is told whether its request could be played

    def prepare(self) -> None:
        """Start the process, so that the first beep comes in time."""
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._process.start(sys.executable, ["-P", "-m", "app.ui.present.sound_process"])

    def beep(self) -> None:
        self._ask(_ring_bell_unless, "beep", host_time() + _BEEP_PATIENCE_S)

    def test_beep(self, then: Callable[[bool], object]) -> None:
        """Beep as soon as that can be done. `then` is told whether there is an audio device."""

        def answered(played: bool) -> None:
            _ring_bell_unless(played)
            then(played)

        self._ask(answered, "beep", math.inf)

    def say(self, text: str, language: str) -> None:
        def answered(spoken: bool) -> None:
            if not spoken:
                self.lacks_voice.emit()

        self._ask(answered, "say", text, language)

    def _ask(self, then: Callable[[bool], object], *request: object) -> None:
        self._waiting.append(then)
        self.prepare()
        self._process.write(json.dumps(request).encode() + b"\n")

    def _read_answers(self) -> None:
        while self._process.canReadLine():
            answer = self._process.readLine().data().strip()
            if answer in (b"yes", b"no") and self._waiting:  # a library may print something else
                self._waiting.pop(0)(answer == b"yes")

    def _answer_no(self) -> None:
        waiting = self._waiting
        self._waiting = []
        for then in waiting:
            then(False)

    def close(self) -> None:
        self._waiting = []
        self._process.kill()
        self._process.waitForFinished()


def _ring_bell_unless(played: bool) -> None:
    if not played:
        QApplication.beep()
