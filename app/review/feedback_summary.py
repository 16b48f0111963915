"""What some runs showed together, as data for scripts and as sentences for people."""

from collections.abc import Sequence
from dataclasses import asdict
from statistics import median
from typing import Any

import numpy as np

from app.review.paradigm_output import paradigm_results
from app.review.verdict import Verdict, judge
from app.sessions.run_result import RunResult, pooled, pooled_score
from app.sessions.session import RunRecord
from classifiers.paced.scoring import Shares

SIMULATED = "Simulated data. These scores say nothing about real people."


def pooled_shares(results: Sequence[RunResult]) -> Shares | None:
    """The shares of all the runs' responses, where their decoder gave many in a trial."""
    shares = [result.shares for result in results if result.shares]
    if (confusion := pooled(each.confusion for each in shares)) is None:
        return None
    delays_s = [each.switch_delay_s for each in shares if each.switch_delay_s is not None]
    return Shares.from_counts(np.array(confusion), median(delays_s) if delays_s else None)


def feedback_data(runs: Sequence[RunRecord]) -> dict[str, Any]:
    """What the runs have beside their score, under the keys of `rolandic run`."""
    results, data = [run.result for run in runs], dict(paradigm_results(runs)[0].data)
    if assisted := pooled_score(result.assisted_confusion for result in results):
        data["assisted"] = asdict(assisted)
    if shares := pooled_shares(results):
        data["responses"] = asdict(shares)
    return data


def feedback_lines(runs: Sequence[RunRecord]) -> list[str]:
    """The runs' scores, then their paradigm's own results."""
    results, lines = [run.result for run in runs], []
    assisted = pooled_score(result.assisted_confusion for result in results)
    if score := pooled_score(result.confusion for result in results):
        lines.append(f"{'Without assistance' if assisted else 'Recognised'}: {score}.")
        if judge(score) is Verdict.CHANCE:
            lines[-1] += " That is no better than chance."
    if assisted:
        settings = list(dict.fromkeys(setting for result in results for setting in result.assistance))
        given = ", ".join(settings) if len(settings) <= 3 else f"{settings[0]}, …, {settings[-1]}"
        lines.append(f"With assistance ({given}): {assisted}.")
    if shares := pooled_shares(results):
        lines.append(f"Responses, twice a second: {shares}.")
    return [*lines, *paradigm_results(runs)[0].lines]
