"""The two features of Lemm et al., section 2.2: rhythm amplitudes (ERD) and the slow potential (MRP)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from classifiers.errors import DecoderError
from classifiers.filters import BandPass, SteppedFir
from classifiers.trials import Floats, Layout

_WAVELET_SIGMAS = 2.5
_NEIGHBOURS = {
    "small Laplacian": (("FC3", "FC4"), ("CP3", "CP4"), ("C5", "C6"), ("C1", "C2")),
    "diagonal Laplacian": (("FC5", "FC6"), ("CP5", "CP6"), ("FC1", "FC2"), ("CP1", "CP2")),
    "large Laplacian": (("F3", "F4"), ("P3", "P4"), ("T7", "T8"), ("Cz", "Cz")),
}


def derivations(channels: Sequence[str]) -> dict[str, Floats]:
    """Return by name each way to derive a left and a right motor signal from these channels, as (2, channels).

    The most promising comes first: the Laplacians at C3 and C4, then C3 and C4 as recorded, then bipolar pairs. Raises
    `DecoderError` if C3 or C4 is missing, unless there are exactly two channels.
    """
    if not {"C3", "C4"} <= set(channels):
        if len(channels) == 2:
            return {"as recorded": np.eye(2)}
        raise DecoderError(
            f"The bayes decoder needs C3 and C4, but the usable channels are {', '.join(channels)}. Assign "
            "them under Device > Montage, name exactly two with --channels, or choose another decoder."
        )

    def select(pair: tuple[str, str]) -> Floats:
        return np.eye(len(channels))[[channels.index(name) for name in pair]]

    centre = select(("C3", "C4"))
    laplacians, bipolar = {}, {}
    for name, pairs in _NEIGHBOURS.items():
        present = [pair for pair in pairs if set(pair) <= set(channels)]
        if len(present) > 1:
            laplacians[name] = centre - np.mean([select(pair) for pair in present], axis=0)
        elif present:
            bipolar[f"against {' and '.join(dict.fromkeys(present[0]))}"] = centre - select(present[0])
    return {**laplacians, "as recorded": centre, **bipolar}


def detrender(layout: Layout) -> BandPass:
    """Return a new 0.5 Hz high-pass filter. The recordings of Lemm et al. had one, and a DC amplifier has none."""
    return BandPass(layout.sfreq, (0.5, np.inf), order=1)


@dataclass(frozen=True)
class Wavelet:
    """A complex Morlet wavelet, given by its frequency and the standard deviation of its Gaussian envelope."""

    centre_hz: float
    sigma_s: float

    def kernel(self, sfreq: float) -> NDArray[np.complex128]:
        """Return the wavelet's taps, (samples,). As a causal filter, they delay the signal by half their length."""
        half = int(_WAVELET_SIGMAS * self.sigma_s * sfreq)
        times_s = np.arange(-half, half + 1) / sfreq
        envelope = np.exp(-0.5 * (times_s / self.sigma_s) ** 2)
        return envelope * np.exp(2j * np.pi * self.centre_hz * times_s) / envelope.sum()


_kernel = lru_cache(maxsize=256)(Wavelet.kernel)  # every trial opens its own bank


def wavelet_bank(wavelets: Iterable[Wavelet], layout: Layout) -> SteppedFir:
    """Return new filters that convolve a signal with each wavelet, once for each of the layout's updates."""
    return SteppedFir([_kernel(wavelet, layout.sfreq) for wavelet in wavelets], layout.step)


def moving_average(length_s: float, layout: Layout) -> SteppedFir:
    """Return a new filter that averages a signal's last `length_s`, once for each of the layout's updates."""
    count = max(1, round(length_s * layout.sfreq))
    return SteppedFir([np.full(count, 1 / count)], layout.step)


def amplitudes(bank: SteppedFir, signals: Floats) -> Floats:
    """Filter the next signals, (trials, 2, samples), and return their ERD feature, (trials, steps, wavelets, 2).

    `signals` is the left and the right motor signal, and `bank` comes from `wavelet_bank`. The feature is the square
    root of the wavelet amplitudes (Lemm et al., eq. 1). The root brings them closer to the Gaussian that models them.
    """
    return np.sqrt(np.abs(bank.push(signals))).transpose(0, 2, 3, 1)


def potential(average: SteppedFir, signals: Floats) -> Floats:
    """Filter the next signals, (trials, 2, samples), and return their slow potential, (trials, steps, 2) in µV.

    `signals` is the left and the right motor signal, and `average` comes from `moving_average`. The result is the
    movement-related potential, or MRP (Lemm et al., eq. 2).
    """
    return np.asarray(average.push(signals)[..., 0], dtype=np.float64).mT
