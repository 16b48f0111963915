"""What some runs showed together, as data for scripts and as sentences for people."""

from collections.abc import Sequence
from dataclasses import asdict
from statistics import median
from typing import Any

import numpy as np

from app.review.scoring.paradigm_results import paradigm_results
from app.review.scoring.resting import latest_rest
from app.review.scoring.sham import real_and_sham, with_the_latest
from app.review.verdict.grading import grade_of
from app.review.verdict.wording import Grade, in_counts
from app.sessions.run_result import pooled, pooled_score
from app.sessions.session import RunRecord, alike_groups, feedback_score, latest_alike
from classifiers.paced.scoring import Shares
from classifiers.validation.metrics import TELLING_TRIALS, Score
from paradigms.paradigm import CONFIDENCE

SIMULATED = "Simulated data. These scores say nothing about real people."


def pooled_shares(runs: Sequence[RunRecord]) -> Shares | None:
    """The shares of alike runs' responses, where their decoder gave many in a trial."""
    shares = [run.result.shares for run in runs if run.result.shares]
    if (confusion := pooled(each.confusion for each in shares)) is None:
        return None
    delays_s = [each.switch_delay_s for each in shares if each.switch_delay_s is not None]
    return Shares.from_counts(np.array(confusion), median(delays_s) if delays_s else None).given(feedback_score(runs))


def _by_level(runs: Sequence[RunRecord]) -> dict[str, dict[str, int]]:
    found = {}
    for level in sorted({level for run in runs for level in run.result.by_level}):
        right, count = np.sum([run.result.by_level.get(level, (0, 0)) for run in runs], axis=0).tolist()
        found[CONFIDENCE[level]] = {"right": right, "n_trials": count}
    return found


def _faults(runs: Sequence[RunRecord]) -> dict[str, int]:
    results = [run.result for run in runs if run.phase == "feedback"]
    return {
        "seen_trials": sum(result.seen_trials for result in results),
        "void_trials": sum(result.void_trials for result in results),
        "late_frames": sum(result.late_frames for result in results),
        "lost_samples": sum(result.lost_samples for result in results),
    }


def feedback_data(runs: Sequence[RunRecord]) -> dict[str, Any]:
    """The latest alike runs' score and all beside it, under the keys of `rolandic run`."""
    own = with_the_latest(runs)
    alike, faults, data = latest_alike(own), _faults(own), dict(paradigm_results(own)[0].data)
    score = feedback_score(alike) or (Score(0.0, 0, 1.0, 0.0) if faults["seen_trials"] else None)
    data["feedback"] = asdict(score) | faults if score else None
    if assisted := pooled_score(run.result.assisted_confusion for run in alike):
        data["assisted"] = asdict(assisted) | {"by_confidence": _by_level(alike)}
    if shares := pooled_shares(alike):
        data["responses"] = asdict(shares)
    if any(run.is_sham for run in runs):
        data["sham"] = [run.file for run in runs if run.is_sham]
    if rest := latest_rest(runs):
        data["baseline"] = asdict(rest)
    return data


def feedback_lines(runs: Sequence[RunRecord]) -> list[str]:
    """The runs' scores, what went wrong in them, and their paradigm's own results. Real and sham runs stand apart."""
    parts, lines = real_and_sham(runs), []
    for part, heading in zip(parts, ("Real feedback:", "Sham feedback:"), strict=False):
        own = _lines_of(part)
        lines += [heading, *own] if own and len(parts) > 1 else own
    return lines


def too_few_line(score: Score) -> str:
    """A score that shows nothing, in counts, and why."""
    if score.chance_limit >= 1 and score.independent_trials >= TELLING_TRIALS:
        return f"{in_counts(score)}. All or nearly all were of one class, so no score could beat chance."
    return f"{in_counts(score)}. That is too few trials to judge."


def _lines_of(runs: Sequence[RunRecord]) -> list[str]:
    groups, faults, lines = alike_groups(runs), _faults(runs), []
    for group in groups:
        if len(groups) > 1:
            lines.append(f"With {', '.join(group[0].outcomes)}:")
        lines += _score_lines(group)
    if sham := [run.file for run in runs if run.is_sham]:
        lines.append(f"Sham feedback in {', '.join(sham)}: another run's output was shown. The score is the true one.")
    if faults["seen_trials"]:
        lines.append(f"Not scored, because the model was trained on them: {faults['seen_trials']} trials.")
    troubles = [f"{key.replace('_', ' ')}: {count}" for key, count in faults.items() if count and key != "seen_trials"]
    if troubles and lines:
        lines.append(f"{'; '.join(troubles).capitalize()}.")
    return [*lines, *paradigm_results(runs)[0].lines]


def _score_lines(runs: Sequence[RunRecord]) -> list[str]:
    lines, assisted = [], pooled_score(run.result.assisted_confusion for run in runs)
    if score := feedback_score(runs):
        name, grade = "Without assistance" if assisted else "Recognised", grade_of(score)
        if grade is Grade.TOO_FEW_TRIALS:
            lines.append(f"{name}: {too_few_line(score)}")
        elif grade is Grade.CHANCE:
            lines.append(f"{name}: {score}. That is no better than chance.")
        else:
            lines.append(f"{name}: {score}.")
    if assisted:
        settings = list(dict.fromkeys(setting for run in runs for setting in run.result.assistance))
        given = ", ".join(settings) if len(settings) <= 3 else f"{settings[0]}, …, {settings[-1]}"
        lines.append(f"With assistance ({given}): {assisted}.")
    if levels := [f"“{name}” {own['right']} of {own['n_trials']}" for name, own in _by_level(runs).items()]:
        lines.append(f"Right, by the confidence that was shown: {', '.join(levels)}.")
    if shares := pooled_shares(runs):
        lines.append(f"Responses, twice a second: {shares}.")
    return lines
