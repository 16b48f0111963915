"""Run a cued decoder without cues, on a window that slides over the signal."""

from collections.abc import Sequence

from classifiers.adaptation.interface import Adapting
from classifiers.decoder import Decoder
from classifiers.stream import DecoderStream, Update
from classifiers.trials import Floats

EVERY_S = 0.25


class SlidingStream(DecoderStream):
    """A stream that decides four times a second on the newest `seconds` of signal, and gives only those decisions.

    The decoder does not adapt, since without cues the subject may stay in one class, which would be taken for drift.
    """

    def __init__(self, decoder: Decoder, channels: Sequence[str], sfreq: float, seconds: float) -> None:
        layout = decoder.layout
        n_updates = max(1, int((layout.times_s < seconds).sum()))
        super().__init__(decoder, channels, sfreq, Adapting(drift=False), most_updates=n_updates)
        self._every = EVERY_S * sfreq
        self._n_pushed = 0
        self._first = max(0.0, -layout.first / layout.sfreq * sfreq)  # so that every window has a true lead-in

    def cue(self, sample: int) -> None:
        """Ignore the paradigm's cue, since this stream starts its windows by the clock."""

    def onset(self, sample: int) -> None:
        """Ignore a flash's onset, since a sliding window has no flashes."""

    def push(self, samples: Floats) -> list[Update]:
        block = round(10 * self._every)  # so that few windows are open at a time, however long the chunk is
        updates = []
        for start in range(0, samples.shape[1], block):
            part = samples[:, start : start + block]
            self._n_pushed += part.shape[1]
            while (cue := round(self._first + self._n_cues * self._every)) < self._n_pushed:
                super().cue(cue)
            updates += [update for update in super().push(part) if update.final]
        return updates
