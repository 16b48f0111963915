"""What some runs showed together, as data for scripts and as sentences for people."""

from collections.abc import Sequence
from dataclasses import asdict
from statistics import median
from typing import Any

import numpy as np

from app.sessions.run_result import RunResult, pooled, pooled_score
from classifiers.paced.scoring import Shares
from paradigms.robot.results import totals

SIMULATED = "Simulated data. These scores say nothing about real people."


def pooled_shares(results: Sequence[RunResult]) -> Shares | None:
    shares = [result.shares for result in results if result.shares]
    if (confusion := pooled(each.confusion for each in shares)) is None:
        return None
    delays_s = [each.switch_delay_s for each in shares if each.switch_delay_s is not None]
    return Shares.from_counts(np.array(confusion), median(delays_s) if delays_s else None)


def _choices(results: Sequence[RunResult]) -> dict[str, Any] | None:
    runs = [result.details["choice"] for result in results if "choice" in result.details]
    if not runs:
        return None
    choices = [choice for run in runs for choice in run["choices"]]
    seconds = sum(run["seconds_per_choice"] * len(run["choices"]) for run in runs if run["choices"])
    counts = {key: sum(run[key] for run in runs) for key in ("asked", "picked_right", "idle", "false_choices")}
    return counts | {"choices": choices, "seconds_per_choice": seconds / len(choices) if choices else None}


def extras(results: Sequence[RunResult]) -> dict[str, Any]:
    """What the runs have beside their score, under the keys of `rolandic run`."""
    assisted, shares = pooled_score(result.assisted_confusion for result in results), pooled_shares(results)
    drives = [drive for result in results for drive in result.details.get("drives", ())]
    found = {
        "assisted": assisted and asdict(assisted),
        "responses": shares and asdict(shares),
        "choice": _choices(results),
        "robot": totals(drives) if drives else None,
    }
    return {key: value for key, value in found.items() if value}


def feedback_lines(results: Sequence[RunResult]) -> list[str]:
    lines, found = [], extras(results)
    if score := pooled_score(result.confusion for result in results):
        name = "Without assistance" if "assisted" in found else "Recognised"
        lines.append(f"{name}: {score}." + " That is no better than chance." * (not score.above_chance))
    if assisted := pooled_score(result.assisted_confusion for result in results):
        settings = list(dict.fromkeys(setting for result in results for setting in result.assistance))
        given = ", ".join(settings) if len(settings) <= 3 else f"{settings[0]}, …, {settings[-1]}"
        lines.append(f"With assistance ({given}): {assisted}.")
    if shares := pooled_shares(results):
        lines.append(f"Responses, twice a second: {shares}.")
    if choice := found.get("choice"):
        if choice["asked"]:
            lines.append(
                f"Picked as asked, before confirming: {choice['picked_right']} of {choice['asked']}. "
                f"False choices while idle: {choice['false_choices']} of {choice['idle']}."
            )
        if choice["choices"]:
            lines.append(f"Chosen, in {choice['seconds_per_choice']:.1f} s each: {', '.join(choice['choices'])}.")
    if robot := found.get("robot"):
        ratio = f" Ratio: {robot['ratio']:.2f}." if robot["ratio"] else ""
        lines.append(
            f"Robot: {robot['rooms_reached']} of {robot['rooms_requested']} rooms reached by thought, in "
            f"{robot['seconds']:.0f} s; by keys it took {robot['manual_seconds']:.0f} s.{ratio} "
            f"Collisions: {robot['collisions']}."
        )
    return lines
