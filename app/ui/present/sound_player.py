"""Ask the sound process to beep or to speak.

Qt holds Python's interpreter lock for seconds while it loads a voice or an audio device. In the main process that would
stop the engine and the outputs' heartbeat.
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
    """The main process's handle on the sound process, to which it sends requests without waiting."""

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
        """Start the sound process if it is not running, so that the first beep comes in time."""
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._process.start(sys.executable, ["-P", "-m", "app.ui.present.sound_process"])

    def beep(self) -> None:
        """Play the warning beep, unless it would come over 0.2 s late. Without audio, ring the system's bell."""
        self._ask(_ring_bell_unless, "beep", host_time() + _BEEP_PATIENCE_S)

    def test_beep(self, then: Callable[[bool], object]) -> None:
        """Play the beep however late it comes, and then call `then` with whether there is an audio device."""

        def answered(played: bool) -> None:
            _ring_bell_unless(played)
            then(played)

        self._ask(answered, "beep", math.inf)

    def say(self, text: str, language: str) -> None:
        """Speak a text in a language, such as "de". Emit `lacks_voice` if the computer has no voice."""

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
        """Tell every waiting request that it was not played, because the sound process has failed or ended."""
        waiting = self._waiting
        self._waiting = []
        for then in waiting:
            then(False)

    def close(self) -> None:
        """End the sound process, and drop the requests that are waiting."""
        self._waiting = []
        self._process.kill()
        self._process.waitForFinished()


def _ring_bell_unless(played: bool) -> None:
    if not played:
        QApplication.beep()
