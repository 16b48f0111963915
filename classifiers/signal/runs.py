"""A recorded run as arrays, and the faults that make one of its trials unusable."""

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
    """One cue of a recorded run. Its times are samples at the run's own rate."""

    at: int
    end: int  # of its task: the next cue, or the end of the trial or the run
    name: str  # of the class
    fault: str | None = None  # why the trial must not be used, if that is known before it is cut


@dataclass(frozen=True)
class CuedRun:
    """One recorded run: its signal, its cues, and its damaged stretches. All times are samples of `signal`."""

    signal: Floats  # (channels, samples), µV
    sfreq: float
    channels: tuple[str, ...]
    positions: Mapping[str, Floats]  # (3,) on the unit sphere, for each channel that has a standard name
    cues: Sequence[Cue]
    flashes: Sequence[int] = ()  # the onsets of the attended button's flashes
    losses: Sequence[int] = ()  # the first sample after each loss of samples
    bad_spans: Sequence[tuple[int, int]] = ()  # the start and end of each stretch that the file marks as bad


class UsedTrial(NamedTuple):
    """The place of a usable trial's window in its run, in samples at the run's own rate, with its label."""

    run: int
    cue: Cue
    start: int
    end: int
    label: int


@dataclass(frozen=True)
class Cut(Generic[T]):
    """The trials that a kind of decoder has cut from some runs, with an account of the trials that it left out."""

    trials: T
    period_s: float  # the usual time from one decision to the next
    unusable: dict[str, int]  # the number of trials that were left out, by reason
    used: Sequence[UsedTrial]  # in the order of `trials`


class PreprocessedRun:
    """A whole run at a layout's channels and rate, which can say whether a stretch of it is usable."""

    def __init__(self, run: CuedRun, layout: Layout) -> None:
        self.preprocessor = Preprocessor(layout, run.channels, run.sfreq)
        self.signal = self.preprocessor.push(run.signal)
        self._sfreq = layout.sfreq
        rows = [run.channels.index(name) for name in layout.channels]
        self._invalid = ~np.isfinite(run.signal[rows].sum(axis=0))
        self._losses, self._bad_spans = np.array(run.losses), run.bad_spans

    def used(self, run: int, cue: Cue, start: int, end: int, label: int) -> UsedTrial:
        """Return the record of a usable trial. `start` and `end` are converted from the layout's rate to the run's."""
        return UsedTrial(run, cue, self.preprocessor.to_source(start), self.preprocessor.to_source(end), label)

    def fault(self, cue: Cue, start: int, end: int) -> str | None:
        """Return why a trial from `start` to `end`, in samples at the layout's rate, is unusable, or else None."""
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
    """Return counts by reason as text, such as "3 with lost samples, 1 duplicated"."""
    return ", ".join(f"{count} {reason}" for reason, count in reasons.items())


def nothing_usable(unusable: Mapping[str, int]) -> DecoderError:
    """Return the error to raise when no trial is usable. `unusable` counts the trials by reason."""
    return DecoderError(f"None of the trials can be used: {counted(unusable)}. Check the window and the recording.")


def left_out_remarks(trials: Mapping[str, int], channels: Mapping[str, str]) -> list[str]:
    """Return a sentence on the unusable trials and a sentence on the unusable channels, where there are any.

    `trials` counts the trials by reason, and `channels` gives the reason for each channel.
    """
    remarks = []
    if trials:
        remarks.append(f"Trials that could not be used: {counted(trials)}.")
    if channels:
        named = ", ".join(f"{name} ({reason})" for name, reason in channels.items())
        remarks.append(f"Channels left out: {named}.")
    return remarks
