"""Review sessions with the checks that need a decoder to be run again."""

from collections.abc import Sequence
from pathlib import Path

from app.review.analysis import Analysis, analyse
from app.review.document import Document
from app.review.progress import progress_document
from app.review.verdict import Checked
from app.sessions.home import Listed
from app.sessions.models import Model
from app.sessions.session import RunRecord, latest_alike
from app.training.feedback_checks import check_feedback
from app.training.file_decoding import doubts
from classifiers.decoder import Progress, span, unwatched
from devices.readers import read_recording


def feedback_checks(folder: Path, runs: Sequence[RunRecord]) -> list[Checked]:
    return [Checked(*checked) for checked in check_feedback(folder, runs)]


def signal_doubts(folder: Path, runs: Sequence[RunRecord], model: Model) -> list[str]:
    """A sentence if channels that the model reads were poor in the last of the scored runs."""
    scored = latest_alike(runs)
    return doubts(model, read_recording(folder / scored[-1].file), ()) if scored else []


def review_session(folder: Path, progress: Progress = unwatched) -> Analysis:
    """A session's analysis, with its scored feedback checked for eyes and muscle."""
    found = analyse(folder, span(progress, 0, 0.7))
    found.feedback_checks = feedback_checks(folder, found.record.runs)
    return found


def review_progress(sessions: Sequence[Listed], progress: Progress = unwatched) -> Document:
    """One subject's progress, with each session's feedback checked likewise."""
    return progress_document(sessions, feedback_checks, progress)


def export_sessions(
    sessions: Sequence[Listed], form: str, out: Path, progress: Progress = unwatched
) -> tuple[list[Path], list[str]]:
    """A subject's or a home's, with the table's feedback checked likewise."""
    from app.review.study_export import export_all  # MNE is slow to load

    return export_all(sessions, form, out, feedback_checks, progress)
