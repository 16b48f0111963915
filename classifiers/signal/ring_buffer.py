"""The recent past of a signal, addressed by sample number."""

import numpy as np

from classifiers.trials import Floats


class History:
    """Keeps at least the newest `keep` samples from before the latest `append`, and all of that one."""

    def __init__(self, n_channels: int, keep: int) -> None:
        self._keep = keep
        self._buffer = np.empty((n_channels, 2 * keep))
        self.start = 0
        self.end = 0

    def append(self, samples: Floats) -> None:
        held, new = self.end - self.start, samples.shape[1]
        if held + new > self._buffer.shape[1]:
            kept = self._buffer[:, max(0, held - self._keep) : held]
            held = kept.shape[1]
            # A new array, so that views handed out earlier stay as they were.
            self._buffer = np.empty((len(kept), 2 * self._keep + new))
            self._buffer[:, :held] = kept
            self.start = self.end - held
        self._buffer[:, held : held + new] = samples
        self.end += new

    def between(self, start: int, end: int) -> Floats:
        """Samples `start` to `end`. Before the oldest that is kept, that one repeats."""
        if start >= self.start:
            return self._buffer[:, start - self.start : end - self.start]
        return self._buffer[:, (np.arange(start, end) - self.start).clip(0)]

    def newest(self, count: int) -> Floats:
        """Up to `count` samples."""
        return self.between(max(self.start, self.end - count), self.end)
