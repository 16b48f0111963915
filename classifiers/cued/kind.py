"""What the kinds with one decision per cue have in common."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.updating import AS_USUAL, Adapting
from classifiers.cued.sliding_window import SlidingStream
from classifiers.decoder import Decoder, DecoderSettings, Method, Progress
from classifiers.kind import Kind, StreamOptions
from classifiers.results import CalibrationResults
from classifiers.signal.artefacts import amplitude_ranges
from classifiers.signal.runs import ConditionedRun, CuedRun, Cut, UsedTrial, nothing_usable
from classifiers.stream import DecoderStream, Stream, decode_trials
from classifiers.trials import Floats, Ints, Layout, Trials
from classifiers.validation import cross_validation, metrics
from classifiers.validation.folds import Masks, held_out
from classifiers.validation.metrics import Score

_UNCUED_DECISIONS_PER_S = 8
_MOST_LISTED = 6


class Epoch(NamedTuple):
    samples: Floats
    label: int
    run: int
    at: int
    onsets: Ints  # of the attended button's flashes
    used: UsedTrial


class CuedResults(CalibrationResults):
    error_course: list[float] = []
    information_course: list[float] = []  # bits
    artefact_trials: list[int] = []  # counted from 1; left out of fitting, but scored

    @staticmethod
    def fields_from(courses: Floats, trials: Trials) -> dict[str, Any]:
        """The three fields, from the held-out output."""
        return {
            "error_course": metrics.error_course(courses, trials.labels).tolist(),
            "information_course": metrics.information_course(courses, trials.labels).tolist(),
            "artefact_trials": (np.flatnonzero(cross_validation.left_out(trials)) + 1).tolist(),
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "min_error": min(self.error_course, default=None),
            "max_information": max(self.information_course, default=None),
            "artefact_trials": self.artefact_trials,
        }

    def remarks(self) -> list[str]:
        if not self.artefact_trials:
            return ["No trial was left out for artefacts."] if self.error_course else []
        numbers = ", ".join(map(str, self.artefact_trials[:_MOST_LISTED]))
        if self.n_artefacts > _MOST_LISTED:
            numbers += ", …"
        return [
            f"Trials with artefacts left out of training: {self.n_artefacts} (no. {numbers}). They count in the score."
        ]

    @property
    def n_artefacts(self) -> int:
        return len(self.artefact_trials)

    @property
    def accuracy_course(self) -> list[float]:
        return [1 - error for error in self.error_course]


class CuedKind(Kind[Trials]):
    def layout(self, offered: Layout, *, channels_are_chosen: bool) -> Layout:
        return offered

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Trials]:
        unusable = Counter[str]()
        epochs = [epoch for number, run in enumerate(runs) for epoch in _usable_epochs(run, number, layout, unusable)]
        if not epochs:
            raise nothing_usable(unusable)
        gaps = [later.at - earlier.at for earlier, later in pairwise(epochs) if later.run == earlier.run]
        period_s = float(np.median(gaps)) / layout.sfreq if gaps else layout.window_s[1]
        return Cut(self.join(layout, epochs), period_s, dict(unusable), [epoch.used for epoch in epochs])

    def join(self, layout: Layout, epochs: Sequence[Epoch]) -> Trials:
        """The epochs as one array, with whatever else the kind's decoders need."""
        samples, labels, runs, *_ = zip(*epochs, strict=True)
        return Trials(layout, np.array(samples), np.array(labels), np.array(runs))

    def fit(self, method: Method, settings: DecoderSettings, trials: Trials, progress: Progress) -> Decoder:
        return cross_validation.fit(method, settings, trials, progress)

    def folds(self, trials: Trials, n_trials: int) -> Masks:
        return held_out(trials)

    def test(self, decoder: Decoder, trials: Trials, adapting: Adapting = AS_USUAL) -> Ints:
        courses = decode_trials(self.adaptable(decoder, adapting), trials, adapting, cued=True)
        return cross_validation.confusion_of(courses, trials)

    def test_fold(
        self, method: Method, settings: DecoderSettings, trials: Trials, test: NDArray[np.bool_], progress: Progress
    ) -> Ints:
        parts = [trials[test], trials[cross_validation.teaching(trials.labels, amplitude_ranges(trials), ~test)]]
        # A long session's are large, and were made for this fold alone. So no copy is held longer than it is needed.
        del trials
        decoder = method.fit(parts.pop(), settings, progress)
        return self.test(decoder, parts.pop())

    def measure(self, method: Method, train: Trials, test: Trials | None, period_s: float) -> dict[str, Any]:
        if test is None:
            courses = cross_validation.cross_validate(method, method.settings(), train)
            return _measures(courses, train, cross_validation.score_of(courses, train, cross_validated=True), period_s)
        cross_validation.check_trainable(method, train)
        courses = decode_trials(cross_validation.fit(method, method.settings(), train), test)
        return _measures(courses, test, cross_validation.score_of(courses, test), period_s)

    def adaptable(self, decoder: Decoder, adapting: Adapting) -> Decoder:
        """The decoder, with whatever it needs to adapt in this way."""
        return decoder

    def open_stream(self, decoder: Decoder, channels: Sequence[str], sfreq: float, options: StreamOptions) -> Stream:
        if options.sliding_s:
            return SlidingStream(decoder, channels, sfreq, options.sliding_s)
        return DecoderStream(
            self.adaptable(decoder, options.adapting), channels, sfreq, options.adapting, options.worker
        )

    def stand_in_cues(self, layout: Layout, sfreq: float, n_samples: int) -> list[int]:
        length, every = round(layout.window_s[1] * sfreq), int(sfreq / _UNCUED_DECISIONS_PER_S)
        return [end - length for end in range(every, n_samples + 1, every)]


def _usable_epochs(run: CuedRun, number: int, layout: Layout, unusable: Counter[str]) -> Iterator[Epoch]:
    """The others are counted in `unusable`."""
    conditioned = ConditionedRun(run, layout)
    flashes = np.array([conditioned.conditioner.flash_to_model(at) for at in run.flashes], dtype=np.int64)
    for cue in run.cues:
        at = conditioned.conditioner.to_model(cue.at)
        start, end = at + layout.first + layout.n_lead, at + layout.end
        if fault := conditioned.fault(cue, start, end):
            unusable[fault] += 1
        else:
            label = layout.classes.index(cue.name)
            onsets = flashes[(flashes >= at) & (flashes < end)] - at - layout.first
            used = conditioned.used(number, cue, start, end, label)
            yield Epoch(layout.cut(conditioned.signal, at), label, number, at, onsets, used)


def _measures(courses: Floats, trials: Trials, score: Score, period_s: float) -> dict[str, Any]:
    n_classes = courses.shape[2]
    information = metrics.information_course(courses, trials.labels)
    return asdict(score) | {
        "hits": (metrics.decisions_of(courses[:, -1]) == trials.labels).tolist(),
        "kappa": metrics.kappa(score.accuracy, n_classes),
        "auc": metrics.auc(courses[:, -1], trials.labels),
        "min_error": float(metrics.error_course(courses, trials.labels).min()),
        "max_information": float(information.max()),
        "steepness": metrics.steepness(information, trials.layout.times_s),
        "bits_per_minute": score.bits_per_trial(n_classes) * 60 / period_s,
    }
