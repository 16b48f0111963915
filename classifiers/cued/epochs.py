"""Cut an epoch around each usable cue of some runs."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from classifiers.signal.runs import CuedRun, Cut, PreprocessedRun, UsedTrial, nothing_usable
from classifiers.trials import Floats, Ints, Layout, Trials


class Epoch(NamedTuple):
    """The signal around one cue, with its label and its place in the recording."""

    samples: Floats  # (channels, samples) in µV, with the lead-in
    label: int
    run: int
    at: int  # the cue's sample in the run, at the layout's rate
    onsets: Ints  # of the attended button's flashes, in samples of the epoch
    used: UsedTrial


def cut_epochs(
    runs: Sequence[CuedRun], layout: Layout, stack: Callable[[Layout, Sequence[Epoch]], Trials]
) -> Cut[Trials]:
    """Cut the epoch of every usable cue, and let `stack` make trials of the epochs.

    Raises `DecoderError` if no cue is usable.
    """
    unusable = Counter[str]()
    epochs = [epoch for number, run in enumerate(runs) for epoch in _usable_epochs(run, number, layout, unusable)]
    if not epochs:
        raise nothing_usable(unusable)
    gaps = [later.at - earlier.at for earlier, later in pairwise(epochs) if later.run == earlier.run]
    period_s = float(np.median(gaps)) / layout.sfreq if gaps else layout.window_s[1]
    return Cut(stack(layout, epochs), period_s, dict(unusable), [epoch.used for epoch in epochs])


def stack_epochs(layout: Layout, epochs: Sequence[Epoch]) -> Trials:
    """Stack epochs into labelled trials of shape (trials, channels, samples)."""
    samples, labels, runs, *_ = zip(*epochs, strict=True)
    return Trials(layout, np.array(samples), np.array(labels), np.array(runs))


def _usable_epochs(run: CuedRun, number: int, layout: Layout, unusable: Counter[str]) -> Iterator[Epoch]:
    """Yield the epochs of the usable cues of run `number`, and count each other cue in `unusable` under its fault."""
    preprocessed = PreprocessedRun(run, layout)
    flashes = np.array([preprocessed.preprocessor.flash_to_model(at) for at in run.flashes], dtype=np.int64)
    for cue in run.cues:
        at = preprocessed.preprocessor.to_model(cue.at)
        start, end = at + layout.first + layout.n_lead, at + layout.end
        if fault := preprocessed.fault(cue, start, end):
            unusable[fault] += 1
        else:
            label = layout.classes.index(cue.name)
            onsets = flashes[(flashes >= at) & (flashes < end)] - at - layout.first
            used = preprocessed.used(number, cue, start, end, label)
            yield Epoch(layout.cut(preprocessed.signal, at), label, number, at, onsets, used)
