"""The pooled results of feedback runs, as JSON data for scripts and as sentences for people."""

from collections.abc import Sequence
from dataclasses import asdict
from statistics import median
from typing import Any

import numpy as np

from app.review.scoring.paradigm_results import paradigm_results
from app.review.scoring.resting import latest_rest
from app.review.scoring.sham import is_mixed, latest_real_or_sham, real_and_sham
from app.review.verdict.grading import grade_of
from app.review.verdict.wording import Grade, in_counts
from app.sessions.models import NO_SCORE
from app.sessions.run_result import pooled, pooled_score
from app.sessions.session import RunRecord, feedback_score, runs_by_condition, runs_of_latest_condition
from classifiers.paced.scoring import Shares
from classifiers.validation.metrics import MIN_FEEDBACK_TRIALS, Score
from paradigms.paradigm import CONFIDENCE

SIMULATED = "Simulated data. These scores say nothing about real people."


def pooled_shares(runs: Sequence[RunRecord]) -> Shares | None:
    """Return the shares of correct, wrong and unknown responses from 0 to 1, pooled over self-paced runs.

    A self-paced decoder responds many times in a trial. For runs of any other decoder, the result is None. The result's
    information transfer rate is 0 unless the runs' score beats chance.
    """
    shares = [run.result.shares for run in runs if run.result.shares]
    if (confusion := pooled(each.confusion for each in shares)) is None:
        return None
    delays_s = [each.switch_delay_s for each in shares if each.switch_delay_s is not None]
    delay_s = median(delays_s) if delays_s else None
    return Shares.from_counts(np.array(confusion), delay_s).with_rate_if_above_chance(feedback_score(runs))


def _hits_by_confidence(runs: Sequence[RunRecord]) -> dict[str, dict[str, int]]:
    """Count the correct trials and all trials at each confidence level that assistance showed."""
    hits = {}
    for level in sorted({level for run in runs for level in run.result.by_level}):
        right, count = np.sum([run.result.by_level.get(level, (0, 0)) for run in runs], axis=0).tolist()
        hits[CONFIDENCE[level]] = {"right": right, "n_trials": count}
    return hits


def _fault_counts(runs: Sequence[RunRecord]) -> dict[str, int]:
    """Count what went wrong in the feedback runs: trials seen in training, void trials, late frames, lost samples."""
    results = [run.result for run in runs if run.phase == "feedback"]
    return {
        "seen_trials": sum(result.seen_trials for result in results),
        "void_trials": sum(result.void_trials for result in results),
        "late_frames": sum(result.late_frames for result in results),
        "lost_samples": sum(result.lost_samples for result in results),
    }


def feedback_data(runs: Sequence[RunRecord]) -> dict[str, Any]:
    """Return the score and other results of the latest feedback, under the JSON keys of `rolandic run`.

    The score pools the last scored run with all runs that have the same outcomes, and are likewise real or sham.
    """
    reported = latest_real_or_sham(runs)
    alike = runs_of_latest_condition(reported)
    faults = _fault_counts(reported)
    data = dict(paradigm_results(reported)[0].data)
    score = feedback_score(alike)
    if score is None and faults["seen_trials"]:
        score = NO_SCORE
    data["feedback"] = asdict(score) | faults if score else None
    if assisted := pooled_score(run.result.assisted_confusion for run in alike):
        data["assisted"] = asdict(assisted) | {"by_confidence": _hits_by_confidence(alike)}
    if shares := pooled_shares(alike):
        data["responses"] = asdict(shares)
    if any(run.is_sham for run in runs):
        data["sham"] = [run.file for run in runs if run.is_sham]
    if rest := latest_rest(runs):
        data["baseline"] = asdict(rest)
    return data


def feedback_lines(runs: Sequence[RunRecord]) -> list[str]:
    """Return sentences on the runs' scores, on what went wrong, and on the paradigm's own results.

    If there is both real and sham feedback, each gets its own heading and sentences.
    """
    if not is_mixed(runs):
        return _result_lines(runs)
    lines = []
    for part, heading in zip(real_and_sham(runs), ("Real feedback:", "Sham feedback:"), strict=True):
        if part_lines := _result_lines(part):
            lines += [heading, *part_lines]
    return lines


def too_few_line(score: Score) -> str:
    """Return a sentence that gives a score in counts, and says why the score cannot be judged."""
    if score.chance_limit >= 1 and score.independent_trials >= MIN_FEEDBACK_TRIALS:
        return f"{in_counts(score)}. All or nearly all were of one class, so no score could beat chance."
    return f"{in_counts(score)}. That is too few trials to judge."


def _result_lines(runs: Sequence[RunRecord]) -> list[str]:
    """Return sentences on the scores, faults and paradigm results of runs that are all real or all sham."""
    groups = runs_by_condition(runs)
    faults = _fault_counts(runs)
    lines = []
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
    """Return sentences on the pooled score of comparable runs, without and with assistance."""
    lines = []
    assisted = pooled_score(run.result.assisted_confusion for run in runs)
    if score := feedback_score(runs):
        name = "Without assistance" if assisted else "Recognised"
        grade = grade_of(score)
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
    if levels := [
        f"“{name}” {hits['right']} of {hits['n_trials']}" for name, hits in _hits_by_confidence(runs).items()
    ]:
        lines.append(f"Right, by the confidence that was shown: {', '.join(levels)}.")
    if shares := pooled_shares(runs):
        lines.append(f"Responses, twice a second: {shares}.")
    return lines
