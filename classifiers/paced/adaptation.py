"""Let a self-paced decoder adapt from one task block to the next."""

from bisect import bisect_right, insort
from collections import deque

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.schedule import AdaptationSchedule
from classifiers.adaptation.updates import FinishedTrial
from classifiers.paced.blocks import SETTLE_S, SFREQ, STEP, newest_sample
from classifiers.trials import MAX_WINDOW_S, Floats

_SETTLE = round(SETTLE_S * SFREQ)
_KEPT_UPDATES = MAX_WINDOW_S * SFREQ // STEP  # of a longer block, the decoder learns only from the end


class AdaptingScorer:
    """A scorer of a self-paced decoder's updates, which adapts the decoder after each task block.

    A block lasts from its cue to its announced end, or else to the next cue. Every change of the decoder reaches the
    scores `SETTLE_S` late. No response is scored in that time after a block, and so the output is the same if the
    block's end is announced a little late.
    """

    def __init__(self, adaptation: AdaptationSchedule) -> None:
        self._adaptation = adaptation
        self._cues: deque[int] = deque()  # from that of the block under way
        self._ends: list[int] = []  # in rising order
        self._n_finished = 0
        self._n_scored = 0
        self._held: deque[tuple[Floats, bool]] = deque()  # updates that wait for the adapted decoder
        self._recent: deque[tuple[int, Floats]] = deque(maxlen=_KEPT_UPDATES)  # each newest sample, with the features

    def cue(self, sample: int) -> None:
        """Announce the start of the next block, as a sample at 128 Hz."""
        self._cues.append(sample)
        self.end(sample)

    def end(self, sample: int) -> None:
        """Announce the end of a block, as a sample at 128 Hz."""
        insort(self._ends, sample)

    def push(self, features: Floats, silent: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
        """Take the next updates' features, (updates, features), and return their scores and their part of `silent`.

        `silent`, (updates,), marks the updates without signal, from which the decoder does not learn. While a worker is
        still adapting the decoder, the updates are held back, and a later call returns them.
        """
        self._held += zip(features, silent.tolist(), strict=True)
        scores, scored_silent = [], []
        while self._held:
            self._finish_blocks(sample := newest_sample(self._n_scored))
            if not self._adaptation.is_ready(sample - _SETTLE):
                break
            row, lacks_signal = self._held.popleft()
            scores.append(self._adaptation.decoder_at(sample - _SETTLE).scores(row[None])[0])
            scored_silent.append(lacks_signal)
            if not lacks_signal:
                self._recent.append((sample, row))
            self._n_scored += 1
        return np.array(scores), np.array(scored_silent, dtype=bool)

    def _finish_blocks(self, now: int) -> None:
        """Let the decoder adapt to each task block that has ended by the sample `now`.

        The decoder gets the features of the block's updates that have a signal, from `SETTLE_S` after the cue on.
        """
        while self._cues:
            del self._ends[: bisect_right(self._ends, self._cues[0])]
            if not self._ends or self._ends[0] > now:
                return
            start, end = self._cues.popleft() + _SETTLE, self._ends[0]
            if rows := [row for sample, row in self._recent if start <= sample < end]:
                self._adaptation.finish(FinishedTrial(self._n_finished, start, end, np.array(rows), None))
            self._n_finished += 1
