"""Is this person improving? Only sessions that are alike are ever compared."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

from app.errors import USER_ERRORS, AppError
from app.review import figures
from app.review.document import Document, Fact, Plot, Section
from app.review.feedback_summary import SIMULATED, pooled_shares
from app.review.paradigm_output import paradigm_results
from app.review.rhythms import Rhythms
from app.review.stored import stored_runs
from app.sessions.files import parse_json, write_json
from app.sessions.home import Listed
from app.sessions.session import SessionRecord
from classifiers.decoder import Progress, unwatched
from classifiers.metrics import Score, bits_per_selection
from classifiers.registry import kind_named
from paradigms.results import Measure

Interval = tuple[float, float, float]
"""A value, and the ends of its 95 % interval."""
_CACHE = ".rhythms.json"


@dataclass(frozen=True)
class Point:
    """One session's figures."""

    record: SessionRecord
    score: Score
    accuracy: Interval  # %
    bits_per_minute: Interval
    undecided: Interval  # %
    erd: Interval | None  # %
    measures: Sequence[Measure]  # the paradigm's own
    rate_spans_runs: bool  # the ends of `bits_per_minute` are those of its runs


def share_interval(share: float, count: int) -> Interval:
    """Wilson's, in percent."""
    if not count:
        return 0.0, 0.0, 100.0
    low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return 100 * share, 100 * low, 100 * high


def trend(scores: Sequence[Score]) -> tuple[float, float]:
    """The Cochran-Armitage test over sessions in order: its z, and the two-sided p."""
    counts = np.array([score.independent_trials for score in scores])
    hits, order = np.array([score.accuracy for score in scores]) * counts, np.arange(len(scores))
    if not counts.sum():
        return 0.0, 1.0
    share, order = hits.sum() / counts.sum(), order - np.average(order, weights=counts)
    z = float(order @ hits / np.sqrt(max(share * (1 - share) * counts @ order**2, 1e-12)))
    return z, float(2 * stats.norm.sf(abs(z)))


def _erd_strength(folder: Path, record: SessionRecord) -> Interval | None:
    """It needs the whole signal, so it is kept beside the session until a run or an exclusion changes."""
    key = hashlib.sha256("".join(run.model_dump_json() for run in record.runs).encode()).hexdigest()
    with suppress(*USER_ERRORS):
        if (cached := parse_json((folder / _CACHE).read_bytes(), _CACHE, 1)).get("key") == key:
            return cached["erd"] and tuple(cached["erd"])
    rhythms = Rhythms()
    for run in stored_runs(folder, record.runs, []):
        rhythms.add(run)
    with suppress(*USER_ERRORS):
        write_json(folder / _CACHE, {"format_version": 1, "key": key, "erd": rhythms.strength()})
    return rhythms.strength()


def _point(folder: Path, record: SessionRecord, score: Score) -> Point:
    protocol, results = record.settings, [run.result for run in record.runs]
    own = paradigm_results(record.runs)[0]
    accuracy = share_interval(score.accuracy, score.independent_trials)
    if shares := pooled_shares(results):
        each = [60 * result.shares.bits_per_second for result in results if result.shares]
        bits = (60 * shares.bits_per_second, min(each), max(each))
        undecided = share_interval(shares.unknown, score.n_trials)
    else:
        n_classes = len(protocol.outcomes if record.feedback_score else protocol.classes)
        per_minute = 60 / (own.seconds_per_selection or protocol.trial_s("feedback"))
        low, middle, high = sorted(bits_per_selection(value / 100, n_classes) * per_minute for value in accuracy)
        assisted = record.assisted_score or score
        bits, undecided = (middle, low, high), share_interval(assisted.undecided, assisted.n_trials)
    erd = _erd_strength(folder, record) if kind_named(protocol.kind).has_rhythms else None
    return Point(record, score, accuracy, bits, undecided, erd, own.measures, shares is not None)


def _likeness(record: SessionRecord) -> str:
    """Sessions with the same words here may be compared."""
    protocol = record.settings
    basis = "feedback" if record.feedback_score else "calibration"
    words = f"{protocol.title} ({protocol.likeness}), {basis}"
    return f"{words}, SIMULATED" if record.simulated else words


def _answer(name: str, points: Sequence[Point]) -> Fact:
    first, last = points[0].score, points[-1].score
    if len(points) == 1:
        return Fact("plain", "One session so far", f"{name}: {last}.")
    (z, p), course = (
        trend([point.score for point in points]),
        f"{name}: from {first} to {last}, over {len(points)} sessions.",
    )
    if p >= 0.05:
        return Fact("plain", "No clear change", f"{course} Chance alone could make these differences (p = {p:.2f}).")
    sure = f"The trend is unlikely to be chance (p {'< 0.001' if p < 0.001 else f'= {p:.3f}'})."
    return Fact("good" if z > 0 else "caution", "Improving" if z > 0 else "Declining", f"{course} {sure}")


def _plots(points: Sequence[Point]) -> list[Plot]:
    limits = [100 * point.score.chance_limit for point in points]
    bars = "Bars are 95 % intervals; where they overlap much, a difference means little."
    rate_bars = "Bars span the session's runs." if points[0].rate_spans_runs else "Bars follow from the accuracy's."
    plots = [
        Plot.of(
            "Accuracy",
            f"Without assistance. {bars}",
            figures.over_sessions([p.accuracy for p in points], "Accuracy (%)", limits),
        ),
        Plot.of(
            "Information rate",
            f"Accuracy and speed in one number. {rate_bars}",
            figures.over_sessions([p.bits_per_minute for p in points], "Bits per minute"),
        ),
        Plot.of(
            "Undecided",
            "How often the computer gave no answer. Lower is better.",
            figures.over_sessions([p.undecided for p in points], "Undecided (%)"),
        ),
    ]
    if any(point.erd for point in points):
        how = "The drop of the 8–13 Hz rhythm opposite the imagined hand. Further below 0 is stronger."
        plots.append(
            Plot.of("ERD strength", how, figures.over_sessions([p.erd for p in points], "Change in power (%)"))
        )
    return plots + _measure_plots(points)


def _measure_plots(points: Sequence[Point]) -> list[Plot]:
    plots = []
    for title, measure in {measure.title: measure for point in points for measure in point.measures}.items():
        values = (next((m.value for m in point.measures if m.title == title), None) for point in points)
        figure = figures.over_sessions([None if v is None else (v, v, v) for v in values], measure.axis)
        plots.append(Plot.of(title, measure.how_to_read, figure))
    return plots


def progress_document(sessions: Sequence[Listed], progress: Progress = unwatched) -> Document:
    """From one subject's sessions."""
    readable = sorted(((s.folder, s.record) for s in sessions if s.record), key=lambda pair: pair[1].started)
    groups: dict[str, list[Point]] = defaultdict(list)
    for done, (folder, record) in enumerate(readable, 1):
        # A session without runs only trained on other sessions' trials, which must not count twice.
        if record.runs and (score := record.feedback_score or record.calibration_score):
            groups[_likeness(record)].append(_point(folder, record, score))
        progress(done / len(readable))
    if not groups:
        raise AppError("This subject has no scored session yet, so there is no progress to show.")
    ranked = sorted(groups.items(), key=lambda group: (group[1][0].record.simulated, -len(group[1])))
    answers = [_answer(name, points) for name, points in ranked]
    if len(ranked) > 1:
        answers.append(
            Fact("plain", "Kept apart", "Sessions with unlike protocols, and simulated ones, are never compared.")
        )
    if unscored := len(sessions) - sum(map(len, groups.values())):
        answers.append(
            Fact("caution", "Left out", f"Sessions that have no runs or no score, or cannot be read: {unscored}.")
        )
    sections = [Section(name, plots=_plots(points)) for name, points in ranked]
    rows = [
        [name, str(n), f"{p.record.started:%Y-%m-%d %H:%M}", str(p.score)]
        for name, points in ranked
        for n, p in enumerate(points, 1)
    ]
    simulated = [record.simulated for _, record in readable]
    banner = ""
    if any(simulated):
        banner = SIMULATED if all(simulated) else "Some sessions are simulated, and are marked so."
    on_front = 1 if len(answers) <= 4 else 0
    return Document(
        title=f"Subject {readable[0][1].subject}: progress",
        subtitle=f"From {readable[0][1].started:%Y-%m-%d} to {readable[-1][1].started:%Y-%m-%d}; "
        f"sessions: {len(sessions)}.",
        banner=banner,
        front=[Section("Is this person improving?", answers), *sections[:on_front]],
        rest=[*sections[on_front:], Section("Sessions", table=[["Protocol", "Session", "Date", "Score"], *rows])],
    )
