"""What the choice board's runs showed together."""

from collections.abc import Mapping, Sequence
from typing import Any

from paradigms.results import Measure, Results

_COUNTS = ("asked", "picked_right", "idle", "false_choices")


def choice_results(runs: Sequence[Mapping[str, Any]]) -> Results:
    """From each run's counts and choices."""
    counts = {key: sum(run[key] for run in runs) for key in _COUNTS}
    choices = [choice for run in runs for choice in run["choices"]]
    seconds = sum(run["seconds_per_choice"] * len(run["choices"]) for run in runs if run["choices"])
    seconds_each = seconds / len(choices) if choices else None
    lines, measures = [], []
    if counts["asked"]:
        lines.append(
            f"Picked as asked, before confirming: {counts['picked_right']} of {counts['asked']}. "
            f"False choices while idle: {counts['false_choices']} of {counts['idle']}."
        )
    if seconds_each:
        lines.append(f"Chosen, in {seconds_each:.1f} s each: {', '.join(choices)}.")
        measures.append(Measure("Time per choice", seconds_each, "Seconds", "Of the choices that were made."))
    data = {"choice": counts | {"choices": choices, "seconds_per_choice": seconds_each}}
    return Results(lines, data, measures=measures, seconds_per_selection=seconds_each)
