"""Self-paced control: a response every half second, whatever the cues. A trial is one block of a task."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.updating import AS_USUAL, Adapting
from classifiers.decoder import DecoderSettings, Method, Progress, unwatched
from classifiers.kind import Kind, StreamOptions, Validation
from classifiers.paced import validation
from classifiers.paced.cutting import MIN_LAPLACIAN_CHANNELS, cut_spectra
from classifiers.paced.folds import held_out_blocks
from classifiers.paced.responses import Paced, respond
from classifiers.paced.scoring import Shares
from classifiers.paced.spectra import CHANNELS, Spectra, paced_layout
from classifiers.paced.stream import PacedStream
from classifiers.results import CalibrationResults, Figure, Table
from classifiers.signal.runs import CuedRun, Cut
from classifiers.stream import Stream
from classifiers.trials import Ints, Layout
from classifiers.validation import metrics
from classifiers.validation.folds import N_FOLDS, Masks
from classifiers.validation.metrics import Score

_LISTED_TRIPLES = 5


class PacedResults(CalibrationResults):
    shares: dict[str, Shares] = {}  # of the responses, in mode I and mode II
    triples: list[tuple[list[str], float]] = []  # after a screening, the best first

    def as_json(self) -> dict[str, Any]:
        return self.model_dump()

    def lines(self) -> list[str]:
        return [f"Mode {mode}: {shares}." for mode, shares in self.shares.items()]

    def remarks(self) -> list[str]:
        return ["A trial is one task, decided by its commonest answer."]

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        return [self._responses(), self._best_triples() if self.triples else self._confusion(layout.classes)]

    @property
    def response_confusion(self) -> list[list[int]]:
        return self.shares["I"].confusion

    @property
    def recommended_classes(self) -> list[str]:
        return self.triples[0][0] if self.triples else []

    def _responses(self) -> Table:
        modes = self.shares.values()
        rows = [
            ["Correct", *(f"{100 * s.correct:.0f} %" for s in modes)],
            ["Wrong", *(f"{100 * s.wrong:.0f} %" for s in modes)],
            ["Unknown", *(f"{100 * s.unknown:.0f} %" for s in modes)],
            ["Switch delay", *("–" if s.switch_delay_s is None else f"{s.switch_delay_s:.1f} s" for s in modes)],
            ["Information", *(f"{s.bits_per_second:.2f} bit/s" for s in modes)],
        ]
        how = "Twice a second, from 1.5 s after each switch. Mode II waits for two equal answers."
        return Table("Responses", how, ["", *(f"Mode {mode}" for mode in self.shares)], rows)

    def _confusion(self, classes: Sequence[str]) -> Table:
        counts = np.array(self.response_confusion)
        shares = 100 * counts / counts.sum(axis=1, keepdims=True).clip(1)
        rows = [[name, *(f"{share:.0f}" for share in own)] for name, own in zip(classes, shares, strict=True)]
        return Table("Confusion", "Each row: the answers to one task, in %.", ["Asked", *classes, "unknown"], rows)

    def _best_triples(self) -> Table:
        rows = [[", ".join(tasks), f"{100 * accuracy:.0f} %"] for tasks, accuracy in self.triples]
        how = "Of forced answers; guessing gives 33 %. The best of 20 is flattered, so calibrate with it next."
        return Table("Tasks that separate best", how, ["Tasks", "Right"], rows)


class PacedKind(Kind[Spectra]):
    name = "self-paced"
    results = PacedResults
    is_self_paced = True
    default_events = "relax=relax,769=left,cube=cube"
    default_window_s = (0.0, 60.0)
    rests_before_cue = False

    def layout(self, offered: Layout, *, channels_are_chosen: bool) -> Layout:
        """The paper's eight channels, where the cap has enough of them."""
        papers = tuple(name for name in CHANNELS if name in offered.channels)
        enough = len(papers) >= min(MIN_LAPLACIAN_CHANNELS, len(offered.channels))
        return paced_layout(papers if enough and not channels_are_chosen else offered.channels, offered.classes)

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Spectra]:
        return cut_spectra(runs, layout, window_s)

    def warnings(self, trials: Spectra) -> list[str]:
        if not np.array_equal(trials.spatial, np.eye(len(trials.spatial))):
            return []
        return [
            f"The surface Laplacian was skipped: it needs at least {MIN_LAPLACIAN_CHANNELS} channels, all with "
            "standard names. The spectra are those of the channels as recorded."
        ]

    def fit(self, method: Method, settings: DecoderSettings, trials: Spectra, progress: Progress) -> Paced:
        return method.fit(trials, settings, progress)

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Spectra, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        classes, parts = trials.layout.classes, validation.cross_validate(method, settings, trials, progress)
        ranked = validation.ranked_triples(parts, len(classes)) if len(classes) > 3 else []
        score = validation.block_score(parts, len(classes), cross_validated=True)
        results = PacedResults(
            shares={
                "I": Shares.of(validation.answered(parts), len(classes)).given(score),
                "II": Shares.of(validation.answered(parts, twice=True), len(classes)).given(score),
            },
            triples=[([classes[label] for label in triple], share) for triple, share in ranked[:_LISTED_TRIPLES]],
        )
        return Validation(score, results)

    def folds(self, trials: Spectra, n_trials: int) -> Masks:
        return [np.isin(np.arange(n_trials), trials.blocks[rows]) for rows in held_out_blocks(trials, N_FOLDS)]

    def test(self, decoder: Paced, trials: Spectra, adapting: Adapting = AS_USUAL) -> Ints:
        answered = validation.answered([(respond(decoder, trials), decoder.threshold)])
        return answered.block_confusion(len(trials.layout.classes))

    def test_fold(
        self, method: Method, settings: DecoderSettings, trials: Spectra, test: NDArray[np.bool_], progress: Progress
    ) -> Ints:
        rows = np.isin(trials.blocks, np.flatnonzero(test))
        return self.test(method.fit(trials[~rows], settings, progress), trials[rows])

    def measure(self, method: Method, train: Spectra, test: Spectra | None, period_s: float) -> dict[str, Any]:
        if test is None:
            parts = validation.cross_validate(method, method.settings(), train)
        else:
            decoder = method.fit(train, method.settings(), unwatched)
            parts = [(respond(decoder, test), decoder.threshold)]
        n_classes = len(train.layout.classes)
        score = validation.block_score(parts, n_classes, cross_validated=test is None)
        shares = Shares.of(validation.answered(parts), n_classes).given(score)
        return asdict(score) | {
            "kappa": metrics.kappa(score.accuracy, n_classes),
            "bits_per_minute": 60 * shares.bits_per_second,
            "correct": shares.correct,
            "wrong": shares.wrong,
            "unknown": shares.unknown,
        }

    def open_stream(self, decoder: Paced, channels: Sequence[str], sfreq: float, options: StreamOptions) -> Stream:
        return PacedStream(decoder, channels, sfreq, twice=options.twice)


KIND = PacedKind()
