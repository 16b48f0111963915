"""A session's report says once that its date was corrected, and from what."""

import shutil
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.review.analysis import analyse
from app.review.reports.session_facts import can_it_be_trusted
from app.sessions.session import Session

STORED = Path(__file__).parents[2] / "stored"
UNLISTED = "The date was corrected from 2026-12-20 21:26."  # its `redated_from`


@pytest.fixture
def copy_of(tmp_path):
    return lambda session: shutil.copytree(STORED / session, tmp_path / "session")


def correct_date(folder):
    with closing(Session(folder)) as session:
        session.set_date(datetime(2026, 11, 5, 9, 15, tzinfo=UTC))


def statements_on_the_date(folder):
    return [fact.text for fact in can_it_be_trusted(analyse(folder)) if "The date" in fact.text]


def test_a_correction_that_the_session_does_not_list_is_in_its_report(copy_of, rolandic, tmp_path):
    assert rolandic("report", copy_of("format-2/session"), "--out", tmp_path / "r.html").status == 0
    assert (tmp_path / "r.html").read_text("utf-8").count(UNLISTED) == 1


def test_the_first_date_is_still_told_after_a_second_correction(copy_of):
    correct_date(folder := copy_of("format-2/session"))
    first, second = statements_on_the_date(folder)
    assert first == UNLISTED
    assert second.endswith("The date, from 2026-12-01 10:00 to 2026-11-05 09:15.")


def test_a_correction_that_the_release_listed_is_told_once(copy_of):
    (statement,) = statements_on_the_date(copy_of("home-2/S01/2026-12-24_16-26-59_graz"))
    assert statement.endswith("The date, from 2026-12-24 16:26 to 2026-03-14 09:30.")


def test_a_new_correction_is_told_once(copy_of):
    folder = copy_of("format-1/session")
    assert statements_on_the_date(folder) == []
    correct_date(folder)
    (statement,) = statements_on_the_date(folder)
    assert statement.endswith(" to 2026-11-05 09:15.")
