"""Is this person improving? Only sessions that are alike are ever compared."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from app.errors import AppError
from app.review.progress.clinical_course import ClinicalCourse
from app.review.progress.progress_points import Assess, ProgressPoint, condition, import_identity, point_of
from app.review.progress.trend import trend
from app.review.reports import figures
from app.review.reports.document import Document, Fact, Plot, Section
from app.review.summaries.feedback_summary import SIMULATED
from app.sessions.home import Home, Listed
from app.sessions.plans import read_plan
from app.sessions.scores import read_scores
from app.sessions.session import SessionRecord
from classifiers.decoder import Progress, unwatched
from classifiers.signal.runs import counted

_SIGNS = {
    "D": "D marks a change of decoder; a step there does not count as a trend.",
    "X": "X marks a session with excluded trials.",
    "S": "S marks a session with both sham and real feedback; its score is of the kind that came last.",
    "E": "E marks a session whose score may rest on eyes or muscle.",
    "N": "N marks a session whose score was not checked for eyes and muscle.",
    "R": "R marks a session whose ERD was not measured, because a recording could not be read.",
}


def _answer(name: str, points: Sequence[ProgressPoint]) -> Fact:
    first, last = points[0].score, points[-1].score
    if len(points) == 1:
        return Fact("plain", "One session so far", f"{name}: {last}.")
    course = f"{name}: from {first} to {last}, over {len(points)} sessions."
    decoders = [point.decoder for point in points]
    found = trend([point.score for point in points], [point.record.started.timestamp() for point in points], decoders)
    if found is None:
        return Fact(
            "plain", "Too few sessions", f"{course} A trend needs three with one decoder, each with its own time."
        )
    if found.p >= 0.05:
        return Fact(
            "plain", "No clear change", f"{course} Sessions can differ this much by chance (p = {found.p:.2f})."
        )
    p = "< 0.001" if found.p < 0.001 else f"= {found.p:.3f}"
    text = f"{course} The trend is larger than the scatter between days (p {p})."
    doubts = [point.assessment.may_rest_on_eyes_or_muscle for point in points]
    if any(doubts):
        return Fact("caution", "Unclear", f"{text} But some of these scores may rest on eyes or muscle.")
    if None in doubts:
        return Fact("caution", "Unclear", f"{text} But some of these scores were not checked for eyes and muscle.")
    return Fact("good", "Improving", text) if found.slope > 0 else Fact("caution", "Declining", text)


def _marks(points: Sequence[ProgressPoint]) -> list[dict[str, str]]:
    """For each session, the signs beside its point and what they say."""
    marks = []
    for before, point in zip([points[0], *points], points, strict=False):
        own = {}
        if point.decoder != before.decoder:
            own["D"] = f"the decoder changed to {point.decoder}"
        if excluded := sum(len(run.exclusions) for run in point.record.runs):
            own["X"] = f"trials excluded: {excluded}"
        if len({run.is_sham for run in point.record.runs if run.result.confusion}) > 1:
            own["S"] = "it has both sham and real feedback"
        if doubt := point.assessment.may_rest_on_eyes_or_muscle:
            own["E"] = "its score may rest on eyes or muscle"
        if doubt is None:
            own["N"] = "not checked for eyes and muscle"
        if point.erd is None:
            own["R"] = "its ERD was not measured"
        marks.append(own)
    return marks


def _marked_fact(groups: Iterable[Sequence[ProgressPoint]]) -> list[Fact]:
    signs = {sign for points in groups for own in _marks(points) for sign in own}
    said = [words for sign, words in _SIGNS.items() if sign in signs]
    return [Fact("caution", "Marked", " ".join(said))] if said else []


def _plots(points: Sequence[ProgressPoint]) -> list[Plot]:
    limits = [100 * point.score.chance_limit for point in points]
    bars = "Bars are 95 % intervals; where they overlap much, a difference means little."
    rate_bars = "Bars span the session's runs." if points[0].itr_spans_runs else "Bars follow from the accuracy's."
    plots = [
        Plot.of(
            "Accuracy",
            f"Without assistance. {bars}",
            figures.over_sessions(
                [p.accuracy for p in points], "Accuracy (%)", limits, ["".join(own) for own in _marks(points)]
            ),
        ),
        Plot.of(
            "Information rate",
            f"Accuracy and speed in one number. {rate_bars}",
            figures.over_sessions([p.itr_bits_per_minute for p in points], "Bits per minute"),
        ),
        Plot.of(
            "Undecided",
            "How often the computer gave no answer. Lower is better.",
            figures.over_sessions([p.undecided for p in points], "Undecided (%)"),
        ),
    ]
    if any(strengths := [point.erd.strength if point.erd else None for point in points]):
        how = "The drop of the 8–13 Hz rhythm opposite the imagined hand. Further below 0 is stronger."
        plots.append(Plot.of("ERD strength", how, figures.over_sessions(strengths, "Change in power (%)")))
    return plots + _measure_plots(points)


def _measure_plots(points: Sequence[ProgressPoint]) -> list[Plot]:
    plots = []
    for title, measure in {measure.title: measure for point in points for measure in point.measures}.items():
        values = (next((m.value for m in point.measures if m.title == title), None) for point in points)
        figure = figures.over_sessions([None if v is None else (v, v, v) for v in values], measure.axis)
        plots.append(Plot.of(title, measure.how_to_read, figure))
    return plots


def _taken_away(folder: Path, subject: str) -> list[tuple[str, SessionRecord]]:
    """The sessions that a subject's folder once had, each with where it is now."""
    home = Home(folder.absolute().parent)
    binned = [("in the bin", s.record) for s in home.binned() if s.record and s.subject == subject]
    others = (s.record for s in home.sessions() if s.record and s.subject != subject)
    return [*binned, *(("moved to another subject", r) for r in others if subject in r.former_subjects)]


def progress_document(sessions: Sequence[Listed], assess: Assess, progress: Progress = unwatched) -> Document:
    """From one subject's sessions."""
    readable = sorted(((s.folder, s.record) for s in sessions if s.record), key=lambda pair: pair[1].started)
    groups: dict[str, list[ProgressPoint]] = defaultdict(list)
    left_out, counted_once = Counter({"that cannot be read": len(sessions) - len(readable)}), set()
    for done, (folder, record) in enumerate(readable, 1):
        score = record.feedback_score or record.calibration_score
        origin = import_identity(folder, record) if record.imported else folder
        # A session without runs only trained on other sessions' trials, which must not count twice.
        if not (record.runs and score):
            left_out["without runs or a score"] += 1
        elif record.replayed:
            left_out["that replayed a recording"] += 1
        elif not record.date_known:
            left_out["without a date (give it one in the session's Correct menu)"] += 1
        elif origin in counted_once:
            left_out["imported twice"] += 1
        else:
            counted_once.add(origin)
            groups[condition(record)].append(point_of(folder, record, score, assess(folder, record)))
        progress(done / len(readable))
    gone = _taken_away(readable[0][0].parent, readable[0][1].subject) if readable else []
    left_out = +left_out + Counter(why for why, _ in gone)
    if not groups:
        reasons = f" Sessions left out: {counted(left_out)}." if left_out else ""
        raise AppError(f"This subject has no scored session yet, so there is no progress to show.{reasons}")
    ranked = sorted(groups.items(), key=lambda group: (group[1][0].record.simulated, -len(group[1])))
    answers = [_answer(name, points) for name, points in ranked]
    if len(ranked) > 1:
        answers.append(
            Fact("plain", "Kept apart", "Sessions with unlike protocols, and simulated ones, are never compared.")
        )
    answers += _marked_fact(groups.values())
    if left_out:
        answers.append(Fact("caution", "Left out", f"Sessions: {counted(left_out)}."))
    home_of = readable[0][0].parent
    side = read_plan(home_of).facts.affected_side
    main = next((points for _, points in ranked if any(side in point.hands for point in points)), ranked[0][1])
    course = ClinicalCourse(
        main if main[0].record.simulated == ranked[0][1][0].record.simulated else ranked[0][1],
        side,
        read_scores(home_of),
    )
    answers[1:1] = course.facts()
    sections = [Section(name, plots=_plots(points)) for name, points in ranked]
    if overview := [*course.band_plots("mu"), *course.score_plots(), *course.band_plots("beta")]:
        overview.insert(0, course.accuracy_plot())
        room = 6 if len(answers) <= 4 else 4
        sections[:0] = [Section("Over the course", plots=overview[:room])]
        sections[1:1] = [Section("Over the course, continued", plots=more)] if (more := overview[room:]) else []
    corrections = [
        [f"{r.started:%Y-%m-%d %H:%M}", f"{c.made:%Y-%m-%d}", c.what]
        for _, r in (*readable, *gone)
        for c in r.corrections
    ]
    rows = [
        [
            *(name, str(n), f"{p.record.started:%Y-%m-%d %H:%M}", str(p.score)),
            *(p.assessment.verdict.title, "; ".join([p.decoder, *marks.values()])),
        ]
        for name, points in ranked
        for n, (p, marks) in enumerate(zip(points, _marks(points), strict=True), 1)
    ]
    simulated = [record.simulated for _, record in readable]
    banner = ""
    if any(simulated):
        banner = SIMULATED if all(simulated) else "Some sessions are simulated, and are marked so."
    on_front = 1 if len(answers) <= (7 if overview else 4) else 0
    return Document(
        title=f"Subject {readable[0][1].subject}: progress",
        subtitle=f"From {readable[0][1].started:%Y-%m-%d} to {readable[-1][1].started:%Y-%m-%d}; "
        f"sessions: {len(sessions)}.",
        banner=banner,
        front=[Section("Is this person improving?", answers), *sections[:on_front]],
        rest=[
            *sections[on_front:],
            Section("Sessions", table=[["Protocol", "No.", "Date", "Score", "Verdict", "Decoder and remarks"], *rows]),
            *(
                [Section("Corrections", table=[["Session", "Corrected on", "What"], *corrections])]
                if corrections
                else []
            ),
        ],
    )
