"""Work out a stored session's verdict, and the reviews and exports that show it.

This is slow, because the decoder is run again on the feedback to check for eye and muscle activity.
"""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from app.errors import USER_ERRORS, AppError, CancelledError, explain
from app.review.analysis import Analysis, analyse
from app.review.cache import Cache
from app.review.progress.progress_report import progress_document
from app.review.reports.document import Document
from app.review.verdict.evidence import Assessment, FeedbackChecks, LoadModel, session_evidence
from app.review.verdict.grading import Checked, Evidence, judge
from app.review.verdict.wording import Verdict
from app.sessions.home import ListedSession
from app.sessions.models import Model, load_model
from app.sessions.session import RunRecord, SessionRecord, read_session, runs_of_latest_condition
from app.training.feedback_checks import check_feedback
from app.training.file_decoding import recording_warnings
from classifiers.decoder import Progress, span, unwatched
from devices.readers import read_recording

_CHECKS_FILE = ".checks.json"
_CHECKS = TypeAdapter(list[Checked])


def session_verdict(folder: Path, progress: Progress = unwatched) -> Verdict:
    """Return the verdict on a stored session. Every page, command, report and table shows this verdict.

    The call may take seconds, and may run on any thread, also while the session is open. Whatever cannot be read gives
    the grade `not_checked`. The call raises only what `progress` raises.
    """
    try:
        record = read_session(folder)
    except USER_ERRORS as error:
        return judge(Evidence(None, unchecked=_explained(error, folder)))
    return judge(session_evidence(record, _loader(folder), lambda runs: _checks(folder, record, runs, progress)))


def assess(folder: Path, record: SessionRecord, progress: Progress = unwatched) -> Assessment:
    """Return the evidence for a session's verdict, with the eye and muscle checks of its latest feedback.

    Those checks are run even if the verdict does not need them.
    """
    latest = runs_of_latest_condition(record.runs)
    of_latest = _checks(folder, record, latest, progress)

    def check(runs: Sequence[RunRecord]) -> FeedbackChecks:
        return of_latest if runs == latest else _checks(folder, record, runs, unwatched)

    return Assessment(session_evidence(record, _loader(folder), check), of_latest)


def _loader(folder: Path) -> LoadModel:
    """Return a function that loads a session's model by its file name, and loads each model only once."""

    @cache
    def load(file: str) -> Model:
        try:
            return load_model(folder / file)
        except USER_ERRORS as error:
            raise AppError(_explained(error, folder)) from error

    return load


def _explained(error: Exception, folder: Path) -> str:
    """Return an error's message for the user, with the session's files named without their folder."""
    return explain(error).replace(f"{folder}{os.sep}", "")


def _checks(folder: Path, record: SessionRecord, runs: Sequence[RunRecord], progress: Progress) -> FeedbackChecks:
    """Check feedback runs for eye and muscle activity. The runs must have the same classes, and be all sham or real.

    The result is cached in the session's folder, unless a check had too few trials. If checking fails, the reason is
    returned as the result's `problem`.
    """
    if not runs:
        return FeedbackChecks()
    files = [file for run in runs for file in (run.file, run.model) if file]
    kept = Cache(folder / _CHECKS_FILE, _CHECKS, record, runs, files)
    if found := kept.read():
        return FeedbackChecks(found)
    try:
        found = [Checked(*checked) for checked in check_feedback(folder, runs, progress)]
    except CancelledError:
        raise
    except Exception as error:  # whatever stopped the check, such as a lack of memory, the session still has a verdict
        return FeedbackChecks(problem=_explained(error, folder))
    if found and not any(controls.too_few_trials for _, controls in found):
        kept.write(found)
    return FeedbackChecks(found)


def signal_doubts(folder: Path, runs: Sequence[RunRecord], model: Model) -> list[str]:
    """Return warnings if channels that the model reads were poor in the last scored run, or could not be checked."""
    scored = runs_of_latest_condition(runs)
    try:
        return recording_warnings(model, read_recording(folder / scored[-1].file), ()) if scored else []
    except USER_ERRORS as error:
        return [f"The signal of the feedback was not checked. {explain(error)}"]


def review_session(folder: Path, progress: Progress = unwatched) -> Analysis:
    """Analyse a stored session, and return the analysis together with the session's verdict."""
    found = analyse(folder, span(progress, 0, 0.7))
    found.assessment = assess(folder, found.record, span(progress, 0.7, 1))
    return found


def review_progress(sessions: Sequence[ListedSession], progress: Progress = unwatched) -> Document:
    """Return the report on one subject's progress over these sessions, with each session's verdict."""
    return progress_document(sessions, assess, progress)


def export_sessions(
    sessions: Sequence[ListedSession], form: str, out: Path, progress: Progress = unwatched
) -> tuple[list[Path], list[str]]:
    """Export several sessions in the format `form` to the folder `out`. Return the files written, and warnings.

    `form` is bids, edf, fif or csv. A csv export also has a table of the sessions, with each session's verdict.
    """
    from app.review.export.study_export import export_all  # MNE is slow to load

    return export_all(sessions, form, out, assess, progress)
