"""The streaming decoder on a live signal, where cues come as times and not as samples."""

from collections import deque
from collections.abc import Sequence

from classifiers.decoder import Decoder
from classifiers.history import History
from classifiers.stream import MAX_CUE_DELAY_S, DecoderStream, Update
from devices.source import Chunk
from devices.timebase import nearest_sample


class LiveDecoder:
    def __init__(self, decoder: Decoder, channels: Sequence[str], sfreq: float) -> None:
        self.classes = decoder.layout.classes
        self._stream = DecoderStream(decoder, channels, sfreq)
        self._stamps = History(1, round(MAX_CUE_DELAY_S * sfreq))
        self._cue_times: deque[float] = deque()

    def cue(self, time: float) -> None:
        self._cue_times.append(time)

    def push(self, chunk: Chunk) -> list[tuple[float, Update]]:
        """Each update with the stamp of its newest sample."""
        if not len(chunk.stamps) and not self._cue_times:
            return []
        history = self._stamps
        history.append(chunk.stamps[None])
        stamps = history.between(history.start, history.end)[0]
        # A cue's nearest sample is known only once the signal has passed it.
        while self._cue_times and len(stamps) and self._cue_times[0] <= stamps[-1]:
            self._stream.cue(history.start + nearest_sample(stamps, self._cue_times.popleft()))
        updates = self._stream.push(chunk.samples)
        return [(float(stamps[max(0, update.sample - history.start)]), update) for update in updates]
