"""Convert a caller's arrays to microvolts. They come in volts from MNE, and in microvolts from nearly all else."""

import numpy as np
from numpy.typing import ArrayLike

from classifiers.trials import Floats

_UV_PER_UNIT = {"uV": 1.0, "V": 1e6}
_LEAST_UV, _MOST_UV = 1e-2, 1e6


def in_microvolts(values: ArrayLike, unit: str) -> Floats:
    """Convert a signal, (..., samples), from `unit` to µV. The unit is "uV" or "V".

    Raises `ValueError` if the size of the values shows that they can only be in the other unit.
    """
    if unit not in _UV_PER_UNIT:
        raise ValueError(f'unit is {unit!r}, but must be "uV" or "V".')
    scaled = _UV_PER_UNIT[unit] * np.asarray(values, dtype=np.float64)
    swings = np.ptp(scaled, axis=-1) if scaled.size else scaled
    moving = swings[np.isfinite(swings) & (swings > 0)]
    if not moving.size:
        return scaled
    is_too_small = unit == "uV" and abs(scaled).max() < _LEAST_UV
    is_too_large = unit == "V" and np.median(moving) > _MOST_UV
    if is_too_small or is_too_large:
        other = "V" if unit == "uV" else "uV"
        raise ValueError(f'These values cannot be EEG in {unit}. If they are in {other}, give unit="{other}".')
    return scaled
