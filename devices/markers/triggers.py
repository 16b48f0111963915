"""Turn a trigger channel into events, by one rule for files and for live streams.

An event is a change to a code other than 0. These changes are not events:
- a change to -1, which Brain Products sends for "no change", unless the channel was resting at 0;
- a change to a code that only stands for a moment between two others, because the lines do not switch at once;
- a change back to the level under a short pulse, or to lines that are always high;
- any change while the channel changes so often that it can only be noise.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from devices.recording import Event
from devices.source import Floats

_NO_CHANGE = 0xFFFF  # -1 in 16 bits
_SKEW_S = 0.001  # the lines of one code all switch within this time
_PULSE_S = 0.25  # a code that lasts no longer than this is a pulse
_RESTING_S = 1.0  # a first code that lasts longer than this is the channel's resting level
_PULLED_UP_LINES = 4  # this many lines that are always high are taken to be unconnected
_JUDGED_S = 0.5  # the window in which changes are counted to detect noise
_MOST_CHANGES_PER_S = 200  # a trigger at each frame of a monitor stays below this
_MOST_CHANGES_PER_SAMPLE = 0.4
_DISTRUSTED_S = 2.0  # after noise, the channel gives no events for this long


def noise_warning(label: str) -> str:
    """Return the warning that the trigger channel with this label holds noise."""
    return f"The trigger channel {label} holds noise and not codes, so it gives no events. Is its cable plugged in?"


def _codes(values: Floats) -> NDArray[np.int64]:
    """Return the low 16 bits of each value as its trigger code. BioSemi's higher bits hold the amplifier's status."""
    return np.rint(np.nan_to_num(values).clip(-(2**31), 2**31)).astype(np.int64) & 0xFFFF


class TriggerReader:
    """A streaming reader that finds the events in a trigger channel.

    Samples are counted from the first that was pushed. An event is reported a millisecond after it began, or a sample
    after if that is longer.
    """

    def __init__(self, sfreq: float, before: int | None = None) -> None:
        """Start to read a channel. `before` is the code that the channel held before its first sample.

        Without `before`, the first sample is no event.
        """
        self.count = 0  # the number of samples that were pushed
        self.noisy_samples = 0
        self._sfreq = sfreq
        self._skew = max(1, round(_SKEW_S * sfreq))
        self._judged = max(1, round(_JUDGED_S * sfreq))
        self._most_changes = max(10, _JUDGED_S * min(_MOST_CHANGES_PER_S, _MOST_CHANGES_PER_SAMPLE * sfreq))
        self._changes: deque[int] = deque()
        self._noisy_until = 0
        self._last = before
        self._last_at = 0  # the sample at which the raw value `_last` began
        self._level = before or 0  # the code that holds now
        self._since = 0  # the sample at which that code began
        self._under = self._level  # the code before that one
        self._always_high = self._level  # the bits that every code so far has had
        self._rest: int | None = None  # the first level, if it lasted
        self._pending: tuple[int, int, int] | None = (
            None  # the change's first sample, its code's first sample, the code
        )

    @property
    def noisy(self) -> bool:
        """Whether the channel has lately changed so often that it is taken for noise."""
        return self.count < self._noisy_until

    def push(self, values: Floats) -> list[Event]:
        """Take the channel's next values, (samples,), and return the events that are now certain."""
        parts = (values[start : start + self._judged] for start in range(0, len(values), self._judged))
        return [event for part in parts for event in self._push(_codes(part))]

    def flush(self) -> list[Event]:
        """Accept the last change of code without waiting for more samples, and return its event if it is one."""
        if self._pending is None:
            return []
        at, _, code = self._pending
        self._pending = None
        level = self._level
        under = self._under
        lasted = at - self._since
        self._level = code
        self._under = level
        self._since = at
        was_pulse = lasted <= _PULSE_S * self._sfreq
        if lasted == at > _RESTING_S * self._sfreq:
            self._rest = level
        always_high = code == self._rest if self._rest else code & self._always_high == code
        self._always_high &= code
        pulled_up = always_high and code.bit_count() >= _PULLED_UP_LINES
        released = code != level and code & level == code and (pulled_up or (code == under and was_pulse))
        released |= pulled_up and code == self._rest
        if not code or released:
            return []
        return [Event(at, "-1" if code == _NO_CHANGE else str(code))]

    def _push(self, codes: NDArray[np.int64]) -> list[Event]:
        if self._last is None:
            self._last = int(codes[0])
            self._level = self._under = self._always_high = 0 if self._last == _NO_CHANGE else self._last
        places = np.flatnonzero(np.diff(codes, prepend=self._last))
        changes = list(zip((places + self.count).tolist(), codes[places].tolist(), strict=True))
        befores = [(self._last_at, self._last), *changes]
        self._last_at, self._last = befores[-1]
        self.count += len(codes)
        self._changes.extend(at for at, _ in changes)
        while self._changes and self._changes[0] < self.count - self._judged:
            self._changes.popleft()
        if len(self._changes) > self._most_changes:
            self._noisy_until = self.count + round(_DISTRUSTED_S * self._sfreq)
        if self.noisy:
            self.noisy_samples += len(codes)
            self._pending = None
            return []
        events = []
        for (since, before), (at, code) in pairwise(befores):
            if code != _NO_CHANGE or (before == 0 and at - since > _PULSE_S * self._sfreq):
                events += self._change(at, code)
        if self._pending and self.count > self._pending[1] + self._skew:
            events += self.flush()
        return events

    def _change(self, at: int, code: int) -> list[Event]:
        """Note a change to `code` at the sample `at`, and return the event of the change before it, if there is one.

        A code that only stood for a moment, while the trigger lines were switching, gives no event.
        """
        if self._pending:
            began, since, passing = self._pending
            common, either = self._level & code, self._level | code
            if at - since <= self._skew and passing & common == common and passing | either == either:
                self._pending = (began, at, code)
                return []
        events = self.flush()
        self._pending = (at, at, code)
        return events


def trigger_events(values: Floats, sfreq: float, before: int | None = None) -> list[Event] | None:
    """Return the events of a whole trigger channel, (samples,), or None if most of the channel is noise."""
    reader = TriggerReader(sfreq, before)
    events = [*reader.push(values), *reader.flush()]
    return None if 2 * reader.noisy_samples > len(values) else events
