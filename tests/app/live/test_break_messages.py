"""What the subject is told between runs is true."""

from app.live.break_messages import progress_lines
from app.sessions.run_result import RunResult
from app.sessions.session import RunRecord
from tests.support.simulation import demo


def run(hits):
    confusion = [[hits, 20 - hits, 0], [20 - hits, hits, 0]]
    result = RunResult(trials=40, confusion=confusion)
    return RunRecord.model_construct(file="run-01.xdf", phase="feedback", protocol=demo().model_dump(), result=result)


def test_only_a_score_above_chance_is_praised():
    assert progress_lines([run(9), run(11)], 2, 3) == (
        "Run 2 of 3 is done.",
        "22 of 40 recognised.",
        "Runs differ for everyone. Thank you for keeping at it.",
    )
    assert progress_lines([run(19), run(17)])[-1] == "That is more than guessing would give."
    assert progress_lines([run(17), run(19)])[-1] == "That is your best run today."
