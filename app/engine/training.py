"""Train a model and validate it, for the wizard and the command line alike."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from app.engine.epochs import Selection, collect
from app.sessions.models import Model, Training
from classifiers import metrics, validation
from classifiers.decoder import DecoderSettings, Progress, unwatched
from classifiers.registry import method

_VALIDATION_SHARE = 0.8


def train(
    paths: Sequence[Path],
    selection: Selection,
    decoder: str,
    settings: DecoderSettings | None = None,
    *,
    subject: str = "",
    progress: Progress = unwatched,
) -> Model:
    chosen = method(decoder)
    settings = settings or chosen.settings()
    collected = collect(paths, selection)
    trials = collected.trials
    # The matrices are small, and spare BLAS threads would only take the core that acquisition needs.
    with threadpool_limits(1):
        courses = validation.cross_validate(chosen, settings, trials, lambda done: progress(_VALIDATION_SHARE * done))
        fitted = validation.fit(
            chosen,
            settings,
            trials,
            lambda done: progress(_VALIDATION_SHARE + (1 - _VALIDATION_SHARE) * done),
        )
    training = Training(
        decoder=decoder,
        settings=settings.model_dump(mode="json"),
        subject=subject,
        files=[path.name for path in paths],
        events=dict(selection.events),
        simulated=collected.simulated,
        score=metrics.score_courses(courses, trials.labels),
        error_course=metrics.error_course(courses, trials.labels).tolist(),
        information_course=metrics.information_course(courses, trials.labels).tolist(),
        artefact_trials=(np.flatnonzero(validation.left_out(trials)) + 1).tolist(),
        unusable_trials=collected.unusable_trials,
        unusable_channels=collected.unusable_channels,
        warnings=collected.warnings,
    )
    return Model(fitted, training)
