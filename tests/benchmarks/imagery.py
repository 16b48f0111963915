"""Motor imagery: our decoders beside MNE's and pyRiemann's, on the same trials."""

import numpy as np
from mne import use_log_level
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from app.training.epochs import collect
from app.training.selection import Selection
from classifiers import metrics, validation
from classifiers.assistance import PerformanceEngine, Thresholds
from classifiers.filters import BandPass
from classifiers.registry import method
from classifiers.stream import decode_trials
from classifiers.threshold_search import for_target, trade_off
from tests.benchmarks import competitions
from tests.real_data import DATA

OURS = ("auto", "bayes", "csp", "riemann", "hmm", "ar-hmm", "hjorth-hmm", "ar-mahalanobis")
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


def physionet(subject, runs=(4, 8, 12), events=None):
    paths = [DATA / "physionet" / f"{subject}R{run:02d}.edf" for run in runs]
    return collect(paths, Selection(events or {"T1": "left", "T2": "right"})).trials


def leave_one_run_out(trials):
    return [(trials[trials.runs != run], trials[trials.runs == run]) for run in np.unique(trials.runs)]


def four_classes():
    """Each fold tests one left/right run and one fists/feet run, with their trials taken in turns."""
    hands, others = physionet("S001"), physionet("S001", (6, 10, 14))
    layout = type(hands.layout)(160.0, hands.layout.channels, ("left", "right", "fists", "feet"), (0.0, 4.0))
    joined = type(hands)(
        layout,
        np.concatenate([hands.epochs, others.epochs]),
        np.concatenate([hands.labels, others.labels + 2]),
        np.concatenate([hands.runs, others.runs]),
    )
    place_in_run = np.arange(len(joined)) % 15
    return leave_one_run_out(joined[np.lexsort([place_in_run, joined.runs])])


def courses_of(name, train, test):
    """(trials, updates, classes). A peer decides once, from 8 to 30 Hz and 0.5 to 4 s, causally filtered."""
    if name in PEERS:
        first, last = (round(seconds * train.layout.sfreq) - train.layout.first for seconds in (0.5, 4.0))
        train_x, test_x = (BandPass(t.layout.sfreq, (8, 30)).push(t.epochs)[..., first:last] for t in (train, test))
        with use_log_level("error"):
            return PEERS[name]().fit(train_x, train.labels).predict_proba(test_x)[:, None]
    return decode_trials(validation.fit(method(name), method(name).settings(), train), test)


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
        courses = validation.cross_validate(method("bayes"), method("bayes").settings(), train)
        return metrics.information_course(courses, train.labels)[-1]

    return max((0.0, -1.0, -2.0), key=information)


def assisted(subject, targets, gains):
    """The test sessions' confusion at each target accuracy and each slider setting, and which targets were in reach."""
    (train, test), auto = graz2008(subject), method("auto")
    held_out = validation.cross_validate(auto, auto.settings(), train)
    courses, front = courses_of("auto", train, test), trade_off(held_out, train.labels)
    points = [for_target(front, target) for target in targets]
    thresholds = [*(point.thresholds for point, _ in points), *map(Thresholds.for_gain, gains)]
    decisions = [PerformanceEngine(held_out, train.labels, each).decide(courses, test.labels) for each in thresholds]
    decisions.append(courses[:, -1].argmax(axis=1))
    return [metrics.confusion_matrix(test.labels, each, 2) for each in decisions], [reached for _, reached in points]
