"""The examples of docs/extending.md, as they are and as they were released."""

import csv
import json
import sys
from itertools import groupby
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from app.review.summaries.feedback_summary import feedback_data, feedback_lines
from app.settings import parse_device
from paradigms.protocol import Protocol
from paradigms.results import Measure, ReportSection, Results, Snapshot
from tests.support.command_line import ROOT
from tests.support.simulation import SMALL, demo, record, train

OPTIONS = ("--decoder", "power", "--subject", "S01", "--seed", 1, "--headless", "--fast", "--json")


@pytest.mark.parametrize("page", sorted(ROOT.glob("tests/stored/examples/extending-*.md")), ids=lambda page: page.stem)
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


def fails(*_):
    return max([])


@pytest.mark.parametrize(
    ("method", "body", "said"),
    [
        ("details", fails, "`details` failed (ValueError"),
        ("details", lambda *_: None, "a dict is needed"),
        ("results", fails, "`results` failed (ValueError"),
        ("results", lambda *_: Results(lines="one"), "a list of sentences"),
        ("results", lambda *_: Results(data={"x": np.nan}), "Out of range float"),
        ("results", lambda *_: Results(data={"assisted": 1}), "already have the keys assisted"),
        ("results", lambda *_: Results(measures=[Measure("M", None, "")]), "needs a number"),
        ("results", lambda *_: Results(sections=[ReportSection("S", [[1], [1, 2]])]), "differ in length"),
        ("results", lambda *_: Results(sections=[ReportSection("S", (), [Snapshot("", "", 1, 0)])]), "counts from 0"),
        ("results", lambda *_: Results(["Counted."], {"count": np.int64(3)}), "Counted."),
    ],
)
def test_a_mistake_in_a_paradigms_results_is_named_and_costs_nothing_else(station, add_examples, method, body, said):
    add_examples()
    setattr(sys.modules["words"].WordsProtocol, method, body)
    protocol = demo("words", calibration_runs=1, calibration_trials=10, feedback_trials=3, instruction_s=0.0)
    station.connect(parse_device("hum"))
    train(station, record(station, "calibration", protocol).files, protocol, "power")
    runs = record(station, "feedback", protocol).records
    lines = feedback_lines(runs)
    assert ("of 3 trials" in lines[0], said in lines[-1]) == (True, True), lines
    json.dumps(feedback_data(runs), allow_nan=False)


def test_a_key_that_a_presenter_would_never_send_is_refused():
    with pytest.raises(ValueError, match="cannot take the keys Left"):

        class Keyed(Protocol):
            keys: ClassVar[tuple[str, ...]] = ("Left",)
