"""The warning beep. Without an audio device the run goes on without it."""

from contextlib import suppress
from typing import Any

import numpy as np
from PyQt6.QtCore import QBuffer, QIODevice

_RATE_HZ = 44100
_PITCH_HZ = 1000
_LENGTH_S = 0.07


class Tone:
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
        """Returns False if there is no audio device."""
        if self._sink is None:
            return False
        self._sink.stop()
        self._sound.seek(0)
        self._sink.start(self._sound)
        return True
