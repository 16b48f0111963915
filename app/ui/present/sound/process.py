"""The process that beeps and speaks. It answers each request on standard input with a line: yes, or no."""

import json
import os
import sys
import threading
import time
from functools import cached_property

from PyQt6.QtCore import QCoreApplication, QObject

from app.ui.present.sound.tone import Tone
from app.ui.present.sound.voice import Voice
from app.ui.signals import Signal


class _Player(QObject):
    asked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._tone = Tone()
        self.asked.connect(self._play)

    @cached_property
    def _voice(self) -> Voice:
        return Voice()

    def _play(self, line: str) -> None:
        kind, *values = json.loads(line)
        played = self._voice.say(*values) if kind == "say" else time.perf_counter() > values[0] or self._tone.play()
        print("yes" if played else "no", flush=True)

    def read_requests(self) -> None:
        for line in sys.stdin:
            self.asked.emit(line)
        os._exit(0)  # the parent has gone


if __name__ == "__main__":
    app, player = QCoreApplication(["rolandic"]), _Player()
    threading.Thread(target=player.read_requests, daemon=True).start()
    app.exec()
