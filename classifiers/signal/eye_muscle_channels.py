"""Find the channels of a cap at which eye movement and muscle activity show."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

# The most frontal and lateral first.
_SIDEWAYS_PAIRS = (
    *(("F9", "F10"), ("F7", "F8"), ("AF7", "AF8"), ("FT9", "FT10"), ("FT7", "FT8")),
    *(("F5", "F6"), ("Fp1", "Fp2"), ("FC5", "FC6"), ("AF3", "AF4"), ("F3", "F4")),
)
_ABOVE_THE_EYES = (("Fp1", "Fpz", "Fp2"), ("AF7", "AF3", "AFz", "AF4", "AF8"))
_RIM = re.compile(r"(Fp|AF|FT|TP?).+|F(7|8|9|10)")
_AT_THE_EYES = re.compile(r"(Fp|AF).+|F(7|8|9|10)")
_NEAR_THE_RIM = ("F5", "F6", "FC5", "FC6", "C5", "C6", "F3", "F4")
_MIN_INNER_CHANNELS = 2
_VERTICAL_EOG = re.compile(r"^v[\W_]?eog|eog[\W_]?v|vert", re.IGNORECASE)

Derivation = Mapping[str, float]
"""A weighted sum of channels, such as F8 - F7, given as each channel's weight."""


def on_the_rim(name: str) -> bool:
    """Return whether an electrode lies on the forehead or a temple, next to the eyes and the jaw's muscles."""
    return _RIM.fullmatch(name) is not None


def away_from_the_eyes(channels: tuple[str, ...]) -> tuple[str, ...]:
    """Return the channels that lie neither on the forehead nor on a temple, or all channels if under two are left.

    At those places, a saccade's edge and the jaw's muscles reach the bands of the motor rhythms.
    """
    inner = tuple(name for name in channels if not on_the_rim(name))
    return inner if len(inner) >= _MIN_INNER_CHANNELS else channels


@dataclass(frozen=True)
class EyeMuscleSites:
    """The derivations and channels of one cap that show eye movement and muscle activity."""

    sideways: tuple[Derivation, ...]  # they show a look to the left or right
    vertical: tuple[Derivation, ...]  # they show blinks, and a look up or down
    muscle: tuple[str, ...]  # the EMG channels, and the EEG channels on or near the forehead and temples
    at_the_eyes: tuple[str, ...]  # the EOG and forehead channels, where no motor rhythm has its peak

    @classmethod
    def of(cls, types: Mapping[str, str]) -> Self:
        """Find the eye and muscle sites from the type of each working channel: "eeg", "eog" or "emg".

        An EOG channel counts as showing a look to the side, unless its name says that it is vertical.
        """
        eeg, eog, emg = ([name for name in types if types[name] == kind] for kind in ("eeg", "eog", "emg"))
        sideways = [{name: 1.0} for name in eog if not _VERTICAL_EOG.search(name)]
        sideways += [{right: 1.0, left: -1.0} for left, right in _SIDEWAYS_PAIRS if left in eeg and right in eeg][:1]
        vertical = [{name: 1.0} for name in eog if _VERTICAL_EOG.search(name)]
        rows = ([name for name in row if name in eeg] for row in _ABOVE_THE_EYES)
        vertical += [dict.fromkeys(row, 1 / len(row)) for row in rows if row][:1]
        rim = [name for name in eeg if on_the_rim(name) or name in _NEAR_THE_RIM]
        return cls(tuple(sideways), tuple(vertical), (*emg, *rim), (*eog, *filter(_AT_THE_EYES.fullmatch, eeg)))

    @property
    def eyes(self) -> tuple[Derivation, ...]:
        """All eye derivations: the sideways ones, and then the vertical ones."""
        return (*self.sideways, *self.vertical)

    @property
    def eye_channels(self) -> tuple[str, ...]:
        """The channels that go into any eye derivation, each named once."""
        return tuple(dict.fromkeys(name for derivation in self.eyes for name in derivation))

    def flutter_mask(self, channels: Sequence[str]) -> NDArray[np.bool_] | None:
        """Return which of these channels lie at the eyes, (channels,), or None if all or none of them do."""
        mask = np.isin(channels, self.at_the_eyes)
        return mask if mask.any() and not mask.all() else None

    def eye_weights(self, channels: Sequence[str]) -> Floats:
        """Return the matrix that forms the eye derivations from these channels, (derivations, channels)."""
        weights = [[derivation.get(name, 0.0) for name in channels] for derivation in self.eyes]
        return np.array(weights).reshape(len(self.eyes), len(channels))
