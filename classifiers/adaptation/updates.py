"""What a finished trial changes in a decoder, and how such an update is withdrawn.

In this folder, an update is one change of the decoder. `classifiers.stream.Update` is something else: one output.
"""

from collections import deque
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from classifiers.adaptation.interface import VOID, Adapting, can_learn, can_recentre, needs_recentring
from classifiers.errors import DecoderError
from classifiers.trials import Floats

_MOST_WAITING = 10  # trials of one class


class FinishedTrial(NamedTuple):
    """A trial that a stream has read to its end. Samples count from the stream's start, at the decoder's rate."""

    number: int
    start: int
    end: int  # the sample after the trial's last, from which its update takes effect
    view: Any  # what the methods of `Adaptive` are given
    # (channels, samples) with the rest before the cue. None for a self-paced block, which has no such rest and is not
    # checked for artefacts.
    epoch: Floats | None


class _State(NamedTuple):
    """The decoder, and the labelled trials that it has not yet adapted to."""

    decoder: Any
    waiting: tuple[tuple[Any, ...], ...]  # for each class, the labelled trials that wait for the other classes


class _Step(NamedTuple):
    """One update, with all that is needed to make it again or to leave it out."""

    at: int
    labelled: Collection[int]  # the numbers of the trials whose labels it was given
    before: _State
    apply: Callable[[_State], _State]


class Updater:
    """The keeper of an adapting decoder, which applies updates to it in turn. Each method returns the new decoder.

    The results depend only on the order of the calls, so any one thread may make them.
    """

    def __init__(self, decoder: Any, adapting: Adapting) -> None:
        from classifiers.signal.artefacts import ArtefactDetector  # it needs SciPy, and the window starts without that

        if not adapting.drift and needs_recentring(decoder):
            raise DecoderError(
                "The starter model does not know this subject's signal yet, so it cannot do without drift correction. "
                "Leave that on for its first run."
            )
        self._recentres = adapting.drift and can_recentre(decoder)
        self._learns = adapting.learn and can_learn(decoder)
        self.changes = self._recentres or self._learns
        self._artefacts = ArtefactDetector(decoder.layout)
        self._state = _State(decoder, ((),) * len(decoder.layout.classes))
        self._revisable = round(adapting.revisable_s * decoder.layout.sfreq)  # in samples
        self._kept: deque[FinishedTrial] = deque()
        self._steps: deque[_Step] = deque()

    def take(self, trial: FinishedTrial, label: int | None, *, overlaps: bool = False) -> Any:
        """Adapt to one finished trial, and return the decoder. `label` is its class, None if unknown, or `VOID`.

        A void trial changes nothing. Of a labelled trial with an artefact, only a clean rest before the cue is used. A
        trial that `overlaps` the one before changes nothing, so that no signal counts twice. Any but a void trial is
        kept for `teach` during `Adapting.revisable_s`.
        """
        self._forget_before(trial.end - self._revisable)
        if label != VOID and self._revisable:
            self._kept.append(trial)
        if label == VOID or overlaps:
            return self._state.decoder
        if label is None:
            return self._make(trial.end, (), partial(self._after_unlabelled, trial.view, trial.epoch is not None))
        step = partial(self._after_labelled, trial.view, label, *self._clean_parts(trial))
        return self._make(trial.end, (trial.number,), step)

    def teach(self, labels: Mapping[int, int], at: int) -> Any:
        """Learn in one step from trials that `take` has kept, and return the decoder.

        `labels` maps the trials' numbers to their classes, and `at` is the sample at which the step takes effect. Void
        trials, trials with artefacts and trials whose labels are in use are left out. Nothing changes if learning is
        switched off.
        """
        self._forget_before(at - self._revisable)
        in_use = {number for step in self._steps for number in step.labelled}
        given = {number for number, label in labels.items() if label != VOID} - in_use
        clean = [trial for trial in self._kept if trial.number in given and self._clean_parts(trial)[1]]
        if not (clean and self._learns):
            return self._state.decoder
        views = [trial.view for trial in clean]
        classes = np.array([labels[trial.number] for trial in clean])
        return self._make(at, given, lambda now: now._replace(decoder=now.decoder.partial_fit(views, classes)))

    def withdraw(self, number: int, at: int) -> Any:
        """Undo the change of the decoder that used the label of trial `number`, and make the later changes again.

        `at` is the present sample. A change that is over `Adapting.revisable_s` older stays.
        """
        self._forget_before(at - self._revisable)
        steps = list(self._steps)
        place = next((place for place, step in enumerate(steps) if number in step.labelled), None)
        if place is not None:
            self._steps, self._state = deque(steps[:place]), steps[place].before
            for step in steps[place + 1 :]:
                self._make(step.at, step.labelled, step.apply)
        return self._state.decoder

    def _make(self, at: int, labelled: Collection[int], apply: Callable[[_State], _State]) -> Any:
        """Apply one change to the decoder, and keep the state before it if changes may be withdrawn.

        The change takes effect at the sample `at`, and uses the labels of the trials whose numbers are in `labelled`.
        """
        if self._revisable:
            self._steps.append(_Step(at, labelled, self._state, apply))
        self._state = apply(self._state)
        return self._state.decoder

    def _forget_before(self, sample: int) -> None:
        while self._kept and self._kept[0].end < sample:
            self._kept.popleft()
        while self._steps and self._steps[0].at < sample:
            self._steps.popleft()

    def _clean_parts(self, trial: FinishedTrial) -> tuple[bool, bool]:
        """Return two flags, for the rest before the cue and the trial: true for a part with signal and no artefact."""
        return (False, True) if trial.epoch is None else self._artefacts.clean_parts(trial.epoch)

    def _after_unlabelled(self, view: Any, has_rest: bool, state: _State) -> _State:
        if not self._recentres:
            return state
        decoder = state.decoder.recentre_on_rest(view) if has_rest else state.decoder
        return state._replace(decoder=decoder.recentre(view))

    def _after_labelled(self, view: Any, label: int, rest_is_clean: bool, is_clean: bool, state: _State) -> _State:
        """Return the state after one more labelled trial.

        A clean rest before the cue re-centres the decoder at once. A clean trial waits until every other class has one
        too, so that repeating a command cannot bias the decoder. Then the decoder adapts to one trial of each class.
        """
        decoder, waiting = state.decoder, list(state.waiting)
        if self._recentres and rest_is_clean:
            decoder = decoder.recentre_on_rest(view)
        if is_clean:
            waiting[label] = (*waiting[label], view)[-_MOST_WAITING:]
        if not all(waiting):
            return _State(decoder, tuple(waiting))
        one_of_each = [trials[0] for trials in waiting]
        if self._recentres:
            for trial in one_of_each:
                decoder = decoder.recentre(trial)
        if self._learns:
            decoder = decoder.partial_fit(one_of_each, np.arange(len(one_of_each)))
        return _State(decoder, tuple(trials[1:] for trials in waiting))
