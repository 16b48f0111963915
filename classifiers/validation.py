"""Fit a decoder, and score it with everything that is fitted kept inside the folds."""

import numpy as np
from numpy.typing import NDArray

from classifiers.artefacts import has_artefact
from classifiers.decoder import Decoder, DecoderSettings, Method, Progress, part, unwatched
from classifiers.errors import DecoderError
from classifiers.folds import held_out
from classifiers.metrics import Score, confusion_matrix
from classifiers.stream import decode_trials
from classifiers.trials import Floats, Trials

MIN_TRIALS_PER_CLASS = 5


def check_trainable(method: Method, trials: Trials) -> None:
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


def left_out(trials: Trials) -> NDArray[np.bool_]:
    """The trials with artefacts; none if that would cost a class half of its own."""
    flagged = has_artefact(trials)
    lost = np.bincount(trials.labels[flagged], minlength=len(trials.counts))
    return flagged & (2 * lost < trials.counts).all()


def fit(method: Method, settings: DecoderSettings, trials: Trials, progress: Progress = unwatched) -> Decoder:
    progress(0.0)
    # Assigned to the same name, so that a fold's copy is freed before the decoder is fitted.
    trials = trials[~left_out(trials)]
    return method.fit(trials, settings, progress)


def cross_validate(method: Method, settings: DecoderSettings, trials: Trials, progress: Progress = unwatched) -> Floats:
    """Each trial's output from a decoder that never saw it: (trials, updates, classes).

    Trials with artefacts are left out of fitting but are scored, as they would be in feedback.
    """
    check_trainable(method, trials)
    courses = np.empty((len(trials), trials.layout.n_updates, len(trials.layout.classes)))
    folds = held_out(trials)
    for index, test in enumerate(folds):
        decoder = fit(method, settings, trials[~test], part(progress, index, len(folds)))
        courses[test] = decode_trials(decoder, trials[test])
    return courses


def score_of(courses: Floats, trials: Trials) -> Score:
    """The score of each trial's last update. Flashes, which come in bursts, are mostly non-targets."""
    confusion = confusion_matrix(trials.labels, courses[:, -1].argmax(axis=1), courses.shape[2])
    return Score.balanced_of(confusion) if trials.bursts is not None else Score.of(confusion)
