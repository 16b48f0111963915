"""Run a decoder causally on a signal that arrives in chunks.

This is the one path from samples and cues to probabilities. Feedback, replay and cross-validation all take it.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.adaptation.schedule import AdaptationSchedule
from classifiers.adaptation.updates import FinishedTrial
from classifiers.decoder import Decoder, FollowsFlashes, OpenTrial
from classifiers.signal.preprocessing import Preprocessor
from classifiers.signal.ring_buffer import RingBuffer
from classifiers.signal.silence import is_silent, still_shares
from classifiers.trials import Floats, Trials

MAX_CUE_DELAY_S = 30
"""The longest time after its sample at which a cue may be announced and still give the same output."""


@dataclass(frozen=True)
class Update:
    """One output of a decoder: the class probabilities at one moment of a trial."""

    trial: int  # counts cues from 0; -1 for a self-paced update before the first cue
    sample: int  # the newest sample used, counted from the stream's start
    time_s: float  # from the cue to that sample
    probabilities: Floats  # (classes,)
    final: bool  # this update is the trial's decision, or one response of a self-paced decoder
    decision: int | None = None  # a class or `UNDECIDED`, from assistance or a self-paced threshold; else None
    level: int = 0  # the confidence of assistance in that decision
    silent: bool = False  # there was no signal to decide on, so the probabilities are even


@dataclass
class _Cued:
    """A cued trial that the stream has not yet read to its end."""

    number: int
    cue: int  # in samples at the decoder's rate
    opened: OpenTrial | None = None
    follower: FollowsFlashes | None = None  # the object in `opened`, if that needs the flashes' onsets
    done: int = 0  # the number of steps that have been decoded
    still: float = 0.0  # the number of those steps in which the signal was flat


class Stream(ABC):
    """A decoder of any kind that runs on a signal in chunks, and adapts as trials finish.

    Trials count from 0, in the order of their cues. Samples count from the stream's start, at the source's rate.
    """

    def __init__(
        self, decoder: Any, channels: Sequence[str], sfreq: float, adapting: Adapting, worker: Executor | None
    ) -> None:
        """Prepare for a signal with these channels and this rate. Raises `DecoderError` if they do not suit.

        With a `worker` of one thread, the decoder is adapted on that thread. The output is the same.
        """
        self._adaptation = AdaptationSchedule(decoder, adapting, worker)
        self._preprocessor = Preprocessor(decoder.layout, channels, sfreq)

    @abstractmethod
    def cue(self, sample: int) -> None:
        """Announce the next cue, before or after its sample has been pushed."""

    @abstractmethod
    def onset(self, sample: int) -> None:
        """Announce the next flash of the attended button, within 0.5 s of its sample."""

    @abstractmethod
    def push(self, samples: Floats) -> list[Update]:
        """Take the next (channels, samples) in µV, and return the updates that they complete."""

    def end_trial(self, sample: int) -> None:  # noqa: B027 (a cued trial ends with its window)
        """Announce the sample at which a trial ends. Only a self-paced decoder uses this.

        That decoder learns nothing from the signal between this sample and the next cue.
        """

    def tell(self, trial: int, label: int) -> None:
        """Say which class a trial asked for, or `VOID`, before the next cue. Only later trials are changed by it.

        A trial that overlaps the one before changes nothing, so give the classes of flashes with `teach`.
        """
        self._adaptation.tell(trial, label)

    def teach(self, labels: Mapping[int, int], sample: int) -> None:
        """Let the decoder learn from several finished trials at once, such as the flashes of one P300 pick.

        `labels` maps trials to classes. They make one change of the decoder, which holds for the trials that start from
        `sample` on; a self-paced decoder follows 1.5 s later. Call this before that sample is pushed.

        A trial teaches nothing if it is unfinished at `sample`, ended over `Adapting.revisable_s` earlier, has an
        artefact, or has a label that has not been withdrawn.
        """
        self._adaptation.teach(labels, self._preprocessor.to_model(sample))

    def withdraw(self, trial: int, sample: int) -> None:
        """Take back the call of `tell` or `teach` that gave this trial its class. `teach` can then give another class.

        From `sample` on, the decoder is the one from before that call, with the later changes made again; a self-paced
        decoder follows 1.5 s later. Call this before that sample is pushed.

        Nothing happens unless `sample` lies within `Adapting.revisable_s` after a told trial's end, or after the
        `sample` of the call of `teach`.
        """
        self._adaptation.withdraw(trial, self._preprocessor.to_model(sample))

    def final_decoder(self) -> Any:
        """Apply every outstanding change at once, and return the decoder. Call this only after the last `push`."""
        return self._adaptation.decoder_at(np.inf)


class DecoderStream(Stream):
    """A stream for a decoder that makes one decision for each cue. Chunks have any size, and trials may overlap."""

    def __init__(
        self,
        decoder: Decoder,
        channels: Sequence[str],
        sfreq: float,
        adapting: Adapting = AS_USUAL,
        worker: Executor | None = None,
        most_updates: int | None = None,
    ) -> None:
        """Prepare to decode a signal with these channels and this rate.

        With `most_updates`, each trial ends after at most so many updates. A trial that is cut short in this way does
        not adapt the decoder.
        """
        super().__init__(decoder, channels, sfreq, adapting, worker)
        self._layout = layout = decoder.layout
        self._n_updates = min(most_updates, layout.n_updates) if most_updates else layout.n_updates
        keep = layout.n_samples + abs(layout.first) + round(MAX_CUE_DELAY_S * layout.sfreq)
        self._history = RingBuffer(len(layout.channels), keep)
        self._trials: list[_Cued] = []
        self._n_cues = 0
        self._onsets: list[int] = []

    def cue(self, sample: int) -> None:
        self._trials.append(_Cued(self._n_cues, self._preprocessor.to_model(sample)))
        self._n_cues += 1

    def onset(self, sample: int) -> None:
        self._onsets.append(self._preprocessor.flash_to_model(sample))

    def push(self, samples: Floats) -> list[Update]:
        self._history.append(self._preprocessor.push(samples))
        updates = []
        for trial in self._trials:
            start = trial.cue + self._layout.first + self._layout.n_lead
            due = min((self._history.end - start) // self._layout.step, self._n_updates)
            if due < 0 or not self._history.end:
                break
            # As soon as its lead-in is there, so that the first update does not wait for the opening.
            if trial.opened is None:
                if due < self._n_updates and not self._adaptation.is_ready(start):
                    break  # its updates will catch up, and meanwhile the caller is not kept waiting
                lead = self._history.between(start - self._layout.n_lead, start)
                trial.opened = self._adaptation.decoder_at(start).open_trial(lead)
                if isinstance(trial.opened, FollowsFlashes):
                    trial.follower = trial.opened
            if due > trial.done:
                updates += self._advance(trial, start, due)
        while self._trials and self._trials[0].done == self._n_updates:
            del self._trials[0]
        return updates

    def _advance(self, trial: _Cued, start: int, due: int) -> list[Update]:
        """Decode an open trial, whose window begins at the sample `start`, until it has given `due` updates."""
        layout, between = self._layout, self._history.between
        assert trial.opened is not None
        if trial.follower:
            inside = slice(bisect_left(self._onsets, trial.cue), bisect_left(self._onsets, trial.cue + layout.end))
            trial.follower.onsets = [onset - trial.cue - layout.first for onset in self._onsets[inside]]
        samples = between(start + trial.done * layout.step, start + due * layout.step)
        rows = trial.opened.push(samples)
        silent = self._silent_updates(trial, samples)
        updates = [
            Update(
                trial=trial.number,
                sample=self._preprocessor.to_source(max(0, start + (index + 1) * layout.step - 1)),
                time_s=float(layout.times_s[index]) + self._preprocessor.cue_delay_s,
                probabilities=np.full_like(row, 1 / len(row)) if without_signal else row,
                final=index == self._n_updates - 1,
                silent=without_signal,
            )
            for index, (row, without_signal) in enumerate(zip(rows, silent, strict=True), trial.done)
        ]
        trial.done = due
        if due == layout.n_updates and not silent[-1]:
            end = start + due * layout.step
            epoch = between(start - layout.n_lead, end)
            self._adaptation.finish(FinishedTrial(trial.number, start, end, trial.opened, epoch))
        return updates

    def _silent_updates(self, trial: _Cued, samples: Floats) -> list[bool]:
        """Return for each update in these samples whether the trial, from its start to that update, lacks signal."""
        shares = still_shares(samples, self._layout.step, self._layout.sfreq)
        if not (trial.still or shares.any()):
            return [False] * len(shares)
        still = trial.still + shares.cumsum()
        trial.still = float(still[-1])
        return is_silent(still / (trial.done + 1 + np.arange(len(still)))).tolist()


def stream_trials(
    decoder: Decoder, trials: Trials, adapting: Adapting = AS_USUAL, *, cued: bool = False
) -> tuple[Floats, Decoder]:
    """Stream epochs through a decoder one after another, and let the decoder adapt between them.

    If `cued`, each trial's class is told after its decision, as in feedback. Returns the probabilities,
    (trials, updates, classes), and the decoder after the last trial.
    """
    layout = trials.layout
    stream = DecoderStream(decoder, layout.channels, layout.sfreq, adapting)
    probabilities = []
    for number, (epoch, onsets) in enumerate(zip(trials.epochs, trials.onsets, strict=True)):
        for onset in onsets[onsets >= 0].tolist():
            stream.onset(number * layout.n_samples + onset)
        stream.cue(number * layout.n_samples - layout.first)
        probabilities.append([update.probabilities for update in stream.push(epoch)])
        if cued:
            stream.tell(number, decoder.layout.classes.index(layout.classes[trials.labels[number]]))
    return np.array(probabilities), stream.final_decoder()


def decode_trials(decoder: Decoder, trials: Trials, adapting: Adapting = AS_USUAL, *, cued: bool = False) -> Floats:
    """Return a decoder's probabilities for some trials, (trials, updates, classes), as live runs would give them.

    Each run starts afresh from the given decoder. If `cued`, each trial's class is told after its decision.
    """
    runs = np.split(np.arange(len(trials)), np.flatnonzero(np.diff(trials.runs)) + 1)
    return np.concatenate([stream_trials(decoder, trials[run], adapting, cued=cued)[0] for run in runs])
