"""A recording played back as a device. Its own events cue the paradigm."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from devices.errors import RecordingError
from devices.readers import READERS, read_recording
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import MAX_SFREQ_HZ, Recording
from devices.source import Chunk, Device, Floats, Marker, Source, SourceInfo

_PLAY = ("32769", "resume")
_IDLE = ("32770", "pause")
_CUES = ("769", "770", "771", "772", "780", "relax", "cube", "subtraction", "words")


class ReplayDevice(Device):
    title: ClassVar[str] = "Recording (file replay)"
    summary: ClassVar[str] = (
        "Plays a recording as if it were live. Its own cues drive the display, and each run takes up "
        "the file where the last one stopped."
    )
    keeps_own_time: ClassVar[bool] = False

    path: Path = Field(
        title="File",
        description="EDF, BDF, GDF, FIF, XDF, text and others.",
        json_schema_extra={"endings": list(READERS)},
    )
    speed: Literal["real", "full"] = Field(
        "real", title="Speed", description="At full speed a run takes seconds, and gives the same result."
    )

    sfreq_hz: float = Field(0, ge=0, le=MAX_SFREQ_HZ, title="Sampling rate", description="0 takes it from the file.")
    unit: Literal["from file", "uV", "mV", "V"] = Field("from file", title="Unit", description="For a text file.")

    @classmethod
    def fields_in_use(cls, values: Mapping[str, Any]) -> set[str]:
        is_text = READERS.get(Path(values.get("path", "")).suffix.lower()) == READERS[".csv"]
        return {"path", "speed", "sfreq_hz", "unit"} if is_text else {"path", "speed"}

    def open(self, seed: int) -> Source:
        hints = Hints(self.sfreq_hz or None, None if self.unit == "from file" else self.unit)
        try:
            return Replay(read_recording(self.path.expanduser(), hints), self.path.name)
        except AmbiguousError as error:
            remedy = "Import it first." if error.question == "board" else "Give the device's sfreq_hz or unit."
            raise RecordingError(f"{error.cause} {remedy}") from error

    @property
    def full_speed(self) -> bool:
        return self.speed == "full"


class Replay(Source):
    """Outside runs it loops, for the scope. In runs no trial is ever played twice."""

    def __init__(self, recording: Recording, name: str) -> None:
        self.info = SourceInfo(
            name,
            recording.sfreq,
            recording.labels,
            recording.is_eeg,
            simulated=recording.simulated,
            gives_cues=True,
            warnings=recording.warnings,
            types=recording.types,
            names=recording.channels,
            replayed=True,
            subject=recording.subject,
        )
        self._recording = recording
        self._events = sorted(recording.events + recording.fault_events, key=lambda event: event.sample)
        self._event_samples = [event.sample for event in self._events]
        self._start: float | None = None
        self._given = 0
        self._position = 0
        self._unused = 0  # the sample after the last cue that a run has used
        self._in_run = False

    def read(self, now: float) -> Chunk:
        recording = self._recording
        if self._start is None:
            self._start = now
        if self._position == recording.n_samples and not self._in_run:
            self._position = 0
        due = int((now - self._start) * recording.sfreq) - self._given
        first, last = self._position, min(self._position + max(due, 0), recording.n_samples)
        stamps = self._start + (self._given + np.arange(last - first)) / recording.sfreq
        events = self._events[bisect_left(self._event_samples, first) : bisect_left(self._event_samples, last)]
        markers = tuple(Marker(float(stamps[sample - first]), label) for sample, label in events)
        self._given, self._position = self._given + last - first, last
        samples = recording.signal[:, first:last].astype(np.float64)
        return Chunk(samples, stamps, markers, ended=self._in_run and last == recording.n_samples)

    def follow(self, marker: Marker) -> None:
        if marker.label in _PLAY:
            self._in_run, self._position = True, min(self._unused, self._recording.n_samples)
        elif marker.label in _IDLE:
            self._in_run = False
        elif marker.label in _CUES and self._start is not None:
            ago = self._given - round((marker.time - self._start) * self._recording.sfreq)
            self._unused = self._position - ago + 1

    def whole_signal(self) -> Floats:
        return self._recording.signal

    def events_left(self) -> Counter[str]:
        return Counter(label for sample, label in self._recording.events if sample >= self._unused)
