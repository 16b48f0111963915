"""Real LSL outlets on the loopback interface."""

import threading
import time
import uuid

import numpy as np
import pylsl


class Amplifier:
    """Sends a signal, (channels, samples), with its events. It sends the first second in a loop until `play`."""

    def __init__(self, signal, sfreq, labels=None, events=(), *, unit="microvolts", name=None, speed=1.0, epoch_s=0.0):
        self.name = name or f"amp-{uuid.uuid4().hex[:8]}"
        info = pylsl.StreamInfo(self.name, "EEG", len(signal), sfreq, "float32", self.name)
        if labels:
            info.set_channel_labels(list(labels))
        if unit:
            info.set_channel_units(unit)
        self.outlet = pylsl.StreamOutlet(info)
        self.markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{self.name}-cues", "Markers", 1, 0, "string", "cues"))
        self.silent = False
        self.sent = 0
        self._signal, self._sfreq, self._events, self._speed = signal, sfreq, dict(events), speed
        self._epoch_s = epoch_s
        self._playing = self._closing = False
        self._thread = threading.Thread(target=self._send, name="outlet")
        self._thread.start()

    def play(self):
        self._playing = True

    def pause(self):
        self._playing = False

    def _send(self):
        start, count, position, idle, due = pylsl.local_clock() + self._epoch_s, 0, 0, 0, 0.0
        before = time.perf_counter()
        while not self._closing:
            time.sleep(0.01)
            now, playing = time.perf_counter(), self._playing
            due += (now - before) * self._sfreq * (self._speed if playing else 1)
            before, steps = now, np.arange(int(due) - count)
            rows = (position + steps) % self._signal.shape[1] if playing else (idle + steps) % int(self._sfreq)
            stamps = start + (count + steps) / self._sfreq
            count, idle, position = count + len(steps), idle + len(steps), position + playing * len(steps)
            if self.silent or not len(steps):
                continue
            for row, stamp in zip(rows.tolist(), stamps, strict=True):
                if playing and row in self._events:
                    self.markers.push_sample([self._events[row]], stamp)
            self.outlet.push_chunk(np.ascontiguousarray(self._signal[:, rows].T, np.float32), stamps.tolist())
            self.sent += len(steps)

    def close(self):
        self._closing = True
        self._thread.join()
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
        time.sleep(0.01)
    return result
