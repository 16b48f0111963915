"""The report on a subject's progress: "Is this person improving?" Only sessions of one condition are compared."""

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
from app.sessions.clinical_scores import read_scores
from app.sessions.home import Home, ListedSession
from app.sessions.plans import read_plan
from app.sessions.session import SessionRecord
from classifiers.decoder import Progress, unwatched
from classifiers.signal.runs import counted

_SIGN_MEANINGS = {
    "D": "D marks a change of decoder; a step there does not count as a trend.",
    "X": "X marks a session with excluded trials.",
    "S": "S marks a session with both sham and real feedback; its score is of the kind that came last.",
    "E": "E marks a session whose score may rest on eyes or muscle.",
    "N": "N marks a session whose score was not checked for eyes and muscle.",
    "R": "R marks a session whose ERD was not measured, because a recording could not be read.",
}

_Groups = dict[str, list[ProgressPoint]]
"""The sessions that may be compared with each other, in order of date, by the name of their condition."""


def progress_document(sessions: Sequence[ListedSession], assess: Assess, progress: Progress = unwatched) -> Document:
    """Build the progress report on one subject's sessions. Raise `AppError` if no session can be shown.

    `assess` gathers the evidence for one session's verdict, with the eye and muscle checks.
    """
    readable = sorted(((s.folder, s.record) for s in sessions if s.record), key=lambda pair: pair[1].started)
    groups, skipped = _group_by_condition(readable, assess, progress)
    removed = _removed_sessions(readable[0][0].parent, readable[0][1].subject) if readable else []
    unreadable = Counter({"that cannot be read": len(sessions) - len(readable)})
    left_out = unreadable + skipped + Counter(where for where, _ in removed)
    if not groups:
        reasons = f" Sessions left out: {counted(left_out)}." if left_out else ""
        raise AppError(f"This subject has no scored session yet, so there is no progress to show.{reasons}")

    records = [record for _, record in readable]
    course = _clinical_course(groups, subject_folder=readable[0][0].parent)
    answers = _answers(groups, course, left_out)
    overview = _overview_sections(course, n_answers=len(answers))
    plots = [*overview, *(Section(name, plots=_plots(points)) for name, points in groups.items())]
    most_answers_beside_plots = 7 if overview else 4
    n_on_front = 1 if len(answers) <= most_answers_beside_plots else 0
    corrections = _corrections_section([*records, *(record for _, record in removed)])
    return Document(
        title=f"Subject {records[0].subject}: progress",
        subtitle=f"From {records[0].started:%Y-%m-%d} to {records[-1].started:%Y-%m-%d}; sessions: {len(sessions)}.",
        banner=_simulation_banner(records),
        front=[Section("Is this person improving?", answers), *plots[:n_on_front]],
        rest=[*plots[n_on_front:], _sessions_section(groups), *corrections],
    )


def _group_by_condition(
    sessions: Sequence[tuple[Path, SessionRecord]], assess: Assess, progress: Progress
) -> tuple[_Groups, Counter[str]]:
    """Measure each session and group the sessions by condition. Also count the skipped sessions, by reason.

    Groups of real sessions come before groups of simulated sessions, and larger groups before smaller groups.
    """
    groups: _Groups = defaultdict(list)
    skipped = Counter[str]()
    identities = set()
    for done, (folder, record) in enumerate(sessions, 1):
        score = record.feedback_score or record.calibration_score
        identity = import_identity(folder, record) if record.imported else folder
        # A session without runs only trained on other sessions' trials, which must not count twice.
        if not (record.runs and score):
            skipped["without runs or a score"] += 1
        elif record.replayed:
            skipped["that replayed a recording"] += 1
        elif not record.date_known:
            skipped["without a date (give it one in the session's Correct menu)"] += 1
        elif identity in identities:
            skipped["imported twice"] += 1
        else:
            identities.add(identity)
            groups[condition(record)].append(point_of(folder, record, score, assess(folder, record)))
        progress(done / len(sessions))
    names = sorted(groups, key=lambda name: (groups[name][0].record.simulated, -len(groups[name])))
    return {name: groups[name] for name in names}, skipped


def _clinical_course(groups: _Groups, subject_folder: Path) -> ClinicalCourse:
    """Return the ERD and the clinical scores over time, for one group of comparable sessions.

    That is the first group that trained the affected hand, or else the first group. A simulated group is never chosen
    over a real group.
    """
    affected_side = read_plan(subject_folder).facts.affected_side
    first = next(iter(groups.values()))
    chosen = next((points for points in groups.values() if any(affected_side in p.hands for p in points)), first)
    if chosen[0].record.simulated != first[0].record.simulated:
        chosen = first
    return ClinicalCourse(chosen, affected_side, read_scores(subject_folder))


def _answers(groups: _Groups, course: ClinicalCourse, left_out: Counter[str]) -> list[Fact]:
    """Return the statements of the first page: each group's trend, the ERD and clinical scores, and the cautions.

    `left_out` counts the sessions that the report leaves out, by reason.
    """
    main_trend, *other_trends = (_trend_fact(name, points) for name, points in groups.items())
    answers = [main_trend, *course.facts(), *other_trends]
    if other_trends:
        text = "Sessions with unlike protocols, and simulated ones, are never compared."
        answers.append(Fact("plain", "Kept apart", text))
    answers += _sign_legend(groups.values())
    if left_out:
        answers.append(Fact("caution", "Left out", f"Sessions: {counted(left_out)}."))
    return answers


def _overview_sections(course: ClinicalCourse, n_answers: int) -> list[Section]:
    """Return the plots of accuracy, ERD and clinical scores by date, in up to two sections.

    The first section is short enough to share a page with `n_answers` statements.
    """
    plots = [*course.band_plots("mu"), *course.score_plots(), *course.band_plots("beta")]
    if not plots:
        return []
    plots.insert(0, course.accuracy_plot())
    room = 6 if n_answers <= 4 else 4
    sections = [Section("Over the course", plots=plots[:room])]
    if plots[room:]:
        sections.append(Section("Over the course, continued", plots=plots[room:]))
    return sections


def _sessions_section(groups: _Groups) -> Section:
    """Return the table that lists each session with its score, verdict and decoder."""
    table = [["Protocol", "No.", "Date", "Score", "Verdict", "Decoder and remarks"]]
    for name, points in groups.items():
        for number, (point, signs) in enumerate(zip(points, _signs(points), strict=True), 1):
            date = f"{point.record.started:%Y-%m-%d %H:%M}"
            remarks = "; ".join([point.decoder, *signs.values()])
            table.append([name, str(number), date, str(point.score), point.assessment.verdict.title, remarks])
    return Section("Sessions", table=table)


def _corrections_section(records: Sequence[SessionRecord]) -> list[Section]:
    """Return the table of all corrections to these sessions, or no section if there is no correction."""
    rows = [
        [f"{record.started:%Y-%m-%d %H:%M}", f"{correction.made:%Y-%m-%d}", correction.what]
        for record in records
        for correction in record.corrections
    ]
    return [Section("Corrections", table=[["Session", "Corrected on", "What"], *rows])] if rows else []


def _simulation_banner(records: Sequence[SessionRecord]) -> str:
    """Return the warning that all or some of the sessions are simulated, or an empty string."""
    if all(record.simulated for record in records):
        return SIMULATED
    if any(record.simulated for record in records):
        return "Some sessions are simulated, and are marked so."
    return ""


def _trend_fact(name: str, points: Sequence[ProgressPoint]) -> Fact:
    """Return the statement on whether the accuracy improves over the sessions of the condition `name`."""
    first, last = points[0].score, points[-1].score
    if len(points) == 1:
        return Fact("plain", "One session so far", f"{name}: {last}.")
    course = f"{name}: from {first} to {last}, over {len(points)} sessions."
    decoders = [point.decoder for point in points]
    fitted = trend([point.score for point in points], [point.record.started.timestamp() for point in points], decoders)
    if fitted is None:
        return Fact(
            "plain", "Too few sessions", f"{course} A trend needs three with one decoder, each with its own time."
        )
    if fitted.p >= 0.05:
        return Fact(
            "plain", "No clear change", f"{course} Sessions can differ this much by chance (p = {fitted.p:.2f})."
        )
    p = "< 0.001" if fitted.p < 0.001 else f"= {fitted.p:.3f}"
    text = f"{course} The trend is larger than the scatter between days (p {p})."
    doubts = [point.assessment.may_rest_on_eyes_or_muscle for point in points]
    if any(doubts):
        return Fact("caution", "Unclear", f"{text} But some of these scores may rest on eyes or muscle.")
    if None in doubts:
        return Fact("caution", "Unclear", f"{text} But some of these scores were not checked for eyes and muscle.")
    return Fact("good", "Improving", text) if fitted.slope > 0 else Fact("caution", "Declining", text)


def _signs(points: Sequence[ProgressPoint]) -> list[dict[str, str]]:
    """Return the letters that stand beside each session's point in the accuracy plot, each with its reason."""
    all_signs = []
    for before, point in zip([points[0], *points], points, strict=False):
        signs = {}
        if point.decoder != before.decoder:
            signs["D"] = f"the decoder changed to {point.decoder}"
        if excluded := sum(len(run.exclusions) for run in point.record.runs):
            signs["X"] = f"trials excluded: {excluded}"
        if len({run.is_sham for run in point.record.runs if run.result.confusion}) > 1:
            signs["S"] = "it has both sham and real feedback"
        if doubt := point.assessment.may_rest_on_eyes_or_muscle:
            signs["E"] = "its score may rest on eyes or muscle"
        if doubt is None:
            signs["N"] = "not checked for eyes and muscle"
        if point.erd is None:
            signs["R"] = "its ERD was not measured"
        all_signs.append(signs)
    return all_signs


def _sign_legend(groups: Iterable[Sequence[ProgressPoint]]) -> list[Fact]:
    """Return a statement that explains the letters in the accuracy plots, or nothing if no letter is used."""
    signs = {sign for points in groups for of_session in _signs(points) for sign in of_session}
    said = [words for sign, words in _SIGN_MEANINGS.items() if sign in signs]
    return [Fact("caution", "Marked", " ".join(said))] if said else []


def _plots(points: Sequence[ProgressPoint]) -> list[Plot]:
    """Plot accuracy, information transfer rate (ITR), undecided share, ERD and paradigm measures over sessions."""
    limits = [100 * point.score.chance_limit for point in points]
    bars = "Bars are 95 % intervals; where they overlap much, a difference means little."
    itr_bars = "Bars span the session's runs." if points[0].itr_spans_runs else "Bars follow from the accuracy's."
    plots = [
        Plot.of(
            "Accuracy",
            f"Without assistance. {bars}",
            figures.over_sessions(
                [p.accuracy for p in points], "Accuracy (%)", limits, ["".join(signs) for signs in _signs(points)]
            ),
        ),
        Plot.of(
            "Information rate",
            f"Accuracy and speed in one number. {itr_bars}",
            figures.over_sessions([p.itr_bits_per_minute for p in points], "Bits per minute"),
        ),
        Plot.of(
            "Undecided",
            "How often the computer gave no answer. Lower is better.",
            figures.over_sessions([p.undecided for p in points], "Undecided (%)"),
        ),
    ]
    if any(erds := [point.erd.strength if point.erd else None for point in points]):
        how = "The drop of the 8–13 Hz rhythm opposite the imagined hand. Further below 0 is stronger."
        plots.append(Plot.of("ERD strength", how, figures.over_sessions(erds, "Change in power (%)")))
    return plots + _measure_plots(points)


def _measure_plots(points: Sequence[ProgressPoint]) -> list[Plot]:
    """Plot each of the paradigm's own measures over the sessions."""
    plots = []
    for title, measure in {measure.title: measure for point in points for measure in point.measures}.items():
        values = (next((m.value for m in point.measures if m.title == title), None) for point in points)
        figure = figures.over_sessions([None if v is None else (v, v, v) for v in values], measure.axis)
        plots.append(Plot.of(title, measure.how_to_read, figure))
    return plots


def _removed_sessions(subject_folder: Path, subject: str) -> list[tuple[str, SessionRecord]]:
    """Return the subject's sessions that were binned or moved to another subject, each with where it is now."""
    home = Home(subject_folder.absolute().parent)
    binned = [("in the bin", s.record) for s in home.binned() if s.record and s.subject == subject]
    others = (s.record for s in home.sessions() if s.record and s.subject != subject)
    return [*binned, *(("moved to another subject", r) for r in others if subject in r.former_subjects)]
