"""Word what the subject is told between runs: how far they have come, and something encouraging that is true."""

from collections.abc import Sequence

from app.sessions.session import RunRecord
from paradigms.paradigm import Tally
from paradigms.scene import Phrase
from paradigms.script import recognised_line


def progress_lines(runs: Sequence[RunRecord], done: int = 0, planned: int = 0) -> tuple[str, ...]:
    """Return the lines that the subject reads between runs: the count of runs, the last result, and encouragement.

    `runs` are all runs of the session so far. Of the present phase's `planned` runs, `done` have been recorded. After a
    run without a score, or with sham feedback, the number of today's trials is shown in place of a result.
    """
    lines: list[str] = []
    if planned > 1 and 0 < done <= planned:
        lines.append(Phrase("Run {number} of {count} is done.", number=done, count=planned))
    if not (ended := [run for run in runs if run.result.trials]):
        return tuple(lines)
    last = ended[-1]
    if (score := last.result.score) is None or last.is_sham:  # the true score would give the sham away
        lines.append(Phrase("Tasks done today: {count}.", count=sum(run.result.trials for run in ended)))
        return (*lines, "Each gives the computer more to learn from.") if last.phase == "calibration" else tuple(lines)
    # The subject saw the assisted answers, and is told of those. Praise is for what they did without.
    confusion = last.result.assisted_confusion or last.result.confusion or []
    tally = Tally(0, hits=sum(row[place] for place, row in enumerate(confusion)), scored=sum(map(sum, confusion)))
    others = [run.result.score for run in ended[:-1] if run.outcomes == last.outcomes]
    earlier = [other.accuracy for other in others if other]
    word = "Runs differ for everyone. Thank you for keeping at it."
    if score.above_chance:
        is_best = bool(earlier) and score.accuracy > max(earlier)
        word = "That is your best run today." if is_best else "That is more than guessing would give."
    return (*lines, recognised_line(tally), word)
