"""Spatial covariance matrices of band-passed trials: their estimation, their shrinkage, and log power from them."""

from collections.abc import Sequence

import numpy as np

from classifiers.errors import DecoderError
from classifiers.filters import BandPass, in_batches
from classifiers.trials import Floats, Layout, Trials


def skipped_updates(layout: Layout, start_s: float) -> int:
    """Return the number of a trial's updates that end before `start_s` after the cue, which a decoder skips.

    Raises `DecoderError` if no update is left.
    """
    skipped = int(np.searchsorted(layout.times_s, start_s))
    if skipped == layout.n_updates:
        raise DecoderError(
            f"The window ends at {layout.window_s[1]:g} s, but this decoder starts listening at "
            f"{start_s:g} s. Lengthen the window."
        )
    return skipped


def band_covariances(trials: Trials, band_hz: tuple[float, float], parts: Sequence[range]) -> Floats:
    """Band-pass the trials, and return their covariances in µV², (parts, trials, channels, channels).

    Each of the `parts` is a range of updates, over whose samples one covariance is taken.
    """
    layout = trials.layout
    spans = [slice(layout.n_lead + layout.step * part.start, layout.n_lead + layout.step * part.stop) for part in parts]
    found = []
    for batch in in_batches(trials.epochs):
        filtered = BandPass(layout.sfreq, band_hz).push(batch)
        found.append([filtered[..., span] @ filtered[..., span].mT / (span.stop - span.start) for span in spans])
    return np.concatenate(found, axis=1)


def shrunk_covariance(covariances: Floats, amount: float) -> Floats:
    """Shrink covariances, (..., n, n), towards a multiple of the identity: (1 - amount) C + amount tr(C) / n I.

    That keeps them invertible even after re-referencing, which costs the channels one rank.
    """
    n_channels = covariances.shape[-1]
    size = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / n_channels
    return (1 - amount) * covariances + (amount * size + 1e-12) * np.eye(n_channels)


def log_power(filters: Floats, covariances: Floats) -> Floats:
    """Return the log power behind each spatial filter w, log(w' C w), as (..., filters).

    `filters` is (filters, channels), and `covariances` is (..., channels, channels).
    """
    return np.log(((filters @ covariances) * filters).sum(axis=-1).clip(0) + 1e-12)


class RunningMean:
    """The cumulative mean of a quantity over the updates of one trial, without the first `skipped` updates."""

    def __init__(self, layout: Layout, skipped: int) -> None:
        counts = np.maximum(np.arange(1, layout.n_updates + 1) - skipped, 0)
        self._counts = np.maximum(counts, 1)
        self._shares = counts / counts[-1]
        self._skipped = skipped
        self._done = 0
        self._sum: Floats | float = 0.0

    def push(self, values: Floats) -> tuple[Floats, Floats]:
        """Take the next updates' values, (updates, ...), and return the mean up to each update, in the same shape.

        Also returns, for each update, which fraction of the trial's counted updates has been seen, (updates,). `values`
        may be overwritten.
        """
        steps = slice(self._done, self._done + len(values))
        if len(values) == 1 and self._done >= self._skipped:  # as nearly every live update is
            self._sum, self._done = self._sum + values[0], steps.stop
            return (self._sum / self._counts[steps.start])[None], self._shares[steps]
        values[: max(0, self._skipped - self._done)] = 0
        sums = self._sum + values.cumsum(axis=0)
        self._sum, self._done = sums[-1], steps.stop
        return (sums.T / self._counts[steps]).T, self._shares[steps]
