"""Fit and cross-validate a decoder that makes one decision for each cue. All fitting stays inside the folds."""

import numpy as np
from numpy.typing import NDArray

from classifiers.decoder import Decoder, DecoderSettings, Method, Progress, part, unwatched
from classifiers.errors import DecoderError
from classifiers.signal.artefacts import amplitude_ranges, has_artefact
from classifiers.stream import decode_trials
from classifiers.trials import Floats, Ints, Trials
from classifiers.validation.folds import held_out_masks
from classifiers.validation.metrics import Score, confusion_matrix, decisions_of

MIN_TRIALS_PER_CLASS = 5


def check_trainable(method: Method, trials: Trials) -> None:
    """Raise `DecoderError` if the trials have too many classes for the method, or a class has too few trials."""
    classes = trials.layout.classes
    if len(classes) > method.max_classes:
        raise DecoderError(
            f"{method.title} tells at most {method.max_classes} classes apart, and these trials have "
            f"{len(classes)}. Choose another decoder."
        )
    if trials.counts.min() < MIN_TRIALS_PER_CLASS:
        found = ", ".join(f"{count} {name}" for name, count in zip(classes, trials.counts, strict=True))
        raise DecoderError(
            f"Too few trials to train on: {found}. Each class needs at least {MIN_TRIALS_PER_CLASS}; "
            "record another run."
        )


def _rejected(ranges: Floats, labels: Ints) -> NDArray[np.bool_]:
    """Return which trials to leave out for an artefact, from their peak-to-peak amplitudes, (trials, channels).

    No trial is left out if that would cost some class half of its trials.
    """
    flagged = has_artefact(ranges)
    if any(flagged[labels == label].mean() >= 0.5 for label in set(labels)):
        return np.zeros_like(flagged)
    return flagged


def rejected_trials(trials: Trials) -> NDArray[np.bool_]:
    """Return which trials are left out of fitting for an artefact, (trials,).

    No trial is left out if that would cost some class half of its trials.
    """
    return _rejected(amplitude_ranges(trials), trials.labels)


def training_indices(labels: Ints, ranges: Floats, offered: NDArray[np.bool_]) -> Ints:
    """Return the indices of the trials to fit to: those in the mask `offered` that have no artefact.

    `ranges` is every trial's `amplitude_ranges`. Only the offered trials set the limit, so test trials have no say. No
    trial is left out if that would cost some class half of its offered trials.
    """
    return np.flatnonzero(offered)[~_rejected(ranges[offered], labels[offered])]


def fit(method: Method, settings: DecoderSettings, trials: Trials, progress: Progress = unwatched) -> Decoder:
    """Fit a method to the trials that have no artefact, and return the decoder.

    All trials are used if some class would otherwise lose half of its trials.
    """
    progress(0.0)
    return method.fit(trials[~rejected_trials(trials)], settings, progress)


def cross_val_predict(
    method: Method, settings: DecoderSettings, trials: Trials, progress: Progress = unwatched
) -> Floats:
    """Return each trial's probabilities, (trials, updates, classes), from a decoder that was not fitted to it.

    The test trials are streamed as in feedback, so a decoder that corrects drift re-centres between them. It is given
    each trial's class after the decision, only to weigh the classes equally. Trials with artefacts are left out of
    fitting but are scored.
    """
    check_trainable(method, trials)
    probabilities = np.empty((len(trials), trials.layout.n_updates, len(trials.layout.classes)))
    folds = held_out_masks(trials)
    ranges = amplitude_ranges(trials)
    for index, test in enumerate(folds):
        progress(index / len(folds))
        kept = training_indices(trials.labels, ranges, ~test)
        decoder = method.fit(trials[kept], settings, part(progress, index, len(folds)))
        probabilities[test] = decode_trials(decoder, trials[test], cued=True)
    return probabilities


def confusion_of(probabilities: Floats, trials: Trials) -> Ints:
    """Return the confusion matrix of the trials' last updates. `probabilities` is (trials, updates, classes)."""
    return confusion_matrix(trials.labels, decisions_of(probabilities[:, -1]), probabilities.shape[2])


def score_of(probabilities: Floats, trials: Trials, *, cross_validated: bool = False) -> Score:
    """Return the score of the trials' last updates. `probabilities` is (trials, updates, classes).

    P300 flashes are mostly non-targets, so they get the balanced accuracy.
    """
    make = Score.of if trials.bursts is None else Score.balanced_of
    return make(confusion_of(probabilities, trials), cross_validated=cross_validated)
