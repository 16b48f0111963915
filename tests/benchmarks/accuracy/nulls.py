"""How often noise passes for control, and scatter for a trend."""

import numpy as np

from app.review.progress.trend import trend
from classifiers.registry import method
from classifiers.validation import cross_validation
from classifiers.validation.metrics import Score
from tests.support import simulation

SIZES = (20, 30, 40, 60, 80)


def null_calibration(name, seed):
    """The cross-validated score of a simulated subject whose signal says nothing about the task."""
    trials = simulation.imagery.__wrapped__("sim:skill=0,channels=8,sfreq_hz=128", SIZES[seed % len(SIZES)], seed)[2]
    courses = cross_validation.cross_val_predict(method(name), method(name).settings(), trials)
    return cross_validation.score_of(courses, trials, cross_validated=True)


def false_trends(n_sessions, day_sd, n_people=2000, n_trials=40):
    """The share of stable people, at 75 % with days that scatter, in whom a trend is found."""
    rng, found = np.random.default_rng(0), 0
    for _ in range(n_people):
        hits = rng.binomial(n_trials, rng.normal(0.75, day_sd, n_sessions).clip(0, 1))
        scores = [Score(hit / n_trials, n_trials, 0.625, 0.0) for hit in hits]
        found += trend(scores, range(n_sessions), ["auto"] * n_sessions).p < 0.05
    return found / n_people
