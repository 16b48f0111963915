"""Say which trials and channels to train on, and read the recordings with their sessions' corrections."""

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

NamedRecording = tuple[str, Recording]  # with its file's name


@dataclass(frozen=True)
class Selection:
    """A choice of the events, the window and the channels that make the trials of some recordings."""

    events: Mapping[str, str]  # from each cue's label to the name of its class
    window_s: tuple[float, float] = (0.0, 4.0)  # counted from the cue
    channels: tuple[str, ...] = ()  # none means every usable EEG channel
    kind: str = "imagery"
    hints: Hints = NO_HINTS  # for files that do not say all that is needed to read them
    corrected: bool = True  # the channels go by the names that a reviewer has put right
    decoder: str = ""  # the name of the decoder that chooses the channels, if `channels` names none

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, each once, in the order of `events`."""
        return tuple(dict.fromkeys(self.events.values()))


def selection_of(protocol: Protocol) -> Selection:
    """Return the selection of a protocol's trials, whether Rolandic's markers or the signal's own events cued them."""
    return Selection(protocol.cues | protocol.source_cues, protocol.window_s, kind=protocol.kind)


def _read_run(path: Path, selection: Selection) -> Recording:
    """Read a recording, and apply its session's later corrections: excluded trials, and channels' names and types.

    A run of practice, of real movement or without cues gets a warning, since sessions do not train on such runs.
    """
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
    """Read the files, and return each recording with its file's name. Raises `AppError` if a class has no event."""
    recordings = [(path.name, _read_run(path, selection)) for path in paths]
    counts = sum((recording.event_counts for _, recording in recordings), Counter[str]())
    found = {name for label, name in selection.events.items() if counts[label]}
    if missing := [label for label, name in selection.events.items() if name not in found]:
        raise AppError(f"There is no event {' or '.join(missing)} to train on. The events are: {list_events(counts)}.")
    return [(name, noting_no_cues(recording, selection.events)) for name, recording in recordings]


def noting_no_cues(recording: Recording, events: Mapping[str, str]) -> Recording:
    """Return the recording, with a warning added if it has none of these events."""
    if not events or recording.event_counts.keys() & events.keys():
        return recording
    said = f"It has none of the cues, and adds no trial. Its events are: {list_events(recording.event_counts, 6)}."
    return replace(recording, warnings=(*recording.warnings, said))
