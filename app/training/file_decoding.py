"""Stream a recording through a decoder, as if it were live."""

from collections.abc import Collection, Iterator
from typing import Any

from app.errors import AppError
from classifiers.decoder import Progress, unwatched
from classifiers.stream import Update, open_stream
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


def doubts(decoder: Any, recording: Recording, labels: Collection[str]) -> list[str]:
    """Reasons not to trust the output."""
    rows = [recording.channels.index(name) for name in decoder.layout.channels if name in recording.channels]
    judged = rows and recording.n_samples > max(recording.sfreq, 8)
    faults = lasting_faults(recording.signal, recording.sfreq, rows) if judged else {}
    poor = ", ".join(f"{recording.channels[row]} ({quality.word})" for row, quality in faults.items())
    said = [f"The model reads channels that are poor in this file: {poor}. Check them and the unit."] if poor else []
    return said + [f"There is no event {label}." for label in labels if not recording.event_counts[label]]


def decode(
    decoder: Any, recording: Recording, cues: list[int], chunk: int, progress: Progress = unwatched
) -> Iterator[Update]:
    stream = open_stream(decoder, recording.channels, recording.sfreq)
    for sample, label in recording.events:
        if label == ATTENDED_FLASH:
            stream.onset(sample)
    for cue in cues:
        stream.cue(cue)
    for start in range(0, recording.n_samples, chunk):
        yield from stream.push(recording.signal[:, start : start + chunk])
        progress(start / recording.n_samples)


def decode_uncued(decoder: Any, recording: Recording, chunk: int, progress: Progress = unwatched) -> Iterator[Update]:
    """At least eight times a second, the decision of a trial that ends just then.

    A self-paced decoder needs no cues, and gives all its updates.
    """
    if not hasattr(decoder, "open_trial"):
        return decode(decoder, recording, [], chunk, progress)
    before = round(decoder.layout.window_s[1] * recording.sfreq)
    every = int(recording.sfreq / 8)
    cues = [end - before for end in range(every, recording.n_samples + 1, every)]
    return (update for update in decode(decoder, recording, cues, chunk, progress) if update.final)
