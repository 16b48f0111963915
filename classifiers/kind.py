"""The interface of a kind of decoder: how its trials are cut, how it is validated, and how it runs on a signal."""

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
    """Each trial's out-of-fold probabilities, from a decoder that was not fitted to that trial, with its label.

    The thresholds of assistance, which withholds unsure decisions, are fitted to these.
    """

    courses: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))  # (trials, updates, classes)
    labels: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # (trials,)


@dataclass(frozen=True)
class Validation:
    """The outcome of cross-validating a method: its score, further results to show, and each trial's output.

    Only imagery decoders fill in `held_out`.
    """

    score: Score
    results: CalibrationResults
    held_out: HeldOut = field(default_factory=HeldOut)


@dataclass(frozen=True)
class StreamOptions:
    """The options for running a decoder on a signal. Each kind of decoder ignores those that do not apply to it."""

    twice: bool = False  # a self-paced response counts only if it repeats the one before (Millán's mode II)
    adapting: Adapting = AS_USUAL
    worker: Executor | None = None  # of one thread, on which the decoder is adapted
    sliding_s: float = 0.0  # if above 0, cues are ignored, and the decoder reads a sliding window of this length


class Kind(ABC, Generic[T]):
    """A family of decoders whose trials are cut, validated and streamed alike: imagery, P300, hybrid or self-paced.

    `T` is the type that holds the kind's labelled trials, such as `Trials`. That type has a `layout`.
    """

    name: ClassVar[str]  # its key in `registry.KINDS`
    results: ClassVar[type[CalibrationResults]]
    default_events: ClassVar[str]  # as the option --events takes them
    default_window_s: ClassVar[tuple[float, float]]
    has_rhythms: ClassVar[bool] = True  # its tasks change the rhythms, so a review shows ERD
    rests_before_cue: ClassVar[bool] = True  # the subject rests, so the second before a cue is a baseline
    is_self_paced: ClassVar[bool] = False  # it decides all the time, and not once for each cue
    looks_allowed: ClassVar[bool] = False  # the subject is told where to look, so only blinks are checked
    gaze_free_from_hz: ClassVar[float] = 5.0  # the check for eye movement high-passes the signal here
    measures_note: ClassVar[str] = ""  # a caution that is shown with the figures of `measure`

    @abstractmethod
    def layout(self, offered: Layout) -> Layout:
        """Return the `offered` layout, with the rate and the timing that this kind of decoder needs."""

    @abstractmethod
    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[T]:
        """Cut the usable trials from some runs. Raises `DecoderError` if no trial is usable."""

    @abstractmethod
    def fit(self, method: Method, settings: DecoderSettings, trials: T, progress: Progress) -> Any:
        """Fit a method to the trials, and return the decoder. A cued decoder is not fitted to trials with artefacts."""

    @abstractmethod
    def validate(
        self, method: Method, settings: DecoderSettings, trials: T, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        """Cross-validate a method. Only a hybrid decoder is also compared with the other methods in `rivals`."""

    @abstractmethod
    def folds(self, trials: T, n_trials: int) -> Masks:
        """Return the folds that `validate` uses, each as a mask of its test trials, (n_trials,)."""

    @abstractmethod
    def test(self, decoder: Any, trials: T, adapting: Adapting = AS_USUAL) -> Ints:
        """Run a fitted decoder on some trials as feedback would, and return their confusion matrix.

        The matrix is (classes, classes + 1), and its last column counts the undecided trials.
        """

    @abstractmethod
    def test_fold(
        self, method: Method, settings: DecoderSettings, trials: T, test: NDArray[np.bool_], progress: Progress
    ) -> Ints:
        """Fit a method to the trials outside the mask `test`, and return the confusion matrix of the test trials."""

    def score(self, confusion: Ints, *, cross_validated: bool) -> Score:
        """Return the accuracy and the chance limit of a confusion matrix, (classes, classes + 1)."""
        return Score.of(confusion, cross_validated=cross_validated)

    @abstractmethod
    def measure(self, method: Method, train: T, test: T | None, period_s: float) -> dict[str, Any]:
        """Train a method at its default settings, and return its figures for one row of `rolandic evaluate`.

        The figures are those of `test`, or of cross-validation on `train` if `test` is None. `period_s` is the time
        from one decision to the next, for the information transfer rate.
        """

    @abstractmethod
    def open_stream(self, decoder: Any, channels: Sequence[str], sfreq: float, options: StreamOptions) -> Stream:
        """Return a stream that runs a fitted decoder on a signal with these channels and this rate."""

    def adaptable(self, decoder: Any, adapting: Adapting) -> Any:
        """Return the decoder, wrapped in an `OnlineLearner` if `adapting` asks for learning and it needs one for that.

        Only imagery decoders are ever wrapped.
        """
        return decoder

    def stand_in_cues(self, layout: Layout, sfreq: float, n_samples: int) -> list[int] | None:
        """Return made-up cues, in samples, with which a signal without cues gives eight decisions a second.

        Returns None if this kind of decoder needs no cues.
        """
        return None

    def without_correction(self, decoder: Any) -> tuple[Any, Any]:
        """Split a decoder for saving into what its method fitted, and the correction from online learning or None."""
        return decoder, None

    def with_correction(self, decoder: Any, load: Callable[[type], Any]) -> Any:
        """Put a saved correction back on top of a decoder. `load` builds the correction, given its type."""
        raise ValueError(f"a {self.name} decoder has no correction")
