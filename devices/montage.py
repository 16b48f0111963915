"""What a source's channels are called, which are EEG, and what unit they are in."""

from collections import Counter
from functools import cached_property
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from devices.electrodes import channel_names, looks_like_trigger
from devices.source import Floats, SourceInfo
from devices.units import guessed_scale


class Channel(BaseModel):
    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)

    label: str  # the source's own
    name: str
    eeg: bool = True  # other channels are recorded, but never trained on
    trigger: bool = False  # each rise of it becomes a marker


class Montage(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    channels: tuple[Channel, ...]
    uv_per_unit: float = Field(1.0, gt=0)
    unit_guessed: bool = False

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        if "" in self.names:
            raise ValueError(f"channel {self.names.index('') + 1} needs a name")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"more than one channel is called {', '.join(repeated)}; rename all but one")
        if both := [channel.name for channel in self.channels if channel.eeg and channel.trigger]:
            raise ValueError(f"{both[0]} cannot be both EEG and a trigger")
        if not any(channel.eeg for channel in self.channels):
            raise ValueError("at least one channel must be marked as EEG")
        return self

    @classmethod
    def suggested(cls, info: SourceInfo, first_samples: Floats) -> Self:
        is_eeg = info.is_eeg if any(info.is_eeg) else (True,) * len(info.labels)
        channels = zip(info.labels, channel_names(info.labels), is_eeg, strict=True)
        return cls(
            channels=tuple(
                Channel(
                    label=label,
                    name=name,
                    eeg=eeg,
                    trigger=not eeg and info.live_triggers and looks_like_trigger(label),
                )
                for label, name, eeg in channels
            ),
            uv_per_unit=info.uv_per_unit or guessed_scale(first_samples[list(is_eeg)]),
            unit_guessed=info.uv_per_unit is None,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def eeg_rows(self) -> list[int]:
        return [row for row, channel in enumerate(self.channels) if channel.eeg]

    @cached_property
    def trigger_rows(self) -> list[int]:
        return [row for row, channel in enumerate(self.channels) if channel.trigger]

    def fits(self, info: SourceInfo) -> bool:
        """Whether it was made for a source with these channels."""
        return [channel.label for channel in self.channels] == [label.strip() for label in info.labels]
