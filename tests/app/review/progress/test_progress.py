"""Is this person improving?"""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

from app.review.progress.progress_report import progress_document
from app.review.progress.trend import trend
from app.sessions.home import ListedSession
from app.sessions.session import Exclusion, Session
from app.station.review.reviews import review_progress
from classifiers.validation.metrics import Score
from tests.app.review.made_up import CLEAN, GAZE, Day
from tests.benchmarks.accuracy.nulls import false_trends
from tests.support.devices.recordings import saved, white_noise


def scores(*accuracies):
    return [Score(accuracy, 400, 0.55, 0.0) for accuracy in accuracies]


def test_the_trend_is_that_of_a_straight_line_through_the_days():
    accuracies = (0.6, 0.72, 0.66, 0.8, 0.78, 0.9)
    theirs = stats.linregress(range(6), accuracies)
    assert trend(scores(*accuracies), range(6), "aaaaaa") == pytest.approx((theirs.slope, theirs.pvalue))
    assert trend(scores(0.5, 1.0), range(2), "aa") is None


@pytest.mark.parametrize(("n_sessions", "day_sd"), [(3, 0.08), (10, 0.0), (10, 0.08), (20, 0.15)])
def test_a_stable_person_seldom_shows_a_trend(n_sessions, day_sd):
    assert false_trends(n_sessions, day_sd, n_people=1000) <= 0.05 + 2 * 0.007


def test_a_step_at_a_change_of_decoder_is_no_trend():
    stepped = scores(0.6, 0.61, 0.6, 0.61, 0.9, 0.89, 0.9, 0.89)
    assert trend(stepped, range(8), "aaaaaaaa").p < 0.05 < trend(stepped, range(8), "aaaabbbb").p


def imported(rolandic, tmp_path, day, *options):
    """A person whose C3 and C4 say more with each day."""
    noise = white_noise(seed=day)
    rhythms = signal.sosfiltfilt(signal.butter(8, 28, fs=128, output="sos"), noise.signal)
    for at, label in noise.events:
        part = np.s_[0 if label == "770" else 2, at : at + 512]
        noise.signal[part] -= 0.035 * day * rhythms[part]
    file = saved(
        replace(noise, started=None if options else datetime(2024, 3, 1 + day, 12, tzinfo=UTC)),
        tmp_path / f"{day}_raw.fif",
    )
    return rolandic("import", file, "--subject", "P1", *options, "--json")


def test_imports_keep_their_own_dates_whatever_their_order(rolandic, home, tmp_path):
    for day in (6, 5, 3, 1):
        assert imported(rolandic, tmp_path, day).json["date"].startswith(f"2024-03-0{1 + day}")
    first = imported(rolandic, tmp_path, 0, "--date", "2024-03-01").json["session"]
    undated = imported(rolandic, tmp_path, 2, "--seconds", 4)
    assert "Give --date" in undated.err
    assert rolandic("report", first, "--out", tmp_path / "r.html", "--json").json["date"].startswith("2024-03-01")
    facts = review_progress(home.sessions("P1")).front[0].facts
    assert [fact.title for fact in facts] == ["Improving", "Left out"]
    assert "1 without a date" in facts[1].text

    with closing(Session(Path(undated.json["session"]))) as session:
        session.set_date(datetime(2024, 3, 3, tzinfo=UTC))
        session.record.models[0].decoder = "csp"
        session.set_exclusions(
            session.record.runs[0], [Exclusion(trial=1, span=(0, 1), reason="-")], session.record.runs[0].result
        )
    rolandic("import", tmp_path / "1_raw.fif", "--subject", "P1", "--date", "2024-05-05")
    document = review_progress(home.sessions("P1"))
    sessions, corrections = (section.table for section in document.rest[-2:])
    assert corrections[1][2].startswith("The date, from none to 2024-03-0")
    assert [row[2][:10] for row in sessions[1:]] == [f"2024-03-0{day}" for day in (1, 2, 3, 4, 6, 7)]
    assert sessions[3][-1] == "csp; the decoder changed to csp; trials excluded: 1"
    assert "1 imported twice" in document.front[0].facts[-1].text


@pytest.mark.parametrize("text", ["yesterday", "2999-01-01", "0001-01-01"])
def test_an_impossible_date_is_refused(rolandic, tmp_path, text):
    assert "--date is" in imported(rolandic, tmp_path, 0, "--date", text).err


def progress_of(days, tmp_path):
    """The answers on the first page, for made-up sessions on successive days."""
    for number, day in enumerate(days):
        day.record.started = datetime(2024, 3, 1 + number, tzinfo=UTC)
    sessions = [ListedSession(tmp_path / "S01" / str(number), day.record) for number, day in enumerate(days)]
    document = progress_document(sessions, lambda folder, _: days[int(folder.name)].assessment)
    return [fact.title for fact in document.front[0].facts]


@pytest.mark.parametrize(
    ("last_checks", "answers"),
    [([CLEAN], ["Improving"]), ([GAZE], ["Unclear", "Marked"]), ("A file is missing.", ["Unclear", "Marked"])],
)
def test_a_rise_is_improvement_only_if_every_score_stands_without_eyes_and_muscle(tmp_path, last_checks, answers):
    days = [Day().calibrate().feedback(hits, 200) for hits in (100, 120, 140, 160)]
    assert progress_of([*days, Day().calibrate().feedback(180, 200, checks=last_checks)], tmp_path) == answers


def test_sham_and_real_sessions_never_share_a_trend(tmp_path):
    days = [Day().calibrate().feedback(hits, 200, sham=hits < 130) for hits in (100, 120, 140, 160)]
    assert progress_of(days, tmp_path) == ["Too few sessions", "Too few sessions", "Kept apart"]
