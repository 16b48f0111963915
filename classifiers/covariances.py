"""Band-limited spatial covariances over the imagery, for the decoders that build on them."""

from collections.abc import Sequence

import numpy as np

from classifiers.errors import DecoderError
from classifiers.filters import BandPass
from classifiers.trials import Floats, Layout, Trials


def skipped_updates(layout: Layout, start_s: float) -> int:
    """How many updates end before the imagery is taken to start."""
    skipped = int(np.searchsorted(layout.times_s, start_s))
    if skipped == layout.n_updates:
        raise DecoderError(
            f"The window ends at {layout.window_s[1]:g} s, but this decoder starts listening at "
            f"{start_s:g} s. Lengthen the window."
        )
    return skipped


def band_covariances(trials: Trials, band_hz: tuple[float, float], first: int, ends: Sequence[int]) -> Floats:
    """Covariances from update `first` to each of `ends`: (ends, trials, channels, channels)."""
    layout = trials.layout
    filtered = BandPass(layout.sfreq, band_hz).push(trials.epochs)
    parts = [filtered[..., layout.n_lead + first * layout.step : layout.n_lead + end * layout.step] for end in ends]
    return np.array([part @ part.mT / part.shape[-1] for part in parts])


def shrunk(covariances: Floats, amount: float) -> Floats:
    """Moved towards a sphere of the same size, so that re-referenced channels leave them invertible."""
    n_channels = covariances.shape[-1]
    size = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / n_channels
    return (1 - amount) * covariances + (amount * size + 1e-12) * np.eye(n_channels)


class RunningMean:
    """The mean of a per-step quantity since the imagery's start, and the share of the imagery seen."""

    def __init__(self, layout: Layout, skipped: int) -> None:
        self._total = layout.n_updates - skipped
        self._counted = -skipped
        self._sum: Floats | float = 0.0

    def push(self, values: Floats) -> tuple[Floats, Floats]:
        """(steps, ...) gives the means, of the same shape, and the shares, (steps,)."""
        counts = (self._counted + np.arange(1, len(values) + 1)).clip(0)
        column = counts.reshape(-1, *[1] * (values.ndim - 1))
        sums = self._sum + (values * (column > 0)).cumsum(axis=0)
        self._counted += len(values)
        self._sum = sums[-1]
        return sums / column.clip(1), counts / self._total
