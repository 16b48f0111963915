"""Build the report on one session: as a document for people, and as JSON data for scripts."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from app.review.analysis import ERP_TIMES_S, Analysis
from app.review.reports import figures
from app.review.reports.document import Document, Plot, Section
from app.review.reports.rhythm_report import erd_data, rhythm_section
from app.review.reports.session_facts import can_it_be_trusted, did_it_work
from app.review.rhythms.erd import ErdAnalysis
from app.review.rhythms.power_change import MIN_TRIALS
from app.review.scoring.sham import is_mixed
from app.review.summaries.feedback_summary import SIMULATED, feedback_data
from app.review.summaries.model_summary import eye_and_muscle_lines
from app.review.verdict.eyes_and_muscle import cautions
from app.sessions.run_result import pooled
from app.sessions.session import SessionRecord, runs_of_latest_condition
from classifiers.registry import kind_named
from classifiers.results import CUE_TIME, Curves, ResultTable, weight_curves
from classifiers.validation.metrics import confusion_matrix, decisions_of
from paradigms.results import ReportSection


def session_document(analysis: Analysis) -> Document:
    """Build a session's report. Its first page has the verdict, the grounds for trust and the main scores."""
    record = analysis.record
    protocol = record.runs[-1].settings if record.runs else record.settings
    scores = list(_score_plots(analysis))
    source = _signal_source(record)
    front = [
        Section("Did this session work?", did_it_work(analysis)),
        Section("Can it be trusted?", can_it_be_trusted(analysis)),
    ]
    if scores:
        front.append(Section("Scores", plots=scores[:2]))
    rest = [
        Section("Noted during the runs", table=_notes_table(analysis)),
        Section("Excluded trials", table=_exclusions_table(analysis)),
        Section("Time courses", plots=scores[2:]),
        Section("Responses to the flashes", plots=list(_erp_plots(analysis))),
        *_rhythm_sections(analysis, rests_before_cue=kind_named(protocol.kind).rests_before_cue),
        replace(
            rhythm_section(analysis.movement_rhythms, rests_before_cue=True), heading="Brain rhythms in real movement"
        ),
        *_calibration_sections(analysis),
        *(_paradigm_section(analysis, section) for section in analysis.results.sections),
    ]
    document = Document(
        title=f"Subject {record.subject}, {record.started:%Y-%m-%d %H:%M}",
        subtitle=f"{protocol.title}; {source}; runs: {len(record.runs)}, {analysis.seconds / 60:.0f} min in all."
        + _about_subject(record),
        banner=SIMULATED if record.simulated else "",
        front=front,
        rest=[section for section in rest if section.text or section.table or section.plots],
    )
    return with_notes(document, record.notes)


def _rhythm_sections(analysis: Analysis, *, rests_before_cue: bool) -> list[Section]:
    """Return the section on ERD, or separate sections for real and sham runs if the session has both."""
    real = rhythm_section(analysis.rhythms, rests_before_cue=rests_before_cue)
    sham = rhythm_section(analysis.sham_rhythms, rests_before_cue=rests_before_cue)
    if unread := analysis.unread_runs:
        real.text = f"Not measured in {', '.join(unread)}, which could not be read. {real.text}".strip()
    if not is_mixed(analysis.record.runs):
        return [real]
    return [replace(real, heading="Brain rhythms in real runs"), replace(sham, heading="Brain rhythms in sham runs")]


def _signal_source(record: SessionRecord) -> str:
    """Return the name of the device that gave the session's signal, or words such as "imported recording".

    The text is never a file's name, although a session of format 1 stores one.
    """
    if record.imported:
        return "imported recording"
    if record.replayed:
        return "replayed recording"
    return record.device.name if record.device else "trained from earlier recordings"


def session_data(analysis: Analysis) -> dict[str, Any]:
    """Return the main results of a session's report as JSON data, for scripts."""
    record = analysis.record
    model = analysis.model or analysis.borrowed_model
    has_baseline = kind_named(record.settings.kind).rests_before_cue
    in_feedback = [f"Feedback: {line}" for checked in analysis.feedback_checks for line in cautions(*checked)]
    sham = {f"sham_{key}": value for key, value in erd_data(analysis.sham_rhythms).items()}
    return {
        **feedback_data(record.runs),
        "date": record.started.isoformat(),
        "timed_notes": [note._asdict() for note in analysis.notes],
        **analysis.assessment.verdict.as_json(),
        "calibration": asdict(record.calibration_score) if record.calibration_score else None,
        "cautions": [*(eye_and_muscle_lines(model, cautions) if model else ()), *in_feedback, *analysis.problems],
        **erd_data(analysis.rhythms if has_baseline else ErdAnalysis()),
        **(sham if analysis.sham_rhythms.classes else {}),
    }


def with_notes(document: Document, notes: str) -> Document:
    """Return the report with these notes as the first section after the front page, in place of older notes."""
    rest = [section for section in document.rest if section.heading != "Notes"]
    return replace(document, rest=[Section("Notes", text=notes), *rest] if notes.strip() else rest)


def _notes_table(analysis: Analysis) -> list[list[str]]:
    rows = []
    for note in analysis.notes:
        minutes, seconds = divmod(int(note.seconds), 60)
        rows.append([note.file, f"{minutes}:{seconds:02}", str(note.trial) if note.trial else "", note.text])
    return [["Run", "Minutes", "Trial", "Note"], *rows] if rows else []


def _about_subject(record: SessionRecord) -> str:
    """Return the subject's study, handedness and affected side, for the report's subtitle.

    The subject's group is left out, because a reviewer may have to be blind to it.
    """
    if (facts := record.subject_facts) is None:
        return ""
    named = (("Study", facts.study), ("Handedness", facts.handedness), ("Affected side", facts.affected_side))
    return "".join(f" {name}: {value}." for name, value in named if value)


def _exclusions_table(analysis: Analysis) -> list[list[str]]:
    rows = [
        [run.file, str(e.trial), f"{e.made:%Y-%m-%d}", e.reason] for run in analysis.record.runs for e in run.exclusions
    ]
    return [["Run", "Trial", "Excluded on", "Reason"], *rows] if rows else []


def _score_plots(analysis: Analysis) -> Iterator[Plot]:
    """Yield the confusion matrix, and two curves over the time after the cue, as far as the session has the data.

    The matrix is of the feedback, or else of the calibration. One curve is the decoder's mean probability of the cued
    class in feedback. The other is the accuracy in calibration.
    """
    model = analysis.model
    how = "Rows are what was asked for. Right answers lie on the diagonal."
    scored = runs_of_latest_condition(analysis.record.runs)
    feedback = "sham feedback" if scored and scored[-1].is_sham else "feedback"
    if counts := pooled(run.result.confusion for run in scored):
        yield Plot.of(f"Answers in {feedback}", how, figures.confusion(counts, scored[-1].outcomes))
    elif model and model.held_out.labels.size:
        classes = model.decoder.layout.classes
        matrix = confusion_matrix(model.held_out.labels, decisions_of(model.held_out.courses[:, -1]), len(classes))
        yield Plot.of("Answers in calibration", how, figures.confusion(matrix.tolist(), classes))
    elif model and (counts := model.results.response_confusion):
        responses = figures.confusion(counts, model.decoder.layout.classes)
        yield Plot.of("Responses in calibration", how, responses)
    if len(analysis.courses) >= MIN_TRIALS:
        times_s = np.linspace(0, np.median([times[-1] for times, _ in analysis.courses]), 60)
        shares = 100 * np.array([np.interp(times_s, *course) for course in analysis.courses])
        series = {"mean and 95 % interval": figures.mean_band(shares)}
        guess = (100 / len(scored[-1].settings.classes), "guessing")
        how = "How sure the computer was of the right answer. It should climb after the cue."
        yield Plot.of(
            f"Confidence in {feedback}", how, figures.curves(times_s, series, CUE_TIME, "Confidence (%)", guess)
        )
    if model and len(model.results.accuracy_course) > 1:
        times_s = model.decoder.layout.times_s
        accuracy = {"accuracy": 100 * np.array(model.results.accuracy_course)}
        limit = (100 * model.training.score.chance_limit, "chance limit")
        how = "Accuracy if the computer had to answer at that moment. It should rise above the dashed line."
        yield Plot.of(
            "Accuracy in calibration", how, figures.curves(times_s, accuracy, CUE_TIME, "Accuracy (%)", limit)
        )


def _erp_plots(analysis: Analysis) -> Iterator[Plot]:
    """Yield the plot of the event-related potentials (ERPs) to targets and non-targets, if there were flashes."""
    if analysis.erps:
        series = {
            f"{kind} ({len(rows)})": figures.mean_band(np.array(rows))
            for kind, rows in sorted(analysis.erps.items(), reverse=True)
        }
        figure = figures.curves(ERP_TIMES_S, series, "Time after the flash (s)", "Amplitude (µV)", (0, ""))
        how = "A flash that is attended to (target) should give a bump near 0.3 s that the others lack."
        yield Plot.of(f"Mean response at {analysis.erp_channel}", how, figure)


def _calibration_sections(analysis: Analysis) -> list[Section]:
    """Return the figures and tables on the calibration of the session's own model, and on the decoder's weights."""
    if (model := analysis.model) is None:
        return []
    layout = model.decoder.layout
    shown = [
        *model.results.report_figures(layout, model.training.score),
        *weight_curves(layout, model.decoder.explain()),
    ]
    tables = [
        Section(table.title, text=table.how_to_read, table=[list(table.header), *map(list, table.rows)])
        for table in shown
        if isinstance(table, ResultTable)
    ]
    plots = [
        Plot.of(each.title, each.how_to_read, figures.result_curves(each)) for each in shown if isinstance(each, Curves)
    ]
    return [Section("Calibration in detail", plots=plots), *tables]


def _paradigm_section(analysis: Analysis, section: ReportSection) -> Section:
    """Convert a section of the paradigm's own results, with its table and its pictures of the subject's screen."""
    plots = [
        Plot.of(snapshot.title, snapshot.how_to_read, figures.scene_picture(analysis.snapshots[snapshot]))
        for snapshot in section.snapshots
        if snapshot in analysis.snapshots
    ]
    return Section(section.heading, table=[[str(cell) for cell in row] for row in section.table], plots=plots)
