"""From recordings to labelled trials, or to labelled spectra for the self-paced decoders."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from app.errors import AppError
from app.sessions.models import VOID
from app.training.selection import Collected, Named, Selection, nothing_usable, read_all, usable_channels
from classifiers.conditioning import MAX_SILENT_SHARE, STILL_UV, Conditioner
from classifiers.paced import spectra
from classifiers.paced.spectra import NO_TASK, Spectra
from classifiers.trials import Floats, Ints, Layout, Trials
from devices.electrodes import positions
from devices.recording import Recording
from paradigms import markers
from paradigms.cues import Cue, find_blocks, find_cues

_MAX_FLASH_WINDOW_S = 2.0
_MIN_LAPLACIAN_CHANNELS = 4


def collect(paths: Sequence[Path], selection: Selection, like: Any = None) -> Collected[Any]:
    """Each file is a run. `like` is a decoder or trials that these must fit."""
    recordings = read_all(paths, selection)
    if selection.kind == "self-paced":
        return _collect_spectra(recordings, selection, like)
    return _collect_trials(recordings, selection, like.layout if like is not None else None)


class _Prepared:
    """A recording at a layout's channels and rate, and what is wrong with any stretch of it."""

    def __init__(self, recording: Recording, layout: Layout) -> None:
        self.conditioner = Conditioner(layout, recording.channels, recording.sfreq)
        self.signal = self.conditioner.push(recording.signal)
        rows = [recording.channels.index(name) for name in layout.channels]
        self._invalid = ~np.isfinite(recording.signal[rows].sum(axis=0))
        self._losses = np.array([loss.sample for loss in recording.losses])

    def fault(self, cue: Cue, start: int, end: int) -> str | None:
        """Why the conditioned samples from `start` to `end` cannot be used."""
        if cue.rejected:
            return VOID
        if start < 0 or end > self.signal.shape[1]:
            return "cut off by the file's start or end"
        flat = end > start and np.ptp(self.signal[:, start:end], axis=1).max() < STILL_UV
        start, end = self.conditioner.to_source(start), self.conditioner.to_source(end)
        if ((self._losses > start) & (self._losses < end)).any():
            return "with lost samples"
        if self._invalid[start:end].sum() > MAX_SILENT_SHARE * (end - start):
            return "with invalid samples"
        return "without signal" if flat else None


class _Epoch(NamedTuple):
    samples: Floats
    label: int
    run: int
    at: int
    onsets: Ints


def _new_layout(recordings: Sequence[Named], selection: Selection, channels: tuple[str, ...]) -> Layout:
    layout = Layout(min(r.sfreq for _, r in recordings), channels, selection.classes, selection.window_s)
    if selection.kind != "flash":
        return layout
    length_s = selection.window_s[1] - selection.window_s[0]
    if length_s > _MAX_FLASH_WINDOW_S:
        raise AppError(f"A flash's window can last at most {_MAX_FLASH_WINDOW_S:g} s. The usual one is 0:0.8.")
    return replace(layout, lead_s=1.5, update_hz=1 / length_s)


def _collect_trials(recordings: Sequence[Named], selection: Selection, layout: Layout | None) -> Collected[Trials]:
    bad: dict[str, str] = {}
    if layout is None:
        channels, bad = usable_channels(recordings, selection.channels)
        layout = _new_layout(recordings, selection, channels)
    unusable, found = Counter[str](), dict[bytes, _Epoch]()
    for run, (_, recording) in enumerate(recordings):
        for epoch in _cut(recording, run, selection, layout, unusable):
            # The same trial in a training and a test fold would inflate the score.
            digest = hashlib.blake2b(epoch.samples[:, layout.n_lead :].tobytes()).digest()
            if found.setdefault(digest, epoch) is not epoch:
                unusable["duplicated"] += 1
    if not found:
        raise nothing_usable(unusable)
    samples, labels, runs, at, onsets = zip(*found.values(), strict=True)
    trials = Trials(layout, np.array(samples), np.array(labels), np.array(runs))
    gaps, same_run = np.diff(at), np.diff(runs) == 0
    if selection.kind == "flash":
        trials = replace(trials, bursts=np.cumsum(np.append(0, ~same_run | (gaps > layout.step))))
    elif selection.kind == "hybrid":
        rounds = max(map(len, onsets))
        trials = replace(
            trials, flash_onsets=np.array([np.pad(o, (0, rounds - len(o)), constant_values=-1) for o in onsets])
        )
    period_s = float(np.median(gaps[same_run])) / layout.sfreq if same_run.any() else layout.window_s[1]
    return Collected.of(trials, recordings, period_s, unusable, bad)


def _cut(
    recording: Recording, run: int, selection: Selection, layout: Layout, unusable: Counter[str]
) -> Iterator[_Epoch]:
    """The usable trials. The others are counted in `unusable`."""
    prepared = _Prepared(recording, layout)
    to_model, flash_to_model = prepared.conditioner.to_model, prepared.conditioner.flash_to_model
    flashes = np.array(
        [flash_to_model(at) for at, label in recording.events if label == markers.ATTENDED_FLASH], dtype=np.int64
    )
    for cue in find_cues(recording.events, selection.events):
        at = to_model(int(cue.at))
        if fault := prepared.fault(cue, at + layout.first + layout.n_lead, at + layout.end):
            unusable[fault] += 1
        else:
            onsets = flashes[(flashes >= at) & (flashes < at + layout.end)] - at - layout.first
            yield _Epoch(layout.cut(prepared.signal, at), layout.classes.index(cue.name), run, at, onsets)


def _paced_front_end(usable: tuple[str, ...], selection: Selection) -> tuple[Layout, Floats]:
    """The paper's eight channels where the cap has them. The Laplacian needs several at known places."""
    papers = tuple(name for name in spectra.CHANNELS if name in usable)
    channels = papers if not selection.channels and len(papers) >= min(_MIN_LAPLACIAN_CHANNELS, len(usable)) else usable
    spatial: Floats = np.eye(len(channels))
    if len(channels) >= _MIN_LAPLACIAN_CHANNELS and set(channels) <= set(positions()):
        spatial = spectra.spherical_laplacian(np.array([positions()[name] for name in channels]))
    return spectra.paced_layout(channels, selection.classes), spatial


def _collect_spectra(recordings: Sequence[Named], selection: Selection, like: Any) -> Collected[Spectra]:
    bad: dict[str, str] = {}
    if like is None:
        usable, bad = usable_channels(recordings, selection.channels)
        layout, spatial = _paced_front_end(usable, selection)
    else:
        layout, spatial = like.layout, like.spatial
    unusable, parts, seen, n_blocks = Counter[str](), [], set[bytes](), 0
    for run, (_, recording) in enumerate(recordings):
        prepared = _Prepared(recording, layout)
        rows = spectra.SpectrumStream(spatial).push(prepared.signal)
        newest = spectra.row_samples(np.arange(len(rows)))
        labels, blocks, since_s = np.full(len(rows), NO_TASK), np.full(len(rows), n_blocks), np.zeros(len(rows))
        for cue, end_at in find_blocks(recording.events, selection.events):
            at, end = (prepared.conditioner.to_model(int(min(x, recording.n_samples - 1))) for x in (cue.at, end_at))
            start, end = (
                at + round(selection.window_s[0] * layout.sfreq),
                min(end, at + round(selection.window_s[1] * layout.sfreq)),
            )
            inside = (newest >= max(at, start)) & (newest < end)
            digest = hashlib.blake2b(rows[inside].tobytes()).digest()
            if fault := prepared.fault(cue, at, end) or ("duplicated" if inside.any() and digest in seen else None):
                unusable[fault] += 1
                continue
            seen.add(digest)
            labels[inside], since_s[inside] = layout.classes.index(cue.name), (newest[inside] - at) / layout.sfreq
            blocks[newest >= at], n_blocks = n_blocks, n_blocks + 1
        parts.append((rows, labels, blocks, since_s, np.full(len(rows), run)))
    if not n_blocks:
        raise nothing_usable(unusable)
    joined = Spectra(layout, spatial, *(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Collected.of(joined, recordings, spectra.RESPONSE_S, unusable, bad)
