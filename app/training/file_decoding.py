"""Stream a recording through a decoder, as if it were live."""

from collections.abc import Collection, Iterable, Iterator

from app.errors import AppError
from app.sessions.models import Model
from classifiers.decoder import Progress, unwatched
from classifiers.sketches import sketch
from classifiers.stream import Update
from devices.quality import lasting_faults
from devices.recording import Recording, list_events
from paradigms.markers import ATTENDED_FLASH


def cue_samples(recording: Recording, labels: Collection[str]) -> list[int]:
    """Where the cues are. Which label each has is not passed on."""
    samples = [sample for sample, label in recording.events if label in labels]
    if not samples:
        raise AppError(
            f"There is no event {' or '.join(labels)} to decode from. "
            f"The events are: {list_events(recording.event_counts)}."
        )
    return samples


def doubts(model: Model, recording: Recording, labels: Collection[str]) -> list[str]:
    """Reasons not to trust the output."""
    rows = [recording.channels.index(name) for name in model.decoder.layout.channels if name in recording.channels]
    faults = lasting_faults(recording.signal, recording.sfreq, rows)
    poor = ", ".join(f"{recording.channels[row]} ({quality.word})" for row, quality in faults.items())
    said = [f"The model reads channels that are poor in this file: {poor}. Check them and the unit."] if poor else []
    return said + [f"There is no event {label}." for label in labels if not recording.event_counts[label]]


def decode(
    model: Model, recording: Recording, cues: list[int], chunk: int, progress: Progress = unwatched
) -> Iterator[Update]:
    """The updates for the cues at these samples."""
    stream = model.open_stream(recording.channels, recording.sfreq)
    for sample, label in recording.events:
        if label == ATTENDED_FLASH:
            stream.onset(sample)
    for cue in cues:
        stream.cue(cue)
    for start in range(0, recording.n_samples, chunk):
        yield from stream.push(recording.signal[:, start : start + chunk])
        progress(start / recording.n_samples)


def decode_uncued(model: Model, recording: Recording, chunk: int, progress: Progress = unwatched) -> Iterator[Update]:
    """Every update of a decoder that needs no cues; of any other, the decisions of trials that end 1/8 s apart."""
    cues = model.kind.stand_in_cues(model.decoder.layout, recording.sfreq, recording.n_samples)
    updates = decode(model, recording, cues or [], chunk, progress)
    return updates if cues is None else (update for update in updates if update.final)


def undecided_remarks(updates: Iterable[Update], n_trials: int) -> list[str]:
    """A sentence each on the trials that ended without signal, and on those that the file cuts short."""
    last = {update.trial: update for update in updates if update.final}
    remarks = []
    if silent := sum(update.silent for update in last.values()):
        remarks.append(f"{silent} of the {n_trials} trials had too little signal, and end with even probabilities.")
    if len(last) < n_trials:
        remarks.append(f"The file ends before the window of {n_trials - len(last)} of its {n_trials} trials does.")
    return remarks


def seen_remarks(model: Model, recording: Recording, cues: Collection[int]) -> list[str]:
    """A sentence if the model was trained on some of these trials."""
    known = model.sketches
    sketches = (sketch(recording.signal, recording.channels, recording.sfreq, cue, known.channels) for cue in cues)
    if seen := sum(known.matches(own).any() for own in sketches):
        return [f"The model was trained on {seen} of the {len(cues)} trials. Its decisions on them prove nothing."]
    return []
