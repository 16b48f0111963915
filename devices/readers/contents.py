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
    """The signal, channels and events of a file as the file states them, which `interpret` turns into a `Recording`."""

    signal: NDArray[np.float32]  # (channels, samples), in the file's units, with its trigger channels
    sfreq: float | None  # in Hz; None if only the timestamps can tell
    labels: Sequence[str]
    scales: Sequence[float | None]  # each channel's µV per unit; None if the file states no unit
    declared: Sequence[str] = ()  # the types that the file gives, which are often all "EEG" by default
    types: Sequence[ChannelType] = ()  # the channels' types, given only if they can be trusted
    bad_channels: Sequence[str] = ()
    events: list[Event] = field(default_factory=list)
    extra_events: list[Event] = field(default_factory=list)  # second names for some of `events`
    triggers: list[str] = field(default_factory=list)  # the columns that `events` came from
    stamps: Floats | None = None  # (samples,), in seconds
    markers: list[Marker] = field(
        default_factory=list
    )  # events that have a time on the stamps' clock, and no sample yet
    counts: Floats | None = None  # (samples,), the values of a sample counter that is not among the channels
    counter: SampleCounter | None = None  # the reader for that counter, if its kind is known
    usual_rates_hz: Sequence[float] = ()  # the only sampling rates that the amplifier has
    bad_spans: list[SampleSpan] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    started: datetime | None = None
    simulated: bool = False
    subject: str = ""
    streams: Sequence[str] = ()  # the file's signals, if it has several; the first was read
    epochs: EpochLayout | None = None
    is_text: bool = False  # a user's unit and rate then overrule the file's
    from_rolandic: bool = False  # if True, the names, unit, stamps and triggers need no guess or correction

    def annotate(self, at: int, length: int, label: str) -> None:
        """Add an annotation that starts at the sample `at` and lasts `length` samples, as an event.

        By MNE's convention, a label that begins with "bad", in upper or lower case, also marks the stretch as unusable.
        """
        self.events.append(Event(at, label))
        if label.lower().startswith("bad"):
            self.bad_spans.append(SampleSpan(at, at + length))

    def join_epochs(self, lengths: Sequence[int], tmin_s: float) -> list[int]:
        """Note that the signal consists of epochs laid end to end, and return the first sample of each epoch.

        `lengths` are in samples. `tmin_s` is the time from an epoch's event to its first sample. A warning is added,
        and a boundary between each two epochs, which no trial may cross.
        """
        starts = np.cumsum([0, *lengths[:-1]]).tolist()
        self.epochs = EpochLayout(len(lengths), tmin_s)
        self.bad_spans += [SampleSpan(start, start) for start in starts[1:]]
        end_s = f", which end {tmin_s + min(lengths) / self.sfreq:.2f} s after their events" if self.sfreq else ""
        self.warnings.append(
            f"The file holds {len(lengths)} epochs{end_s}. They are read end to end, and a window must lie within one."
        )
        return starts
