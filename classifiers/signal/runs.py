"""A recorded run as arrays, and what can be wrong with a stretch of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from classifiers.errors import DecoderError
from classifiers.signal.preprocessing import Preprocessor
from classifiers.signal.silence import MAX_STILL_SHARE, lacks_signal
from classifiers.trials import Floats, Layout

VOID = "void or excluded"
DUPLICATED = "duplicated"
MARKED_BAD = "marked as bad in the file"

T = TypeVar("T")


class Cue(NamedTuple):
    at: int
    end: int  # of its task: the next cue, or the end of the trial or the run
    name: str  # of the class
    fault: str | None = None  # why it must not be used, if that is known beforehand


@dataclass(frozen=True)
class CuedRun:
    """All times are samples of `signal`."""

    signal: Floats  # (channels, samples), µV
    sfreq: float
    channels: tuple[str, ...]
    positions: Mapping[str, Floats]  # on the unit sphere, of the channels that have a standard name
    cues: Sequence[Cue]
    flashes: Sequence[int] = ()  # of the attended button
    losses: Sequence[int] = ()  # each the first sample after lost ones
    bad_spans: Sequence[tuple[int, int]] = ()  # that the file marks as unusable


class UsedTrial(NamedTuple):
    """Where a usable trial lies in its run."""

    run: int
    cue: Cue
    start: int
    end: int
    label: int


@dataclass(frozen=True)
class Cut(Generic[T]):
    """What a kind of decoder makes of some runs."""

    trials: T
    period_s: float  # the usual time from one decision to the next
    unusable: dict[str, int]  # trials, by reason
    used: Sequence[UsedTrial]  # in the order of `trials`


class PreprocessedRun:
    """A run at a layout's channels and rate."""

    def __init__(self, run: CuedRun, layout: Layout) -> None:
        self.preprocessor = Preprocessor(layout, run.channels, run.sfreq)
        self.signal = self.preprocessor.push(run.signal)
        self._sfreq = layout.sfreq
        rows = [run.channels.index(name) for name in layout.channels]
        self._invalid = ~np.isfinite(run.signal[rows].sum(axis=0))
        self._losses, self._bad_spans = np.array(run.losses), run.bad_spans

    def used(self, run: int, cue: Cue, start: int, end: int, label: int) -> UsedTrial:
        """The trial from one conditioned sample to another, in the run's own samples."""
        return UsedTrial(run, cue, self.preprocessor.to_source(start), self.preprocessor.to_source(end), label)

    def fault(self, cue: Cue, start: int, end: int) -> str | None:
        """Why the conditioned samples from `start` to `end` cannot be used; None if they can."""
        if cue.fault:
            return cue.fault
        if start < 0 or end > self.signal.shape[1]:
            return "cut off by the file's start or end"
        first, last = self.preprocessor.to_source(start), self.preprocessor.to_source(end)
        if any(bad_start < last and first < bad_end for bad_start, bad_end in self._bad_spans):
            return MARKED_BAD
        if ((self._losses > first) & (self._losses < last)).any():
            return "with lost samples"
        if self._invalid[first:last].sum() > MAX_STILL_SHARE * (last - first):
            return "with invalid samples"
        return "without signal" if lacks_signal(self.signal[:, start:end], self._sfreq) else None


def counted(reasons: Mapping[str, int]) -> str:
    """Such as `3 with lost samples, 1 duplicated`."""
    return ", ".join(f"{count} {reason}" for reason, count in reasons.items())


def nothing_usable(unusable: Mapping[str, int]) -> DecoderError:
    return DecoderError(f"None of the trials can be used: {counted(unusable)}. Check the window and the recording.")


def left_out_remarks(trials: Mapping[str, int], channels: Mapping[str, str]) -> list[str]:
    """A sentence each on the unusable trials and channels, if there are any."""
    remarks = []
    if trials:
        remarks.append(f"Trials that could not be used: {counted(trials)}.")
    if channels:
        named = ", ".join(f"{name} ({reason})" for name, reason in channels.items())
        remarks.append(f"Channels left out: {named}.")
    return remarks
