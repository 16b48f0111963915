"""Find which channels of some recordings can be decoded, and which can serve the eye and muscle checks."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import AppError
from app.training.selection import NamedRecording
from devices.channel_types import TYPE_NAMES, ChannelType
from devices.channels.electrodes import standard_name
from devices.channels.quality import lasting_faults

_MEASURED: tuple[ChannelType, ...] = ("eeg", "eog", "emg")
_MOST_LISTED = 8


@dataclass(frozen=True)
class ChannelSurvey:
    """The channels of some recordings: those that are wanted for decoding, those with faults, and those that work."""

    wanted: tuple[str, ...]  # for decoding
    faults: dict[str, str]  # by channel, why it cannot be used; also for channels that are not wanted
    working_types: dict[str, ChannelType]  # of the channels that work in every recording

    @property
    def left_out(self) -> dict[str, str]:
        """The wanted channels that cannot be used, each with the reason."""
        return {name: self.faults[name] for name in self.wanted if name in self.faults}

    def decodable(self) -> tuple[str, ...]:
        """Return the wanted channels that have no fault. Raises `AppError` if there is none."""
        if usable := tuple(name for name in self.wanted if name not in self.faults):
            return usable
        listed = list(self.left_out.items())[:_MOST_LISTED]
        reasons = ", ".join(f"{name} is {reason}" for name, reason in listed) or "none is EEG"
        raise AppError(f"No channel can be trained on: {reasons}. Check the electrodes, the montage and the unit.")


def survey_channels(recordings: Sequence[NamedRecording], asked: Sequence[str]) -> ChannelSurvey:
    """Check the EEG, EOG and EMG channels of some recordings, and the `asked` channels, for faults.

    The `asked` channels are wanted for decoding, or all EEG if none is asked for. To be usable, a channel must be
    present and work in every recording. A channel that was not asked for must also have the same type in all.
    """
    first = recordings[0][1]
    types = dict(zip(first.channels, first.types, strict=True))
    chosen = _asked_channels(recordings, asked)
    names = [name for name in types if types[name] in _MEASURED or name in chosen]
    faults: dict[str, str] = {}
    for number, (_, recording) in enumerate(recordings, 1):
        own = dict(zip(recording.channels, recording.types, strict=True))
        faults |= {name: f"not in recording {number}" for name in names if name not in own}
        retyped = (name for name in names if own.get(name, types[name]) != types[name] and name not in chosen)
        faults |= {name: f"not {TYPE_NAMES[types[name]]} in recording {number}" for name in retyped}
        rows = [recording.channels.index(name) for name in names if name in own]
        poor = lasting_faults(recording.signal, recording.sfreq, rows)
        faults |= {recording.channels[row]: quality.word for row, quality in poor.items() if quality.unusable}
    wanted = chosen if chosen else tuple(name for name in names if types[name] == "eeg")
    return ChannelSurvey(wanted, faults, {name: types[name] for name in names if name not in faults})


def _asked_channels(recordings: Sequence[NamedRecording], asked: Sequence[str]) -> tuple[str, ...]:
    """Return the asked channels under the recordings' names. Raises `AppError` if one is missing, or is EOG or EMG."""
    first = recordings[0][1]
    spellings = {label.strip(): name for label, name in zip(first.labels, first.channels, strict=True)}
    names = tuple(dict.fromkeys(spellings.get(text) or standard_name(text) or text for text in asked))
    for file, recording in recordings:
        if absent := [name for name in names if name not in recording.channels]:
            raise AppError(f"{file} has no channel {', '.join(absent)}. It has: {', '.join(recording.channels)}.")
        for name, kind in zip(recording.channels, recording.types, strict=True):
            if name in names and kind in ("eog", "emg"):
                raise AppError(
                    f"{name} is {TYPE_NAMES[kind]}, which serves the checks and never a decoder. Leave it out."
                )
    return names
