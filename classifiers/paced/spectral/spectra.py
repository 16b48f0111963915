"""The features of Millán et al., section 2: a surface Laplacian, then Welch's spectrum of the last second."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legval

from classifiers.decoder import Explanation, Method
from classifiers.paced.blocks import SFREQ, STEP, Blocks, HasFeatures, SignalBlocks
from classifiers.paced.decoder import PacedSettings
from classifiers.trials import Floats, Layout

CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
BINS_HZ = np.arange(8, 31, 2)
MIN_LAPLACIAN_CHANNELS = 4

_SEGMENT = SFREQ // 2
_TAPER = np.hanning(_SEGMENT + 1)[:-1, None]
_FOURIER = _TAPER * np.exp(-2j * np.pi * np.outer(np.arange(_SEGMENT), BINS_HZ) / SFREQ)
_FOURIER -= _FOURIER.mean(axis=0)  # so that each segment's mean drops out


def papers_channels(usable: tuple[str, ...]) -> tuple[str, ...]:
    """Return the usable ones of the eight `CHANNELS` of Millán et al., or all usable channels if that is under four."""
    papers = tuple(name for name in CHANNELS if name in usable)
    return papers if len(papers) >= min(MIN_LAPLACIAN_CHANNELS, len(usable)) else usable


def spherical_laplacian(positions: Floats, order: int = 2, smoothing: float = 1e-5, n_terms: int = 50) -> Floats:
    """Return the spherical-spline surface Laplacian of Perrin et al. as a matrix, (channels, channels).

    `positions` are the electrodes on the unit sphere, (channels, 3).
    """
    degrees, cosines = np.arange(1, n_terms + 1.0), (positions @ positions.T).clip(-1, 1)
    potential, density = (
        legval(cosines, [0, *((2 * degrees + 1) / (4 * np.pi * (degrees * (degrees + 1)) ** power))])
        for power in (order, order - 1)
    )
    inverse = np.linalg.inv(potential + smoothing * np.eye(len(positions)))
    sums = inverse.sum(axis=0)
    return density @ (inverse - np.outer(sums, sums) / sums.sum())


def _allows_laplacian(blocks: SignalBlocks) -> bool:
    channels = blocks.layout.channels
    return len(channels) >= MIN_LAPLACIAN_CHANNELS and set(channels) <= set(blocks.positions)


def laplacian_warnings(blocks: SignalBlocks) -> list[str]:
    """Return a warning if the channels of these blocks do not allow the surface Laplacian."""
    if _allows_laplacian(blocks):
        return []
    return [
        f"The surface Laplacian was skipped: it needs at least {MIN_LAPLACIAN_CHANNELS} channels, all with "
        "standard names. The spectra are those of the channels as recorded."
    ]


class SpectrumStream:
    """Millán's features of a signal in chunks: Welch's spectrum of the last second, 16 times a second.

    The channels first pass the spatial filter `spatial`, (channels, channels), which is normally a surface Laplacian.
    Each feature is the power of one channel in one bin of 8 to 30 Hz, as a share of the power in all channels and bins.
    The first update comes after one whole second.
    """

    def __init__(self, spatial: Floats) -> None:
        self._spatial = spatial
        self._tail = np.empty((len(spatial), 0))

    def push(self, samples: Floats) -> Floats:
        """Take the next (channels, samples) at 128 Hz, and return their spatially filtered, normalised spectra.

        The result is (updates, channels * bins), with a row for each update that the samples complete. The spatial
        filter, normally a surface Laplacian, is applied first. Each row is divided by its sum, so that it sums to 1.
        """
        signal = np.hstack([self._tail, self._spatial @ samples])
        n_rows = max(0, (signal.shape[1] - SFREQ) // STEP + 1)
        self._tail = signal[:, n_rows * STEP :]
        if not n_rows:
            return np.empty((0, len(signal) * len(BINS_HZ)))
        segments = abs(sliding_window_view(signal, _SEGMENT, axis=1)[:, ::STEP] @ _FOURIER) ** 2
        hop = _SEGMENT // 2 // STEP
        power = sum(segments[:, start : start + n_rows] for start in (0, hop, 2 * hop)) + np.full((), 1e-12)
        rows = power.transpose(1, 0, 2).reshape(n_rows, -1)
        return rows / rows.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class ReadsSpectra:
    """The base of a self-paced decoder whose features are Millán's spectra."""

    layout: Layout
    spatial: Floats  # (channels, channels): the surface Laplacian, or the identity where the channels allow none

    def open_features(self) -> SpectrumStream:
        return SpectrumStream(self.spatial)


@dataclass(frozen=True, kw_only=True)
class Spectra(Blocks):
    """Task blocks with Millán's spectra in place of their signal. A file of precomputed features is read into this."""

    BY_UPDATE: ClassVar = (*Blocks.BY_UPDATE, "rows")

    spatial: Floats  # (channels, channels), the spatial filter that the spectra have been through
    rows: Floats  # (updates, channels * bins)

    def features(self, reader: HasFeatures) -> Floats:
        """Return the stored spectra. Raises `ValueError` for a decoder that has other features."""
        if not isinstance(reader, ReadsSpectra) or reader.layout.channels != self.layout.channels:
            raise ValueError("These blocks hold spectra and no signal, so only a decoder of those spectra reads them.")
        return self.rows


def as_spectra(blocks: "SignalBlocks | Spectra") -> Spectra:
    """Compute the spectra of some blocks once, so that every fold can share them. Nothing in them is fitted.

    The signal first passes a surface Laplacian, if there are four or more channels and all have known positions.
    """
    if isinstance(blocks, Spectra):
        return blocks
    channels = blocks.layout.channels
    if _allows_laplacian(blocks):
        spatial = spherical_laplacian(np.array([blocks.positions[name] for name in channels]))
    else:
        spatial = np.eye(len(channels))
    rows = blocks.features(ReadsSpectra(blocks.layout, spatial))
    by_update = {name: getattr(blocks, name) for name in Blocks.BY_UPDATE}
    return Spectra(layout=blocks.layout, spatial=spatial, rows=rows, **by_update)


def class_contrasts(spectra: Spectra) -> Floats:
    """Return each class's mean log power less the mean over the classes, (classes, channels), for the result page.

    A channel's power is its share of the power in all channels at 8 to 30 Hz.
    """
    training = spectra.for_training
    power = np.log(training.rows.reshape(len(training), -1, len(BINS_HZ)).sum(axis=2))
    by_class = np.array([power[training.labels == label].mean(axis=0) for label in range(len(spectra.layout.classes))])
    return by_class - by_class.mean(axis=0)


def explanation(summary: str, layout: Layout, contrasts: Floats) -> Explanation:
    """Return a decoder's explanation, with a head map for each row of `class_contrasts`."""
    patterns = {name.capitalize(): row for name, row in zip(layout.classes, contrasts, strict=True)}
    return Explanation(summary, patterns=patterns, patterns_hint="Blue (−): rhythms weaken in that task.")


def spectral_method(title: str, summary: str, fit: Callable[..., ReadsSpectra], decoder: type[ReadsSpectra]) -> Method:
    """Return the registry's entry for a self-paced decoder that reads these spectra, at the paper's channels."""
    return Method(
        title,
        summary,
        PacedSettings,
        fit,
        decoder,
        kind="self-paced",
        max_classes=6,
        reads_slow_potential=lambda settings: False,
        choose_channels=papers_channels,
        warnings=laplacian_warnings,
    )
