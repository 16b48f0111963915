"""What the imagery, P300 and hybrid kinds share: fitting, testing and streaming with one decision for each cue."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.cued.epochs import cut_epochs, stack_epochs
from classifiers.cued.sliding_window import SlidingStream
from classifiers.decoder import Decoder, DecoderSettings, Method, Progress
from classifiers.kind import Kind, StreamOptions
from classifiers.signal.artefacts import amplitude_ranges
from classifiers.signal.runs import CuedRun, Cut
from classifiers.stream import DecoderStream, Stream, decode_trials
from classifiers.trials import Floats, Ints, Layout, Trials
from classifiers.validation import cross_validation, metrics
from classifiers.validation.folds import Masks, held_out_masks
from classifiers.validation.metrics import Score

_UNCUED_DECISIONS_PER_S = 8


class CuedKind(Kind[Trials]):
    """The base of the imagery, P300 and hybrid kinds of decoder, which make one decision for each cue."""

    def layout(self, offered: Layout) -> Layout:
        return offered

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Trials]:
        return cut_epochs(runs, layout, stack_epochs)

    def fit(self, method: Method, settings: DecoderSettings, trials: Trials, progress: Progress) -> Decoder:
        return cross_validation.fit(method, settings, trials, progress)

    def folds(self, trials: Trials, n_trials: int) -> Masks:
        return held_out_masks(trials)

    def test(self, decoder: Decoder, trials: Trials, adapting: Adapting = AS_USUAL) -> Ints:
        probabilities = decode_trials(self.adaptable(decoder, adapting), trials, adapting, cued=True)
        return cross_validation.confusion_of(probabilities, trials)

    def test_fold(
        self, method: Method, settings: DecoderSettings, trials: Trials, test: NDArray[np.bool_], progress: Progress
    ) -> Ints:
        parts = [
            trials[test],
            trials[cross_validation.training_indices(trials.labels, amplitude_ranges(trials), ~test)],
        ]
        # A long session's epochs are large, and were cut for this fold alone. So no copy is held longer than needed.
        del trials
        decoder = method.fit(parts.pop(), settings, progress)
        return self.test(decoder, parts.pop())

    def measure(self, method: Method, train: Trials, test: Trials | None, period_s: float) -> dict[str, Any]:
        if test is None:
            probabilities = cross_validation.cross_val_predict(method, method.settings(), train)
            return _measures(
                probabilities, train, cross_validation.score_of(probabilities, train, cross_validated=True), period_s
            )
        cross_validation.check_trainable(method, train)
        probabilities = decode_trials(cross_validation.fit(method, method.settings(), train), test)
        return _measures(probabilities, test, cross_validation.score_of(probabilities, test), period_s)

    def open_stream(self, decoder: Decoder, channels: Sequence[str], sfreq: float, options: StreamOptions) -> Stream:
        if options.sliding_s:
            return SlidingStream(decoder, channels, sfreq, options.sliding_s)
        return DecoderStream(
            self.adaptable(decoder, options.adapting), channels, sfreq, options.adapting, options.worker
        )

    def stand_in_cues(self, layout: Layout, sfreq: float, n_samples: int) -> list[int]:
        length = round(layout.window_s[1] * sfreq)
        every = int(sfreq / _UNCUED_DECISIONS_PER_S)
        return [end - length for end in range(every, n_samples + 1, every)]


def _measures(probabilities: Floats, trials: Trials, score: Score, period_s: float) -> dict[str, Any]:
    """Return the figures of one row of `rolandic evaluate`, from probabilities of shape (trials, updates, classes).

    "bits_per_minute" is Wolpaw's information transfer rate (ITR), for one decision every `period_s`.
    """
    n_classes = probabilities.shape[2]
    information = metrics.information_course(probabilities, trials.labels)
    return asdict(score) | {
        "hits": (metrics.decisions_of(probabilities[:, -1]) == trials.labels).tolist(),
        "kappa": metrics.kappa(score.accuracy, n_classes),
        "auc": metrics.auc(probabilities[:, -1], trials.labels),
        "min_error": float(metrics.error_course(probabilities, trials.labels).min()),
        "max_information": float(information.max()),
        "steepness": metrics.steepness(information, trials.layout.times_s),
        "bits_per_minute": score.bits_per_trial(n_classes) * 60 / period_s,
    }
