"""From a source's unit to microvolts."""

import numpy as np

from devices.source import Floats

UV_PER_UNIT = {"µV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}

_SPELLINGS = {
    "µV": ("uv", "μv", "microvolt", "-6"),
    "mV": ("mv", "millivolt", "-3"),
    "V": ("v", "volt"),
    "nV": ("nv", "nanovolt", "-9"),
}


def declared_scale(unit: str | None) -> float | None:
    """Microvolts per unit, or None if the text names no voltage. mne-lsl writes powers of ten."""
    text = (unit or "").strip().casefold().removesuffix("s")
    return next((UV_PER_UNIT[name] for name, spellings in _SPELLINGS.items() if text in spellings), None)


def typical_size(samples: Floats) -> float:
    """The median standard deviation of the channels that vary."""
    varying = [row.std() for row in (row[np.isfinite(row)] for row in samples) if row.size and np.ptp(row)]
    return float(np.median(varying)) if varying else 1.0


def guessed_scale(samples: Floats) -> float:
    """The unit that puts the typical channel between 0.5 and 500 µV; µV for anything larger."""
    typical = typical_size(samples)
    return next((scale for scale in (1.0, 1e3) if typical * scale >= 0.5), 1e6)


def unit_name(uv_per_unit: float) -> str:
    named = (name for name, scale in UV_PER_UNIT.items() if scale == uv_per_unit)
    return next(named, f"counts of {uv_per_unit:g} µV")
