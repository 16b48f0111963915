"""Motor imagery: our decoders beside MNE's and pyRiemann's, on the same trials."""

import numpy as np
from mne import use_log_level
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from app.live.assistance import Assistance, assistance_for_target
from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.assistance.performance_engine import PerformanceEngine
from classifiers.assistance.threshold_search import trade_off
from classifiers.filters import BandPass
from classifiers.registry import method
from classifiers.stream import decode_trials
from classifiers.validation import cross_validation, metrics
from tests.benchmarks.accuracy import competitions
from tests.support.real_data import DATA

OURS = ("auto", "bayes", "csp", "riemann", "starter", "hmm", "ar-hmm", "hjorth-hmm", "ar-mahalanobis")
PEERS = {
    "MNE CSP + LDA": lambda: make_pipeline(CSP(4), LinearDiscriminantAnalysis()),
    "pyRiemann TS + LR": lambda: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000)),
}
GRAZ2008_SUBJECTS = ("01", "02", "04", "06")
LEFT_RIGHT = {"769": "left", "770": "right"}


def graz2008(subject):
    """Sessions 1 to 3, and sessions 4 and 5."""
    paths = sorted((DATA / "graz2008").glob(f"B{subject}*_raw.fif"))
    return tuple(collect(part, Selection(LEFT_RIGHT)).trials for part in (paths[:3], paths[3:]))


def leave_one_run_out(trials):
    return [(trials[trials.runs != run], trials[trials.runs == run]) for run in np.unique(trials.runs)]


def courses_of(name, train, test):
    """(trials, updates, classes). A peer decides once, from 8 to 30 Hz and 0.5 to 4 s, causally filtered."""
    if name in PEERS:
        first, last = (round(seconds * train.layout.sfreq) - train.layout.first for seconds in (0.5, 4.0))
        train_x, test_x = (BandPass(t.layout.sfreq, (8, 30)).push(t.epochs)[..., first:last] for t in (train, test))
        with use_log_level("error"):
            return PEERS[name]().fit(train_x, train.labels).predict_proba(test_x)[:, None]
    return decode_trials(cross_validation.fit(method(name), method(name).settings(), train), test)


def measured(name, splits):
    """The score, the lowest error and the highest mutual information, over the pooled test trials."""
    courses = np.concatenate([courses_of(name, train, test) for train, test in splits])
    labels = np.concatenate([test.labels for _, test in splits])
    score = metrics.Score.of(metrics.confusion_matrix(labels, courses[:, -1].argmax(axis=1), courses.shape[2]))
    return score, metrics.error_course(courses, labels).min(), metrics.information_course(courses, labels).max()


def best_o3_start():
    """The classes differ before the cue event, so the window's start is chosen too, on the training trials."""

    def information(start_s):
        train = competitions.o3(start_s)[0]
        courses = cross_validation.cross_val_predict(method("bayes"), method("bayes").settings(), train)
        return metrics.information_course(courses, train.labels)[-1]

    return max((0.0, -1.0, -2.0), key=information)


def assisted(subject, targets, gains):
    """The test sessions' confusion at each target accuracy and each slider setting, and which targets were in reach."""
    (train, test), auto = graz2008(subject), method("auto")
    held_out = cross_validation.cross_val_predict(auto, auto.settings(), train)
    courses, front = courses_of("auto", train, test), trade_off(held_out, train.labels)
    score = cross_validation.score_of(held_out, train, cross_validated=True)
    offers = [assistance_for_target(score, front, target) for target in targets]
    settings = [*(offer.assistance for offer in offers), *(Assistance.of_percent(100 * gain) for gain in gains), None]
    decisions = [
        PerformanceEngine(held_out, train.labels, each.thresholds).decide(courses, test.labels)
        if each
        else courses[:, -1].argmax(axis=1)
        for each in settings
    ]
    return [metrics.confusion_matrix(test.labels, each, 2) for each in decisions], [offer.reached for offer in offers]
