"""A source's montage: the name and the type of each channel, and the unit of the signal."""

from collections import Counter
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from devices.channel_types import ChannelType, channel_type
from devices.channels.electrodes import channel_names
from devices.channels.units import corrected_scale, guessed_scale
from devices.source import Floats, SourceInfo


class Channel(BaseModel):
    """One channel of a montage: the source's label for it, its name and its type."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)

    label: str  # as the source spells it
    name: str  # the unique name that decoders and recordings use
    type: ChannelType = "eeg"  # a trigger's codes become markers

    @model_validator(mode="before")
    @classmethod
    def _from_flags(cls, values: Any) -> Any:
        """Convert the flags `eeg` and `trigger` of a stored channel to its `type`.

        Sessions of format 1, and the montages remembered beside them, have these two flags in place of a type.
        """
        if not isinstance(values, dict) or "type" in values or values.get("eeg", True):
            return values
        if values.get("trigger"):
            return values | {"type": "trigger"}
        named = channel_type(str(values.get("name", "")))
        return values | {"type": named if named in ("eog", "emg") else "other"}

    @property
    def eeg(self) -> bool:
        """Whether the channel's type is EEG."""
        return self.type == "eeg"


class Montage(BaseModel):
    """The names and types of a source's channels, and the factor that turns its samples into µV."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    channels: tuple[Channel, ...]
    uv_per_unit: float = Field(1.0, gt=0)
    unit_guessed: bool = False
    # No device states these three, and an export needs them.
    reference: str = ""
    ground: str = ""
    mains_hz: Literal[50, 60] | None = None

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        if "" in self.names:
            raise ValueError(f"channel {self.names.index('') + 1} needs a name")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"more than one channel is called {', '.join(repeated)}; rename all but one")
        if not any(channel.eeg for channel in self.channels):
            raise ValueError("at least one channel must be marked as EEG")
        return self

    @classmethod
    def suggested(cls, info: SourceInfo, first_samples: Floats) -> Self:
        """Return the montage that a source's description and its first samples, (channels, samples), suggest.

        The unit is guessed from the signal's size if the source states none, or states an impossible one.
        """
        types: list[ChannelType] = list(info.channel_types) if any(info.is_eeg) else ["eeg"] * len(info.labels)
        if not info.live_triggers:  # the trigger's codes are among the source's markers already
            types = ["other" if kind == "trigger" else kind for kind in types]
        channels = zip(info.labels, info.names or channel_names(info.labels), types, strict=True)
        eeg = first_samples[[kind == "eeg" for kind in types]] if first_samples.size else np.empty((0, 0))
        guess = corrected_scale(eeg, info.uv_per_unit) if info.uv_per_unit else guessed_scale(eeg)
        return cls(
            channels=tuple(Channel(label=label, name=name, type=kind) for label, name, kind in channels),
            uv_per_unit=guess or info.uv_per_unit or 1.0,
            unit_guessed=guess is not None,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def eeg_rows(self) -> list[int]:
        """The indices of the EEG channels."""
        return [row for row, channel in enumerate(self.channels) if channel.eeg]

    @cached_property
    def trigger_rows(self) -> list[int]:
        """The indices of the trigger channels."""
        return [row for row, channel in enumerate(self.channels) if channel.type == "trigger"]

    def fits(self, info: SourceInfo) -> bool:
        """Return whether the montage was made for a source with these channel labels, in this order."""
        return [channel.label for channel in self.channels] == [label.strip() for label in info.labels]
