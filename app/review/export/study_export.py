"""Export many sessions at once. As CSV, also write a table with a row for each session."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.errors import USER_ERRORS, AppError, explain
from app.review.export.session_export import check_format, export, write_table
from app.review.progress.progress_points import Assess, point_of
from app.review.scoring.paradigm_results import paradigm_results
from app.review.scoring.sham import latest_real_or_sham
from app.review.verdict.evidence import Assessment
from app.sessions.clinical_scores import read_scores
from app.sessions.home import ListedSession
from app.sessions.plans import read_plan
from app.sessions.session import SessionRecord, runs_of_latest_condition
from classifiers.decoder import Progress, part, unwatched
from classifiers.validation.metrics import Score

_INTERVAL_SUFFIXES = ("", "_low", "_high")


def export_all(
    sessions: Sequence[ListedSession], form: str, out: Path, assess: Assess, progress: Progress = unwatched
) -> tuple[list[Path], list[str]]:
    """Export several sessions to the folder `out`. Return the files written, and warnings.

    A session that fails gives a warning, and the other sessions are still exported. If nothing is written, `AppError`
    is raised. `form` is "bids", "edf", "fif" or "csv". With "csv", `sessions.csv` is written too, with each session's
    verdict from `assess`, and so is `clinical_scores.csv` if there are such scores.
    """
    check_format(form)
    written: list[Path] = []
    problems = [listed.problem for listed in sessions if listed.problem]
    rows = []
    readable = sorted(((s.folder, s.record) for s in sessions if s.record), key=lambda s: (s[1].subject, s[1].started))
    for done, (folder, record) in enumerate(readable):
        row = _record_columns(folder, record)
        rows.append(row)
        assessment = assess(folder, record) if form == "csv" else None
        if assessment:
            row |= assessment.verdict.as_json()
        try:
            if record.runs:
                files, warnings = export(folder, form, out, part(progress, done, len(readable)))
                written += files
                problems += warnings
            if assessment:
                row |= _analysis_columns(folder, record, assessment)
        except USER_ERRORS as error:
            problems.append(f"{record.subject}, {folder.name}: {explain(error)}")
    if form == "csv" and rows:
        out.mkdir(parents=True, exist_ok=True)
        columns = list(dict.fromkeys(key for row in rows for key in row))
        columns.sort(key=lambda column: column in ("verdict", "grade"))  # last, so that no older column moves
        written.append(write_table(out / "sessions.csv", [columns, *(map(row.get, columns) for row in rows)]))
        subject_folders = {record.subject: folder.parent for folder, record in readable}
        written += _write_clinical_scores(subject_folders, out, problems)
    if not written:
        raise AppError(problems[0] if problems else "There is no session to export.")
    return written, list(dict.fromkeys(problems))


def _score_columns(name: str, score: Score | None) -> dict[str, Any]:
    """Return a score as columns of `sessions.csv` whose names begin with `name`. No score gives empty cells."""
    keys = ("accuracy", "n_trials", "chance_limit", "undecided")
    return {f"{name}_{key}": getattr(score, key) if score else None for key in keys}


def _record_columns(folder: Path, record: SessionRecord) -> dict[str, Any]:
    """Return the columns of `sessions.csv` that come straight from the session's `session.json`."""
    return {
        "subject": record.subject,
        "session": folder.name,
        "date": record.started.isoformat(timespec="seconds") if record.date_known else None,
        "paradigm": record.paradigm,
        "protocol": record.protocol.get("name"),
        **{name: getattr(record, name) for name in ("simulated", "imported", "replayed")},
        "sham": any(run.is_sham for run in runs_of_latest_condition(record.runs)),  # of the runs that the score is from
        "sham_runs": sum(run.is_sham for run in record.runs),
        "runs": len(record.runs),
        **_score_columns("calibration", record.calibration_score),
        **_score_columns("feedback", record.feedback_score),
        "assisted_accuracy": record.assisted_score.accuracy if record.assisted_score else None,
        "excluded_trials": sum(len(run.exclusions) for run in record.runs),
        "lost_samples": sum(run.result.lost_samples for run in latest_real_or_sham(record.runs)),
        "corrections": len(record.corrections),
        "departs_from_study": bool(record.overrides),
    }


def _analysis_columns(folder: Path, record: SessionRecord, assessment: Assessment) -> dict[str, Any]:
    """Return the other columns of `sessions.csv`: the subject's facts, the ITR, the ERD and the paradigm's measures.

    The information transfer rate (ITR) is the column `bits_per_minute`.
    """
    found: dict[str, Any] = read_plan(folder.parent).facts.model_dump(exclude={"language"})
    found["classes"] = " ".join(record.settings.classes)
    if record.runs and (score := record.feedback_score or record.calibration_score):
        point = point_of(folder, record, score, assessment)
        found |= {"decoder": point.decoder, "may_rest_on_eyes_or_muscle": assessment.may_rest_on_eyes_or_muscle}
        found["bits_per_minute"] = point.itr_bits_per_minute[0]
        for hand, intervals in point.hands.items():
            for key, interval in intervals.items():
                for suffix, value in zip(_INTERVAL_SUFFIXES, interval, strict=True):
                    found[f"{hand}_hand_{key.replace(' ', '_')}{suffix}"] = value
    measures = paradigm_results(latest_real_or_sham(record.runs))[0].measures
    return found | {measure.title.lower().replace(" ", "_"): measure.value for measure in measures}


def _write_clinical_scores(subject_folders: dict[str, Path], out: Path, problems: list[str]) -> list[Path]:
    """Write all subjects' clinical scores to `clinical_scores.csv`. Return its path, or no path without scores."""
    rows = []
    for subject, folder in subject_folders.items():
        try:
            rows += [[subject, score.day, score.name, score.value] for score in read_scores(folder)]
        except USER_ERRORS as error:
            problems.append(explain(error))
    return [write_table(out / "clinical_scores.csv", [["subject", "date", "name", "value"], *rows])] if rows else []
