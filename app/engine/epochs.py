"""From recordings to labelled trials."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.errors import AppError
from app.sessions.cues import find_cues
from classifiers.conditioning import Conditioner
from classifiers.trials import Floats, Layout, Trials
from devices.electrodes import standard_name
from devices.quality import unusable_channels
from devices.readers import read_recording
from devices.recording import Recording, list_events

# A few invalid samples, such as a clipped peak, are bridged. More would be guesswork.
_MAX_INVALID_SHARE = 0.25


@dataclass(frozen=True)
class Selection:
    """Which trials to take from recordings."""

    events: Mapping[str, str]  # label to class
    window_s: tuple[float, float] = (0.0, 4.0)
    channels: tuple[str, ...] = ()  # none means every usable EEG channel

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.events.values()))


@dataclass(frozen=True)
class Collected:
    trials: Trials
    unusable_trials: dict[str, int]
    unusable_channels: dict[str, str]
    simulated: bool
    warnings: list[str]


def collect(paths: Sequence[Path], selection: Selection, layout: Layout | None = None) -> Collected:
    """Each file is a run. With a `layout`, the trials are cut to fit an existing model."""
    recordings = [(path.name, read_recording(path)) for path in paths]
    _check_events([recording for _, recording in recordings], selection)
    bad_channels: dict[str, str] = {}
    if layout is None:
        channels, bad_channels = _channels(recordings, selection.channels)
        sfreq = min(recording.sfreq for _, recording in recordings)
        layout = Layout(sfreq, channels, selection.classes, selection.window_s)
    unusable: Counter[str] = Counter()
    epochs, labels, runs, seen = [], [], [], set()
    for run, (_, recording) in enumerate(recordings):
        for name, epoch in _cut(recording, selection.events, layout, unusable):
            # The same trial in a training and a test fold would inflate the score.
            digest = hashlib.blake2b(epoch[:, layout.n_lead :].tobytes()).digest()
            if digest in seen:
                unusable["duplicated"] += 1
                continue
            seen.add(digest)
            epochs.append(epoch)
            labels.append(layout.classes.index(name))
            runs.append(run)
    if not epochs:
        reasons = ", ".join(f"{count} {reason}" for reason, count in unusable.items())
        raise AppError(f"None of the trials can be used: {reasons}. Check the window and the recording.")
    return Collected(
        Trials(layout, np.array(epochs), np.array(labels), np.array(runs)),
        dict(unusable),
        bad_channels,
        simulated=any(recording.simulated for _, recording in recordings),
        warnings=[f"{name}: {warning}" for name, recording in recordings for warning in recording.warnings],
    )


def _check_events(recordings: Sequence[Recording], selection: Selection) -> None:
    counts = sum((recording.event_counts for recording in recordings), Counter[str]())
    found = {name for label, name in selection.events.items() if counts[label]}
    if missing := [label for label, name in selection.events.items() if name not in found]:
        raise AppError(f"There is no event {' or '.join(missing)} to train on. The events are: {list_events(counts)}.")


def _channels(
    recordings: Sequence[tuple[str, Recording]], asked: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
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
            faults = unusable_channels(recording.signal[rows], recording.sfreq)
            bad |= {present[row]: quality.word for row, quality in faults.items()}
    if not (usable := tuple(name for name in names if name not in bad)):
        reasons = ", ".join(f"{name} is {reason}" for name, reason in list(bad.items())[:8]) or "none is EEG"
        raise AppError(f"No channel can be trained on: {reasons}. Check the electrodes, the montage and the unit.")
    return usable, bad


def _cut(
    recording: Recording, events: Mapping[str, str], layout: Layout, unusable: Counter[str]
) -> Iterator[tuple[str, Floats]]:
    """The usable trials' classes and epochs. The others are counted in `unusable`."""
    conditioner = Conditioner(layout, recording.channels, recording.sfreq)
    signal = conditioner.push(recording.signal)
    rows = [recording.channels.index(name) for name in layout.channels]
    invalid = ~np.isfinite(recording.signal[rows].sum(axis=0))
    losses = np.array([loss.sample for loss in recording.losses])
    for cue in find_cues(recording.events, events):
        at = conditioner.to_model(int(cue.at))
        start, end = (conditioner.to_source(at + offset) for offset in (layout.first + layout.n_lead, layout.end))
        if cue.rejected:
            unusable["marked void"] += 1
        elif start < 0 or at + layout.end > signal.shape[1]:
            unusable["cut off by the file's start or end"] += 1
        elif ((losses > start) & (losses < end)).any():
            unusable["with lost samples"] += 1
        elif invalid[start:end].mean() > _MAX_INVALID_SHARE:
            unusable["with invalid samples"] += 1
        else:
            yield cue.name, layout.cut(signal, at)
