"""A cued decoder without cues: it is asked again and again about the newest seconds."""

from collections.abc import Sequence

from classifiers.adaptation.schedule import Adapting
from classifiers.decoder import Decoder
from classifiers.stream import DecoderStream, Update
from classifiers.trials import Floats

EVERY_S = 0.25


class SlidingStream:
    """Each update is final. The decoder holds still, since nothing says that the classes are mixed."""

    def __init__(self, decoder: Decoder, channels: Sequence[str], sfreq: float, seconds: float) -> None:
        layout = decoder.layout
        n_updates = max(1, int((layout.times_s < seconds).sum()))
        self._stream = DecoderStream(decoder, channels, sfreq, Adapting(drift=False), most_updates=n_updates)
        self._every, self._count, self._n_cues = EVERY_S * sfreq, 0, 0
        self._first = max(0.0, -layout.first / layout.sfreq * sfreq)  # so that every window has a true lead-in

    def cue(self, sample: int) -> None:
        """It makes its own."""

    def onset(self, sample: int) -> None:
        """Flashes mean nothing to it."""

    def tell(self, trial: int, label: int) -> None:
        """It does not change."""

    def push(self, samples: Floats) -> list[Update]:
        updates, block = [], round(10 * self._every)
        for start in range(0, samples.shape[1], block):
            part = samples[:, start : start + block]
            self._count += part.shape[1]
            while (cue := round(self._first + self._n_cues * self._every)) < self._count:
                self._stream.cue(cue)
                self._n_cues += 1
            updates += [update for update in self._stream.push(part) if update.final]
        return updates
