"""What a reader finds in a file, before any guess is made about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from devices.channel_types import ChannelType
from devices.recording import EpochLayout, Event, SampleSpan
from devices.source import Floats, Marker
from devices.timing.sample_counters import SampleCounter


@dataclass
class FileContents:
    signal: NDArray[np.float32]  # (channels, samples), in the file's units, with its trigger channels
    sfreq: float | None  # None where only the stamps can tell
    labels: Sequence[str]
    scales: Sequence[float | None]  # µV per unit, where the file says
    declared: Sequence[str] = ()  # the types that the file gives, which are often all "EEG" by default
    types: Sequence[ChannelType] = ()  # where they can be trusted
    bad_channels: Sequence[str] = ()
    events: list[Event] = field(default_factory=list)
    extra_events: list[Event] = field(default_factory=list)  # other names for some of `events`
    triggers: list[str] = field(default_factory=list)  # the columns that `events` came from
    stamps: Floats | None = None
    markers: list[Marker] = field(default_factory=list)  # on the stamps' clock
    counts: Floats | None = None  # of a sample counter that is not among the channels
    counter: SampleCounter | None = None  # how those count, if that is known
    usual_rates_hz: Sequence[float] = ()  # the only ones that its amplifier has
    bad_spans: list[SampleSpan] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    started: datetime | None = None
    simulated: bool = False
    subject: str = ""
    streams: Sequence[str] = ()
    epochs: EpochLayout | None = None
    is_text: bool = False  # a user's unit and rate then overrule the file's
    from_rolandic: bool = False  # Rolandic wrote it, so its names, unit, stamps and triggers are settled

    def annotate(self, at: int, length: int, label: str) -> None:
        """Add an event. By MNE's convention it marks an unusable stretch if it begins with "bad", in any case."""
        self.events.append(Event(at, label))
        if label.lower().startswith("bad"):
            self.bad_spans.append(SampleSpan(at, at + length))

    def join_epochs(self, lengths: Sequence[int], tmin_s: float) -> list[int]:
        """Note that the signal is epochs laid end to end. Returns the sample at which each starts."""
        starts = np.cumsum([0, *lengths[:-1]]).tolist()
        self.epochs = EpochLayout(len(lengths), tmin_s)
        self.bad_spans += [SampleSpan(start, start) for start in starts[1:]]
        end_s = f", which end {tmin_s + min(lengths) / self.sfreq:.2f} s after their events" if self.sfreq else ""
        self.warnings.append(
            f"The file holds {len(lengths)} epochs{end_s}. They are read end to end, and a window must lie within one."
        )
        return starts
