"""A recording in memory, in one form for all file formats."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.channel_types import ChannelType
from devices.channels.electrodes import channel_names
from devices.errors import DeviceError
from devices.source import BAD, Floats

MAX_CHANNELS = 1024
MAX_SFREQ_HZ = 50_000
MAX_HOURS = 24


class Event(NamedTuple):
    """A labelled event at one sample of a recording. Samples are counted from 0."""

    sample: int
    label: str


class SampleSpan(NamedTuple):
    """A stretch of a recording, from the sample `start` up to but not including `end`.

    A span of length 0 marks a boundary between two pieces of signal, which no trial may cross.
    """

    start: int
    end: int  # the index after the span's last sample


class EpochLayout(NamedTuple):
    """The number and the start time of the epochs, in a file that holds epochs and no continuous signal.

    The epochs are joined end to end when the file is read.
    """

    n_epochs: int
    tmin_s: float  # from an epoch's event to its first sample


@dataclass(frozen=True)
class Recording:
    """A file's signal in µV, with its channels, its events and the warnings from reading it."""

    signal: NDArray[np.float32]  # (channels, samples), µV; NaN where the file marks a sample invalid
    sfreq: float
    labels: tuple[str, ...]  # the channels' labels, as the file spells them
    types: tuple[ChannelType, ...]
    events: tuple[Event, ...]  # in time order
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    stamps: Floats | None = None  # (samples,), each sample's time in seconds, if the format has timestamps
    losses: tuple[Event, ...] = ()  # a `LOST` marker at the first sample after each gap
    extra_events: tuple[Event, ...] = ()  # the part of `events` that trigger codes and second names add
    bad_spans: tuple[SampleSpan, ...] = ()  # the stretches that the file marks as unusable
    started: datetime | None = None  # when the recording began, if the file says
    subject: str = ""  # the subject's ID in Rolandic's own files; never taken from another program's header
    renamed: Mapping[str, str] = field(default_factory=dict)  # from the name that a label gives to the name in use
    triggers: tuple[str, ...] = ()  # the labels of the channels and columns that were read as events
    streams: tuple[str, ...] = ()  # the file's signals, if it has several; the first was read
    epochs: EpochLayout | None = None  # None for a continuous recording

    @property
    def is_eeg(self) -> tuple[bool, ...]:
        """For each channel, whether its type is EEG."""
        return tuple(kind == "eeg" for kind in self.types)

    @property
    def fault_events(self) -> tuple[Event, ...]:
        """The losses and the bad spans as `LOST` and `BAD` markers, for a copy or a replay of the recording."""
        bad = (Event(start, f"{BAD}{(end - start) / self.sfreq:.4f}") for start, end in self.bad_spans)
        return (*self.losses, *bad)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        """The channels' unique names, in the standard 10-05 spelling where a label is recognised."""
        return tuple(self.renamed.get(name, name) for name in channel_names(self.labels))

    @property
    def n_samples(self) -> int:
        return self.signal.shape[1]

    @property
    def event_counts(self) -> Counter[str]:
        """The number of events with each label."""
        return Counter(event.label for event in self.events)


def true_spans(flags: NDArray[np.bool_]) -> list[SampleSpan]:
    """Return the stretches of consecutive True values in `flags`, which has the shape (samples,)."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [SampleSpan(start, end) for start, end in edges.tolist()]


def believable_date(when: datetime | None) -> datetime | None:
    """Return a recording's date with a time zone, or None if the date is a placeholder or over two days in the future.

    Anonymising tools and amplifiers without a clock write placeholders: 1 January 2000, or any date up to 1 January
    1985. A date without a time zone is taken as local time.
    """
    if when is None or when.year < 1985 or (when.year, when.month, when.day) in ((1985, 1, 1), (2000, 1, 1)):
        return None
    when = when if when.tzinfo else when.astimezone()
    return None if when > datetime.now(UTC) + timedelta(days=2) else when


def marker_label(value: object) -> str:
    """Return a marker's value as text, so that `769`, `769.0` and `"769"` all give `"769"`."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def list_events(counts: Counter[str], most: int = 20) -> str:
    """Return the `most` commonest event labels with their counts, as text for a message: `769 (20×), 770 (20×)`."""
    listed = ", ".join(f"{label} ({count}×)" for label, count in counts.most_common(most))
    return f"{listed or 'none'}{', …' if len(counts) > most else ''}"


def check_limits(what: str, n_channels: int, sfreq: float, n_samples: int = 0) -> None:
    """Raise `DeviceError` if a header gives an impossible number of channels, sampling rate or duration.

    Call this before memory is allocated for the signal. `what` names the file or the stream in the message.
    """
    if n_channels < 1:
        raise DeviceError(f"{what} has no signal channels, so there is no EEG to read.")
    if not sfreq > 0:
        raise DeviceError(f"{what} has no regular sampling rate, so it is not EEG.")
    if n_channels > MAX_CHANNELS or sfreq > MAX_SFREQ_HZ or n_samples / sfreq > MAX_HOURS * 3600:
        raise DeviceError(
            f"{what} claims {n_channels} channels at {sfreq:g} Hz for {n_samples / sfreq / 3600:.1f} h. "
            f"The limits are {MAX_CHANNELS} channels, {MAX_SFREQ_HZ} Hz and {MAX_HOURS} h."
        )
