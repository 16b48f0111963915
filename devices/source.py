"""The interface that every device has."""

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
"""The one real clock, in seconds. Sources convert their own time stamps to it."""

MAX_AHEAD_S = 0.5
"""How far in the future a stamp may lie. Further ahead, the source's clock cannot be trusted."""

LOST = "lost:"
"""A marker of this prefix and a count stands at the first sample after lost ones."""


def lost_samples(label: str) -> int:
    """The count in a `LOST` marker; 0 for any other."""
    count = label.removeprefix(LOST)
    return int(count) if count != label and count.isdecimal() else 0


BAD = "bad:"
"""A marker of this prefix and a length in seconds stands at the start of a stretch that must not be used."""


def bad_seconds(label: str) -> float | None:
    """The length in a `BAD` marker; None for any other."""
    found = re.fullmatch(rf"{BAD}(\d+(?:\.\d+)?)", label)
    return float(found[1]) if found else None


class Marker(NamedTuple):
    time: float
    label: str


@dataclass(frozen=True)
class Chunk:
    samples: Floats  # (channels, samples), in the source's unit
    stamps: Floats  # (samples,), strictly increasing, on the engine's clock
    markers: tuple[Marker, ...] = ()
    source_stamps: Floats | None = None  # as the source gave them, where it has a clock of its own
    ended: bool = False  # nothing more will come

    @classmethod
    def empty(cls, n_channels: int, markers: tuple[Marker, ...] = ()) -> Self:
        return cls(np.empty((n_channels, 0)), np.empty(0), markers)


@dataclass(frozen=True)
class SourceInfo:
    name: str
    sfreq: float
    labels: tuple[str, ...]  # as the source spells them; may be empty or repeated
    is_eeg: tuple[bool, ...]
    uv_per_unit: float | None = 1.0  # None where the source does not say
    simulated: bool = False
    gives_cues: bool = False  # its markers drive the paradigm
    live_triggers: bool = False  # a trigger channel may be among its channels, and not yet among its markers
    warnings: tuple[str, ...] = ()
    types: tuple[ChannelType, ...] = ()  # where the source knows more than `is_eeg` and the labels tell
    replayed: bool = False  # it plays a file, whose name is `name`
    subject: str = ""  # whose recording that is, if known
    names: tuple[str, ...] = ()  # where they are settled, and not to be told from the labels
    guesses: tuple[str, ...] = ()  # sentences on how `types` were arrived at, where the labels do not show it
    counts_samples: bool = False  # losses are found by its counter, and not only by its stamps
    clump_remedy: str = ""  # what to do if its samples come in long clumps
    gives_impedance: bool = False

    @property
    def channel_types(self) -> tuple[ChannelType, ...]:
        if self.types:
            return self.types
        pairs = zip(self.labels, self.is_eeg, strict=True)
        return tuple("eeg" if eeg else channel_type(label, "other") for label, eeg in pairs)

    @property
    def stored_name(self) -> str:
        """The name for sessions and reports. A file's own may hold a person's name or birth date."""
        return "Replayed recording" if self.replayed else self.name


class Source(ABC):
    """An open device. One thread at a time uses it."""

    info: SourceInfo

    @abstractmethod
    def read(self, now: float) -> Chunk:
        """What has arrived since the last call. It does not wait."""

    def wait(self, seconds: float) -> None:
        """Pass at most so long. A source that can tell returns as soon as it has samples."""
        time.sleep(seconds)

    def recognise(self, samples: Floats) -> None:  # noqa: B027
        """Shown its first samples, from which it may tell what its channels are, and correct `info`."""

    def restart_timebase(self) -> None:  # noqa: B027
        """Forget the stamps so far, if they may have been those of a backlog."""

    def notes(self) -> list[str]:
        """What has happened since connecting that the experimenter should know. Any thread may ask."""
        return []

    def marker_streams(self) -> list[str]:
        """The names of those that it listens to. Any thread may ask."""
        return []

    def measure_impedance(self) -> Floats:
        """In kΩ for each channel, NaN where there is none. It takes seconds, in which there is no EEG."""
        raise DeviceError(f"{self.info.name} cannot measure impedance.")

    def follow(self, marker: Marker) -> None:  # noqa: B027
        """Told each marker of the paradigm, for sources that act on them."""

    def events_left(self) -> Counter[str] | None:
        """The markers still to come, if the source knows them."""
        return None

    def whole_signal(self) -> Floats | None:
        """All its samples, if it has them beforehand, so that its channels can be judged before a run."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the hardware."""


class Found(NamedTuple):
    """A source that can be connected to."""

    value: str  # for the device's first setting
    description: str
    title: str = ""  # for people, where the value is for scripts


class Device(BaseModel, ABC):
    """The settings of one kind of source. The first field is the one that a spec gives without its name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str]
    summary: ClassVar[str]
    keeps_own_time: ClassVar[bool] = True  # so it cannot follow a virtual clock
    searches_network: ClassVar[bool] = False  # so `find` runs only when the user asks

    @abstractmethod
    def open(self, seed: int) -> Source:
        """Connect. It may take seconds, but never hangs."""

    @classmethod
    def find(cls) -> list[Found]:
        return []

    @classmethod
    def suggestions(cls) -> dict[str, list[Found]]:
        """Values that this machine offers for settings other than the first. Others may still be typed."""
        return {}

    @classmethod
    def fields_in_use(cls, values: Mapping[str, Any]) -> set[str]:
        """The settings that matter, given the others."""
        return set(cls.model_fields)

    @property
    def montage_variant(self) -> str:
        """Tells apart the montages that are remembered for one source, where settings change its channels."""
        return ""

    @property
    def full_speed(self) -> bool:
        """Whether the user asked for the virtual clock."""
        return False
