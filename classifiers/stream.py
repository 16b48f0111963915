"""The one causal path from samples and cues to probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from classifiers.conditioning import Conditioner
from classifiers.decoder import Decoder, OpenTrial
from classifiers.history import History
from classifiers.trials import Floats, Trials

MAX_CUE_DELAY_S = 30
"""How long after its sample a cue may be announced and still give the same output."""


@dataclass(frozen=True)
class Update:
    trial: int  # counts cues from 0
    sample: int  # the newest sample used, counted from the stream's start
    time_s: float  # from the cue to that sample
    probabilities: Floats  # (classes,)
    final: bool  # the trial's decision


@dataclass
class _Cued:
    number: int
    cue: int
    opened: OpenTrial | None = None
    done: int = 0


class DecoderStream:
    """Runs a decoder over a signal that arrives in chunks of any size. Trials may overlap."""

    def __init__(self, decoder: Decoder, channels: Sequence[str], sfreq: float) -> None:
        self._decoder = decoder
        self._layout = layout = decoder.layout
        self._conditioner = Conditioner(layout, channels, sfreq)
        keep = layout.n_samples + abs(layout.first) + round(MAX_CUE_DELAY_S * layout.sfreq)
        self._history = History(len(layout.channels), keep)
        self._trials: list[_Cued] = []
        self._n_cues = 0

    def cue(self, sample: int) -> None:
        """Announce the next cue, before or after its sample has been pushed."""
        self._trials.append(_Cued(self._n_cues, self._conditioner.to_model(sample)))
        self._n_cues += 1

    def push(self, samples: Floats) -> list[Update]:
        """Take (channels, samples) in µV and give the updates that they complete, trial by trial."""
        self._history.append(self._conditioner.push(samples))
        updates = []
        for trial in self._trials:
            start = trial.cue + self._layout.first + self._layout.n_lead
            due = min((self._history.end - start) // self._layout.step, self._layout.n_updates)
            if due <= 0 or not self._history.end:
                break
            if due > trial.done:
                updates += self._advance(trial, start, due)
        while self._trials and self._trials[0].done == self._layout.n_updates:
            del self._trials[0]
        return updates

    def _advance(self, trial: _Cued, start: int, due: int) -> list[Update]:
        layout, between = self._layout, self._history.between
        if trial.opened is None:
            trial.opened = self._decoder.open_trial(between(start - layout.n_lead, start))
        rows = trial.opened.push(between(start + trial.done * layout.step, start + due * layout.step))
        updates = [
            Update(
                trial=trial.number,
                sample=self._conditioner.to_source(max(0, start + (index + 1) * layout.step - 1)),
                time_s=float(layout.times_s[index]),
                probabilities=row,
                final=index == layout.n_updates - 1,
            )
            for index, row in enumerate(rows, trial.done)
        ]
        trial.done = due
        return updates


def decode_trials(decoder: Decoder, trials: Trials) -> Floats:
    """Stream epochs one after another, without their labels. Returns (trials, updates, classes)."""
    layout = trials.layout
    stream = DecoderStream(decoder, layout.channels, layout.sfreq)
    courses = []
    for number, epoch in enumerate(trials.epochs):
        stream.cue(number * layout.n_samples - layout.first)
        courses.append([update.probabilities for update in stream.push(epoch)])
    return np.array(courses)
