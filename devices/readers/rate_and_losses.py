"""Find a file's sampling rate, its lost samples, and the samples at which its timestamped markers lie."""

from collections.abc import Sequence

import numpy as np

from devices.channel_types import ChannelType
from devices.channels.type_guessing import counter_row
from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import Event
from devices.source import LOST, Floats
from devices.timebase import nearest_sample
from devices.timing.dejitter_offline import Dejittered, dejitter_recording
from devices.timing.sample_counters import SampleCounter, counter_step

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
_MEASURED_FROM_S = 5
_LOWEST_EEG_HZ = 20


def rate_and_stamps(
    file: str, contents: FileContents, types: Sequence[ChannelType], hints: Hints
) -> tuple[float, Floats | None]:
    """Return a file's sampling rate in Hz, and its timestamps, (samples,), which are None if the file has none.

    The timestamps are dejittered, except in Rolandic's own files. The lost samples and `contents.markers` are added to
    `contents.events`.
    """
    stamps = contents.stamps
    dejittered = None
    if not contents.from_rolandic:
        missing, cycle = _counted(contents, types)
        if stamps is not None and (dejittered := dejitter_recording(stamps, missing, cycle)):
            stamps, missing = dejittered.stamps, dejittered.missing
        if missing is not None:
            contents.events += losses_at(missing)
    sfreq = _rate(file, contents, dejittered, hints)
    if stamps is not None:
        contents.events += [Event(_place(stamps, sfreq, time), label) for time, label in contents.markers]
    return sfreq, stamps


def losses_at(missing: Floats) -> list[Event]:
    """Return a `LOST` event for each gap. `missing`, (samples,), holds the number lost before each sample."""
    return [Event(int(at), f"{LOST}{missing[at]:.0f}") for at in np.flatnonzero(missing)]


def with_invalid_filled(stamps: Floats) -> Floats | None:
    """Return the stamps with each invalid value interpolated from its neighbours, or None if no value is valid."""
    if (valid := np.isfinite(stamps)).all():
        return stamps
    return np.interp(np.arange(len(stamps)), np.flatnonzero(valid), stamps[valid]) if valid.any() else None


def _counted(contents: FileContents, types: Sequence[ChannelType]) -> tuple[Floats | None, int | None]:
    """Return how many samples were lost before each sample, by the file's sample counter, and the counter's cycle.

    The cycle is the number of samples after which the counter wraps. Each result is None if it is not known.
    """
    row = counter_row(contents.labels, types, contents.signal)
    values = contents.counts if row is None else contents.signal[row]
    if values is None or not (contents.counter or counter_step(values)):
        return None, None
    counter = contents.counter or SampleCounter(step=counter_step(values) or 1)
    missing = counter.missing(np.rint(values))
    return missing, counter.cycle


def _rate(file: str, contents: FileContents, dejittered: Dejittered | None, hints: Hints) -> float:
    """Return the sampling rate in Hz: from the file's header, or else from the hints, or else from the timestamps.

    In a text file the hints come first. A rate from the timestamps is rounded to a usual rate if one is near. Raises
    `AmbiguousError` if nothing gives the rate.
    """
    if hints.sfreq and (contents.is_text or not contents.sfreq):
        return hints.sfreq
    if hints.sfreq and hints.sfreq != contents.sfreq:
        contents.warnings.append(f"The file states its rate, so {hints.sfreq:g} Hz was not used.")
    measured = 1 / dejittered.period_s if dejittered and dejittered.period_s > 0 else None
    if contents.sfreq:
        long_enough = contents.signal.shape[1] > _MEASURED_FROM_S * contents.sfreq
        if measured and long_enough and abs(measured / contents.sfreq - 1) > 0.01:
            contents.warnings.append(
                f"The file declares {contents.sfreq:g} Hz, but its time stamps give {measured:.1f} Hz."
            )
        return contents.sfreq
    if measured is None:
        raise AmbiguousError("sfreq", f"{file} does not say how fast it was sampled.")
    if contents.usual_rates_hz and measured < _LOWEST_EEG_HZ:
        raise RecordingError(
            f"{file} has {measured:.2g} rows a second, so it holds a summary and not the EEG. "
            "Record again with the program's recording interval set to constant."
        )
    usual = min(contents.usual_rates_hz or _USUAL_RATES_HZ, key=lambda rate: abs(rate - measured))
    tolerance = 0.1 if contents.usual_rates_hz else 0.005
    return float(usual) if abs(usual / measured - 1) < tolerance else round(measured, 2)


def _place(stamps: Floats, sfreq: float, time: float) -> int:
    """Return the index of the sample nearest to `time`. Outside the signal, the index is extrapolated."""
    beyond_s = time - float(np.clip(time, stamps[0], stamps[-1]))
    return nearest_sample(stamps, time) + round(beyond_s * sfreq)
