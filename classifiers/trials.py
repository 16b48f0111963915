"""Labelled epochs around cues (`Trials`), and the channels and timing that they share (`Layout`)."""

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
    """The channels, rate, classes and timing of the epoch that a decoder reads around each cue.

    An epoch is a lead-in, which settles the causal filters, and then the window. The window is divided into steps, and
    the decoder gives one output, called an update, after each step. The steps are counted back from the window's end,
    so the decision, which is the last update, uses the window's last sample.
    """

    sfreq: float  # in Hz
    channels: tuple[str, ...]
    classes: tuple[str, ...]  # a label is an index into these names
    window_s: tuple[float, float]  # its start and its end, counted from the cue
    lead_s: float = 2.0  # the least length of the lead-in
    update_hz: float = 16.0  # updates a second, before the step is rounded to whole samples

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
        """The number of samples from one update to the next."""
        return round(self.sfreq / self.update_hz)

    @cached_property
    def end(self) -> int:
        """The first sample after the epoch, counted from the cue."""
        return round(self.window_s[1] * self.sfreq)

    @cached_property
    def n_updates(self) -> int:
        """The number of updates in one trial."""
        return max(1, (self.end - round(self.window_s[0] * self.sfreq)) // self.step)

    @cached_property
    def n_lead(self) -> int:
        """The length of the lead-in in samples, rounded up to a multiple of `step`."""
        return self.step * int(np.ceil(self.lead_s * self.sfreq / self.step))

    @cached_property
    def n_samples(self) -> int:
        """The length of an epoch in samples, with its lead-in."""
        return self.n_lead + self.n_updates * self.step

    @cached_property
    def first(self) -> int:
        """The first sample of the epoch's lead-in, counted from the cue. It is usually negative."""
        return self.end - self.n_samples

    @cached_property
    def times_s(self) -> Floats:
        """The time from the cue to the newest sample of each update, (updates,) in seconds."""
        return (self.end - 1 - self.step * np.arange(self.n_updates)[::-1]) / self.sfreq

    def rows(self, channels: Sequence[str]) -> list[int]:
        """Return the index of each named channel among the layout's channels."""
        return [self.channels.index(name) for name in channels]

    def cut(self, signal: Floats, cue: int) -> Floats:
        """Cut the epoch around the sample `cue` from a signal, and return it as (channels, n_samples).

        Where the epoch begins before the signal does, the signal's first sample is repeated.
        """
        return signal[:, np.arange(cue + self.first, cue + self.end).clip(0)]


@dataclass(frozen=True)
class Trials:
    """Labelled epochs in the order in which they were recorded. Indexing selects trials, as for an array."""

    layout: Layout
    epochs: Floats  # (trials, channels, samples) in µV, unfiltered, with the lead-in
    labels: Ints  # (trials,), indices into layout.classes
    runs: Ints  # (trials,), the number of each trial's run
    bursts: Ints | None = None  # (trials,), for P300 flashes; epochs that overlap have the same number
    flash_onsets: Ints | None = None  # (trials, rounds), for the hybrid, in samples of the epoch; -1 for none

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: NDArray[Any] | slice) -> Self:
        arrays: dict[str, Any] = {
            name: value[which] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def onsets(self) -> Ints:
        """The onsets of the attended button's flashes, (trials, rounds). Trials without flashes have 0 rounds."""
        return np.empty((len(self), 0), dtype=np.int64) if self.flash_onsets is None else self.flash_onsets

    @property
    def counts(self) -> Ints:
        """The number of trials of each class, (classes,)."""
        return np.bincount(self.labels, minlength=len(self.layout.classes))

    @property
    def every_run_is_mixed(self) -> bool:
        """Whether each run has every class. Only then can a run's mean be removed without removing a class's effect."""
        return all(len(set(self.labels[self.runs == run])) == len(self.layout.classes) for run in set(self.runs))

    def pick(self, channels: Sequence[str]) -> Self:
        """Return the same trials with only these channels, in this order."""
        if tuple(channels) == self.layout.channels:
            return self
        layout = replace(self.layout, channels=tuple(channels))
        return replace(self, layout=layout, epochs=self.epochs[:, self.layout.rows(channels)])
