"""Keep a session's runs with real feedback apart from its runs with sham feedback."""

from collections.abc import Sequence

from app.sessions.session import RunRecord, runs_of_latest_condition


def is_mixed(runs: Sequence[RunRecord]) -> bool:
    """Return whether there is both real and sham feedback among these runs."""
    return len({run.is_sham for run in runs if run.phase == "feedback"}) > 1


def real_and_sham(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """Split runs into a real group and a sham group, in that order, so that the two are never pooled.

    Unless there is both real and sham feedback, all the runs form one group.
    """
    if not is_mixed(runs):
        return [list(runs)]
    return [[run for run in runs if not run.is_sham], [run for run in runs if run.is_sham]]


def latest_real_or_sham(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the real runs or the sham runs, whichever hold the latest scored feedback.

    If no feedback is scored, the latest feedback run decides. Unless there is both real and sham feedback, all the runs
    are returned.
    """
    if not is_mixed(runs):
        return list(runs)
    latest = runs_of_latest_condition(runs) or [run for run in runs if run.phase == "feedback"]
    return [run for run in runs if run.is_sham == latest[-1].is_sham]
