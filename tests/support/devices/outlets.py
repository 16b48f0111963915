"""Real LSL outlets on the loopback interface."""

import threading
import time
import uuid

import numpy as np
import pylsl


class Amplifier:
    """Sends a signal, (channels, samples), with its events. It sends the first second in a loop until `play`."""

    def __init__(self, signal, sfreq, labels=None, events=(), *, unit="microvolts", name=None, **faults):
        """`faults` may hold epoch_s, declared_hz and backlog_s. `silent` and `drop` can be set later."""
        self.name = name or f"amp-{uuid.uuid4().hex[:8]}"
        info = pylsl.StreamInfo(self.name, "EEG", len(signal), faults.get("declared_hz", sfreq), "float32", self.name)
        if labels:
            info.set_channel_labels(list(labels))
        if unit:
            info.set_channel_units(unit)
        self.outlet = pylsl.StreamOutlet(info)
        self.markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{self.name}-cues", "Markers", 1, 0, "string", "cues"))
        self.silent, self.drop, self.position = False, 0, 0
        self._signal, self._sfreq, self._events, self._faults = signal, sfreq, dict(events), faults
        self._playing = self._closing = False
        self._count = 0
        self._thread = threading.Thread(target=self._send, name="outlet")
        self._thread.start()

    def play(self):
        self._playing = True

    def leap(self, seconds):
        """Move the stamps of all further samples."""
        self._start += seconds

    def take_over(self):
        """Stop sending by the clock. From now on only `send_to` sends, so a test decides what has been sent."""
        self._closing = True
        self._thread.join()

    def send_to(self, position):
        """Send the signal up to a sample, at once."""
        rows = np.arange(self.position, position)
        self._push(rows, self._start + (self._count + np.arange(len(rows))) / self._sfreq, self._events)
        self.position, self._count = position, self._count + len(rows)

    def _send_backlog(self, seconds):
        self.outlet.wait_for_consumers(20)
        stamps = pylsl.local_clock() - seconds + np.arange(seconds * self._sfreq) / self._sfreq
        self.outlet.push_chunk(np.zeros((len(stamps), len(self._signal)), np.float32), stamps.tolist())

    def _send(self):
        if "backlog_s" in self._faults:
            self._send_backlog(self._faults["backlog_s"])
        self._start, began = pylsl.local_clock() + self._faults.get("epoch_s", 0), time.perf_counter()
        while not self._closing:
            time.sleep(0.02)
            playing, steps = self._playing, np.arange(int((time.perf_counter() - began) * self._sfreq) - self._count)
            looped = (self._count + steps) % int(self._sfreq)
            rows = (self.position + steps) % self._signal.shape[1] if playing else looped
            stamps = self._start + (self._count + steps) / self._sfreq
            self._count, self.position = self._count + len(steps), self.position + playing * len(steps)
            if dropped := min(self.drop, len(steps)):
                self.drop, rows, stamps = self.drop - dropped, rows[dropped:], stamps[dropped:]
            if not self.silent and len(rows):
                self._push(rows, stamps, self._events if playing else {})

    def _push(self, rows, stamps, events):
        for row, stamp in zip(rows.tolist(), stamps, strict=True):
            if row in events:
                self.markers.push_sample([events[row]], stamp)
        self.outlet.push_chunk(np.ascontiguousarray(self._signal[:, rows].T, np.float32), stamps.tolist())

    def close(self):
        self.take_over()
        self.outlet = self.markers = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def noise(n_channels=3, n_samples=2500, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal((n_channels, n_samples))


def eventually(condition, timeout_s=20):
    """Wait for another thread or process."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result
