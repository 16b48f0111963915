"""Find lost samples from the counter that an amplifier sends with each sample."""

import numpy as np

from devices.source import Floats

_LONGEST_CYCLE = 1 << 16
_EXACT_IN_FLOAT32 = 1 << 24
_TRUSTED_SHARE = 0.6  # a counter is trusted if it rises by one step in this share of the packets
_ENOUGH_PACKETS = 20
_CYCLE_SLACK_S = 0.2


class SampleCounter:
    """A reader of an amplifier's sample counter, which tells how many samples were lost.

    If the counter wraps, the loss of a whole cycle shows only in the timestamps.
    """

    def __init__(self, values: int | None = None, *, step: int = 1, per_packet: int = 1) -> None:
        """Describe a counter that rises by `step` with each packet of `per_packet` samples.

        The counter runs from 0 to `values` - 1, and then wraps. Without `values`, its range is learnt when it wraps.
        """
        self._values = values
        self._learns = values is None
        self._step = step
        self._per_packet = per_packet
        self._last: float | None = None
        self._ahead = 0.0  # below 0 while repeated values have not been made up for
        self._highest = 0.0
        self._lowest = np.inf
        self._n_samples = self._n_regular = 0

    @property
    def cycle(self) -> int | None:
        """The number of samples after which the counter wraps, or None if it is not known to wrap."""
        if self._values is None:
            return None
        return self._values // self._step * self._per_packet

    def missing(self, values: Floats) -> Floats | None:
        """Return how many samples were lost before each sample, given the counter's next values, (samples,).

        Returns None if the values are invalid or irregular, or if the counter may have restarted. The losses must then
        be found from the timestamps.
        """
        if not len(values) or not np.isfinite(values).all():
            return None
        values = values.astype(np.float64)
        steps = np.diff(values, prepend=values[0] - self._step if self._last is None else self._last)
        self._last = float(values[-1])
        self._highest = max(self._highest, float(values.max()))
        self._lowest = min(self._lowest, float(values.min()))
        understood = self._unwrap(steps)
        packets = steps // self._step
        self._n_samples += len(values)
        self._n_regular += int((packets == 1).sum())
        n_packets = self._n_samples / self._per_packet
        if n_packets >= _ENOUGH_PACKETS and self._n_regular < _TRUSTED_SHARE * n_packets:
            self._ahead = 0.0
            return None
        lost = self._lost(packets, values)
        return lost if understood or lost.any() else None

    def _unwrap(self, steps: Floats) -> bool:
        """Turn the counter's backward steps, where it wraps, into forward steps, in place.

        Returns False if a step is so large that the amplifier may have restarted. Such a step counts as no loss.
        """
        back = steps < 0
        if not back.any():
            return True
        if self._learns:
            from_zero = int(self._highest) + self._step
            from_one = self._lowest == 1 == self._step and from_zero.bit_count() > 1
            if not 0 < self._highest < _LONGEST_CYCLE:
                self._values = None
            elif from_one:
                self._values = from_zero - 1
            else:
                self._values = from_zero
        steps[back] = steps[back] % self._values if self._values else np.inf
        # An amplifier that starts again counts from 0, which looks like the loss of most of a long cycle.
        unclear = back & (steps > 2048 * self._step)
        steps[unclear] = self._step
        return not unclear.any()

    def _lost(self, packets: Floats, values: Floats) -> Floats:
        """Return the number of samples lost before each sample.

        `values` are the counter's values, and `packets` says by how many packets the counter rose at each sample.
        """
        if self._per_packet > 1:
            return (packets - 1).clip(0) * self._per_packet
        # A value that comes twice is made up for by the next jump: the Daisy does that, and so does a float's rounding.
        ahead = self._ahead + (packets - 1).cumsum()
        rounding = np.where(values < _EXACT_IN_FLOAT32, 0, np.spacing(values.astype(np.float32)))
        lost = np.maximum.accumulate((ahead - rounding).clip(0))
        self._ahead = float(ahead[-1] - lost[-1])
        return np.diff(lost, prepend=0)


class GanglionCounter(SampleCounter):
    """The OpenBCI Ganglion's counter: a hundred packets of two samples, numbered from 0 or from 100.

    Firmware 2 numbers the packets from 1 or from 101, and puts a packet 0 of one sample before them.
    """

    def __init__(self) -> None:
        super().__init__(100, per_packet=2)
        self._seen: set[int] = set()
        self._id: float | None = None

    @property
    def cycle(self) -> int:
        return 201 if {0, 1} <= self._seen or 2 in self._seen else 200

    def missing(self, values: Floats) -> Floats | None:
        if not len(values):
            return None
        self._seen.update((values[(values == 0) | (values >= 100)] // 100).astype(int).tolist())
        ids = np.append(values[0] if self._id is None else self._id, values)
        self._id = float(values[-1])
        single = (ids == 0) & (self.cycle == 201)
        places = np.where(single, 0, 2 * ((ids - 1) % 100) + 1) if self.cycle == 201 else 2 * (ids % 100)
        return np.where(np.diff(ids) == 0, 0, (np.diff(places) - 2 + single[:-1]) % self.cycle)


def counter_step(values: Floats) -> int | None:
    """Return the step, 1 or 2, by which a channel's values count samples, or None if they are no sample counter."""
    steps = np.diff(values[:2048])
    if len(steps) < 2 * _ENOUGH_PACKETS:
        return None
    if np.nanmin(values[:2048], initial=np.inf) >= _EXACT_IN_FLOAT32:
        return 1 if (steps >= 0).all() and abs(steps.mean() - 1) < 0.1 else None
    return next((step for step in (1, 2) if (steps == step).mean() > 0.8), None)


def uncounted_loss(gap_s: float, period_s: float, cycle: int | None) -> int:
    """Return the number of samples lost in a gap of `gap_s` seconds that only the timestamps show.

    `period_s` is the sampling period. `cycle` is the number of samples after which the sample counter wraps, or None.
    If the gap is within 0.2 s of a whole number of cycles, exactly those cycles were lost.
    """
    count = round(gap_s / period_s)
    whole = round(count / cycle) * cycle if cycle else 0
    return whole if whole and abs(whole - count) * period_s < _CYCLE_SLACK_S else count


def smallest_uncounted_s(period_s: float, cycle: int | None) -> float:
    """Return the shortest gap in the stamps, in seconds, that counts as a loss although a sample counter shows none.

    That is 0.6 s, or 0.6 of the counter's cycle if that is less. `cycle` is the number of samples after which the
    counter wraps, or None, and `period_s` is the sampling period. A shorter gap only means that samples came late.
    """
    return 0.6 * min(1.0, cycle * period_s) if cycle else 0.6
