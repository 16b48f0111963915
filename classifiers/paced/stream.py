"""The streaming path of self-paced decoders."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from classifiers.adaptation.interface import AS_USUAL
from classifiers.paced.responses import Paced, answers, confirmed, even_where
from classifiers.paced.spectral.spectra import ROWS_PER_RESPONSE, SilentRows, SpectrumStream, row_samples
from classifiers.stream import Stream, Update
from classifiers.trials import Floats
from classifiers.validation.metrics import UNDECIDED


class PacedStream(Stream):
    """Gives an update for every row, and a decision with every eighth. Cues only number and time them."""

    def __init__(self, decoder: Paced, channels: Sequence[str], sfreq: float, *, twice: bool = False) -> None:
        """`twice` is mode II."""
        self._decoder, self._sfreq, self._twice = decoder, sfreq, twice
        super().__init__(decoder, channels, sfreq, AS_USUAL, None)
        self._spectra = SpectrumStream(decoder.spatial)
        self._silence = SilentRows(len(decoder.layout.channels))
        self._integrator = decoder.integrator()
        self._cues: list[int] = []
        self._n_rows = 0
        self._last_answer = UNDECIDED

    def cue(self, sample: int) -> None:
        self._cues.append(sample)

    def onset(self, sample: int) -> None:
        """Flashes mean nothing to it."""

    def push(self, samples: Floats) -> list[Update]:
        samples = self._conditioner.push(samples)
        rows, silent = self._spectra.push(samples), self._silence.push(samples)
        if not len(rows):
            return []
        logs = even_where(silent, self._integrator.push(self._decoder.scores(rows)))
        given = answers(logs, self._decoder.threshold)
        return [self._update(*row) for row in zip(logs, given.tolist(), silent.tolist(), strict=True)]

    def _update(self, log_posterior: Floats, answer: int, silent: bool) -> Update:
        sample = self._conditioner.to_source(int(row_samples(np.array(self._n_rows))))
        self._n_rows += 1
        final, decision = self._n_rows % ROWS_PER_RESPONSE == 0, None
        if final:
            decision = int(confirmed(np.array([self._last_answer, answer]))[1]) if self._twice else answer
            self._last_answer = answer
        trial = bisect_right(self._cues, sample) - 1
        time_s = (sample - (self._cues[trial] if trial >= 0 else 0)) / self._sfreq
        return Update(trial, sample, time_s, np.exp(log_posterior), final, decision, silent=silent)
