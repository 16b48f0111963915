"""A model on a live signal, where cues come as times and not as samples."""

from collections import deque
from collections.abc import Collection, Sequence

from app.sessions.models import Model
from classifiers.history import History
from classifiers.stream import MAX_CUE_DELAY_S, Update
from devices.source import Chunk, Marker
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol


class LiveDecoder:
    def __init__(
        self, model: Model, triggers: Collection[str], channels: Sequence[str], sfreq: float, *, twice: bool = False
    ) -> None:
        self.classes = model.decoder.layout.classes
        self._triggers = triggers
        self._stream = model.open_stream(channels, sfreq, twice=twice)
        self._stamps = History(1, round(MAX_CUE_DELAY_S * sfreq))
        self._waiting: deque[Marker] = deque()

    def mark(self, marker: Marker) -> None:
        if marker.label in self._triggers or marker.label == markers.ATTENDED_FLASH:
            self._waiting.append(marker)

    def push(self, chunk: Chunk) -> list[tuple[float, Update]]:
        """Each update with the stamp of its newest sample."""
        if not len(chunk.stamps) and not self._waiting:
            return []
        history = self._stamps
        history.append(chunk.stamps[None])
        stamps = history.between(history.start, history.end)[0]
        # A marker's nearest sample is known only once the signal has passed it.
        while self._waiting and len(stamps) and self._waiting[0].time <= stamps[-1]:
            time, label = self._waiting.popleft()
            announce = self._stream.cue if label in self._triggers else self._stream.onset
            announce(history.start + nearest_sample(stamps, time))
        updates = self._stream.push(chunk.samples)
        return [(float(stamps[max(0, update.sample - history.start)]), update) for update in updates]


def live_decoders(model: Model, protocol: Protocol, channels: Sequence[str], sfreq: float) -> list[LiveDecoder]:
    """The model's decoder, then its companion's. Raises if the signal does not suit them."""
    decoders = [LiveDecoder(model, protocol.triggers, channels, sfreq, twice=protocol.needs_two_answers)]
    if model.companion and protocol.companion:
        decoders.append(LiveDecoder(model.companion, [protocol.companion.trigger], channels, sfreq))
    return decoders
