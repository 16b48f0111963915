"""A recording played back as a device. The recording's own events cue the paradigm."""

import hashlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from devices.errors import RecordingError
from devices.readers import COMPRESSED, READERS, read_recording
from devices.readers.hints import AmbiguousError, Hints, joined_pairs, split_pairs
from devices.recording import MAX_SFREQ_HZ, Event, Recording
from devices.source import Chunk, Device, Floats, Marker, Source, SourceInfo

_PLAY = ("32769", "resume")  # the markers with which a run starts or goes on
_IDLE = ("32770", "pause")  # the markers with which a run ends or pauses
_CUES = ("769", "770", "771", "772", "780", "rest", "relax", "cube", "subtraction", "words")


class ReplayDevice(Device):
    """The settings for replaying a file: its path, the speed, and the user's hints on how to read it."""

    title: ClassVar[str] = "Recording (file replay)"
    summary: ClassVar[str] = (
        "Plays a recording as if it were live. Its own cues drive the display, and each run takes up "
        "the file where the last one stopped."
    )
    keeps_own_time: ClassVar[bool] = False

    path: Path = Field(
        title="File",
        description="EDF, BDF, GDF, FIF, XDF, text and others.",
        json_schema_extra={"endings": [*READERS, *COMPRESSED]},
    )
    speed: Literal["real", "full"] = Field(
        "real", title="Speed", description="At full speed a run takes seconds, and gives the same result."
    )

    sfreq_hz: float = Field(0, ge=0, le=MAX_SFREQ_HZ, title="Sampling rate", description="0 takes it from the file.")
    unit: Literal["from file", "uV", "mV", "V"] = Field("from file", title="Unit", description="For a text file.")
    board: str = Field("", title="Board", description="That wrote a BrainFlow file.")
    stream: str = Field("", title="Signal", description="Of a file that holds several.")
    trigger: str = Field("", title="Trigger", description="The channel or column that holds the events.")
    names: str = Field("", title="Names", description="Of the channels, from the first on.")
    types: str = Field("", title="Types", description="Of the channels, from the first on.")
    shift_s: float = Field(0, ge=-86_400, le=86_400, title="Move events by", description="Later if it is above 0.")
    labels: str = Field("", title="New labels", description='For some of the events, as "T1=left","T2=right".')

    @classmethod
    def fields_in_use(cls, values: Mapping[str, Any]) -> set[str]:
        """Return the settings that the device's form shows.

        The window sets the other settings in a dialog that shows their effect.
        """
        return {"path", "speed"}

    def reading(self, hints: Hints, labels: Mapping[str, str]) -> Self:
        """Return a copy of the device that reads its file with these hints.

        `labels` maps some of the file's event labels to new labels.
        """
        given = {name: getattr(hints, name) for name in ("stream", "trigger", "names", "types", "shift_s")}
        given |= {"sfreq_hz": hints.sfreq or 0, "unit": hints.unit or "from file", "board": hints.board or ""}
        return self.model_copy(update=given | {"labels": joined_pairs(labels)})

    def open(self, seed: int) -> Source:
        unit = None if self.unit == "from file" else self.unit
        hints = Hints(
            sfreq=self.sfreq_hz or None,
            unit=unit,
            board=self.board,
            stream=self.stream,
            trigger=self.trigger,
            names=self.names,
            types=self.types,
            shift_s=self.shift_s,
        )
        try:
            recording = read_recording(self.path.expanduser(), hints)
        except AmbiguousError as error:
            setting = "sfreq_hz" if error.question == "sfreq" else error.question
            raise RecordingError(f"{error.cause} Give the device's {setting}, as in file:PATH,{setting}=…") from error
        labels = split_pairs(self.labels)
        events = tuple(Event(at, labels.get(label, label)) for at, label in recording.events)
        return Replay(replace(recording, events=events), self.path.name)

    @property
    def montage_variant(self) -> str:
        overruled = "".join((self.stream, self.trigger, self.names, self.types))
        if not overruled:
            return ""
        return hashlib.sha256(overruled.encode(errors="replace")).hexdigest()[:8]

    @property
    def full_speed(self) -> bool:
        return self.speed == "full"


class Replay(Source):
    """The source that plays a recording.

    Outside runs the recording plays in a loop, so that the live plot has a signal. Each run starts after the last cue
    that was used, so that no trial is played twice.
    """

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
        self._given = 0  # the number of samples that `read` has returned
        self._position = 0
        self._unused = 0  # the sample after the last cue that a run has used, where the next run starts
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
        self._given = self._given + last - first
        self._position = last
        samples = recording.signal[:, first:last].astype(np.float64)
        return Chunk(samples, stamps, markers, ended=self._in_run and last == recording.n_samples)

    def follow(self, marker: Marker) -> None:
        if marker.label in _PLAY:
            self._in_run = True
            self._position = min(self._unused, self._recording.n_samples)
        elif marker.label in _IDLE:
            self._in_run = False
        elif marker.label in _CUES and self._start is not None:
            ago = self._given - round((marker.time - self._start) * self._recording.sfreq)
            self._unused = self._position - ago + 1

    def whole_signal(self) -> Floats:
        return self._recording.signal

    def events_left(self) -> Counter[str]:
        return Counter(label for sample, label in self._recording.events if sample >= self._unused)
