"""A buffer of a signal's recent samples, which are addressed by their number since the signal's start."""

import numpy as np

from classifiers.trials import Floats


class RingBuffer:
    """A buffer of a signal's newest samples. It holds those numbered from `start` up to, but not including, `end`.

    It keeps all samples of the latest `append`, and at least `keep` samples from before them.
    """

    def __init__(self, n_channels: int, keep: int) -> None:
        self._keep = keep
        self._buffer = np.empty((n_channels, 2 * keep))
        self.start = 0
        self.end = 0

    def append(self, samples: Floats) -> None:
        """Add the next (channels, samples)."""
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
        """Return the samples numbered from `start` up to, but not including, `end`, as (channels, samples).

        Samples that are older than the buffer holds are replaced by the oldest sample that it holds.
        """
        if start >= self.start:
            return self._buffer[:, start - self.start : end - self.start]
        return self._buffer[:, (np.arange(start, end) - self.start).clip(0)]

    def newest(self, count: int) -> Floats:
        """Return the newest `count` samples, (channels, samples), or all samples if there are fewer."""
        return self.between(max(self.start, self.end - count), self.end)
