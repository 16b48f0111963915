"""A file's rate, its losses, and the samples at which its timed markers lie."""

from collections.abc import Sequence

import numpy as np

from devices.channel_types import ChannelType
from devices.channels.guessing import counter_row
from devices.errors import RecordingError
from devices.readers.contents import Contents
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import Event
from devices.source import LOST, Floats
from devices.timebase import nearest_sample
from devices.timing.dejitter_offline import Evened, even_out
from devices.timing.sample_counters import SampleCounter, counts

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
_MEASURED_FROM_S = 5
_LOWEST_EEG_HZ = 20


def settle_time(file: str, found: Contents, types: Sequence[ChannelType], hints: Hints) -> tuple[float, Floats | None]:
    """The rate and the even stamps. Losses and markers join the events of `found`."""
    stamps = found.stamps
    evened = None
    if not found.is_own:
        missing, cycle = _counted(found, types)
        if stamps is not None and (evened := even_out(stamps, missing, cycle)):
            stamps, missing = evened.stamps, evened.missing
        if missing is not None:
            found.events += losses_at(missing)
    sfreq = _rate(file, found, evened, hints)
    if stamps is not None:
        found.events += [Event(_place(stamps, sfreq, time), label) for time, label in found.markers]
    return sfreq, stamps


def losses_at(missing: Floats) -> list[Event]:
    return [Event(int(at), f"{LOST}{missing[at]:.0f}") for at in np.flatnonzero(missing)]


def with_invalid_filled(stamps: Floats) -> Floats | None:
    """Invalid stamps are placed between their neighbours. None if none is valid."""
    if (valid := np.isfinite(stamps)).all():
        return stamps
    return np.interp(np.arange(len(stamps)), np.flatnonzero(valid), stamps[valid]) if valid.any() else None


def _counted(found: Contents, types: Sequence[ChannelType]) -> tuple[Floats | None, int | None]:
    """The losses that a counter shows, and its cycle."""
    row = counter_row(found.labels, types, found.signal)
    values = found.counts if row is None else found.signal[row]
    if values is None or not (found.counter or counts(values)):
        return None, None
    counter = found.counter or SampleCounter(step=counts(values) or 1)
    missing = counter.missing(np.rint(values))
    return missing, counter.cycle


def _rate(file: str, found: Contents, evened: Evened | None, hints: Hints) -> float:
    if hints.sfreq and (found.is_text or not found.sfreq):
        return hints.sfreq
    if hints.sfreq and hints.sfreq != found.sfreq:
        found.warnings.append(f"The file states its rate, so {hints.sfreq:g} Hz was not used.")
    measured = 1 / evened.period_s if evened and evened.period_s > 0 else None
    if found.sfreq:
        long_enough = found.signal.shape[1] > _MEASURED_FROM_S * found.sfreq
        if measured and long_enough and abs(measured / found.sfreq - 1) > 0.01:
            found.warnings.append(f"The file declares {found.sfreq:g} Hz, but its time stamps give {measured:.1f} Hz.")
        return found.sfreq
    if measured is None:
        raise AmbiguousError("sfreq", f"{file} does not say how fast it was sampled.")
    if found.usual_rates_hz and measured < _LOWEST_EEG_HZ:
        raise RecordingError(
            f"{file} has {measured:.2g} rows a second, so it holds a summary and not the EEG. "
            "Record again with the program's recording interval set to constant."
        )
    usual = min(found.usual_rates_hz or _USUAL_RATES_HZ, key=lambda rate: abs(rate - measured))
    tolerance = 0.1 if found.usual_rates_hz else 0.005
    return float(usual) if abs(usual / measured - 1) < tolerance else round(measured, 2)


def _place(stamps: Floats, sfreq: float, time: float) -> int:
    """The nearest sample; outside the signal, the sample that would have been."""
    beyond_s = time - float(np.clip(time, stamps[0], stamps[-1]))
    return nearest_sample(stamps, time) + round(beyond_s * sfreq)
