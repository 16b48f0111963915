"""Run a model on a live signal, where cues come as times and not as samples."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from app.sessions.models import Model
from app.sessions.protocols import adapting_of
from classifiers.adaptation.interface import VOID
from classifiers.kind import StreamOptions
from classifiers.signal.ring_buffer import RingBuffer
from classifiers.stream import MAX_CUE_DELAY_S, Update
from classifiers.trials import Ints
from classifiers.validation.metrics import confusion_matrix, decisions_of
from devices.source import Chunk, Marker
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import CompanionDecoder, FreeUse, TwoEqualAnswers

_MARKERS_FOR_THE_STREAM = (markers.ATTENDED_FLASH, markers.REJECTED, markers.TRIAL_END)


class EegSpan(NamedTuple):
    """The stretch of EEG that one update rests on. Times are on the run's clock."""

    oldest: float
    newest: float
    trial_time: float  # identifies the trial: its cue's time, or `newest` where the decoder needs no cue


class LiveDecoder:
    """A model that decodes the signal of a live run, chunk by chunk.

    It turns the markers' times into sample numbers, and tells the model each cued trial's class after that trial.
    """

    def __init__(
        self,
        model: Model,
        triggers: Collection[str],
        cues: Mapping[str, str],
        channels: Sequence[str],
        sfreq: float,
        options: StreamOptions,
    ) -> None:
        """Open the model's stream for a signal with these channels and this rate.

        `triggers` are the labels of the markers that start a trial. `cues` maps labels to class names. If a trigger is
        also a cue, the model is told that class once the trial has ended.
        """
        self.classes = model.decoder.layout.classes
        self._triggers = triggers
        self._labels = {code: self.classes.index(name) for code, name in cues.items()}
        self._stream = model.open_stream(channels, sfreq, options)
        self._stamps = RingBuffer(1, round(MAX_CUE_DELAY_S * sfreq))
        self._waiting: deque[Marker] = deque()
        self._self_paced = model.kind.is_self_paced
        self._sliding = options.sliding_s > 0
        self._cue_times: list[float] = []
        self._n_trials = 0
        self._untold: int | None = None  # the class of the trial under way
        self._told: dict[int, int] = {}
        self._decided: dict[int, int] = {}

    @property
    def confusion(self) -> Ints:
        """The confusion matrix of the cued trials so far, without assistance. Any thread may read it."""
        told, decided = dict(self._told), dict(self._decided)
        pairs = [(label, decided[trial]) for trial, label in told.items() if label != VOID and trial in decided]
        labels, decisions = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return confusion_matrix(labels, decisions, len(self.classes))

    def mark(self, marker: Marker) -> None:
        """Queue a marker if it starts, ends or rejects a trial, or is the hybrid paradigm's attended flash.

        The decoder gets the marker once the signal has reached the marker's time.
        """
        if marker.label in self._triggers or marker.label in _MARKERS_FOR_THE_STREAM:
            self._waiting.append(marker)
        if marker.label in self._triggers:
            self._cue_times.append(marker.time)

    def span(self, time: float, update: Update) -> EegSpan:
        """Return the stretch of EEG that an update rests on. `time` is the timestamp that `push` gave the update."""
        if self._self_paced:
            return EegSpan(time, time, time)
        if self._sliding:
            return EegSpan(time - update.time_s, time, time)
        return EegSpan(self._cue_times[update.trial], time, self._cue_times[update.trial])

    def _announce(self, label: str, sample: int) -> None:
        """Pass a marker on to the decoder's stream, now that the number of its `sample` is known.

        At a trial's end, or else at the next cue, the stream is also told that trial's class, or `VOID` if the trial
        was rejected.
        """
        if label == markers.ATTENDED_FLASH:
            self._stream.onset(sample)
        elif label == markers.REJECTED:
            self._untold = None if self._untold is None else VOID
        elif self._untold is not None:  # the trial's end, or else the next cue
            self._told[self._n_trials - 1] = self._untold
            self._stream.tell(self._n_trials - 1, self._untold)
            self._untold = None
        if label == markers.TRIAL_END:
            self._stream.end_trial(sample)
        if label in self._triggers:
            self._stream.cue(sample)
            self._n_trials += 1
            self._untold = self._labels.get(label)

    def push(self, chunk: Chunk) -> list[tuple[float, Update]]:
        """Decode the next chunk, and return each new update with the time stamp of its newest sample."""
        if not len(chunk.stamps) and not self._waiting:
            return []
        history = self._stamps
        history.append(chunk.stamps[None])
        stamps = history.between(history.start, history.end)[0]
        # A marker's nearest sample is known only once the signal has passed it.
        while self._waiting and len(stamps) and self._waiting[0].time <= stamps[-1]:
            time, label = self._waiting.popleft()
            self._announce(label, history.start + nearest_sample(stamps, time))
        updates = self._stream.push(chunk.samples)
        for update in updates:
            if update.final:
                self._decided[update.trial] = int(decisions_of(update.probabilities[None])[0])
        return [(float(stamps[max(0, update.sample - history.start)]), update) for update in updates]


def live_decoders(
    model: Model, protocol: Protocol, channels: Sequence[str], sfreq: float, worker: Executor | None = None
) -> list[LiveDecoder]:
    """Return a model's live decoder, followed by that of its companion model if the protocol uses one.

    A companion is a second model, such as the imagery that confirms a P300 pick. The main decoder is adapted on the
    thread of `worker`, if one is given. Raises `DecoderError` if the signal's channels or rate do not suit the models.
    """
    sliding_s = free_use.sliding_s if (free_use := protocol.find_ability(FreeUse)) else 0.0
    options = StreamOptions(protocol.provides(TwoEqualAnswers), adapting_of(protocol), worker, sliding_s)
    decoders = [LiveDecoder(model, protocol.triggers, protocol.cues, channels, sfreq, options)]
    if model.companion and (companion := protocol.find_ability(CompanionDecoder)):
        decoders.append(LiveDecoder(model.companion, [companion.trigger], {}, channels, sfreq, StreamOptions()))
    return decoders
