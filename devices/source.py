"""The interface of every device: `Device` holds the settings, and opens a `Source`, which returns `Chunk`s."""

import re
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from devices.channel_types import ChannelType, channel_type
from devices.errors import DeviceError

Floats = NDArray[np.floating[Any]]

host_time = time.perf_counter
"""The host clock, in seconds. It is the engine's only real clock, and sources convert their timestamps to it."""

MAX_AHEAD_S = 0.5
"""How far in the future a timestamp may lie. Further ahead, the source's clock cannot be trusted."""

LOST = "lost:"
"""The prefix of a marker such as `lost:12`, which stands at the first sample after 12 lost samples."""


def lost_samples(label: str) -> int:
    """Return the number of lost samples that a `LOST` marker's label states, or 0 for any other label."""
    count = label.removeprefix(LOST)
    return int(count) if count != label and count.isdecimal() else 0


BAD = "bad:"
"""The prefix of a marker such as `bad:0.5`, which stands at the start of 0.5 s of signal that must not be used."""


def bad_seconds(label: str) -> float | None:
    """Return the length in seconds that a `BAD` marker's label states, or None for any other label."""
    found = re.fullmatch(rf"{BAD}(\d+(?:\.\d+)?)", label)
    return float(found[1]) if found else None


class Marker(NamedTuple):
    """A labelled event at a time in seconds."""

    time: float
    label: str


@dataclass(frozen=True)
class Chunk:
    """The samples, timestamps and markers that one `Source.read` returns."""

    samples: Floats  # (channels, samples), in the source's unit
    stamps: Floats  # (samples,), in seconds on the engine's clock, strictly increasing
    markers: tuple[Marker, ...] = ()
    source_stamps: Floats | None = None  # (samples,), the uncorrected timestamps of a source with its own clock
    ended: bool = False  # the source has no more samples

    @classmethod
    def empty(cls, n_channels: int, markers: tuple[Marker, ...] = ()) -> Self:
        """Return a chunk without samples, which may still carry markers."""
        return cls(np.empty((n_channels, 0)), np.empty(0), markers)


@dataclass(frozen=True)
class SourceInfo:
    """The description of an open source: its name, its sampling rate in Hz, its channels and its abilities."""

    name: str
    sfreq: float
    labels: tuple[str, ...]  # the channels' labels, as the source spells them; may be empty or repeated
    is_eeg: tuple[bool, ...]
    uv_per_unit: float | None = 1.0  # µV per unit of the samples; None if the source states no unit
    simulated: bool = False
    gives_cues: bool = False  # the source's markers drive the paradigm
    live_triggers: bool = False  # there may be a trigger channel whose codes are not yet among the markers
    warnings: tuple[str, ...] = ()
    types: tuple[ChannelType, ...] = ()  # given if the source knows more than `is_eeg` and the labels tell
    replayed: bool = False  # the source plays a file, whose name is `name`
    subject: str = ""  # the subject of the replayed file, if known
    names: tuple[str, ...] = ()  # the channels' names, if they are already known; otherwise the labels give them
    guesses: tuple[str, ...] = ()  # sentences for the user on each type that was guessed, and that no label shows
    counts_samples: bool = False  # a sample counter shows the losses, and not only the timestamps
    clump_remedy: str = ""  # what the user can do if the samples arrive in long bursts
    gives_impedance: bool = False  # `Source.measure_impedance` works

    @property
    def channel_types(self) -> tuple[ChannelType, ...]:
        """The type of each channel: `types` if the source gives them, or else from `is_eeg` and the labels."""
        if self.types:
            return self.types
        pairs = zip(self.labels, self.is_eeg, strict=True)
        return tuple("eeg" if eeg else channel_type(label, "other") for label, eeg in pairs)

    @property
    def stored_name(self) -> str:
        """The source's name as sessions and reports store it.

        A replayed file's name is left out, because it may hold a person's name or birth date.
        """
        return "Replayed recording" if self.replayed else self.name


class Source(ABC):
    """An open connection to a device, from which chunks of signal are read. One thread at a time uses a source."""

    info: SourceInfo

    @abstractmethod
    def read(self, now: float) -> Chunk:
        """Return the samples and markers that have arrived since the last call, without waiting.

        `now` is the engine's time in seconds.
        """

    def wait(self, seconds: float) -> None:
        """Wait for at most `seconds`. A source that can detect new samples returns as soon as it has some."""
        time.sleep(seconds)

    def recognise(self, samples: Floats) -> None:  # noqa: B027
        """Update `info` with what the first samples, (channels, samples), show about the channels' types.

        It is called after connecting. Most sources have nothing to do.
        """

    def restart_timebase(self) -> None:  # noqa: B027
        """Start the correction of timestamps afresh, if old buffered samples made the source's clock look wrong."""

    def notes(self) -> list[str]:
        """Return messages for the experimenter on what has happened since connecting. Any thread may call this."""
        return []

    def marker_streams(self) -> list[str]:
        """Return the names of the marker streams that the source listens to. Any thread may call this."""
        return []

    def measure_impedance(self) -> Floats:
        """Measure each channel's impedance in kΩ. Returns (channels,), with NaN for a channel without a value.

        The measurement takes seconds, in which there is no EEG.
        """
        raise DeviceError(f"{self.info.name} cannot measure impedance.")

    def follow(self, marker: Marker) -> None:  # noqa: B027
        """Receive a marker of the paradigm. The simulated subject and a replay react to markers; amplifiers do not."""

    def events_left(self) -> Counter[str] | None:
        """Return how many markers of each label are still to come, or None if the source cannot know."""
        return None

    def whole_signal(self) -> Floats | None:
        """Return the whole signal as (channels, samples), or None if the source does not have it beforehand.

        With the whole signal, the channels can be judged before a run.
        """
        return None

    def close(self) -> None:  # noqa: B027
        """Release the hardware."""


class Found(NamedTuple):
    """A source that a search has found, or a suggested value for one of a device's settings."""

    value: str  # the value to give the device's first setting
    description: str
    title: str = ""  # the name to show, if `value` is meant for scripts


class Device(BaseModel, ABC):
    """The settings of one kind of source, from which `open` makes a `Source`.

    On the command line the first field may be given without its name, as in `lsl:NAME`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str]
    summary: ClassVar[str]
    keeps_own_time: ClassVar[bool] = True  # the source runs in real time, and so cannot follow a virtual clock
    searches_network: ClassVar[bool] = False  # if True, `find` runs only when the user asks

    @abstractmethod
    def open(self, seed: int) -> Source:
        """Connect to the device, and return the open source. This may take seconds, but must never hang.

        `seed` is for sources that draw random numbers.
        """

    @classmethod
    def find(cls) -> list[Found]:
        """Return the sources of this kind that can be connected to."""
        return []

    @classmethod
    def suggestions(cls) -> dict[str, list[Found]]:
        """Return the values that this machine offers for each setting but the first, such as its serial ports.

        The user may still type other values.
        """
        return {}

    @classmethod
    def fields_in_use(cls, values: Mapping[str, Any]) -> set[str]:
        """Return the names of the settings that apply, given the `values` that the form holds now."""
        return set(cls.model_fields)

    @property
    def montage_variant(self) -> str:
        """A suffix for the key under which the source's montage is remembered. It is empty by default.

        If some settings change the channels, each choice of them gets its own suffix, and so its own montage.
        """
        return ""

    @property
    def full_speed(self) -> bool:
        """Whether the settings ask for simulated time (the virtual clock), in which a run takes only seconds."""
        return False
