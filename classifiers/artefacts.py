"""Find trials whose amplitude is far beyond the others', without looking at labels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from classifiers.filters import BandPass, in_batches
from classifiers.trials import Floats, Trials

BAND_HZ = (1.0, 45.0)
TIMES_TYPICAL = 3.0
# Every blink dwarfs the EEG here. One that matters shows on the other channels too.
_FOREHEAD = ("Fp", "AF")


def judged_channels(channels: Sequence[str]) -> Sequence[str]:
    """Those whose amplitude counts."""
    return [name for name in channels if not name.startswith(_FOREHEAD)] or channels


def amplitude_ranges(trials: Trials) -> Floats:
    """From lowest to highest in the window, as (trials, channels)."""
    layout = trials.layout
    rows = layout.rows(judged_channels(layout.channels))
    filtered = (BandPass(layout.sfreq, BAND_HZ, order=2).push(batch[:, rows]) for batch in in_batches(trials.epochs))
    return np.concatenate([np.ptp(batch[..., layout.n_lead :], axis=2) for batch in filtered])


def has_artefact(ranges: Floats) -> NDArray[np.bool_]:
    """True where a channel's range is over three times its median over these trials."""
    return (ranges > TIMES_TYPICAL * np.median(ranges, axis=0)).any(axis=1)
