"""Which trials and channels to take from which recordings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from app.errors import AppError
from app.sessions.models import counted
from app.sessions.session import excluded_spans
from classifiers.decoder import Kind
from devices.electrodes import standard_name
from devices.quality import lasting_faults
from devices.readers import read_recording
from devices.readers.hints import NO_HINTS, Hints
from devices.recording import Event, Recording, list_events
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol

D = TypeVar("D")
Named = tuple[str, Recording]

DEFAULT_EVENTS: dict[Kind, str] = {
    "imagery": "769=left,770=right",
    "flash": "target=target,33285=target,nontarget=nontarget,33286=nontarget",
    "hybrid": "780=attend,770=imagine",
    "self-paced": "relax=relax,769=left,cube=cube",
}
DEFAULT_WINDOWS_S: dict[Kind, tuple[float, float]] = {
    "imagery": (0.0, 4.0),
    "flash": (0.0, 0.8),
    "hybrid": (0.0, 4.8),
    "self-paced": (0.0, 60.0),
}


@dataclass(frozen=True)
class Selection:
    events: Mapping[str, str]  # label to class
    window_s: tuple[float, float] = (0.0, 4.0)
    channels: tuple[str, ...] = ()  # none means every usable EEG channel
    kind: Kind = "imagery"
    hints: Hints = NO_HINTS

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.events.values()))


@dataclass(frozen=True)
class Collected(Generic[D]):
    trials: D
    period_s: float  # the usual time from one cue to the next
    unusable_trials: dict[str, int]
    unusable_channels: dict[str, str]
    simulated: bool
    warnings: list[str]

    @classmethod
    def of(
        cls, trials: D, recordings: Sequence[Named], period_s: float, unusable: Counter[str], bad: dict[str, str]
    ) -> "Collected[D]":
        warnings = [f"{name}: {warning}" for name, recording in recordings for warning in recording.warnings]
        return cls(trials, period_s, dict(unusable), bad, any(r.simulated for _, r in recordings), warnings)


def selection_of(protocol: Protocol) -> Selection:
    return Selection(protocol.cues | protocol.source_cues, protocol.window_s)


def _with_exclusions(path: Path, selection: Selection) -> Recording:
    """The trials that a reviewer has excluded from a session's run are marked void, in memory only."""
    recording, spans = read_recording(path, selection.hints), excluded_spans(path)
    if not spans or (stamps := recording.stamps) is None:
        return recording
    limits = [(nearest_sample(stamps, start), nearest_sample(stamps, end)) for start, end in spans]
    cues = (at for at, label in recording.events if label in selection.events)
    voids = (Event(at, markers.REJECTED) for at in cues if any(start <= at < end for start, end in limits))
    return replace(recording, events=tuple(sorted((*recording.events, *voids), key=lambda event: event.sample)))


def read_all(paths: Sequence[Path], selection: Selection) -> list[Named]:
    """Raises if a class has no event in any of them."""
    recordings = [(path.name, _with_exclusions(path, selection)) for path in paths]
    counts = sum((recording.event_counts for _, recording in recordings), Counter[str]())
    found = {name for label, name in selection.events.items() if counts[label]}
    if missing := [label for label, name in selection.events.items() if name not in found]:
        raise AppError(f"There is no event {' or '.join(missing)} to train on. The events are: {list_events(counts)}.")
    return [(name, _noting_no_cues(recording, selection)) for name, recording in recordings]


def _noting_no_cues(recording: Recording, selection: Selection) -> Recording:
    if recording.event_counts.keys() & selection.events.keys():
        return recording
    said = f"It has none of the cues, and adds no trial. Its events are: {list_events(recording.event_counts, 6)}."
    return replace(recording, warnings=(*recording.warnings, said))


def nothing_usable(unusable: Counter[str]) -> AppError:
    return AppError(f"None of the trials can be used: {counted(unusable)}. Check the window and the recording.")


def usable_channels(recordings: Sequence[Named], asked: Sequence[str]) -> tuple[tuple[str, ...], dict[str, str]]:
    """The channels to train on, and the ones left out with the reason."""
    first = recordings[0][1]
    spellings = {label.strip(): name for label, name in zip(first.labels, first.channels, strict=True)}
    names = list(dict.fromkeys(spellings.get(text) or standard_name(text) or text for text in asked))
    names = names or [name for name, eeg in zip(first.channels, first.is_eeg, strict=True) if eeg]
    bad: dict[str, str] = {}
    for file, recording in recordings:
        absent = [name for name in names if name not in recording.channels]
        if absent and asked:
            raise AppError(f"{file} has no channel {', '.join(absent)}. It has: {', '.join(recording.channels)}.")
        bad |= dict.fromkeys(absent, f"not in {file}")
        if present := [name for name in names if name not in absent]:
            rows = [recording.channels.index(name) for name in present]
            faults = lasting_faults(recording.signal, recording.sfreq, rows)
            bad |= {recording.channels[row]: quality.word for row, quality in faults.items() if quality.unusable}
    if not (usable := tuple(name for name in names if name not in bad)):
        reasons = ", ".join(f"{name} is {reason}" for name, reason in list(bad.items())[:8]) or "none is EEG"
        raise AppError(f"No channel can be trained on: {reasons}. Check the electrodes, the montage and the unit.")
    return usable, bad
