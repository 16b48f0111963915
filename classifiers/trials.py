"""Epochs around cues, and the grid of updates within them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from classifiers.errors import DecoderError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]

MIN_SFREQ_HZ = 64
MAX_WINDOW_S = 60


@dataclass(frozen=True)
class Layout:
    """What a decoder reads around each cue.

    An epoch is a lead-in, which settles the filters, and then one step of samples per update. The
    steps are counted back from the window's end, so the decision uses the window's last sample.
    """

    sfreq: float
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    window_s: tuple[float, float]
    lead_s: float = 2.0
    update_hz: float = 16.0

    def __post_init__(self) -> None:
        start_s, end_s = self.window_s
        if not self.sfreq >= MIN_SFREQ_HZ:
            raise DecoderError(
                f"Decoding needs at least {MIN_SFREQ_HZ} samples a second; this signal has {self.sfreq:g}."
            )
        if not (end_s - start_s >= 0.25 and start_s >= -MAX_WINDOW_S and end_s <= MAX_WINDOW_S):
            raise DecoderError(
                f"The window {start_s:g}:{end_s:g} cannot be used. It must last at least 0.25 s and lie "
                f"within {MAX_WINDOW_S} s of the cue, as 0:4 does."
            )

    @cached_property
    def step(self) -> int:
        """Samples between updates."""
        return round(self.sfreq / self.update_hz)

    @cached_property
    def end(self) -> int:
        """The sample after the epoch's last, counted from the cue."""
        return round(self.window_s[1] * self.sfreq)

    @cached_property
    def n_updates(self) -> int:
        return max(1, (self.end - round(self.window_s[0] * self.sfreq)) // self.step)

    @cached_property
    def n_lead(self) -> int:
        return self.step * int(np.ceil(self.lead_s * self.sfreq / self.step))

    @cached_property
    def n_samples(self) -> int:
        return self.n_lead + self.n_updates * self.step

    @cached_property
    def first(self) -> int:
        """The epoch's first sample, counted from the cue."""
        return self.end - self.n_samples

    @cached_property
    def times_s(self) -> Floats:
        """Seconds from the cue to the newest sample of each update."""
        return (self.end - 1 - self.step * np.arange(self.n_updates)[::-1]) / self.sfreq

    def rows(self, channels: Sequence[str]) -> list[int]:
        return [self.channels.index(name) for name in channels]

    def cut(self, signal: Floats, cue: int) -> Floats:
        """The epoch of a cue. Before the signal's start, its first sample repeats."""
        return signal[:, np.arange(cue + self.first, cue + self.end).clip(0)]


@dataclass(frozen=True)
class Trials:
    """Labelled epochs in the order they were recorded."""

    layout: Layout
    epochs: Floats  # (trials, channels, samples), µV
    labels: Ints  # (trials,), indices into layout.classes
    runs: Ints  # (trials,)
    bursts: Ints | None = None  # (trials,); epochs that overlap have the same number
    flash_onsets: Ints | None = None  # (trials, rounds), in samples of the epoch; -1 where there is none

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: NDArray[Any] | slice) -> Self:
        arrays: dict[str, Any] = {
            name: value[which] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def onsets(self) -> Ints:
        return np.empty((len(self), 0), dtype=np.int64) if self.flash_onsets is None else self.flash_onsets

    @property
    def counts(self) -> Ints:
        """Trials per class."""
        return np.bincount(self.labels, minlength=len(self.layout.classes))

    @property
    def every_run_is_mixed(self) -> bool:
        """Whether each run has every class, so that its mean can be taken off without a class's going with it."""
        return all(len(set(self.labels[self.runs == run])) == len(self.layout.classes) for run in set(self.runs))

    def pick(self, channels: Sequence[str]) -> Self:
        if tuple(channels) == self.layout.channels:
            return self
        layout = replace(self.layout, channels=tuple(channels))
        return replace(self, layout=layout, epochs=self.epochs[:, self.layout.rows(channels)])
