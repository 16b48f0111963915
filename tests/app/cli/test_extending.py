"""The examples of docs/extending.md, as they are and as they were released."""

import csv
from itertools import groupby
from pathlib import Path

import pytest

from tests.command_line import ROOT
from tests.simulation import SMALL

OPTIONS = ("--decoder", "power", "--subject", "S01", "--seed", 1, "--headless", "--fast", "--json")


@pytest.mark.parametrize("page", sorted(ROOT.glob("tests/stored/examples/*.md")), ids=lambda page: page.stem)
@pytest.mark.parametrize(("device", "has_control"), [(SMALL, True), ("hum:frequency_hz=12", False)])
def test_the_released_examples_make_a_session(rolandic, add_examples, tmp_path, page, device, has_control):
    add_examples(page)
    result = rolandic("run", "words", "--device", device, *OPTIONS).json
    feedback = result["feedback"]
    assert feedback["n_trials"] == 40
    assert (feedback["accuracy"] > feedback["chance_limit"]) is has_control
    assert rolandic("report", result["session"], "--out", tmp_path / "report.html").status == 0


def test_a_paradigms_own_result_reaches_the_json_the_report_and_the_progress(rolandic, add_examples, tmp_path):
    add_examples()
    result = rolandic("run", "words", "--device", "hum", *OPTIONS).json
    table = rolandic("export", result["session"], "--format", "csv", "--out", tmp_path, "--json").json["files"][0]
    with Path(table).open(encoding="utf-8-sig") as file:
        hits = [row["cue"] == row["decision"] for row in csv.DictReader(file)]
    streak = max(len(list(same)) for hit, same in groupby(hits) if hit)
    assert result["longest_streak"] == streak
    assert (
        rolandic("report", result["session"], "--out", tmp_path / "r.html", "--json").json["longest_streak"] == streak
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (f"Longest streak: {streak} words." in page, "Words in a row" in page) == (True, True)
    rolandic("report", Path(result["session"]).parent, "--out", tmp_path / "p.html")
    assert "Longest streak" in (tmp_path / "p.html").read_text("utf-8")
