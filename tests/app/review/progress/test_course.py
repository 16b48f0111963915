"""The clinician's record of a course: hemispheres, clinical scores, and the export of it all."""

import csv
import io
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pypdf
import pytest

from app.review.progress.clinical_course import ClinicalCourse
from app.review.rhythms.lateralisation import erd_by_hemisphere
from app.sessions.clinical_scores import read_scores
from app.sessions.home import Home
from app.station.review.corrections import bin_session, move_session
from app.station.review.reviews import review_progress
from tests.support.courses import simulated_course


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return simulated_course(Home(tmp_path_factory.mktemp("course")), 6, 30)


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


def test_the_first_page_stands_alone(course, rolandic, tmp_path):
    assert rolandic("report", course, "--out", tmp_path / "r.pdf").status == 0
    page = " ".join(pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text().split())
    for words in (
        "Simulated data",
        "Brain response: stronger",
        "mostly in the affected hemisphere (right)",
        "Fugl-Meyer, arm: 21",
    ):
        assert words in page
    assert page.count("A clinical score, as it was entered") == 1


@pytest.mark.parametrize(("drops", "index"), [((0.5, 0.0), 1), ((0.4, 0.4), 0), ((-2, 0.3), -1), ((0.2, 0.6), -0.5)])
def test_the_laterality_index_and_its_interval(drops, index):
    powers = np.random.default_rng(0).gamma(50, size=(200, 2, 2, 2))
    powers[:, 0, 1] *= 1 - np.array(drops)
    found = erd_by_hemisphere(powers)
    value, low, high = found["mu laterality"]
    assert (value, low <= value <= high) == (pytest.approx(index, abs=0.1), True)
    assert found["mu opposite"][0] == pytest.approx(-100 * drops[0], abs=6)
    assert "beta laterality" not in found
    assert found["beta opposite"][1] < 0 < found["beta opposite"][2]


def test_a_home_exports_a_row_for_each_session_and_held_out_decisions(course, rolandic, tmp_path):
    assert rolandic("export", course.parent, "--format", "csv", "--out", tmp_path).status == 0
    rows = rows_of(tmp_path / "sessions.csv")
    assert [(row["subject"], row["group"], row["simulated"]) for row in rows] == [("P1", "early", "True")] * 6
    assert float(rows[-1]["left_hand_mu_opposite_high"]) < 0
    for row in rows:
        trials = rows_of(tmp_path / f"P1_{row['session']}_trials.csv")
        hits = [trial["cue"] == trial["held_out_decision"] for trial in trials]
        assert np.mean(hits) == pytest.approx(float(row["calibration_accuracy"]))
    assert [row["value"] for row in rows_of(tmp_path / "clinical_scores.csv")] == ["21.0", "24.0", "29.0"]


def test_a_subject_exports_as_one_bids_set(course, rolandic, tmp_path):
    assert len(rolandic("export", course, "--format", "bids", "--out", tmp_path, "--json").json["files"]) == 6
    assert len(list((tmp_path / "sub-P1").glob("ses-*"))) == 6


def test_stored_clinical_scores_open():
    (score,) = read_scores(Path(__file__).parents[3] / "stored" / "home-1" / "S01")
    assert (str(score.day), score.name, score.value) == ("2026-03-14", "Fugl-Meyer, arm", 21)


def test_progress_names_the_sessions_that_were_binned_or_moved(course, station):
    shutil.copytree(course, station.home.folder_of("P1"))
    last, *_, first = station.home.sessions("P1")
    bin_session(station, first.folder)
    assert move_session(station, last.folder, "s01").parent.name == "S01"
    text = review_progress(station.home.sessions("P1")).text()
    assert all(words in text for words in ("1 in the bin", "1 moved to another subject", "from subject P1 to S01"))


@pytest.mark.parametrize("hand", ["left", "right"])
@pytest.mark.parametrize(
    ("indices", "ends_contralateral", "moves_contralateral"),
    [((0.3, 0.5, 0.7, 0.9), True, True), ((0.9, 0.7, 0.5, 0.3), True, False), ((-0.9, -0.7, -0.5, -0.3), False, True)],
)
def test_a_positive_laterality_is_the_contralateral_hemisphere(hand, indices, ends_contralateral, moves_contralateral):
    points = [
        SimpleNamespace(
            record=SimpleNamespace(started=datetime(2024, 3, day, tzinfo=UTC)),
            hands={hand: {"mu opposite": (-30, -40, -20), "mu laterality": (index, index - 0.1, index + 0.1)}},
        )
        for day, index in enumerate(indices, 1)
    ]
    contralateral = "right" if hand == "left" else "left"
    named = re.findall(r"(affected|other) hemisphere \((\w+)\)", ClinicalCourse(points, hand, ()).facts()[1].text)
    assert named == [
        ("affected", contralateral) if own else ("other", hand) for own in (ends_contralateral, moves_contralateral)
    ]
