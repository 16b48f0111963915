"""Keep a session's real runs and its sham runs apart."""

from collections.abc import Sequence

from app.sessions.session import RunRecord, latest_alike


def is_mixed(runs: Sequence[RunRecord]) -> bool:
    """Whether there is both real and sham feedback among these runs."""
    return len({run.is_sham for run in runs if run.phase == "feedback"}) > 1


def real_and_sham(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """Group the runs so that real and sham feedback are never pooled. If there are both, the real group comes first."""
    if not is_mixed(runs):
        return [list(runs)]
    return [[run for run in runs if not run.is_sham], [run for run in runs if run.is_sham]]


def with_the_latest(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """The part of `real_and_sham` that holds the latest scored feedback, or else the latest feedback."""
    if not is_mixed(runs):
        return list(runs)
    latest = latest_alike(runs) or [run for run in runs if run.phase == "feedback"]
    return [run for run in runs if run.is_sham == latest[-1].is_sham]
