"""The self-paced kind of decoder, which responds every half second with or without cues."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.decoder import DecoderSettings, Method, Progress, unwatched
from classifiers.kind import Kind, StreamOptions, Validation
from classifiers.paced import validation
from classifiers.paced.blocks import SignalBlocks, cut_blocks, held_out_block_masks, paced_layout
from classifiers.paced.decoder import PacedDecoder
from classifiers.paced.responses import respond
from classifiers.paced.results import PacedResults
from classifiers.paced.scoring import Shares
from classifiers.paced.stream import PacedStream
from classifiers.signal.runs import CuedRun, Cut
from classifiers.stream import Stream
from classifiers.trials import Ints, Layout
from classifiers.validation import metrics
from classifiers.validation.folds import N_FOLDS, Masks

_LISTED_TRIPLES = 5


class PacedKind(Kind[SignalBlocks]):
    """The kind of the self-paced decoders. A trial is one block of a task, and is decided by a majority vote."""

    name = "self-paced"
    results = PacedResults
    is_self_paced = True
    default_events = "relax=relax,769=left,cube=cube"
    default_window_s = (0.0, 60.0)
    rests_before_cue = False

    def layout(self, offered: Layout) -> Layout:
        return paced_layout(offered.channels, offered.classes)

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[SignalBlocks]:
        return cut_blocks(runs, layout, window_s)

    def fit(self, method: Method, settings: DecoderSettings, trials: SignalBlocks, progress: Progress) -> PacedDecoder:
        return method.fit(trials, settings, progress)

    def validate(
        self,
        method: Method,
        settings: DecoderSettings,
        trials: SignalBlocks,
        rivals: Sequence[Method],
        progress: Progress,
    ) -> Validation:
        classes = trials.layout.classes
        parts = validation.cross_val_predict(method, settings, trials, progress)
        ranked = validation.ranked_triples(parts, len(classes)) if len(classes) > 3 else []
        score = validation.block_score(parts, len(classes), cross_validated=True)
        results = PacedResults(
            shares={
                "I": Shares.of(validation.labelled_answers(parts), len(classes)).with_rate_if_above_chance(score),
                "II": Shares.of(validation.labelled_answers(parts, twice=True), len(classes)).with_rate_if_above_chance(
                    score
                ),
            },
            triples=[([classes[label] for label in triple], share) for triple, share in ranked[:_LISTED_TRIPLES]],
        )
        return Validation(score, results)

    def folds(self, trials: SignalBlocks, n_trials: int) -> Masks:
        return [np.isin(np.arange(n_trials), trials.blocks[rows]) for rows in held_out_block_masks(trials, N_FOLDS)]

    def test(self, decoder: PacedDecoder, trials: SignalBlocks, adapting: Adapting = AS_USUAL) -> Ints:
        given = validation.labelled_answers([(respond(decoder, trials, adapting), decoder.threshold)])
        return given.block_confusion(len(trials.layout.classes))

    def test_fold(
        self,
        method: Method,
        settings: DecoderSettings,
        trials: SignalBlocks,
        test: NDArray[np.bool_],
        progress: Progress,
    ) -> Ints:
        rows = np.isin(trials.blocks, np.flatnonzero(test))
        return self.test(method.fit(trials[~rows], settings, progress), trials[rows])

    def measure(
        self, method: Method, train: SignalBlocks, test: SignalBlocks | None, period_s: float
    ) -> dict[str, Any]:
        if test is None:
            parts = validation.cross_val_predict(method, method.settings(), train)
        else:
            decoder = method.fit(train, method.settings(), unwatched)
            parts = [(respond(decoder, test), decoder.threshold)]
        n_classes = len(train.layout.classes)
        score = validation.block_score(parts, n_classes, cross_validated=test is None)
        shares = Shares.of(validation.labelled_answers(parts), n_classes).with_rate_if_above_chance(score)
        return asdict(score) | {
            "kappa": metrics.kappa(score.accuracy, n_classes),
            "bits_per_minute": 60 * shares.bits_per_second,
            "correct": shares.correct,
            "wrong": shares.wrong,
            "unknown": shares.unknown,
        }

    def open_stream(
        self, decoder: PacedDecoder, channels: Sequence[str], sfreq: float, options: StreamOptions
    ) -> Stream:
        return PacedStream(decoder, channels, sfreq, options)


KIND = PacedKind()
