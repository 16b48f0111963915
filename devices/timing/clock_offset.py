"""Estimate the offset from a source's clock to the host clock, where no protocol measures it."""

import numpy as np

from devices.source import MAX_AHEAD_S, Floats

_FOREIGN_S = 2.0  # first stamps that are older than this, or in the future, come from a clock with another zero
_LEAP_S = 60.0  # more than a stream could have lost unnoticed, or a marker be early or late by
_STEP_BACK_S = 1.0  # stamps that go back by more than this show that the clock was set
_UNEXPLAINED_S = 0.25  # at a step, a wait that exceeds the samples' duration by more than this is kept as a gap
_SMALL_STEP_S = 0.05  # the smallest step that is removed from a clock whose drift is tracked
_SETTLING_S = 0.4  # for this long after the first samples, the drift follows its estimate at once
_WINDOW_S = 5.0  # afterwards, the drift is estimated once in each window of this length
_SLEW = 0.001  # the fastest change of the drift, in seconds per second


class ClockOffset:
    """The offset from a source's clock to the host clock, estimated from when the samples arrive.

    A sample arrives between two polls, and not before it was stamped. The quickest arrivals therefore bound the offset.
    Steps (sudden jumps) of the source's clock are taken out of the stamps at once. The clock's slow drift is kept
    apart, in `drift_s`.
    """

    def __init__(self, *, wall_clock: bool) -> None:
        """Start with no offset. `wall_clock` says that the source stamps by the time of day.

        Such a clock has its drift tracked even if it agrees with the host clock at first.
        """
        self.drift_s = 0.0
        self.arrived_at = 0.0  # when the last samples came
        self.polled_at = 0.0  # when the source was last asked for samples
        self._follows = wall_clock  # whether drift and small steps are tracked
        self._offset_s = 0.0  # added to each stamp: the offset between the clocks' zeros, and all steps so far
        self._target_s = 0.0  # the value that `drift_s` is moving to
        self._at_least_s, self._at_most_s = -np.inf, np.inf
        self._last_time: float | None = None
        self._began_at = self._window_at = 0.0
        self._foreign = False  # whether the first stamps came from a clock with another zero

    @property
    def was_misled(self) -> bool:
        """Whether the first stamps only seemed to come from another clock, because their samples were old ones."""
        return self._foreign and abs(self._offset_s) < _FOREIGN_S

    def marker_time(self, time: float, now: float) -> float:
        """Return a marker's time on the host clock, in seconds.

        The marker may or may not have been stamped by the signal's clock, so the offset is added only if that brings
        the marker nearer to the signal. A marker that is still ten minutes away gets the time `now`.
        """
        anchor = now if self._last_time is None else self._last_time
        nearest = min(time + self._offset_s + self.drift_s, time, key=lambda candidate: abs(candidate - anchor))
        return nearest if abs(nearest - anchor) < 10 * _LEAP_S else now

    def without_steps(self, stamps: Floats, now: float, period_s: float) -> Floats:
        """Return the stamps, (samples,), on the host clock and with the jumps of the source's clock taken out.

        `now` is the host time of their arrival, and `period_s` the sampling period. If any stamp is not finite, all are
        counted back from `now`. `drift_s` is updated, but not added.
        """
        if not np.isfinite(stamps).all():
            stamps = now - self._offset_s - np.arange(len(stamps))[::-1] * period_s
        if self._last_time is None:
            self._foreign = not -MAX_AHEAD_S <= now - stamps[-1] <= _FOREIGN_S
            self._follows |= self._foreign
            self._offset_s = now - stamps[-1] if self._foreign else 0.0
            self._last_time = stamps[0] + self._offset_s
            self.arrived_at = self._began_at = self._window_at = now
            self.polled_at = -np.inf
        times = stamps + self._offset_s
        away_s = now - self.arrived_at
        steps = times - np.concatenate(([self._last_time], times[:-1]))
        for index in ((steps < -_STEP_BACK_S) | (steps > away_s + _LEAP_S)).nonzero()[0]:
            unexplained_s = away_s - len(times) * period_s if index == 0 else 0.0
            shift_s = period_s + (unexplained_s if unexplained_s > _UNEXPLAINED_S else 0.0) - steps[index]
            self._shift(times, index, shift_s)
        if self._follows:
            self._follow(times, steps, now)
        self._last_time = float(times[-1])
        self.arrived_at = now
        return times

    def _shift(self, times: Floats, first: int, shift_s: float) -> None:
        times[first:] += shift_s
        self._offset_s += shift_s

    def _follow(self, times: Floats, steps: Floats, now: float) -> None:
        """Take small clock jumps out of `times`, in place, and move `drift_s` towards what the arrival times allow.

        `steps` holds each time's distance from the time before, in seconds. `now` is the host time of arrival.
        """
        age_s = now - times[-1] - self.drift_s
        if age_s < -_SMALL_STEP_S:
            self._shift(times, int(steps.argmax()), age_s)
        elif age_s > _SMALL_STEP_S and steps.min() < -_SMALL_STEP_S:
            self._shift(times, int(steps.argmin()), age_s)
        self._at_least_s = max(self._at_least_s, self.polled_at - times[-1])
        self._at_most_s = min(self._at_most_s, now - times[-1])
        if now - self._began_at < _SETTLING_S:
            self.drift_s = self._target_s = min(self._at_most_s, 0.0)
        elif now - self._window_at > _WINDOW_S:
            self._target_s = min(max(self._target_s, self._at_least_s), self._at_most_s)
            self._at_least_s = -np.inf
            self._at_most_s = np.inf
            self._window_at = now
        most_s = _SLEW * (now - self.arrived_at)
        self.drift_s += min(max(self._target_s - self.drift_s, -most_s), most_s)
