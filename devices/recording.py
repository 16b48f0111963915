"""A recording in memory, whatever file it came from."""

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
    sample: int
    label: str


class SampleSpan(NamedTuple):
    start: int
    end: int  # the sample after its last. One of no length is a seam, which no trial may cross


class EpochLayout(NamedTuple):
    """Of a file that holds trials in place of a running signal. They are read end to end."""

    n_epochs: int
    tmin_s: float  # from an epoch's event to its first sample


@dataclass(frozen=True)
class Recording:
    signal: NDArray[np.float32]  # (channels, samples), µV; NaN where the file marks a sample invalid
    sfreq: float
    labels: tuple[str, ...]  # as the file spells them
    types: tuple[ChannelType, ...]
    events: tuple[Event, ...]  # in time order
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    stamps: Floats | None = None  # each sample's time, where the format has one
    losses: tuple[Event, ...] = ()  # `LOST` markers
    extra_events: tuple[Event, ...] = ()  # those of `events` that a trigger channel adds to annotations
    bad_spans: tuple[SampleSpan, ...] = ()  # that the file marks as unusable
    started: datetime | None = None  # where the file says
    subject: str = ""  # the ID that Rolandic recorded it under; never taken from another program's header
    renamed: Mapping[str, str] = field(default_factory=dict)  # by the name that a channel's label would give it
    triggers: tuple[str, ...] = ()  # the labels of the channels and columns that were read as events
    streams: tuple[str, ...] = ()  # that the file offers, if several; the one that was read comes first
    epochs: EpochLayout | None = None

    @property
    def is_eeg(self) -> tuple[bool, ...]:
        return tuple(kind == "eeg" for kind in self.types)

    @property
    def fault_events(self) -> tuple[Event, ...]:
        """The losses and the bad spans as markers, for a copy or a replay."""
        bad = (Event(start, f"{BAD}{(end - start) / self.sfreq:.4f}") for start, end in self.bad_spans)
        return (*self.losses, *bad)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.renamed.get(name, name) for name in channel_names(self.labels))

    @property
    def n_samples(self) -> int:
        return self.signal.shape[1]

    @property
    def event_counts(self) -> Counter[str]:
        return Counter(event.label for event in self.events)


def true_spans(flags: NDArray[np.bool_]) -> list[SampleSpan]:
    """The stretches in which the flags are set."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [SampleSpan(start, end) for start, end in edges.tolist()]


def believable_date(when: datetime | None) -> datetime | None:
    """None for the placeholders that anonymising tools and amplifiers without a clock write, and for the future."""
    if when is None or when.year < 1985 or (when.year, when.month, when.day) in ((1985, 1, 1), (2000, 1, 1)):
        return None
    when = when if when.tzinfo else when.astimezone()
    return None if when > datetime.now(UTC) + timedelta(days=2) else when


def marker_label(value: object) -> str:
    """One spelling for `769`, `769.0` and `"769"`."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def list_events(counts: Counter[str], most: int = 20) -> str:
    """For messages that say which events there are."""
    listed = ", ".join(f"{label} ({count}×)" for label, count in counts.most_common(most))
    return f"{listed or 'none'}{', …' if len(counts) > most else ''}"


def check_limits(what: str, n_channels: int, sfreq: float, n_samples: int = 0) -> None:
    """Refuse an absurd header before anything is allocated for it."""
    if n_channels < 1:
        raise DeviceError(f"{what} has no signal channels, so there is no EEG to read.")
    if not sfreq > 0:
        raise DeviceError(f"{what} has no regular sampling rate, so it is not EEG.")
    if n_channels > MAX_CHANNELS or sfreq > MAX_SFREQ_HZ or n_samples / sfreq > MAX_HOURS * 3600:
        raise DeviceError(
            f"{what} claims {n_channels} channels at {sfreq:g} Hz for {n_samples / sfreq / 3600:.1f} h. "
            f"The limits are {MAX_CHANNELS} channels, {MAX_SFREQ_HZ} Hz and {MAX_HOURS} h."
        )
