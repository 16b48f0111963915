"""Review a session with the checks that need a decoder to be run again."""

from pathlib import Path

from app.review.analysis import Analysis, analyse
from app.review.verdict import Checked
from app.training.feedback_checks import check_feedback
from classifiers.decoder import Progress, span, unwatched


def review_session(folder: Path, progress: Progress = unwatched) -> Analysis:
    """A session's analysis, with its scored feedback checked for eyes and muscle."""
    found = analyse(folder, span(progress, 0, 0.7))
    found.feedback_checks = [Checked(*checked) for checked in check_feedback(folder, found.record.runs)]
    return found
