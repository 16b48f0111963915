"""Compare decoders on the same trials for `rolandic evaluate`, with one job for each subject and decoder."""

import filecmp
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from threadpoolctl import threadpool_limits

from app.errors import USER_ERRORS, AppError, explain
from app.sessions.session import SESSION_FILE, read_session
from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.decoder import Progress, unwatched
from classifiers.registry import kind_of_decoder, method
from classifiers.signal.fingerprints import Fingerprints
from classifiers.signal.runs import left_out_remarks
from devices.readers import READERS, bids

ONE_SUBJECT = "all"  # the subject's name where the files do not give one
Row = dict[str, Any]


@dataclass
class SubjectFiles:
    """One subject's recordings for training and for testing."""

    train: list[Path] = field(default_factory=list)
    test: list[Path] = field(default_factory=list)  # none means cross-validation


def by_subject(train: Sequence[Path], test: Sequence[Path], pattern: str | None, kind: str) -> dict[str, SubjectFiles]:
    """Sort the training and test recordings by subject. Raises `AppError` if one file is given for both.

    Sessions and BIDS folders name their subjects. Loose files are all one subject's, unless `pattern` is given: a
    regular expression that must find the subject's ID in each file's name. Of a session, only the runs for this `kind`
    of decoder, such as "imagery", are taken, since other paradigms use the same markers. If there are test recordings,
    every subject needs some, and training recordings too.
    """
    subjects: dict[str, SubjectFiles] = defaultdict(SubjectFiles)
    for given in train:
        for subject, path in _recordings(given, pattern, kind):
            subjects[subject].train.append(path)
    for given in test:
        for subject, path in _recordings(given, pattern, kind):
            subjects[subject].test.append(path)
    if test and (lacking := [name for name, files in subjects.items() if not (files.train and files.test)]):
        raise AppError(f"Each subject needs both training and test recordings, and {', '.join(lacking)} lacks one.")
    for one, other in (pair for files in subjects.values() for pair in product(files.train, files.test)):
        if one.is_file() and other.is_file() and filecmp.cmp(one, other, shallow=False):
            raise AppError(f"{other.name} is given for both training and test, which would inflate the score.")
    return dict(subjects)


def _recordings(path: Path, pattern: str | None, kind: str) -> Iterator[tuple[str, Path]]:
    """Yield the subject and the file of each recording in a BIDS folder, a folder of sessions, or a single file.

    `pattern` is a regular expression that finds the subject in a single file's name. Of a session, only the runs that
    have trials for this `kind` of decoder are taken.
    """
    if path.is_dir() and (in_bids := bids.recordings_in(path)):
        yield from ((bids.subject_of(file), file) for file in in_bids)
        return
    if path.is_dir() and path.suffix.lower() not in READERS:
        records = {file.parent: read_session(file.parent) for file in sorted(path.rglob(SESSION_FILE))}
        runs = [
            (record.subject, folder / run.file)
            for folder, record in records.items()
            for run in record.runs
            if run.result.trials and run.settings.kind == kind
        ]
        if not runs:
            raise AppError(
                f"The folder {path} holds no session with {kind} trials. Name recordings, or session folders."
            )
        yield from runs
        return
    try:
        match = re.search(pattern, path.name) if pattern else None
    except re.error as error:
        raise AppError(f"--subject-pattern is not a regular expression: {error}.") from error
    if pattern and not match:
        raise AppError(f"--subject-pattern finds no subject in the name {path.name}.")
    yield (match[match.lastindex or 0] if match else ONE_SUBJECT), path


def _count_shared_trials(train: Fingerprints, test: Fingerprints) -> int:
    """Count the test trials that have the signal of a training trial."""
    return sum(bool(train.matches(row).any()) for row in test.table)


class _SubjectTrials(NamedTuple):
    """One subject's training and test trials, ready to be sent to a job."""

    train: Any  # as the decoders' kind cuts them
    test: Any  # None for cross-validation
    period_s: float  # the usual time from one decision to the next
    about: Row  # the keys that every row on these trials has


def _read_subject(files: SubjectFiles, selection: Selection) -> _SubjectTrials:
    """Cut one subject's trials, and run the eye and muscle checks on those that will be scored.

    Raises `AppError` if a trial is among both the training and the test trials.
    """
    train = collect(files.train, selection)
    test = collect(files.test, selection, train.trials.layout) if files.test else None
    if test and (repeated := _count_shared_trials(train.fingerprints, test.fingerprints)):
        raise AppError(f"{repeated} trials are given for both training and test, which would inflate the score.")
    parts = [train, test] if test else [train]
    scored = parts[-1].checker
    about = {
        "controls": scored.controls(),
        "simulated": any(part.simulated for part in parts),
        "warnings": [
            line
            for part in parts
            for line in (*left_out_remarks(part.unusable_trials, part.unusable_channels), *part.warnings)
        ],
    }
    return _SubjectTrials(train.trials, test.trials if test else None, scored.cut.period_s, about)


def _job(subject: str, decoder: str, train: Any, test: Any, period_s: float) -> Row:
    """Train and test one decoder on one subject's trials, and return its row of figures.

    If `test` is None, the decoder is cross-validated. `period_s` is the time from one decision to the next. An error of
    a type in `USER_ERRORS` is caught, and its message is put into the row under "error".
    """
    row = {"subject": subject, "decoder": decoder}
    try:
        with threadpool_limits(1):
            return row | kind_of_decoder(decoder).measure(method(decoder), train, test, period_s)
    except USER_ERRORS as error:
        return row | {"error": explain(error)}


def _on_cluster(address: str, jobs: Iterable[Any]) -> Iterator[Row]:
    """Run the jobs on the Dask scheduler at this address, and yield their rows in order.

    This does not go through joblib, which would keep the work here if the cluster has one core.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise AppError("--scheduler needs Dask. Install Rolandic with its dask extra.") from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise AppError(f"No Dask scheduler answers at {address}. Start it, and check the address.") from error
    with client:
        futures = [client.submit(function, *arguments, pure=False) for function, arguments, _ in jobs]
        yield from (future.result() for future in futures)


def evaluate(
    subjects: dict[str, SubjectFiles],
    selection: Selection,
    decoders: Sequence[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = unwatched,
) -> list[Row]:
    """Train and test each decoder on each subject's recordings, and return one row of figures for each such pair.

    A subject without test recordings is cross-validated. The work runs in `jobs` local processes, or on the Dask
    cluster at the address `scheduler`. The files are read here, so a cluster's workers do not need them.
    """

    def work() -> Iterator[Any]:
        for subject, files in subjects.items():
            collected: dict[object, _SubjectTrials] = {}
            for decoder in decoders:
                # Decoders that choose their channels in the same way share one reading of the files.
                way = (method(decoder).choose_channels, method(decoder).warnings)
                if way not in collected:
                    collected[way] = _read_subject(files, replace(selection, decoder=decoder))
                train, test, period_s, about[subject, decoder] = collected[way]
                yield delayed(_job)(subject, decoder, train, test, period_s)

    about: dict[tuple[str, str], Row] = {}
    rows: list[Row] = []
    for row in _on_cluster(scheduler, work()) if scheduler else Parallel(jobs, return_as="generator")(work()):
        rows.append(row | about[row["subject"], row["decoder"]])
        progress(len(rows) / len(subjects) / len(decoders))
    return rows


def means(rows: Sequence[Row]) -> dict[str, Row]:
    """Return by decoder each figure's mean and standard deviation over the subjects, and the total of their trials.

    A subject on whom the decoder failed is left out. A single subject gives no standard deviation.
    """
    found = {}
    for decoder in dict.fromkeys(row["decoder"] for row in rows if "error" not in row):
        own = [row for row in rows if row["decoder"] == decoder and "error" not in row]
        numbers = {key: float(np.mean([row[key] for row in own])) for key, v in own[0].items() if isinstance(v, float)}
        if len(own) > 1:
            numbers |= {f"{key}_sd": float(np.std([row[key] for row in own], ddof=1)) for key in numbers}
        found[decoder] = numbers | {"n_trials": sum(row["n_trials"] for row in own), "n_subjects": len(own)}
    return found


def comparisons(rows: Sequence[Row]) -> list[Row]:
    """Compare the accuracy of each pair of decoders by a paired test, and return a row for each pair.

    The test is Student's t over the subjects, or McNemar's over the trials if there is only one subject.
    """
    by_decoder: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if "error" not in row:
            by_decoder[row["decoder"]][row["subject"]] = row
    found = []
    for first, second in combinations(by_decoder, 2):
        pairs = [
            (row, by_decoder[second][name]) for name, row in by_decoder[first].items() if name in by_decoder[second]
        ]
        if pairs and (test := _paired_test(pairs)):
            found.append({"decoders": [first, second], **test})
    return found


def _paired_test(pairs: Sequence[tuple[Row, Row]]) -> Row | None:
    """Test the difference in accuracy between two decoders, given both their rows for each subject.

    Several subjects get a paired t-test, or a sign test if all their differences are equal. A single subject gets
    McNemar's test over the trials, or None for a P300 or a self-paced decoder.
    """
    differences = np.array([first["accuracy"] - second["accuracy"] for first, second in pairs])
    about = {"difference": float(differences.mean()), "n_subjects": len(pairs)}
    if len(pairs) > 1:
        sd = float(differences.std(ddof=1))
        if sd > 1e-12:
            p = stats.ttest_1samp(differences, 0).pvalue
        elif differences.any():  # equal differences leave the t-test nothing to go by, and only their signs count
            p = 2 * 0.5 ** len(pairs)
        else:
            p = 1.0
        return about | {"difference_sd": sd, "test": "paired t", "p": float(p)}
    if "hits" not in pairs[0][0] or pairs[0][0]["balanced_trials"]:  # such trials are not independent
        return None
    first, second = (np.array(row["hits"]) for row in pairs[0])
    discordant = int((first != second).sum())
    p = stats.binomtest(int((first & ~second).sum()), discordant).pvalue if discordant else 1.0
    return about | {"difference_sd": None, "test": "McNemar", "p": float(p)}
