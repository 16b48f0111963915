"""The one rule for "no signal", which streams, cross-validation and the cutting of trials all apply.

A stretch has no signal if all its channels are flat for over a quarter of it. A dead signal looks like the strongest
desynchronisation, so it must never reach a decision. The rule reads preprocessed samples, in which an invalid value
repeats the last good value.
"""

import numpy as np
from numpy.typing import NDArray

from classifiers.trials import Floats

PIECES_PER_S = 16
STILL_UV = 1e-7
# A few invalid samples, such as a clipped peak, are bridged. More would be guesswork.
MAX_STILL_SHARE = 0.25


def still_shares(samples: Floats, step: int, sfreq: float) -> Floats:
    """Split (channels, samples) into steps of `step` samples, and return the flat fraction of each step, (steps,).

    A step is judged in pieces of 1/16 s, and a piece is flat if all its channels are. Samples after the last full step
    are ignored.
    """
    piece = min(step, round(sfreq / PIECES_PER_S))
    n_steps = samples.shape[1] // step
    steps = samples[:, : n_steps * step].reshape(len(samples), n_steps, step)
    pieces = steps[..., : step // piece * piece].reshape(len(samples), n_steps, step // piece, piece)
    # The ends alone settle nearly every piece, which keeps an update cheap.
    if np.maximum.reduce(abs(pieces[..., -1] - pieces[..., 0])).min(initial=np.inf) >= STILL_UV:
        return np.zeros(n_steps)
    return (np.ptp(pieces, axis=3).max(axis=0) < STILL_UV).mean(axis=1)


def is_silent(still_share: Floats) -> NDArray[np.bool_]:
    """Return for each stretch whether it has no signal: whether all channels are flat in over a quarter of it.

    `still_share` is that flat fraction of each stretch.
    """
    return still_share > MAX_STILL_SHARE


def lacks_signal(samples: Floats, sfreq: float) -> bool:
    """Return whether all channels of one stretch, (channels, samples) in µV, are flat in over a quarter of it."""
    return samples.shape[1] > 1 and bool(is_silent(still_shares(samples, samples.shape[1], sfreq))[0])
