"""The features of Argunşah and Çetin in sliding windows: autoregressive (AR) coefficients, or Hjorth parameters."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from classifiers.errors import DecoderError
from classifiers.filters import BandPass
from classifiers.trials import Floats, Layout

CHANNELS = ("C3", "C4", "Cz", "Pz")
MAX_ORDER = 15
WINDOW_S = 1.0  # the paper gives neither the windows' length nor their step
UPDATES_PER_HOP = 4  # from the end of one window to the end of the next
_BAND_HZ = (6.0, 32.0)
_MODEL_HZ = 128  # a faster signal is thinned to about this rate, so that an order means the same for all
_RIDGE = 1e-2


def usable_channels(channels: Sequence[str]) -> Sequence[str]:
    """Return those of C3, C4, Cz and Pz that the cap has.

    A cap with none of them gives all its channels if it has at most four. Otherwise this raises `DecoderError`.
    """
    if present := [name for name in CHANNELS if name in channels]:
        return present
    if len(channels) > len(CHANNELS):
        raise DecoderError(
            f"This decoder reads {', '.join(CHANNELS)}, and the signal has none of them. Assign them under "
            "Device > Montage, or name up to four others with --channels."
        )
    return channels


class LagProducts:
    """Each channel's autocovariance matrix at lags 0 to `MAX_ORDER`, in sliding windows of 1 s.

    The signal is first band-passed at 6 to 32 Hz and thinned to about 128 Hz. The AR coefficients and the Hjorth
    parameters both follow from these matrices.
    """

    def __init__(self, layout: Layout, lead: Floats) -> None:
        self._layout = layout
        self._every = max(1, round(layout.sfreq / _MODEL_HZ))
        self._length = round(WINDOW_S * layout.sfreq)
        self._band = BandPass(layout.sfreq, _BAND_HZ)
        self._tail = self._band.push(lead)[..., -self._length :]
        self._done = 0

    def push(self, samples: Floats) -> tuple[list[bool], Floats]:
        """Take the (..., channels, samples) of one or more whole updates, and compute the windows that end in them.

        Returns whether each update ends a window, and those windows' autocovariances,
        (..., windows, channels, lags, lags). Every fourth update ends a window, counted back from the trial's last.
        """
        step = self._layout.step
        joined = np.concatenate([self._tail, self._band.push(samples)], axis=-1)
        updates = self._done + np.arange(1, samples.shape[-1] // step + 1)
        ends_window = (self._layout.n_updates - updates) % UPDATES_PER_HOP == 0
        products = np.empty((*samples.shape[:-2], ends_window.sum(), samples.shape[-2], MAX_ORDER + 1, MAX_ORDER + 1))
        for index, start in enumerate((updates[ends_window] - self._done) * step):
            window = joined[..., start : start + self._length][..., :: -self._every]
            lags = np.ascontiguousarray(sliding_window_view(window, MAX_ORDER + 1, axis=-1))
            products[..., index, :, :, :] = lags.mT @ lags / lags.shape[-2]
        self._tail, self._done = joined[..., -self._length :], int(updates[-1])
        return ends_window.tolist(), products


def ar_coefficients(products: Floats, order: int, ridge: float = _RIDGE) -> Floats:
    """Return each channel's least-squares AR coefficients side by side, (..., channels * order).

    `products` is each channel's autocovariance matrix, (..., channels, lags, lags). A band-limited signal makes the
    plain solution ill-conditioned, so `ridge` times the channel's power is added to the diagonal.
    """
    past = products[..., 1 : order + 1, 1 : order + 1] + (ridge * products[..., :1, :1] + 1e-12) * np.eye(order)
    coefficients = np.linalg.solve(past, products[..., 1 : order + 1, :1])
    return coefficients.reshape(*products.shape[:-3], products.shape[-3] * order)


def hjorth(products: Floats) -> Floats:
    """Return Hjorth's log activity, mobility and complexity, (..., 3 * channels).

    `products` is each channel's autocovariance matrix, (..., channels, lags, lags).
    """
    differences = np.array([[1.0, 0, 0], [1, -1, 0], [1, -2, 1]])
    signal, slope, bend = np.einsum("ki,...ij,kj->k...", differences, products[..., :3, :3], differences).clip(1e-12)
    mobility = np.sqrt(slope / signal)
    return np.concatenate([np.log(signal), mobility, np.sqrt(bend / slope) / mobility], axis=-1)
