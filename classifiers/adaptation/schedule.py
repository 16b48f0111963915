"""When each update of a decoder takes effect, so that a live run and its replay give the same output."""

from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from functools import partial
from math import inf
from typing import Any

from classifiers.adaptation.interface import VOID, Adapting
from classifiers.adaptation.updates import FinishedTrial, Updater


class AdaptationSchedule:
    """A queue of a decoder's adaptations, ordered by the sample at which each takes effect.

    `decoder_at` gives the decoder that is in force at a sample. With a `worker` of one thread, each update is computed
    there as early as its order is certain. Samples count from the stream's start, at the decoder's rate.
    """

    def __init__(self, decoder: Any, adapting: Adapting, worker: Executor | None = None) -> None:
        self._updater = Updater(decoder, adapting)
        self._worker = worker
        self._decoder = decoder
        self._is_revisable = adapting.revisable_s > 0
        self.changes = self._updater.changes  # false if the decoder will stay as it is
        self._told: dict[int, int] = {}
        self._finished: deque[tuple[FinishedTrial, bool]] = deque()  # each with whether it overlaps the one before
        self._revisions: list[tuple[int, Callable[[], Any]]] = []  # each after the sample at which it takes effect
        self._under_way: deque[tuple[int, Future[Any]]] = deque()  # likewise
        self._taken_to: float = -inf

    def finish(self, trial: FinishedTrial) -> None:
        """Take a trial that the stream has read to its end. Trials must come in order."""
        overlaps = trial.start < self._taken_to
        if not self.changes or (overlaps and not self._is_revisable):
            return
        if not overlaps:
            self._taken_to = trial.end
        self._finished.append((trial, overlaps))
        self._start_updates()

    def tell(self, number: int, label: int) -> None:
        """Give the class of the trial with this number, or `VOID`. The decoder changes at the trial's end."""
        self._told[number] = label
        self._start_updates()

    def teach(self, labels: Mapping[int, int], at: int) -> None:
        """Let the decoder learn from some finished trials in one step, which takes effect at the sample `at`.

        `labels` maps the trials' numbers to their classes.
        """
        if unknown := set(labels.values()) - {VOID, *range(len(self._decoder.layout.classes))}:
            raise ValueError(f"The decoder has no class {min(unknown)}. A label is an index into its classes, or VOID.")
        self._revise(at, partial(self._updater.teach, dict(labels), at))

    def withdraw(self, number: int, at: int) -> None:
        """Take back what the decoder learned from the label of the trial with this number, from the sample `at` on."""
        self._revise(at, partial(self._updater.withdraw, number, at))

    def is_ready(self, sample: float) -> bool:
        """Return whether `decoder_at` would return for this sample without waiting for the worker."""
        self._start_updates(sample)
        return all(future.done() for at, future in self._under_way if at <= sample)

    def decoder_at(self, sample: float) -> Any:
        """Return the decoder with every adaptation that takes effect by this sample, waiting for the worker if need be.

        A trial that has ended by then, and whose class has not been given, is used as an unlabelled trial.
        """
        self._start_updates(sample)
        while self._under_way and self._under_way[0][0] <= sample:
            self._decoder = self._under_way.popleft()[1].result()
        return self._decoder

    def _revise(self, at: int, revision: Callable[[], Any]) -> None:
        if not self._is_revisable:
            raise ValueError("This stream keeps no trial to teach or withdraw. Open it with `Adapting.revisable_s`.")
        self._revisions.append((at, revision))
        self._revisions.sort(key=lambda pair: pair[0])

    def _start_updates(self, up_to: float = -inf) -> None:
        """Start computing every adaptation that takes effect by the sample `up_to`.

        Later trials are started too, in order, up to the first whose class has not been given yet.
        """
        while self._finished:
            trial, overlaps = self._finished[0]
            self._start_revisions(trial.end - 1)
            if trial.number not in self._told and trial.end > up_to:
                return
            self._finished.popleft()
            label = self._told.pop(trial.number, None)
            self._start(trial.end, partial(self._updater.take, trial, label, overlaps=overlaps))
        self._start_revisions(up_to)

    def _start_revisions(self, up_to: float) -> None:
        while self._revisions and self._revisions[0][0] <= up_to:
            self._start(*self._revisions.pop(0))

    def _start(self, at: int, update: Callable[[], Any]) -> None:
        if self._worker:
            future = self._worker.submit(update)
        else:
            future = Future[Any]()
            future.set_result(update())
        self._under_way.append((at, future))
