"""One session as a document."""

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
from app.review.summaries.model_summary import body_lines
from app.review.verdict.eyes_and_muscle import cautions
from app.sessions.run_result import pooled
from app.sessions.session import SessionRecord, latest_alike
from classifiers.registry import kind_named
from classifiers.results import CUE_TIME, Curves, Table, weight_curves
from classifiers.validation.metrics import confusion_matrix, decisions_of
from paradigms.results import ReportSection


def session_document(found: Analysis) -> Document:
    record = found.record
    protocol = record.runs[-1].settings if record.runs else record.settings
    scores = list(_score_plots(found))
    source = _source(record)
    front = [
        Section("Did this session work?", did_it_work(found)),
        Section("Can it be trusted?", can_it_be_trusted(found)),
    ]
    if scores:
        front.append(Section("Scores", plots=scores[:2]))
    rest = [
        Section("Noted during the runs", table=_timed_notes(found)),
        Section("Excluded trials", table=_exclusions(found)),
        Section("Time courses", plots=scores[2:]),
        Section("Responses to the flashes", plots=list(_erp_plots(found))),
        *_rhythm_sections(found, rests_before_cue=kind_named(protocol.kind).rests_before_cue),
        replace(
            rhythm_section(found.movement_rhythms, rests_before_cue=True), heading="Brain rhythms in real movement"
        ),
        *_calibration_section(found),
        *(_paradigm_section(found, section) for section in found.results.sections),
    ]
    document = Document(
        title=f"Subject {record.subject}, {record.started:%Y-%m-%d %H:%M}",
        subtitle=f"{protocol.title}; {source}; runs: {len(record.runs)}, {found.seconds / 60:.0f} min in all."
        + _about_subject(record),
        banner=SIMULATED if record.simulated else "",
        front=front,
        rest=[section for section in rest if section.text or section.table or section.plots],
    )
    return with_notes(document, record.notes)


def _rhythm_sections(found: Analysis, *, rests_before_cue: bool) -> list[Section]:
    own, sham = (rhythm_section(r, rests_before_cue=rests_before_cue) for r in (found.rhythms, found.sham_rhythms))
    if unread := found.unread_runs:
        own.text = f"Not measured in {', '.join(unread)}, which could not be read. {own.text}".strip()
    if not is_mixed(found.record.runs):
        return [own]
    return [replace(own, heading="Brain rhythms in real runs"), replace(sham, heading="Brain rhythms in sham runs")]


def _source(record: SessionRecord) -> str:
    """Never a file's name, which a session of format 1 holds."""
    if record.imported or record.replayed:
        return "imported recording" if record.imported else "replayed recording"
    return record.device.name if record.device else "trained from earlier recordings"


def session_data(found: Analysis) -> dict[str, Any]:
    """The report's main findings, for scripts."""
    record = found.record
    model = found.model or found.borrowed_model
    has_baseline = kind_named(record.settings.kind).rests_before_cue
    in_feedback = [f"Feedback: {line}" for checked in found.feedback_checks for line in cautions(*checked)]
    sham = {f"sham_{key}": value for key, value in erd_data(found.sham_rhythms).items()}
    return {
        **feedback_data(record.runs),
        "date": record.started.isoformat(),
        "timed_notes": [note._asdict() for note in found.notes],
        **found.assessment.verdict.as_json(),
        "calibration": asdict(record.calibration_score) if record.calibration_score else None,
        "cautions": [*(body_lines(model, cautions) if model else ()), *in_feedback, *found.problems],
        **erd_data(found.rhythms if has_baseline else ErdAnalysis()),
        **(sham if found.sham_rhythms.classes else {}),
    }


def with_notes(document: Document, notes: str) -> Document:
    rest = [section for section in document.rest if section.heading != "Notes"]
    return replace(document, rest=[Section("Notes", text=notes), *rest] if notes.strip() else rest)


def _timed_notes(found: Analysis) -> list[list[str]]:
    rows = [[n.file, "{}:{:02}".format(*divmod(int(n.seconds), 60)), str(n.trial or ""), n.text] for n in found.notes]
    return [["Run", "Minutes", "Trial", "Note"], *rows] if rows else []


def _about_subject(record: SessionRecord) -> str:
    """Not the group, which a reviewer may have to be blind to."""
    if (facts := record.subject_facts) is None:
        return ""
    named = (("Study", facts.study), ("Handedness", facts.handedness), ("Affected side", facts.affected_side))
    return "".join(f" {name}: {value}." for name, value in named if value)


def _exclusions(found: Analysis) -> list[list[str]]:
    rows = [
        [run.file, str(e.trial), f"{e.made:%Y-%m-%d}", e.reason] for run in found.record.runs for e in run.exclusions
    ]
    return [["Run", "Trial", "Excluded on", "Reason"], *rows] if rows else []


def _score_plots(found: Analysis) -> Iterator[Plot]:
    model, how = found.model, "Rows are what was asked for. Right answers lie on the diagonal."
    scored = latest_alike(found.record.runs)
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
    if len(found.courses) >= MIN_TRIALS:
        times_s = np.linspace(0, np.median([times[-1] for times, _ in found.courses]), 60)
        shares = 100 * np.array([np.interp(times_s, *course) for course in found.courses])
        series, guess = (
            {"mean and 95 % interval": figures.mean_band(shares)},
            (100 / len(scored[-1].settings.classes), "guessing"),
        )
        how = "How sure the computer was of the right answer. It should climb after the cue."
        yield Plot.of(
            f"Confidence in {feedback}", how, figures.curves(times_s, series, CUE_TIME, "Confidence (%)", guess)
        )
    if model and len(model.results.accuracy_course) > 1:
        training, times_s = model.training, model.decoder.layout.times_s
        accuracy = {"accuracy": 100 * np.array(model.results.accuracy_course)}
        limit = (100 * training.score.chance_limit, "chance limit")
        how = "Accuracy if the computer had to answer at that moment. It should rise above the dashed line."
        yield Plot.of(
            "Accuracy in calibration", how, figures.curves(times_s, accuracy, CUE_TIME, "Accuracy (%)", limit)
        )


def _erp_plots(found: Analysis) -> Iterator[Plot]:
    if found.erps:
        series = {
            f"{kind} ({len(rows)})": figures.mean_band(np.array(rows))
            for kind, rows in sorted(found.erps.items(), reverse=True)
        }
        figure = figures.curves(ERP_TIMES_S, series, "Time after the flash (s)", "Amplitude (µV)", (0, ""))
        how = "A flash that is attended to (target) should give a bump near 0.3 s that the others lack."
        yield Plot.of(f"Mean response at {found.erp_channel}", how, figure)


def _calibration_section(found: Analysis) -> list[Section]:
    """What the model's kind shows of its calibration, and what the decoder learned."""
    if (model := found.model) is None:
        return []
    layout = model.decoder.layout
    shown = [
        *model.results.report_figures(layout, model.training.score),
        *weight_curves(layout, model.decoder.explain()),
    ]
    tables = [
        Section(table.title, text=table.how_to_read, table=[list(table.header), *map(list, table.rows)])
        for table in shown
        if isinstance(table, Table)
    ]
    plots = [
        Plot.of(each.title, each.how_to_read, figures.result_curves(each)) for each in shown if isinstance(each, Curves)
    ]
    return [Section("Calibration in detail", plots=plots), *tables]


def _paradigm_section(found: Analysis, section: ReportSection) -> Section:
    plots = [
        Plot.of(snapshot.title, snapshot.how_to_read, figures.scene_picture(found.snapshots[snapshot]))
        for snapshot in section.snapshots
        if snapshot in found.snapshots
    ]
    return Section(section.heading, table=[[str(cell) for cell in row] for row in section.table], plots=plots)
