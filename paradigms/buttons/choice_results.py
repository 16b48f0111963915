"""What the choice board's runs showed together."""

from collections.abc import Mapping, Sequence
from typing import Any

from paradigms.buttons.board import N_BUTTONS
from paradigms.results import Measure, Results, TrialStep

_COUNTS = ("asked", "picked_right", "idle", "false_choices", "confirmations", "confirmed_right")


def choice_results(runs: Sequence[Mapping[str, Any]]) -> Results:
    """From each run's counts and choices."""
    counts = {key: sum(run.get(key, 0) for run in runs) for key in _COUNTS}
    choices = [choice for run in runs for choice in run["choices"]]
    seconds = sum(run["seconds_per_choice"] * len(run["choices"]) for run in runs if run["choices"])
    seconds_each = seconds / len(choices) if choices else None
    lines, measures = [], []
    if counts["asked"]:
        lines.append(
            f"Picked as asked, before confirming: {counts['picked_right']} of {counts['asked']}. "
            f"False choices while idle: {counts['false_choices']} of {counts['idle']}."
        )
    if counts["confirmations"]:
        lines.append(f"Confirmed or refused as it should be: {counts['confirmed_right']} of {counts['confirmations']}.")
    if seconds_each:
        lines.append(f"Chosen, in {seconds_each:.1f} s each: {', '.join(choices)}.")
        measures.append(Measure("Time per choice", seconds_each, "Seconds", "Of the choices that were made."))
    data = {"choice": counts | {"choices": choices, "seconds_per_choice": seconds_each}}
    steps = [
        TrialStep("picking", counts["picked_right"], counts["asked"], 1 / N_BUTTONS),
        TrialStep("confirming", counts["confirmed_right"], counts["confirmations"], 1 / 2),
    ]
    return Results(lines, data, measures=measures, steps=steps, seconds_per_selection=seconds_each)
