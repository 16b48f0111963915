"""Turn a live source's timestamps into even, rising times on the host clock, and find lost samples.

Timestamps may count from another zero, arrive in bursts, step backwards, or drift against the declared rate. Each
sample takes its time from a line that is fitted along the earliest arrivals. A sample counter says which samples were
lost. Without a counter, a stamp far behind the line means either a late delivery, which catches up, or a loss, which
does not. The samples are held back until it is clear which.

A delivery is a group of samples that the driver hands over at once. The single steps are in `devices.timing`, and
`devices.timing.lsl_timestamps` lists them in order.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from devices.source import LOST, Chunk, Floats, Marker
from devices.timing.clock_offset import ClockOffset
from devices.timing.dejitter import ArrivalLine, delivery_times
from devices.timing.sample_counters import SampleCounter, smallest_uncounted_s, uncounted_loss

_DOUBT_S = 0.25  # how long late samples are watched before they count as coming after a loss
_JITTER_MEMORY_S = 2.0
_CLUMP_MEMORY_S = 5.0
_DELIVERING_S = 0.02  # within this time after samples, more of the same delivery may follow
_CATCHING_UP = 0.1  # samples are catching up if their delay shrinks by this share of the time that they span
_STRETCHED_SAMPLES = 32  # a Muse's driver spreads a gap over the stamps of the packet after it
_STAMP, _TIME, _MISSING = -3, -2, -1  # the rows under the channels of the waiting samples


class Timebase:
    """The online correction of one source's timestamps: clock offset, lost samples and dejittering.

    Call `push` each time the source is polled, also when no samples have come.
    """

    def __init__(
        self, sfreq: float, n_channels: int, counter: SampleCounter | None = None, *, wall_clock: bool = False
    ) -> None:
        """Start with no samples. `counter` reads the source's sample counter, if the source has one.

        `wall_clock` says that the source stamps by the time of day, which may jump or drift at any time.
        """
        self.counter = counter
        self._sfreq = sfreq
        self._n_channels = n_channels
        self._clock = ClockOffset(wall_clock=wall_clock)
        self._line: ArrivalLine | None = None
        self._newest = (-math.inf, -math.inf)  # the last sample's time, and its delivery's
        self._counted = False  # whether a counter gave the losses of the newest samples
        self._jitter_s = 0.0  # the running mean of the stamps' distance from the line
        self._late_s = 0.0  # how far the last stamp lay behind the line
        self._clump_s = 0.0  # the longest recent wait between two deliveries
        self._number = -1.0  # the number of the last sample that was returned; lost samples are counted too
        self._stamp: float | None = None  # the corrected stamp of that sample
        self._delivered_at = -math.inf  # the delivery time of the last sample that was returned
        self._stretched_to = -math.inf  # up to this sample number, a loss may have distorted the stamps
        self._waiting = np.empty((n_channels + 3, 0))

    @property
    def was_misled(self) -> bool:
        """Whether old buffered samples were mistaken for another clock's, so that a new `Timebase` would do better."""
        return self._clock.was_misled

    def push(
        self,
        samples: Floats,
        source_stamps: Floats,
        now: float,
        *,
        correction_s: float = 0.0,
        counts: Floats | None = None,
        missing: Floats | None = None,
        markers: Sequence[Marker] = (),
    ) -> Chunk:
        """Take new samples, and return a chunk of all the samples whose corrected timestamps are now known.

        Late samples may be held back until a later call. The chunk has a `LOST` marker after each gap.

        - `samples` is (channels, samples), and `source_stamps` is (samples,), in seconds on the source's clock.
        - `now` is the host time, read after the samples arrived.
        - `correction_s` is the known offset from the source's clock to the host clock. It is added to the stamps.
        - `counts` holds the sample counter's values. In its place, `missing` may hold the number of samples that were
          lost before each sample. Both are (samples,).
        - `markers` must already have the known offset added to their times.
        """
        if len(source_stamps):
            if self.counter and counts is not None:
                missing = self.counter.missing(counts)
            self._take(samples, source_stamps, source_stamps + correction_s, missing, now)
        self._clock.polled_at = now
        mapped = tuple(Marker(self._clock.marker_time(time, now), label) for time, label in markers)
        if not self._waiting.shape[1] or not self._resolve(now - self._clock.arrived_at):
            return Chunk.empty(self._n_channels, mapped)
        return self._release(mapped)

    def _take(self, samples: Floats, source_stamps: Floats, stamps: Floats, missing: Floats | None, now: float) -> None:
        """Bring new samples' stamps to the host clock, and add the samples to those that are waiting.

        `source_stamps` are uncorrected, and `stamps` have the known clock offset added. `missing` holds the number of
        samples lost before each sample, or is None if no counter tells. `now` is the host time of arrival.
        """
        if self._line:
            away_s = now - self._clock.arrived_at
            self._clump_s = max(min(away_s, 1.0), self._clump_s * math.exp(-away_s / _CLUMP_MEMORY_S))
        times = self._clock.without_steps(stamps, now, 1 / self._sfreq)
        new = np.empty((self._n_channels + 3, len(times)))
        new[:_STAMP] = samples
        new[_STAMP] = source_stamps
        new[_MISSING] = 0 if missing is None else missing
        new[_TIME] = delivery_times(times, 1 / self._sfreq, self._newest)
        self._newest = (float(times[-1]), float(new[_TIME, -1]))
        self._counted = missing is not None
        self._waiting = np.hstack([self._waiting, new]) if self._waiting.size else new

    def _numbers(self) -> Floats:
        """Return the running number of each waiting sample. Lost samples use up numbers too."""
        return self._number + (1 + self._waiting[_MISSING]).cumsum()

    @property
    def _cycle(self) -> int | None:
        return self.counter.cycle if self.counter and self._counted else None

    def _resolve(self, quiet_s: float) -> bool:
        """Note the losses that the waiting samples' stamps show. Return False if the samples must wait longer.

        Stamps that stay later than the fitted line mean a loss. Stamps well before the line move the line back.
        `quiet_s` is the time in seconds since samples last arrived.
        """
        if (line := self._line) is None:
            return True
        late = self._waiting[_TIME] - line.at(self._numbers())
        usual_s = max(0.6 * line.period_s, 6 * self._jitter_s, 0.0 if line.settled else _DOUBT_S)
        tolerance_s = smallest_uncounted_s(line.period_s, self._cycle) if self._counted else usual_s
        # A rate that is lower than declared makes samples later and later, but never all at once.
        if late[-1] > max(tolerance_s, min(usual_s, _DOUBT_S)) and late[-1] - self._late_s > tolerance_s / 2:
            lasting = np.minimum.accumulate(late[::-1])[::-1]
            first = int((lasting > tolerance_s).argmax())
            if not self._stays_late(self._waiting[_TIME, first:], late[first:], quiet_s):
                return False
            gap_s = float(lasting[first])
            late_before_s = lasting[first - 1] if first else self._late_s
            if gap_s > 2 * late_before_s:
                # Samples from before the gap may have been delivered with those after it.
                place = first + int((self._waiting[_MISSING, first:] > 0).argmax())
                self._waiting[_MISSING, place] += uncounted_loss(gap_s, line.period_s, self._cycle)
                late -= gap_s
        elif line.settled and late[-1] < -max(min(usual_s, _DOUBT_S), _DOUBT_S / 2):
            line.shift(float(late[-1]))  # the source's clock stepped back a little
            late[-1] = 0.0
        self._late_s = max(0.0, float(late[-1]))
        share = min(1.0, max(len(late) / (_JITTER_MEMORY_S * self._sfreq), len(late) / (self._number + 2)))
        self._jitter_s += share * (abs(late[-1]) - self._jitter_s)
        return True

    def _stays_late(self, times: Floats, late: Floats, quiet_s: float) -> bool:
        """Return whether late samples have had the time to catch up, and have not, which means a loss.

        `times` are their delivery times, and `late` says how far each lies behind the fitted line. `quiet_s` is the
        time since samples last arrived. All are in seconds.
        """
        if quiet_s > max(_DOUBT_S, 1.5 * self._clump_s):
            return True
        whole = times < times[-1] if quiet_s < _DELIVERING_S else np.ones(len(times), bool)
        if not whole.any() or (span_s := np.ptp(times[whole])) < _DOUBT_S:
            return False
        early = times < times[whole].min() + span_s / 2
        return late[early].min() - late[whole & ~early].min() < _CATCHING_UP * span_s

    def _release(self, markers: tuple[Marker, ...]) -> Chunk:
        """Return the waiting samples as a chunk, with dejittered stamps and a `LOST` marker after each gap."""
        numbers = self._numbers()
        waiting = self._waiting
        after_losses = waiting[_MISSING].nonzero()[0]
        line = self._fit(numbers, waiting[_TIME], after_losses)
        stamps = line.at(numbers) + self._clock.drift_s
        if self._stamp is not None:
            # Glide from the last stamp onto the line, never slower than half speed.
            span = numbers[-1] - self._number
            period_s = max(float((stamps[-1] - self._stamp) / span), line.period_s / 2)
            stamps = self._stamp + period_s * (numbers - self._number)
        gaps = tuple(Marker(stamps[at], f"{LOST}{waiting[_MISSING, at]:.0f}") for at in after_losses)
        self._number = numbers[-1]
        self._stamp = float(stamps[-1])
        self._waiting = waiting[:, :0]
        return Chunk(waiting[:_STAMP], stamps, markers + gaps, waiting[_STAMP])

    def _fit(self, numbers: Floats, times: Floats, after_losses: NDArray[np.intp]) -> ArrivalLine:
        """Update the line of time against sample number with these samples' numbers and delivery times, and return it.

        `after_losses` has the index of the first sample after each gap. That sample and the next 32 are left out,
        because a driver may distort their stamps.
        """
        if self._line is None:
            self._line = ArrivalLine(1 / self._sfreq, float(numbers[-1]), float(times[-1]))
        line = self._line
        trusted = numbers > self._stretched_to
        for at in after_losses:
            self._stretched_to = numbers[at] + _STRETCHED_SAMPLES
            trusted[at:] &= numbers[at:] > self._stretched_to
        if trusted.any():
            line.add(numbers[trusted], times[trusted], new_delivery=times[0] != self._delivered_at)
        self._delivered_at = float(times[-1])
        return line


def nearest_sample(stamps: Floats, time: float) -> int:
    """Return the index of the stamp that is nearest to `time`. `stamps` is (samples,), rising.

    Live runs and files both place their markers by this rule, so that a replay cuts the same epochs as the live run.
    """
    after = int(np.searchsorted(stamps, time))
    if after == len(stamps) or (after and time - stamps[after - 1] < stamps[after] - time):
        return after - 1
    return after
