"""The interface that every kind of decoder has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.decoder import DecoderSettings, Method, Progress
from classifiers.results import CalibrationResults
from classifiers.signal.runs import CuedRun, Cut
from classifiers.stream import Stream
from classifiers.trials import Floats, Ints, Layout
from classifiers.validation.folds import Masks
from classifiers.validation.metrics import Score

T = TypeVar("T")


@dataclass(frozen=True)
class HeldOut:
    """Each trial's output from a decoder that never saw it. Assistance is fitted to it."""

    courses: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))  # (trials, updates, classes)
    labels: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))


@dataclass(frozen=True)
class Validation:
    score: Score
    results: CalibrationResults
    held_out: HeldOut = field(default_factory=HeldOut)


@dataclass(frozen=True)
class StreamOptions:
    """Each kind heeds those that apply to it."""

    twice: bool = False  # a response counts only if it repeats the last
    adapting: Adapting = AS_USUAL
    worker: Executor | None = None  # of one thread, on which the decoder is adapted
    sliding_s: float = 0.0  # above 0, there are no cues: it reads the last so many seconds, again and again


class Kind(ABC, Generic[T]):
    """`T` holds its labelled trials. It has a `layout`."""

    name: ClassVar[str]
    results: ClassVar[type[CalibrationResults]]
    default_events: ClassVar[str]
    default_window_s: ClassVar[tuple[float, float]]
    has_rhythms: ClassVar[bool] = True  # its tasks change the rhythms, so a review shows ERD
    rests_before_cue: ClassVar[bool] = True  # so the second before a cue is a baseline
    is_self_paced: ClassVar[bool] = False  # it decides all the time, and not once for each cue
    looks_allowed: ClassVar[bool] = False  # the subject is told where to look, so only blinks are checked
    gaze_free_from_hz: ClassVar[float] = 5.0  # with the eyes, all that is slower is taken out
    measures_note: ClassVar[str] = ""  # a caution on reading `measure`

    @abstractmethod
    def layout(self, offered: Layout) -> Layout:
        """Return the rate and the timing at which this kind reads the offered channels, classes and window."""

    @abstractmethod
    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[T]:
        """The usable trials of some runs. Raises if there are none."""

    @abstractmethod
    def fit(self, method: Method, settings: DecoderSettings, trials: T, progress: Progress) -> Any:
        """The decoder that all the trials give."""

    @abstractmethod
    def validate(
        self, method: Method, settings: DecoderSettings, trials: T, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        """Cross-validate a method. `rivals` are the paradigm's others, for a kind that shows them beside it."""

    @abstractmethod
    def folds(self, trials: T, n_trials: int) -> Masks:
        """For each fold of `validate`, which of the trials it tests."""

    @abstractmethod
    def test(self, decoder: Any, trials: T, adapting: Adapting = AS_USUAL) -> Ints:
        """A fitted decoder's confusion matrix on some trials, as feedback would give it."""

    @abstractmethod
    def test_fold(
        self, method: Method, settings: DecoderSettings, trials: T, test: NDArray[np.bool_], progress: Progress
    ) -> Ints:
        """The confusion matrix of one fold's trials, from a decoder that is fitted to the others."""

    def score(self, confusion: Ints, *, cross_validated: bool) -> Score:
        return Score.of(confusion, cross_validated=cross_validated)

    @abstractmethod
    def measure(self, method: Method, train: T, test: T | None, period_s: float) -> dict[str, Any]:
        """A row of `rolandic evaluate`: on `test`, or else by cross-validation."""

    @abstractmethod
    def open_stream(self, decoder: Any, channels: Sequence[str], sfreq: float, options: StreamOptions) -> Stream:
        """Run a fitted decoder on a signal."""

    def adaptable(self, decoder: Any, adapting: Adapting) -> Any:
        """Return the decoder, with whatever it needs on top to adapt in this way."""
        return decoder

    def stand_in_cues(self, layout: Layout, sfreq: float, n_samples: int) -> list[int] | None:
        """For a signal without cues, those whose trials end eight times a second. None if it needs no cues."""
        return None

    def without_correction(self, decoder: Any) -> tuple[Any, Any]:
        """Split a decoder for saving: into what its method fitted, and what learning has put on top, or else None."""
        return decoder, None

    def with_correction(self, decoder: Any, load: Callable[[type], Any]) -> Any:
        """Put a saved correction back on top of a decoder. `load` builds the correction, given its type."""
        raise ValueError(f"a {self.name} decoder has no correction")
