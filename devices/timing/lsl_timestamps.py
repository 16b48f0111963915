"""Where LSL timestamps are corrected: every step in order, and the offset from LSL's clock to the host clock.

This module holds step 2. Steps 3 to 7 serve BrainFlow too. liblsl's own post-processing is not used.

For live EEG, `LslSource.read` in devices/amplifiers/lsl.py passes the offsets of steps 1 and 2 to `Timebase.push`
in devices/timebase.py, which adds them to the stamps and runs steps 3 to 7.

1. From the sender's LSL clock to this computer's LSL clock: liblsl's `time_correction`, which `SignalInlet.pull` in
   devices/amplifiers/lsl_inlets.py asks for at each pull.
2. From this computer's LSL clock to the host clock: `LslClock.ahead_s`, below, is subtracted.
3. `ClockOffset.without_steps` in clock_offset.py replaces the stamps of a pull by times of arrival if any is invalid.
   If the first stamps are over 2 s old or over 0.5 s ahead, the sender has another clock, whose offset is removed.
   Leaps of over a second back or a minute ahead are removed too, and for another clock also smaller steps.
4. `delivery_times` in dejitter.py gives samples that were stamped in one burst the time of the first of them.
5. The samples are numbered, with room for lost ones. The losses come from a counter channel, if there is one
   (`SampleCounter` in sample_counters.py), and from stamps that stay late (`Timebase._resolve`). That method also moves
   the line of step 6 if the stamps step back a little.
6. Dejittering: each sample takes its time from `ArrivalLine` in dejitter.py, a line of time against sample number.
7. `Timebase._release` adds `ClockOffset.drift_s`, which is 0 unless step 3 found another clock at the start. It then
   spaces the stamps evenly from the last stamp that it returned, so that they always rise.

The stamps from before step 1 are kept in `Chunk.source_stamps`, and are recorded too.

A live marker gets step 1 in `MarkerInlets.pull`, with its own stream's correction, and step 2 in `LslSource.read`.
`ClockOffset.marker_time` then adds the offset and the drift of steps 3 and 7, if that brings the marker nearer to the
signal. A marker that is still ten minutes away gets its time of arrival. Markers are not dejittered.

An outgoing stamp gets step 2 in reverse, in `Publisher._stamp` in devices/outputs/lsl_outlets.py.

The stamps in an XDF file, which devices/readers/formats/xdf.py reads, have steps of their own:

1. pyxdf applies the recorded clock offsets, in `load_streams` in devices/readers/formats/xdf_chunks.py.
2. `with_invalid_filled` in devices/readers/rate_and_losses.py interpolates the signal's invalid stamps.
3. `_on_the_eeg_clock` in xdf.py moves a marker stream that was stamped by another clock.
4. `dejitter_recording` in dejitter_offline.py fits a line to each stretch between losses.

The last two steps leave the stamps of Rolandic's own files alone, because those were corrected live.
"""

from collections.abc import Callable

from devices.source import host_time

_LEAP_S = 0.001  # a larger change of the offset means that one of the clocks has leapt


class LslClock:
    """The offset between this computer's LSL clock and the host clock. The offset leaps when a Mac wakes from sleep."""

    def __init__(self, local_clock: Callable[[], float]) -> None:
        """Measure the offset. `local_clock` returns LSL's time in seconds, as `pylsl.local_clock` does."""
        self._local_clock = local_clock
        self._ahead_s = self._measured()

    def ahead_s(self) -> float:
        """Return how many seconds LSL's clock is ahead of the host clock.

        The value stays the same until one of the clocks leaps, and is then measured again.
        """
        before, lsl_time, after = self._readings()
        if not before - _LEAP_S <= lsl_time - self._ahead_s <= after + _LEAP_S:
            self._ahead_s = self._measured()
        return self._ahead_s

    def _readings(self) -> tuple[float, float, float]:
        return host_time(), self._local_clock(), host_time()

    def _measured(self) -> float:
        """Measure the offset in seconds from the quickest of five readings, which was interrupted least."""
        before, lsl_time, after = min((self._readings() for _ in range(5)), key=lambda read: read[2] - read[0])
        return lsl_time - (before + after) / 2
