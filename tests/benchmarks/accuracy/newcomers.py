"""A new person: the starter model, learning in feedback, repeated commands and the resting predictor.

The trials are shuffled within their runs and high-passed at 5 Hz, and the person is never in the population.
"""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.adaptation.interface import Adapting
from classifiers.filters import BandPass
from classifiers.imagery import starter
from classifiers.imagery.bayes.features import derivations
from classifiers.registry import method
from classifiers.signal.resting import spectrum_above_background
from classifiers.stream import decode_trials, stream_trials
from classifiers.validation import cross_validation
from classifiers.validation.metrics import confusion_matrix
from classifiers.validation.sequential_test import ControlVerdict, control_of
from tests.benchmarks.accuracy import cohort, competitions, imagery

SHUFFLES = range(3)
CAPS = {
    "40 channels": None,
    "8 channels": ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
    "C3, Cz, C4": ("C3", "Cz", "C4"),
}
LEARNING = Adapting(learn=True)
CURVES = ("Quick start", "Calibrate, then auto", "Calibrate, then MNE CSP")
SEEN = {"cohort": (0, 10, 20, 30), "graz2008": (0, 10, 20, 40, 80)}


def without_gaze(trials):
    return replace(trials, epochs=BandPass(trials.layout.sfreq, (5, np.inf)).push(trials.epochs))


def hands(person):
    return without_gaze(collect(cohort.files(person), cohort.HANDS).trials)


def hits(courses, trials):
    return courses[:, -1].argmax(axis=1) == trials.labels


def cold(trials, **how):
    """The hits of the starter, which meets the person at the first of these trials."""
    return hits(stream_trials(starter.uncalibrated(trials.layout), trials, **how)[0], trials)


def cohort_accuracies(person):
    """The starter without a label on each cap, quick start, the right hand against rest, and `auto` on 30 trials."""
    both = collect(cohort.files(person), Selection({"T0": "rest", "T2": "right"})).trials
    kept = [*np.flatnonzero(both.labels == 0)[::2], *np.flatnonzero(both.labels == 1)]
    own, against_rest, found = hands(person), without_gaze(both[np.array(kept)]), []
    with cohort.left_out(person):
        for seed in SHUFFLES:
            trials = cohort.shuffled(own, seed)
            row = [cold(trials.pick(cap or trials.layout.channels)).mean() for cap in CAPS.values()]
            row += [cold(trials, adapting=LEARNING, cued=True).mean(), cold(cohort.shuffled(against_rest, seed)).mean()]
            found.append([*row, imagery.measured("auto", imagery.leave_one_run_out(trials))[0].accuracy])
    return np.mean(found, axis=0)


def later_sessions(subject):
    test = without_gaze(imagery.graz2008(subject)[1])
    return [test[test.runs == run] for run in (0, 1)]


def graz2008_accuracies(subject):
    """The starter without a label, and quick start. Each session begins afresh."""
    sessions = [cohort.shuffled(session, seed) for session in later_sessions(subject) for seed in SHUFFLES]
    return np.mean([[cold(s).mean(), cold(s, adapting=LEARNING, cued=True).mean()] for s in sessions], axis=0)


def _after(seen, test):
    """Each of `CURVES` on the test trials, from which none of them learns."""
    quick = starter.uncalibrated(test.layout)
    if not len(seen):
        return [cold(test).mean(), np.nan, np.nan]
    quick = stream_trials(quick, seen, LEARNING, cued=True)[1].for_another_day()
    calibrated = (imagery.courses_of(name, seen, test) for name in ("auto", "MNE CSP + LDA"))
    return [hits(courses, test).mean() for courses in (decode_trials(quick, test), *calibrated)]


def _first(trials, count):
    """The earliest trials of each class, as a balanced run would give them."""
    places = np.where(trials.labels, trials.labels.cumsum(), (1 - trials.labels).cumsum())
    return trials[places <= count // 2]


def cohort_curve(person):
    """(trials seen, curves): on each run in turn, after so many trials of the other two."""
    own = hands(person)
    splits = [split for seed in SHUFFLES[:2] for split in imagery.leave_one_run_out(cohort.shuffled(own, seed))]
    with cohort.left_out(person):
        return np.mean([[_after(_first(train, n), test) for n in SEEN["cohort"]] for train, test in splits], axis=0)


def graz2008_curve(subject):
    """The same on the last 40 trials of sessions 4 and 5, after so many of that session's others."""
    sessions = [cohort.shuffled(session, seed) for session in later_sessions(subject) for seed in SHUFFLES]
    return np.mean([[_after(_first(s[:80], n), s[80:]) for n in SEEN["graz2008"]] for s in sessions], axis=0)


def draw_curves(found, path):
    """`found` has (people, trials seen, curves) for each key of `SEEN`."""
    figure = Figure((9, 3.4), layout="constrained")
    titles = ("PhysioNet, 15 people, 40 channels", "Competition IV 2b, 4 people, 3 channels")
    for axes, title, (key, seen) in zip(figure.subplots(1, 2, sharey=True), titles, SEEN.items(), strict=True):
        styles = zip(CURVES, ("o-", "s--", "^:"), ("#0072b2", "#d55e00", "#555555"), strict=True)
        for means, (name, style, colour) in zip(100 * found[key].mean(axis=0).T, styles, strict=True):
            axes.plot(seen, means, style, color=colour, label=name)
        axes.axhline(50, color="#aaaaaa", linewidth=1)
        axes.set(title=title, xlabel="Trials seen", xticks=seen, ylim=(47, 85))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Accuracy on new trials (%)")
    figure.axes[0].legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def repeats(data, name):
    """Trials 21 to 40 of one repeated class: their accuracy in mixed order, in a cued run, and without labels."""
    train, test = competitions.graz2003() if data == "graz2003" else imagery.graz2008(data)
    test, chosen, found = test[test.runs == 0], method(name), []
    decoder = cross_validation.fit(chosen, chosen.settings(), train)
    for seed in range(5):
        order = cohort.shuffled(test, seed)
        mixed = hits(decode_trials(decoder, order, cued=True), order)
        for label in (0, 1):
            rows = np.flatnonzero(order.labels == label)[:40]
            repeated = (hits(decode_trials(decoder, order[rows], cued=cued), order[rows]) for cued in (True, False))
            found.append([mixed[rows[20:]].mean(), *(own[20:].mean() for own in repeated)])
    return np.mean(found, axis=0)


def resting_predictor(person):
    """From the pauses between the imagined trials, which are the nearest thing to rest in these runs."""
    rest = collect(cohort.files(person), Selection({"T0": "rest", "T1": "left"}, (1.0, 4.0))).trials
    layout = rest.layout
    laplacian = next(iter(derivations(layout.channels).values()))
    return spectrum_above_background(
        list(laplacian @ rest.epochs[rest.labels == 0, :, layout.n_lead :]), layout.sfreq
    ).predictor_db


def ever_told(accuracy, n_trials=60, n_people=2000):
    """The shares of simulated people who are at any time told that control is reached, and that it is unlikely."""
    rng, told = np.random.default_rng(0), []
    for _ in range(n_people):
        labels = rng.permutation(np.arange(n_trials) % 2)
        decisions = np.where(rng.random(n_trials) < accuracy, labels, 1 - labels)
        states = {control_of(confusion_matrix(labels[:n], decisions[:n], 2)) for n in range(1, n_trials + 1)}
        told.append([ControlVerdict.REACHED in states, ControlVerdict.UNLIKELY in states])
    return np.mean(told, axis=0)
