"""Compute a trial's running band powers behind spatial filters, and the logits that a `Readout` makes of them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from classifiers.filters import FilterBank
from classifiers.signal.covariances import band_covariances, skipped_updates
from classifiers.signal.tangent_space import Readout
from classifiers.trials import Floats, Layout, Trials

START_S = 0.5  # after the cue; the rhythms take that long to respond
EARLY_END_S = 2.2  # many subjects are clearest at first, so this part gets weights of its own
_SETTLING_S = 0.5


def imagery_parts(layout: Layout) -> tuple[range, range, range]:
    """Return three ranges of a trial's updates: the whole imagery, its early part, and its late part.

    The imagery begins 0.5 s after the cue, and its early part lasts 1.7 s. The late part is empty if the window is
    short.
    """
    first = skipped_updates(layout, START_S)
    split = min(layout.n_updates, first + round((EARLY_END_S - START_S) * layout.sfreq / layout.step))
    return range(first, layout.n_updates), range(first, split), range(split, layout.n_updates)


def part_covariances(trials: Trials, bands_hz: Sequence[tuple[float, float]], parts: Sequence[range]) -> Floats:
    """Return the trials' covariances in each range of updates, (parts, trials, bands, channels, channels) in µV²."""
    return np.stack([band_covariances(trials, band_hz, parts) for band_hz in bands_hz], axis=2)


class BandPowers:
    """The running band powers of one open trial, which give logits at each update and covariances at the end.

    A `Readout` is a linear classifier on the log powers behind spatial filters. Each readout is applied to the mean
    powers in its own part of the trial. Its logits are scaled by the share of that part which has been seen.
    """

    def __init__(self, layout: Layout, bands_hz: Sequence[tuple[float, float]], lead: Floats) -> None:
        self._layout = layout
        self._bank = FilterBank(layout.sfreq, bands_hz, lead)
        self._filtered: list[Floats] = []
        self._sums: Floats | float = 0.0
        self._done = 0
        self._rows: Floats | None = None

    def set_readouts(self, readouts: Sequence[tuple[Readout, range]], shrinkage: float) -> None:
        """Set the readouts, each with the range of updates that it reads. Call this before the first `logits`.

        The readouts get their powers as if the covariance had been shrunk by the amount `shrinkage`.
        """
        filters = np.concatenate([readout.filters for readout, _ in readouts], axis=1)
        n_bands, n_filters, n_channels = filters.shape
        # The channels' own powers come along, since shrinking adds a share of their mean.
        self._rows = np.concatenate([filters, np.tile(np.eye(n_channels), (n_bands, 1, 1))], axis=1)
        own = np.tile((1 - shrinkage) * np.eye(n_filters), (n_bands, 1, 1))
        added = np.repeat(shrinkage / n_channels * (filters**2).sum(axis=2)[:, None], n_channels, axis=1)
        self._mixing = np.concatenate([own, added], axis=1) / self._layout.step
        # What follows is laid out by update beforehand, so that an update itself has little left to do.
        inside = np.array([[update in part for _, part in readouts] for update in range(self._layout.n_updates)])
        counts = inside.cumsum(axis=0)  # (updates, readouts)
        owners = block_diag(*(np.ones(r.filters.shape[1]) for r, _ in readouts))  # (readouts, filters)
        self._inside = (inside @ owners)[:, None]
        self._counts = (counts.clip(1) @ owners)[:, None]
        shares = counts / counts[-1].clip(1)
        self._shares = (shares @ owners)[:, None]
        self._biases = shares @ [r.linear.bias for r, _ in readouts]
        by_band = [r.linear.weights.T.reshape(n_bands, -1, len(r.linear.bias)) for r, _ in readouts]
        self._weights = np.concatenate(by_band, axis=1).reshape(n_bands * n_filters, -1)

    def logits(self, samples: Floats) -> Floats:
        """Take the (channels, samples) of one or more whole updates, and return their logits, (updates, classes).

        The logits are the sum over the readouts, or 0 if none has been set.
        """
        step = self._layout.step
        self._filtered.append(filtered := self._bank.push(samples))
        steps = slice(self._done, self._done + samples.shape[1] // step)
        self._done = steps.stop
        if self._rows is None:
            return np.zeros((steps.stop - steps.start, len(self._layout.classes)))
        sources = (self._rows @ filtered).reshape(*self._rows.shape[:2], -1, step)
        powers = (np.vecdot(sources, sources).mT @ self._mixing).swapaxes(0, 1) * self._inside[steps]
        sums = self._sums + (powers if len(powers) == 1 else powers.cumsum(axis=0))
        self._sums = sums[-1]
        logs = np.log(sums / self._counts[steps] + 1e-12) * self._shares[steps]
        return logs.reshape(len(logs), -1) @ self._weights + self._biases[steps]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the whole imagery, (bands, channels, channels). Read it only after the trial's end."""
        return self.covariance_of(imagery_parts(self._layout)[0])

    def covariance_of(self, part: range) -> Floats:
        """Return the covariance over a range of past updates, (bands, channels, channels)."""
        step = self._layout.step
        return _covariance(np.concatenate(self._filtered, axis=2)[..., part.start * step : part.stop * step])

    @cached_property
    def lead_covariance(self) -> Floats:
        """The covariance of the lead-in, (bands, channels, channels), without its first 0.5 s, where filters settle."""
        return _covariance(self._bank.lead[..., round(_SETTLING_S * self._layout.sfreq) :])


def _covariance(filtered: Floats) -> Floats:
    return filtered @ filtered.mT / filtered.shape[2]
