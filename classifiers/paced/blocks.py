"""Cut runs into task blocks: the labelled stretches of signal from which a self-paced decoder computes its features.

Every self-paced decoder has the same timing. It reads the signal at 128 Hz, gives 16 updates a second from the first
whole second on, and responds at every eighth update. Its channels and its features are its own choice.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from classifiers.signal.runs import CuedRun, Cut, PreprocessedRun, UsedTrial, nothing_usable
from classifiers.signal.silence import is_silent, still_shares
from classifiers.trials import Floats, Ints, Layout
from classifiers.validation.folds import Masks, fold_masks

SFREQ = 128
STEP = 8  # samples from one update to the next
UPDATES_PER_RESPONSE = 8
RESPONSE_S = UPDATES_PER_RESPONSE * STEP / SFREQ
SETTLE_S = 1.5  # after a switch of task: the subject reacts, and then the last second must fill with the new task
NO_TASK = -1


def paced_layout(channels: Sequence[str], classes: Sequence[str]) -> Layout:
    """Return the layout of a self-paced decoder that reads the last second of these channels, at 128 Hz."""
    return Layout(float(SFREQ), tuple(channels), tuple(classes), (-1.0, 0.0))


def newest_sample(update: Any) -> Any:
    """Return the number of the newest sample, at 128 Hz, that the update with this number has read.

    Both count from 0 at the run's start. `update` may be an array of numbers.
    """
    return SFREQ - 1 + STEP * update


class FeatureStream(Protocol):
    """A computation of a self-paced decoder's features from a signal that arrives in chunks of any size."""

    def push(self, samples: Floats) -> Floats:
        """Take the next (channels, samples) in µV, and return (updates, features) for the updates that they complete.

        An update must depend on no sample after its `newest_sample`. A chunk may complete no update.
        """


class HasFeatures(Protocol):
    """Anything that names its channels and computes features from them, as a self-paced decoder does."""

    @property
    def layout(self) -> Layout:
        """The channels from which the features are computed, with the classes and the rate."""

    def open_features(self) -> FeatureStream:
        """Return a new stream of features, for a signal that starts now."""


@dataclass(frozen=True, kw_only=True)
class Blocks(ABC):
    """The updates of some runs in their recorded order, each with the task that was asked for.

    A block is one unbroken stretch of one task. Every array has the shape (updates,). Indexing selects updates.
    """

    BY_UPDATE: ClassVar[tuple[str, ...]] = ("labels", "blocks", "since_s", "runs", "silent")

    layout: Layout
    labels: Ints  # `NO_TASK` outside the blocks
    blocks: Ints  # an update outside the blocks has the number of the run's block before it, or else of the next
    since_s: Floats  # from the block's start
    runs: Ints
    silent: NDArray[np.bool_]  # the last second had no signal, so the response is "unknown"

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: NDArray[Any] | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[which] for name in self.BY_UPDATE})

    @abstractmethod
    def features(self, reader: HasFeatures) -> Floats:
        """Return the features that the decoder `reader` computes at each of these updates, (updates, features)."""

    @property
    def settled(self) -> NDArray[np.bool_]:
        """The mask of the updates that are scored: those inside a block, from `SETTLE_S` after its start."""
        return (self.labels != NO_TASK) & (self.since_s >= SETTLE_S)

    @property
    def for_training(self) -> Self:
        """The updates to train on: those that have a signal, and lie in a block from `SETTLE_S` after its start."""
        return self[self.settled & ~self.silent]

    @property
    def counts(self) -> Ints:
        """The number of blocks of each class, (classes,). A block that ends within `SETTLE_S` does not count."""
        firsts = np.unique(self.blocks[self.settled], return_index=True)[1]
        return np.bincount(self.labels[self.settled][firsts], minlength=len(self.layout.classes))

    def stretches(self) -> list[Ints]:
        """Split the updates' indices into unbroken stretches: where a run ends, and where blocks are left out."""
        breaks = np.flatnonzero((np.diff(self.runs) != 0) | (np.diff(self.blocks) > 1)) + 1
        return np.split(np.arange(len(self)), breaks)


class BlockSignal(NamedTuple):
    """The signal of one task block."""

    signal: Floats  # (channels, samples) in µV, at 128 Hz
    label: int
    run: int


@dataclass(frozen=True, kw_only=True)
class SignalBlocks(Blocks):
    """Task blocks with their runs' signal, resampled to 128 Hz. A self-paced decoder is fitted to these."""

    BY_UPDATE: ClassVar = (*Blocks.BY_UPDATE, "numbers")

    numbers: Ints  # of each update in its run
    positions: Mapping[str, Floats]  # on the unit sphere, of the channels that have a standard name
    # Each whole run, (channels, samples), with its held-out blocks too. So fit to `features` or `block_signals` only.
    run_signals: tuple[Floats, ...]

    def features(self, reader: HasFeatures) -> Floats:
        """Return the features that the decoder `reader` computes at each of these updates, (updates, features).

        Each run is streamed from its start, as in feedback.
        """
        rows = self.layout.rows(reader.layout.channels)
        by_run = (
            reader.open_features().push(self.run_signals[run][rows])[self.numbers[self.runs == run]]
            for run in np.unique(self.runs)
        )
        return np.concatenate(list(by_run))

    def block_signals(self) -> Iterator[BlockSignal]:
        """Yield the signal of each block, for example to fit a spatial filter.

        That is the signal which the block's updates have read, without the updates in its first `SETTLE_S`.
        """
        settled = self[self.settled]
        for block in np.unique(settled.blocks):
            own = settled[settled.blocks == block]
            first, last = newest_sample(own.numbers[[0, -1]])
            signal = self.run_signals[own.runs[0]][:, first + 1 - SFREQ : last + 1]
            yield BlockSignal(signal, int(own.labels[0]), int(own.runs[0]))

    def pick(self, channels: Sequence[str]) -> Self:
        """Return the same blocks with only these channels, in this order."""
        rows = self.layout.rows(channels)
        layout = replace(self.layout, channels=tuple(channels))
        return replace(self, layout=layout, run_signals=tuple(signal[rows] for signal in self.run_signals))


class SilentUpdates:
    """A check of whether the last second before each update lacks signal, for a signal that arrives in chunks."""

    def __init__(self, n_channels: int) -> None:
        self._tail: Floats = np.empty((n_channels, 0))
        self._shares: Floats = np.empty(0)

    def push(self, samples: Floats) -> NDArray[np.bool_]:
        """Take the next (channels, samples) at 128 Hz, and return whether each new update lacks signal, (updates,)."""
        steps_per_s = SFREQ // STEP
        signal = np.hstack([self._tail, samples])
        shares = np.append(self._shares, still_shares(signal, STEP, SFREQ))
        self._tail = signal[:, signal.shape[1] // STEP * STEP :]
        self._shares = shares[1 - steps_per_s :]
        if len(shares) < steps_per_s:
            return np.zeros(0, dtype=bool)
        return is_silent(sliding_window_view(shares, steps_per_s).mean(axis=1))


def cut_blocks(runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[SignalBlocks]:
    """Keep every update of every run, and label those that lie in the window of a usable task.

    `window_s` counts from each task's cue. Raises `DecoderError` if no task is usable.
    """
    from_s, to_s = window_s
    unusable, used = Counter[str](), list[UsedTrial]()
    signals, columns = [], []
    for number, run in enumerate(runs):
        preprocessed = PreprocessedRun(run, layout)
        silent = SilentUpdates(len(layout.channels)).push(preprocessed.signal)
        count = len(silent)
        newest = newest_sample(np.arange(count))
        labels, blocks, since_s = np.full(count, NO_TASK), np.full(count, len(used)), np.zeros(count)
        for cue in run.cues:
            at = preprocessed.preprocessor.to_model(min(cue.at, cue.end))
            end = min(preprocessed.preprocessor.to_model(cue.end), at + round(to_s * layout.sfreq))
            inside = (newest >= at + round(max(from_s, 0) * layout.sfreq)) & (newest < end)
            if fault := preprocessed.fault(cue, at, end):
                unusable[fault] += 1
                continue
            labels[inside] = layout.classes.index(cue.name)
            since_s[inside] = (newest[inside] - at) / layout.sfreq
            blocks[newest >= at] = len(used)
            used.append(preprocessed.used(number, cue, at, end, layout.classes.index(cue.name)))
        signals.append(preprocessed.signal)
        columns.append((labels, blocks, since_s, np.full(count, number), silent, np.arange(count)))
    if not used:
        raise nothing_usable(unusable)
    by_update = dict(zip(SignalBlocks.BY_UPDATE, map(np.concatenate, zip(*columns, strict=True)), strict=True))
    joined = SignalBlocks(layout=layout, positions=runs[0].positions, run_signals=tuple(signals), **by_update)
    return Cut(joined, RESPONSE_S, dict(unusable), used)


def held_out_block_masks(blocks: Blocks, n_folds: int) -> Masks:
    """Split task blocks into folds, and return each fold as a mask of its test updates, (updates,).

    The windows of neighbouring updates overlap, so a fold holds whole blocks, or it would leak.
    """
    settled = blocks[blocks.settled]
    numbers, firsts = np.unique(settled.blocks, return_index=True)
    # A block too short to be scored goes with the one before it.
    owner = (np.searchsorted(numbers, blocks.blocks, side="right") - 1).clip(0)
    return [mask[owner] for mask in fold_masks(settled.labels[firsts], settled.runs[firsts], n_folds)]
