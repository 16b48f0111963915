"""Stream a recording through a decoder, as if it were live."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from app.errors import USER_ERRORS, AppError
from app.sessions.models import Model, load_model
from app.sessions.session import session_of
from classifiers.adaptation.interface import AS_USUAL, VOID, Adapting, can_recentre, needs_recentring
from classifiers.decoder import Progress, unwatched
from classifiers.kind import StreamOptions
from classifiers.signal.fingerprints import fingerprint
from classifiers.stream import Stream, Update
from devices.channels.quality import lasting_faults
from devices.recording import Recording, list_events
from paradigms.markers import ATTENDED_FLASH, CUES, TRIAL_END, find_cues
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import OnlineLearning

_MANY_REPEATS = 12  # of one cue in a row, from which drift correction without labels harms that class


def cue_samples(recording: Recording, labels: Collection[str]) -> list[int]:
    """Return the sample of each event that has one of these labels. Raises `AppError` if there is none."""
    samples = [sample for sample, label in recording.events if label in labels]
    if not samples:
        raise AppError(
            f"There is no event {' or '.join(labels)} to decode from. "
            f"The events are: {list_events(recording.event_counts)}."
        )
    return samples


def recording_warnings(model: Model, recording: Recording, labels: Collection[str]) -> list[str]:
    """Return a warning on the model's channels that are poor in this recording, and one for each missing event.

    `labels` are the labels of the events that the recording should have.
    """
    rows = [recording.channels.index(name) for name in model.decoder.layout.channels if name in recording.channels]
    faults = lasting_faults(recording.signal, recording.sfreq, rows)
    by_fault: dict[str, list[str]] = {}
    for row, quality in faults.items():
        by_fault.setdefault(quality.word, []).append(recording.channels[row])
    poor = "; ".join(f"{', '.join(names)} ({word})" for word, names in by_fault.items())
    said = [f"The model reads channels that are poor in this file: {poor}. Check them and the unit."] if poor else []
    return said + [f"There is no event {label}." for label in labels if not recording.event_counts[label]]


def told_classes(model: Model, recording: Recording, events: Mapping[str, str]) -> list[int]:
    """Return the true class of each cued trial, as an index into the model's classes, or `VOID` for a rejected trial.

    A live run gives the model these after each trial. `events` maps the cues' labels to class names. Raises `AppError`
    for a class that the model does not have.
    """
    classes = model.decoder.layout.classes
    if unknown := sorted(set(events.values()) - set(classes)):
        raise AppError(f"The model has no class {', '.join(unknown)}. Its classes are {', '.join(classes)}.")
    return [VOID if cue.rejected else classes.index(cue.name) for cue in find_cues(recording.events, events)]


def cued_stream(
    model: Model, recording: Recording, cues: Sequence[int], adapting: Adapting, told: Sequence[int] = ()
) -> Stream:
    """Open a model's stream for a recording, and announce the cues at these samples, the flashes and the trials' ends.

    `told` gives each trial's class, or `VOID`. What is told of a trial changes only the later trials.
    """
    stream = model.open_stream(recording.channels, recording.sfreq, StreamOptions(adapting=adapting))
    for sample, label in recording.events:
        if label == ATTENDED_FLASH:
            stream.onset(sample)
        elif label == TRIAL_END:
            stream.end_trial(sample)
    for cue in cues:
        stream.cue(cue)
    for trial, label_told in enumerate(told):
        stream.tell(trial, label_told)
    return stream


def stream_recording(
    stream: Stream, recording: Recording, chunk: int, progress: Progress = unwatched
) -> Iterator[Update]:
    """Push a whole recording into a stream, `chunk` samples at a time, and yield the updates."""
    for start in range(0, recording.n_samples, chunk):
        yield from stream.push(recording.signal[:, start : start + chunk])
        progress(start / recording.n_samples)


def decode_uncued(
    model: Model, recording: Recording, chunk: int, adapting: Adapting = AS_USUAL, progress: Progress = unwatched
) -> Iterator[Update]:
    """Decode a recording without cues, `chunk` samples at a time, and return the decoder's outputs.

    A self-paced decoder gives all its outputs. Any other decoder gives only the final decisions of made-up trials that
    end 1/8 s apart.
    """
    cues = model.kind.stand_in_cues(model.decoder.layout, recording.sfreq, recording.n_samples)
    updates = stream_recording(cued_stream(model, recording, cues or [], adapting), recording, chunk, progress)
    return updates if cues is None else (update for update in updates if update.final)


def protocol_if_driven(model: Model, path: Path) -> Protocol | None:
    """Return the protocol of the feedback run in this file, if this very model drove that run. Else return None.

    The model must also have been given each trial's true class, and the protocol must offer online learning.
    """
    if (found := session_of(path)) is None or not (run := found[1]).told_classes:
        return None
    with suppress(*USER_ERRORS):
        if load_model(path.parent / str(run.model)).training == model.training:
            return run.settings if run.settings.provides(OnlineLearning) else None
    return None


def repeat_remarks(model: Model, recording: Recording, labels: Collection[str]) -> list[str]:
    """Return a warning if one cue comes 12 or more times in a row, and the model corrects drift.

    Drift correction without labels would take that class's effect for drift, and cancel it. `labels` are the cues'
    labels. A single label that names no class, such as a marker of each trial's start, gives no warning.
    """
    cues = [label for _, label in recording.events if label in labels]
    longest = max((len(list(same)) for _, same in groupby(cues)), default=0)
    names_a_class = len(labels) > 1 or not {*model.training.events, *CUES.values()}.isdisjoint(labels)
    if longest < _MANY_REPEATS or not names_a_class or not can_recentre(model.decoder):
        return []
    remedy = "Give --events." if needs_recentring(model.decoder) else "Give --events, or --no-drift."
    return [f"One cue comes {longest} times in a row, and drift correction will wear its class out. {remedy}"]


def undecided_remarks(updates: Iterable[Update], n_trials: int) -> list[str]:
    """Return a warning on the trials that ended without signal, and one on the trials that the file cuts short."""
    last = {update.trial: update for update in updates if update.final}
    remarks = []
    if silent := sum(update.silent for update in last.values()):
        remarks.append(f"{silent} of the {n_trials} trials had too little signal, and end with even probabilities.")
    if len(last) < n_trials:
        remarks.append(f"The file ends before the window of {n_trials - len(last)} of its {n_trials} trials does.")
    return remarks


def seen_remarks(model: Model, recording: Recording, cues: Collection[int]) -> list[str]:
    """Return a warning if the model was trained on some of the trials whose cues are at these samples."""
    known = model.fingerprints
    fingerprints = (
        fingerprint(recording.signal, recording.channels, recording.sfreq, cue, known.channels) for cue in cues
    )
    if seen := sum(known.matches(own).any() for own in fingerprints):
        return [f"The model was trained on {seen} of the {len(cues)} trials. Its decisions on them prove nothing."]
    return []
