"""The tables of docs/accuracy.md: `./run benchmark accuracy [SECTION...]`."""

import sys
import tempfile
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

from app.cli.output import table
from app.review.summaries.feedback_summary import feedback_data
from app.sessions.home import Home
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station.unattended import UnattendedSession
from app.station.workstation import Workstation
from classifiers.decoder import unwatched
from classifiers.registry import method
from classifiers.validation import metrics
from classifiers.validation.chance_limit import chance_limit
from paradigms.buttons.hybrid import HybridProtocol
from tests.benchmarks.accuracy import cohort, competitions, flashes, idiap, imagery, newcomers, nulls, use
from tests.support import robot_drives
from tests.support.real_data import DATA


def each(function, arguments):
    return Parallel(n_jobs=2)(delayed(function)(*given) for given in arguments)


def show(title, headers, rows):
    print(f"\n{title}\n", *table(headers, [[str(cell) for cell in row] for row in rows]), sep="\n", flush=True)


def percent(share):
    return f"{100 * share:.1f}"


def imagery_table():
    sets = {
        "graz2003": [competitions.graz2003()],
        "O3": [competitions.o3()],
        **{f"B{subject}": [imagery.graz2008(subject)] for subject in imagery.GRAZ2008_SUBJECTS},
    }
    names = (*imagery.OURS, *imagery.PEERS)
    results = {key: each(imagery.measured, [(name, splits) for name in names]) for key, splits in sets.items()}
    rows = []
    for number, name in enumerate(names):
        accuracies = [found[number][0].accuracy for found in results.values()]
        rows.append([name, *map(percent, (*accuracies, np.mean(accuracies[2:6])))])
    scores = [found[0][0] for found in results.values()]
    for title, cells in (
        ("trials", [s.n_trials for s in scores]),
        ("chance limit", [percent(s.chance_limit) for s in scores]),
    ):
        rows.append([title, *cells, ""])
    show("Accuracy at the trial's end, %", ["", *sets, "B mean"], rows)
    start_s = imagery.best_o3_start()
    early = each(imagery.measured, [(name, [competitions.o3(start_s)]) for name in names[:2]])
    columns = (results["graz2003"], results["O3"], early)
    rows = [[name, *(f"{percent(c[n][1])} % / {c[n][2]:.2f} bit" for c in columns)] for n, name in enumerate(names[:2])]
    show("Lowest error / highest mutual information", ["", "graz2003, 0:6", "O3, 0:4", f"O3, {start_s:g}:4"], rows)


def mean_and_error(shares):
    return f"{percent(np.mean(shares))} ± {percent(np.std(shares, ddof=1) / np.sqrt(len(shares)))}"


def cohort_table():
    names = ("auto", "bayes", "csp", "riemann", "starter", "hmm", *imagery.PEERS)
    found = np.array(each(cohort.accuracies, [(person, names) for person in cohort.people()]))
    rows = zip((*names, "eye control", "muscle control"), map(mean_and_error, found.T), strict=True)
    show(f"Cohort of {len(found)}: mean accuracy and its standard error, %", ["", "left against right"], rows)


def hand_table():
    found = np.array(each(use.hand_accuracies, [(person,) for person in cohort.people()]))
    names = ("auto", "auto, motor channels only", "eye control", "muscle control")
    show("Right hand against rest, %", ["", "mean"], zip(names, map(mean_and_error, found.T), strict=True))


def switch_table():
    counts = np.array(each(use.switch_counts, [(person,) for person in cohort.people()]))
    rows = [
        [name, f"{false / minutes:.1f}", f"{minutes:.1f}", percent(hits / prompts), f"{delay_s / max(hits, 1):.1f}"]
        for name, (false, minutes, hits, prompts, delay_s) in zip(
            (*cohort.people(), "all"), (*counts, counts.sum(axis=0)), strict=True
        )
    ]
    show("The switch on held-out runs", ["", "false a minute", "minutes of rest", "hits, %", "mean delay, s"], rows)


def speller_table():
    rows = [[name, f"{rate:.1f}", percent(share)] for name in ("erp", "swlda") for rate, share in [use.spelling(name)]]
    show("The speller, as a replay of real flashes", ["", "right characters a minute", "right picks, %"], rows)


def starter_table():
    found = np.array(each(newcomers.cohort_accuracies, [(person,) for person in cohort.people()]))
    titles = [f"starter, no label, {cap}" for cap in newcomers.CAPS]
    titles += ["quick start", "starter, no label, right hand against rest", "auto, 30 trials"]
    show("The cohort as newcomers, %", ["", "mean"], zip(titles, map(mean_and_error, found.T), strict=True))
    later = np.array(each(newcomers.graz2008_accuracies, [(subject,) for subject in imagery.GRAZ2008_SUBJECTS]))
    named = zip(("starter, no label", "quick start"), later.T, strict=True)
    rows = [[title, *map(percent, (*own, own.mean()))] for title, own in named]
    show("Sessions 4 and 5 as newcomers, %", ["", *(f"B{s}" for s in imagery.GRAZ2008_SUBJECTS), "mean"], rows)
    predictors = each(newcomers.resting_predictor, [(person,) for person in cohort.people()])
    print(f"\nResting predictor against quick start's accuracy: r = {np.corrcoef(predictors, found[:, 3])[0, 1]:.2f}")
    print(f"Its quartiles: {np.percentile(predictors, [25, 50, 75]).round(1)} dB")
    rows = [[percent(share), *map(percent, newcomers.ever_told(share))] for share in (0.5, 0.7, 0.85)]
    show("Simulated people who are ever told so in 60 trials, %", ["true accuracy", "reached", "unlikely"], rows)


def curve_table():
    found = {
        "cohort": np.array(each(newcomers.cohort_curve, [(person,) for person in cohort.people()])),
        "graz2008": np.array(each(newcomers.graz2008_curve, [(s,) for s in imagery.GRAZ2008_SUBJECTS])),
    }
    for key, seen in newcomers.SEEN.items():
        means = zip(newcomers.CURVES, found[key].mean(axis=0).T, strict=True)
        rows = [[name, *("" if np.isnan(share) else percent(share) for share in own)] for name, own in means]
        show(f"Accuracy by trials seen, {key}, %", ["", *map(str, seen)], rows)
    newcomers.draw_curves(found, Path(__file__).parents[3] / "docs" / "images" / "learning-curve.png")


def repeats_table():
    rows = []
    for name in ("auto", "riemann", "starter"):
        graz2003, *later = each(newcomers.repeats, [(data, name) for data in ("graz2003", *imagery.GRAZ2008_SUBJECTS)])
        rows += [[name, "graz2003", *map(percent, graz2003)], [name, "B mean", *map(percent, np.mean(later, axis=0))]]
    show("Trials 21 to 40 of one class, %", ["", "", "in mixed order", "repeated", "repeated, no labels"], rows)


def checks_table():
    rows = []
    for source, words in ((None, "as recorded"), ("gaze", "random labels, gaze"), ("muscle", "random labels, muscle")):
        for name in ("auto", "bayes"):
            shares, titles = zip(*each(cohort.verdict, [(p, name, source) for p in cohort.people()]), strict=True)
            counts = (sum(word in title for title in titles) for word in ("Ready for", "eye movement", "muscle"))
            rows.append([words, name, percent(np.mean(shares)), *counts])
    show("Verdicts on the cohort", ["", "decoder", "mean accuracy", "ready", "eyes named", "muscle named"], rows)


def null_table():
    rows = []
    for name in ("auto", "csp"):
        scores = each(nulls.null_calibration, [(name, seed) for seed in range(400)])
        binomial = sum(score.accuracy > chance_limit(score.n_trials, 0.5) for score in scores)
        rows.append([name, sum(score.above_chance for score in scores), binomial])
    show("Null calibrations that pass, of 400", ["", "the chance limit", "a binomial limit"], rows)
    rows = [[n, *(percent(nulls.false_trends(n, sd)) for sd in (0, 0.08, 0.15))] for n in (3, 10, 20)]
    show("Stable people with a trend, %, by their days' SD", ["sessions", "0", "8 points", "15 points"], rows)


def assistance_table():
    targets, gains = (0.8, 0.85, 0.9, 0.95), (0.05, 0.1, 0.2)
    found = each(imagery.assisted, [(subject, targets, gains) for subject in imagery.GRAZ2008_SUBJECTS])
    titles = [*(f"target {100 * t:.0f} %" for t in targets), *(f"slider {100 * g:.0f} %" for g in gains), "off"]
    rows = [[title] for title in titles]
    for confusions, reached in found:
        for row, confusion, in_reach in zip(rows, confusions, [*reached, *[True] * 4], strict=True):
            score = metrics.Score.of(confusion)
            row.append(f"{percent(score.accuracy)} / {100 * score.undecided:.0f}" + " *" * (not in_reach))
    show(
        "Accuracy / undecided, %; * was reported out of reach",
        ["Asked for", *(f"B{s}" for s in imagery.GRAZ2008_SUBJECTS)],
        rows,
    )


def flash_table():
    rounds, found = (
        (1, 2, 3, 5, 15),
        dict(zip(("erp", "swlda"), each(flashes.speller, [("erp",), ("swlda",)]), strict=True)),
    )
    rows = [
        [
            name,
            f"{roc_auc_score(got[1].ravel(), got[0].ravel()):.3f}",
            *("{}/{}".format(*flashes.letter_accuracy(*got, n)) for n in rounds),
        ]
        for name, got in found.items()
    ]
    show("Single-flash AUC, and letters right by rounds", ["", "AUC", *map(str, rounds)], rows)
    rows = []
    for name, got in found.items():
        (picks, seconds), (idle, _) = (flashes.choice_board(*got, idle=idle).T for idle in (False, True))
        counts = ((picks == 1).sum(), (picks > 1).sum(), (picks == 0).sum())
        rows.append([name, *counts, f"{seconds[picks > 0].mean():.1f}", (idle > 0).sum()])
    show(
        "Choice board, of 100 each",
        ["", "right", "wrong", "nothing", "seconds per pick", "false picks while idle"],
        rows,
    )
    found = each(flashes.composite_accuracy, [(name,) for name in HybridProtocol.decoders])
    rows = [[method(name).title, *map(percent, got)] for name, got in zip(HybridProtocol.decoders, found, strict=True)]
    show(f"Composite, % of 60 trials by rounds; chance limit {chance_limit(60, 0.5):.1%}", ["", *"1234"], rows)


def paced_table():
    cases = [(name, subject) for name in ("prototypes", "tracker") for subject in (2, 3)]
    rows = [
        [*case, percent(accuracy), f"{delay_s:.1f}", *map(percent, (shares.correct, shares.wrong, shares.unknown))]
        for case, (accuracy, delay_s, shares) in zip(cases, each(idiap.measured, cases), strict=True)
    ]
    show(
        "idiap2005, session 4, %",
        ["", "subject", "forced choice", "switch delay (s)", "correct", "wrong", "unknown"],
        rows,
    )
    rows = []
    for name in ("prototypes", "tracker"):
        above, *shares = np.array(each(cohort.self_paced, [(person, name) for person in cohort.people()])).T
        rows.append([name, int(above.sum()), *(percent(share.mean()) for share in shares)])
    show("The cohort from raw EEG, %", ["", "people above chance", "correct", "wrong", "unknown"], rows)


def _simulated_robot(map_name, seed):
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Workstation(Home(Path(folder)), seed=seed, fast=True)) as station,
    ):
        station.choose_subject("simulated")
        station.connect(parse_device("sim"))
        protocol = presets()["robot"].changed(map=map_name, feedback_trials=5)
        outcome = UnattendedSession(station, protocol, None, lambda _: nullcontext(unwatched), len).run(presented=False)
    return feedback_data(outcome.record.runs)["robot"]


def robot_table():
    maps, rows = ("house", "corridor"), []
    for name, simulated in zip(maps, each(_simulated_robot, [(name, 1) for name in maps]), strict=True):
        perfect = each(robot_drives.with_perfect_commands, [(name, seed) for seed in range(50)])
        random = each(robot_drives.with_random_commands, [(name, seed) for seed in range(50)])
        touches = sum(drive.collisions for drive in (*perfect, *random)) + simulated["collisions"]
        reached = f"{simulated['rooms_reached']}/{simulated['rooms_requested']}"
        rows.append(
            [name, f"{sum(drive.reached for drive in perfect)}/100", touches, reached, f"{simulated['ratio']:.2f}"]
        )
    show(
        "Robot",
        ["map", "rooms, perfect commands", "wall touches", "rooms, simulated subject", "mental / manual time"],
        rows,
    )


SECTIONS = {
    "imagery": imagery_table,
    "cohort": cohort_table,
    "hand": hand_table,
    "switch": switch_table,
    "speller": speller_table,
    "starter": starter_table,
    "curve": curve_table,
    "repeats": repeats_table,
    "checks": checks_table,
    "nulls": null_table,
    "assistance": assistance_table,
    "flashes": flash_table,
    "self-paced": paced_table,
    "robot": robot_table,
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        if DATA.is_dir() or section in ("robot", "nulls"):
            SECTIONS[section]()
        else:
            print(f"Skipped {section}: ROLANDIC_DATA does not name the folder of public recordings.")
