"""Runs that lead to no training: the resting baseline, practice, real movement, and a recording without cues."""

from app.errors import explain
from app.live.series import RunSeries
from app.review.scoring.resting import rest_lines
from app.ui.widgets.controls import Tone
from paradigms.paradigm import SET_APART


def outcome_of(series: RunSeries) -> tuple[str, Tone]:
    """What to say when one has ended."""
    if series.error:
        return explain(series.error), "error"
    if series.phase == "baseline":
        return next(iter(rest_lines(series.records)), "The baseline was stopped before it began."), "info"
    if not series.records:
        return "It was stopped before it began.", "info"
    trials = (
        f"{series.tally.done} trials, neither scored nor trained on"
        if series.tally.planned
        else f"{series.seconds:.0f} s"
    )
    return f"{SET_APART[series.phase]}: {trials}. Saved as {series.session.folder / series.records[-1].file}", "good"
