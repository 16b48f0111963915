"""Which trials and channels to take from which recordings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.errors import AppError
from app.sessions.session import excluded_spans
from devices.electrodes import standard_name
from devices.quality import lasting_faults
from devices.readers import read_recording
from devices.readers.hints import NO_HINTS, Hints
from devices.recording import Event, Recording, list_events
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol

Named = tuple[str, Recording]


@dataclass(frozen=True)
class Selection:
    events: Mapping[str, str]  # label to class
    window_s: tuple[float, float] = (0.0, 4.0)
    channels: tuple[str, ...] = ()  # none means every usable EEG channel
    kind: str = "imagery"
    hints: Hints = NO_HINTS

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.events.values()))


def selection_of(protocol: Protocol) -> Selection:
    """The trials of a protocol, whether its own markers or a source's events cued them."""
    return Selection(protocol.cues | protocol.source_cues, protocol.window_s, kind=protocol.kind)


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
    """The recordings with their names. Raises if a class has no event in any of them."""
    recordings = [(path.name, _with_exclusions(path, selection)) for path in paths]
    counts = sum((recording.event_counts for _, recording in recordings), Counter[str]())
    found = {name for label, name in selection.events.items() if counts[label]}
    if missing := [label for label, name in selection.events.items() if name not in found]:
        raise AppError(f"There is no event {' or '.join(missing)} to train on. The events are: {list_events(counts)}.")
    return [(name, noting_no_cues(recording, selection.events)) for name, recording in recordings]


def noting_no_cues(recording: Recording, events: Mapping[str, str]) -> Recording:
    """The recording, with a warning if it has none of these events."""
    if not events or recording.event_counts.keys() & events.keys():
        return recording
    said = f"It has none of the cues, and adds no trial. Its events are: {list_events(recording.event_counts, 6)}."
    return replace(recording, warnings=(*recording.warnings, said))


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
