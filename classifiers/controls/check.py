"""Run the eye and muscle controls, and score a decoder again without the sources that follow the cue.

A control is a small decoder that reads only eye movement, or only muscle activity.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from classifiers.adaptation.interface import Adapting
from classifiers.controls import features
from classifiers.controls.cleaning import EyeMuscleRemover
from classifiers.controls.results import Controls
from classifiers.decoder import DecoderSettings, Method, Progress, part
from classifiers.kind import Kind
from classifiers.linear import shrinkage_lda
from classifiers.signal import muscle_bands
from classifiers.signal.covariances import log_power
from classifiers.signal.eye_muscle_channels import EyeMuscleSites
from classifiers.signal.runs import CuedRun, Cut, UsedTrial
from classifiers.trials import Floats, Ints
from classifiers.validation.folds import Masks
from classifiers.validation.metrics import Score, confusion_matrix

_BASELINE_S = 0.5
_MIN_TRIALS_PER_CLASS = 3
_MIN_SAMPLES = 8
_SUSPECT_MARGIN = 0.25  # half the standard error of a coin


@dataclass(frozen=True)
class EyeMuscleChecker:
    """The checks for eye movement and muscle activity on some runs, whose trials a kind of decoder has cut."""

    kind: Kind[Any]
    runs: Sequence[CuedRun]
    cut: Cut[Any]
    window_s: tuple[float, float]
    sites: EyeMuscleSites

    def controls(self) -> Controls:
        """Cross-validate a decoder of the eyes alone and a decoder of muscle alone, on the real decoder's folds.

        A score is None if the check is not possible: with under three trials in a class, without suitable channels, or,
        for muscle, at under 80 Hz. For P300 flashes, only blinks are checked.
        """
        used, looks_allowed = self.cut.used, self.kind.looks_allowed
        labels = np.array([trial.label for trial in used])
        counts = np.bincount(labels, minlength=len(self.cut.trials.layout.classes))
        found = Controls(looks_allowed=looks_allowed, classes_apart=_classes_apart(labels, len(counts), len(self.runs)))
        if counts.min() < _MIN_TRIALS_PER_CLASS:
            return replace(found, too_few_trials=True)
        folds = self.kind.folds(self.cut.trials, len(used))
        needed_derivations = self.sites.eyes if looks_allowed else self.sites.sideways
        if needed_derivations:
            found = replace(found, eyes=self._control(self._eye_table(labels), labels, folds))
        fast_enough = min(run.sfreq for run in self.runs) >= muscle_bands.MIN_MUSCLE_SFREQ_HZ
        if fast_enough and not looks_allowed:
            covariances = np.array([self._muscle_covariance(trial) for trial in used])
            muscle = self._control(partial(features.muscle_features, covariances, labels), labels, folds)
            # The motor electrodes alone can show muscle, but cannot rule it out.
            found = replace(found, muscle=muscle if self.sites.muscle or muscle.above_chance else None)
        return found

    def with_validation(
        self, found: Controls, method: Method, settings: DecoderSettings, progress: Progress
    ) -> Controls:
        """Cross-validate a method on a signal cleaned of eyes or muscle, and return `found` with that score.

        `found` is the result of `controls`. A source is removed if it alone scores near its chance limit or above. The
        slow potential is removed if the method reads it and the eyes could not be checked. With nothing to remove,
        nothing is cross-validated. The cleaning is fitted inside the folds.
        """
        found, remover = self._remover(found, reads_slow=method.reads_slow_potential(settings))
        if remover is None:
            return found
        folds = self.kind.folds(self.cut.trials, len(self.cut.used))
        confusions = []
        for index, test in enumerate(folds):
            cleaned = remover.cleaned(np.flatnonzero(~test))
            share = part(progress, index, len(folds))
            confusions.append(self.kind.test_fold(method, settings, self._cut_again(cleaned), test, share))
        return replace(found, without=self.kind.score(np.sum(confusions, axis=0), cross_validated=True))

    def replayed(self, decoders: Sequence[tuple[Any, Adapting]], *, reads_slow: bool) -> tuple[Score, Controls]:
        """Replay the runs through fitted decoders, one for each run. Returns their score and the eye and muscle checks.

        If the score beats chance and there is something to remove, the checks also hold the score on the cleaned runs.
        Eyes or muscle are removed if they alone score near their chance limit or above. `reads_slow` says that some
        decoder reads the slow potential, which is then removed if the eyes could not be checked.
        """
        found = self.controls()
        score = self._replay(decoders, self.runs)
        if score.above_chance:
            # A decoder needs all its channels, even a channel that has failed since the calibration.
            read = [name for decoder, _ in decoders for name in decoder.layout.channels]
            found, remover = self._remover(found, reads_slow=reads_slow, also=read)
            if remover:
                found = replace(found, without=self._replay(decoders, remover.cleaned(np.arange(len(self.cut.used)))))
        return score, found

    def _replay(self, decoders: Sequence[tuple[Any, Adapting]], runs: Sequence[CuedRun]) -> Score:
        """Return the score of all runs together, each decoded by its own decoder."""
        classes = self.cut.trials.layout.classes
        confusions = []
        for number in sorted({trial.run for trial in self.cut.used}):
            decoder, adapting = decoders[number]
            trials = self.kind.cut([runs[number]], decoder.layout, self.window_s).trials
            confusion = self.kind.test(decoder, trials, adapting)
            order = [decoder.layout.classes.index(name) for name in classes]
            confusions.append(confusion[np.ix_(order, [*order, -1])])
        return self.kind.score(np.sum(confusions, axis=0), cross_validated=False)

    def _remover(
        self, found: Controls, *, reads_slow: bool, also: Sequence[str] = ()
    ) -> tuple[Controls, EyeMuscleRemover | None]:
        """Decide whether to remove the eyes, muscle or the slow potential, given the checks' results in `found`.

        Returns `found` with that decision noted, and the remover, or None if nothing is to be removed. `reads_slow`
        says that the decoder reads the slow potential. `also` names channels to keep beside those of the trials.
        """
        found = replace(found, slow_removed=found.eyes is None and reads_slow and not found.looks_allowed)
        eyes, muscle = _suspect(found.eyes), _suspect(found.muscle)
        found = replace(found, eyes_removed=eyes, muscle_removed=muscle)
        eyes = eyes or found.slow_removed
        if found.too_few_trials or not (eyes or muscle):
            return found, None
        above_hz = self.kind.gaze_free_from_hz if eyes else None
        layout = self.cut.trials.layout
        layout = replace(layout, channels=tuple(dict.fromkeys((*layout.channels, *also))))
        # A response to flashes may well peak on the forehead, and is no flutter.
        sites = replace(self.sites, at_the_eyes=()) if found.looks_allowed else self.sites
        return found, EyeMuscleRemover.of(self.runs, self.cut.used, layout, sites, above_hz=above_hz, muscle=muscle)

    def _cut_again(self, runs: Sequence[CuedRun]) -> Any:
        return self.kind.cut(runs, self.cut.trials.layout, self.window_s).trials

    def _control(self, features_given: Callable[[Ints], Floats], labels: Ints, folds: Masks) -> Score:
        """Cross-validate shrinkage LDA on the features of the eyes alone or of muscle alone, and return its score.

        `features_given` takes the indices of the training trials, and returns every trial's features,
        (trials, features).
        """
        decisions = np.zeros_like(labels)
        for test in folds:
            table = features_given(np.flatnonzero(~test))
            if np.ptp(table[~test], axis=0).any():
                decisions[test] = shrinkage_lda(table[~test], labels[~test]).logits(table[test]).argmax(axis=1)
        return self.kind.score(confusion_matrix(labels, decisions, labels.max() + 1), cross_validated=True)

    def _picked(self, trial: UsedTrial, names: Sequence[str], start: int) -> Floats:
        """Return the named channels from the sample `start` to the trial's end, less their means."""
        run = self.runs[trial.run]
        start = max(0, min(start, trial.end - _MIN_SAMPLES))
        return muscle_bands.demeaned(run.signal[[run.channels.index(name) for name in names], start : trial.end])

    def _eye_table(self, labels: Ints) -> Callable[[Ints], Floats]:
        """Return the function that gives the eye check's features, (trials, features), from training indices.

        The features are the slow shifts of gaze, and the log power of any eyelid flutter that the training trials show.
        For P300 flashes, they are only the sizes of blinks.
        """
        used = self.cut.used
        names = tuple(dict.fromkeys((*self.cut.trials.layout.channels, *self.sites.eye_channels)))
        slow = np.array([self._eye_features(trial) for trial in used])
        mask = self.sites.flutter_mask(names)
        if mask is None or self.kind.looks_allowed:
            return lambda _: slow
        covariances = np.array(
            [muscle_bands.flutter_covariance(self._picked(t, names, t.start), self.runs[t.run].sfreq) for t in used]
        )

        def table(train: Ints) -> Floats:
            filters = features.flutter_sources(covariances[train], labels[train], mask)[0]
            return np.hstack([slow, log_power(filters, covariances)])

        return table

    def _eye_features(self, trial: UsedTrial) -> Floats:
        channels = self.sites.eye_channels
        lead = round(_BASELINE_S * self.runs[trial.run].sfreq)
        eyes = self.sites.eye_weights(channels) @ self._picked(trial, channels, trial.start - lead)
        during = eyes[:, -max(trial.end - trial.start, _MIN_SAMPLES) :]
        if self.kind.looks_allowed:
            return features.blink_features(during)
        return features.gaze_features(eyes[:, : max(1, eyes.shape[1] - during.shape[1])], during)

    def _muscle_covariance(self, trial: UsedTrial) -> Floats:
        # With the decoder's own channels, the control finds any muscle that the decoder's spatial filters could.
        names = tuple(dict.fromkeys((*self.sites.muscle, *self.cut.trials.layout.channels)))
        return muscle_bands.muscle_covariance(self._picked(trial, names, trial.start), self.runs[trial.run].sfreq)


def _suspect(control: Score | None) -> bool:
    """Return whether eyes or muscle alone score so near the chance limit, or above it, that they should be removed.

    `control` is that score. The bar lies 0.25 / √trials below the chance limit.
    """
    return (
        control is not None
        and control.accuracy >= control.chance_limit - _SUSPECT_MARGIN / control.independent_trials**0.5
    )


def _classes_apart(labels: Ints, n_classes: int, n_runs: int) -> bool:
    """Return whether the class changes so seldom that it is confounded with the time of recording.

    That is so with fewer changes than both twice the classes times the runs, and a fifth of the trials.
    """
    return int(np.count_nonzero(np.diff(labels))) < min(2 * n_classes * n_runs, len(labels) / 5)
