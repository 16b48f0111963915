"""Run a self-paced decoder on a signal that arrives in chunks."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from classifiers.kind import StreamOptions
from classifiers.paced.adaptation import AdaptingScorer
from classifiers.paced.blocks import UPDATES_PER_RESPONSE, SilentUpdates, newest_sample
from classifiers.paced.decoder import PacedDecoder
from classifiers.paced.responses import answers, confirmed, uniform_where_silent
from classifiers.stream import Stream, Update
from classifiers.trials import Floats
from classifiers.validation.metrics import UNDECIDED


class PacedStream(Stream):
    """A self-paced decoder's stream: 16 updates a second and a decision with every eighth, with or without cues.

    Each update carries the number of the last cue and the time since that cue. Cues also mark the task blocks from
    which an adaptive decoder learns.
    """

    def __init__(self, decoder: PacedDecoder, channels: Sequence[str], sfreq: float, options: StreamOptions) -> None:
        super().__init__(decoder, channels, sfreq, options.adapting, options.worker)
        self._decoder, self._sfreq, self._twice = decoder, sfreq, options.twice
        self._features = decoder.open_features()
        self._silence = SilentUpdates(len(decoder.layout.channels))
        self._adapting_scorer = AdaptingScorer(self._adaptation) if self._adaptation.changes else None
        self._integrator = decoder.integrator()
        self._cues: list[int] = []
        self._n_updates = 0
        self._last_answer = UNDECIDED

    def cue(self, sample: int) -> None:
        self._cues.append(sample)
        if self._adapting_scorer:
            self._adapting_scorer.cue(self._preprocessor.to_model(sample))

    def end_trial(self, sample: int) -> None:
        if self._adapting_scorer:
            self._adapting_scorer.end(self._preprocessor.to_model(sample))

    def onset(self, sample: int) -> None:
        """Ignore a flash's onset, since a self-paced decoder reads no flashes."""

    def push(self, samples: Floats) -> list[Update]:
        samples = self._preprocessor.push(samples)
        if not samples.shape[1]:  # as a small chunk may be after resampling
            return []
        features, silent = self._features.push(samples), self._silence.push(samples)
        if not len(features):
            return []
        if self._adapting_scorer:
            scores, silent = self._adapting_scorer.push(features, silent)
        else:
            scores = self._decoder.scores(features)
        if not len(scores):
            return []
        logs = uniform_where_silent(silent, self._integrator.push(scores))
        given = answers(logs, self._decoder.threshold)
        return [self._update(*row) for row in zip(logs, given.tolist(), silent.tolist(), strict=True)]

    def _update(self, log_posterior: Floats, answer: int, silent: bool) -> Update:
        sample = self._preprocessor.to_source(newest_sample(self._n_updates))
        self._n_updates += 1
        final = self._n_updates % UPDATES_PER_RESPONSE == 0
        decision = None
        if final:
            decision = int(confirmed(np.array([self._last_answer, answer]))[1]) if self._twice else answer
            self._last_answer = answer
        trial = bisect_right(self._cues, sample) - 1
        time_s = (sample - (self._cues[trial] if trial >= 0 else 0)) / self._sfreq
        return Update(trial, sample, time_s, np.exp(log_posterior), final, decision, silent=silent)
