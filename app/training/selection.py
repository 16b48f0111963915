"""Which trials and channels to take from which recordings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.errors import AppError
from app.sessions.session import as_reviewed, session_of
from devices.readers import read_recording
from devices.readers.hints import NO_HINTS, Hints
from devices.recording import Event, Recording, list_events
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.paradigm import SET_APART
from paradigms.protocol import Protocol

NamedRecording = tuple[str, Recording]


@dataclass(frozen=True)
class Selection:
    events: Mapping[str, str]  # label to class
    window_s: tuple[float, float] = (0.0, 4.0)
    channels: tuple[str, ...] = ()  # none means every usable EEG channel
    kind: str = "imagery"
    hints: Hints = NO_HINTS
    corrected: bool = True  # the channels go by the names that a reviewer has put right
    decoder: str = ""  # whose own choice of channels is followed, if `channels` names none

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.events.values()))


def selection_of(protocol: Protocol) -> Selection:
    """The trials of a protocol, whether its own markers or a source's events cued them."""
    return Selection(protocol.cues | protocol.source_cues, protocol.window_s, kind=protocol.kind)


def _read_run(path: Path, selection: Selection) -> Recording:
    """A recording, with what its session has settled since: excluded trials, and channels that are no longer EEG."""
    recording = read_recording(path, selection.hints)
    if (found := session_of(path)) is None:
        return recording
    session, run = found
    recording = as_reviewed(recording, session, corrected=selection.corrected)
    if run.phase in SET_APART:
        said = f"It is a run of {SET_APART[run.phase].lower()}, which sessions keep apart from imagery."
        recording = replace(recording, warnings=(*recording.warnings, said))
    if not run.exclusions or (stamps := recording.stamps) is None:
        return recording
    limits = [[nearest_sample(stamps, time) for time in exclusion.span] for exclusion in run.exclusions]
    cues = (at for at, label in recording.events if label in selection.events)
    voids = (Event(at, markers.REJECTED) for at in cues if any(start <= at < end for start, end in limits))
    return replace(recording, events=tuple(sorted((*recording.events, *voids), key=lambda event: event.sample)))


def read_all(paths: Sequence[Path], selection: Selection) -> list[NamedRecording]:
    """The recordings with their names. Raises if a class has no event in any of them."""
    recordings = [(path.name, _read_run(path, selection)) for path in paths]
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
