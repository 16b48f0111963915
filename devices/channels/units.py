"""Find the scale of a source's signal, in µV per unit, from its stated unit or from the signal's size."""

import math
from contextlib import suppress

import numpy as np

from devices.source import Floats

UV_PER_UNIT = {"µV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}

_POSSIBLE_UV = (0.05, 1e5)  # the range of standard deviations that an EEG channel can have
_LOOSE_ELECTRODE_V = 0.004
_SPELLINGS = {
    "µV": ("uv", "μv", "microvolt", "-6"),
    "mV": ("mv", "millivolt", "-3"),
    "V": ("v", "volt"),
    "nV": ("nv", "nanovolt", "-9"),
}


def declared_scale(unit: str | None) -> float | None:
    """Return the µV per unit for a unit's name such as `mV`, or None if the text names no voltage.

    Powers of ten such as `-6` are understood too, because mne-lsl writes those.
    """
    text = (unit or "").strip().casefold().removesuffix("s")
    return next((UV_PER_UNIT[name] for name, spellings in _SPELLINGS.items() if text in spellings), None)


def stated_scale(unit: str, scaling_factor: str) -> float | None:
    """Return the µV per unit that an LSL channel's `unit` and `scaling_factor` state, or None if they state none.

    Older BrainAmp connectors send counts, and give the size of one count as the factor.
    """
    with suppress(ValueError):
        if 0 < (factor := float(scaling_factor)) < math.inf and factor != 1:
            return factor * (declared_scale(unit) or 1.0)
    return declared_scale(unit)


def typical_size(samples: Floats) -> float | None:
    """Return the median standard deviation of the channels that vary, or None if all channels are constant.

    `samples` is (channels, samples), in any unit.
    """
    rows = (row[np.isfinite(row)].astype(np.float64) for row in samples)
    varying = [row.std() for row in rows if row.size and np.ptp(row)]
    return float(np.median(varying)) if varying else None


def guessed_scale(samples: Floats) -> float:
    """Guess the µV per unit of a signal, (channels, samples), from its size: 1 for µV, 1e3 for mV or 1e6 for V.

    The guess puts the typical channel's standard deviation between 0.5 and 500 µV. Any larger signal is taken as µV.
    """
    typical = typical_size(samples) or 1.0
    return next((scale for scale in (1.0, 1e3) if typical * scale >= 0.5), 1e6)


def corrected_scale(samples: Floats, declared: float) -> float | None:
    """Return a better guess of the µV per unit if no EEG could have this size in the `declared` scale, or else None.

    `samples` is (channels, samples), and `declared` is in µV per unit. The size is the median standard deviation of the
    channels, and is possible from 0.05 µV to 100 mV.
    """
    if (typical := typical_size(samples)) is None or _POSSIBLE_UV[0] <= typical * declared <= _POSSIBLE_UV[1]:
        return None
    # Volts are the usual mistake. An electrode in the air picks up millivolts, which must not make them look like mV.
    guess = 1e6 if typical < _LOOSE_ELECTRODE_V else guessed_scale(samples)
    return None if guess == declared else guess


def correction_warning(declared: float, corrected: float) -> str:
    """Return the warning that the `declared` scale was replaced by the `corrected` scale, both in µV per unit."""
    return (
        f"The stated unit is {unit_name(declared)}, but no EEG has that size. "
        f"From the signal's size it was taken to be {unit_name(corrected)}."
    )


def unit_name(uv_per_unit: float) -> str:
    """Return the name of the unit with this scale, such as `mV` or `counts of 0.1 µV`."""
    named = (name for name, scale in UV_PER_UNIT.items() if scale == uv_per_unit)
    return next(named, f"counts of {uv_per_unit:g} µV")
