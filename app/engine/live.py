"""A model on a live signal, where cues come as times and not as samples."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

from app.sessions.models import Model
from classifiers.assistance import PerformanceEngine, Thresholds, decision_of
from classifiers.history import History
from classifiers.stream import MAX_CUE_DELAY_S, Stream, Update, open_stream
from classifiers.threshold_search import OperatingPoint, for_target
from devices.source import Chunk, Marker
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol


@dataclass(frozen=True)
class Assistance:
    thresholds: Thresholds
    description: str

    @classmethod
    def of_percent(cls, percent: float) -> Self:
        return cls(Thresholds.for_gain(percent / 100), f"{percent:g} %")


class LiveDecoder:
    def __init__(
        self, model: Model, triggers: Collection[str], channels: Sequence[str], sfreq: float, *, twice: bool = False
    ) -> None:
        self.classes = model.decoder.layout.classes
        self._triggers = triggers
        self._stream: Stream = open_stream(model.decoder, channels, sfreq, twice=twice)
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


class Assistant:
    """The performance engine over a block's runs. It learns from each cued trial once that is scored."""

    def __init__(self, model: Model, cues: dict[str, str], assistance: Assistance | None) -> None:
        self.assistance = assistance  # may be changed from any thread
        self._engine = PerformanceEngine(model.held_out, model.held_out_labels, Thresholds.for_gain(0))
        self._labels_of = {code: model.decoder.layout.classes.index(name) for code, name in cues.items()}
        self._labels: list[int | None] = []

    def mark(self, marker: Marker) -> None:
        if marker.label == markers.RUN_START:
            self._labels = []
            self._engine.forget_open_trials()
        elif marker.label in self._labels_of:
            self._labels.append(self._labels_of[marker.label])
        elif marker.label == markers.REJECTED and self._labels:
            self._labels[-1] = None

    def assist(self, update: Update) -> Update:
        assistance = self.assistance
        if assistance:
            self._engine.thresholds = assistance.thresholds
        state = self._engine.update(update.trial, update.probabilities)
        if update.final:
            self._engine.close(update.trial, update.probabilities, self._labels[update.trial])
        return replace(update, decision=decision_of(state), level=abs(state)) if assistance else update


def assistance_for_target(front: list[OperatingPoint], accuracy: float) -> tuple[Assistance, str]:
    """The thresholds that reach an accuracy on a model's `trade_off`, and a sentence on what they cost."""
    point, reached = for_target(front, accuracy)
    gives = f"{100 * point.accuracy:.0f} % on {point.decided} trials, with {100 * point.undecided:.0f} % undecided"
    luck = "; so few trials cannot promise that" * (not reached and round(point.accuracy, 2) >= accuracy)
    best = f"{100 * accuracy:.0f} % is out of reach. The best setting gave {gives}{luck}."
    said = f"This gave {gives}." if reached else best
    return Assistance(point.thresholds, f"aiming at {100 * accuracy:.0f} % accuracy"), said
