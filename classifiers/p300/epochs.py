"""Cut the P300 epochs, one after each flash, and reduce each epoch to mean amplitudes in short time bins."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from classifiers.cued.epochs import Epoch, cut_epochs, stack_epochs
from classifiers.errors import DecoderError
from classifiers.filters import BandPass
from classifiers.signal.runs import CuedRun, Cut
from classifiers.trials import Floats, Layout, Trials

BAND_HZ = (0.5, 20.0)
BIN_S = 1 / 32
_MAX_WINDOW_S = 2.0
_LEAD_S = 1.5


def flash_layout(offered: Layout) -> Layout:
    """Return the layout of a flash's epoch: a lead-in of 1.5 s, then the whole window as a single update.

    Raises `DecoderError` if the window is longer than 2 s.
    """
    length_s = offered.window_s[1] - offered.window_s[0]
    if length_s > _MAX_WINDOW_S:
        raise DecoderError(f"A flash's window can last at most {_MAX_WINDOW_S:g} s. The usual one is 0:0.8.")
    return replace(offered, lead_s=_LEAD_S, update_hz=1 / length_s)


def cut_flash_epochs(runs: Sequence[CuedRun], layout: Layout) -> Cut[Trials]:
    """Cut an epoch after every usable flash, as trials of shape (flashes, channels, samples)."""
    return cut_epochs(runs, layout, _stack_in_bursts)


def _stack_in_bursts(layout: Layout, epochs: Sequence[Epoch]) -> Trials:
    """Stack the epochs, and give overlapping epochs the same burst number, so that they stay in one fold."""
    apart = [later.run != earlier.run or later.at - earlier.at > layout.step for earlier, later in pairwise(epochs)]
    return replace(stack_epochs(layout, epochs), bursts=np.cumsum([0, *apart]))


def binned(layout: Layout, epochs: Floats) -> Floats:
    """Band-pass flash epochs at 0.5 to 20 Hz, drop their lead-in, and average the rest in bins of about 1/32 s.

    Takes (..., channels, samples) and returns (..., channels, bins), both in µV.
    """
    window = BandPass(layout.sfreq, BAND_HZ, order=2).push(epochs)[..., layout.n_lead :]
    edges = np.linspace(0, window.shape[-1], round(window.shape[-1] / layout.sfreq / BIN_S) + 1).astype(int)
    return np.add.reduceat(window, edges[:-1], axis=-1) / np.diff(edges)
