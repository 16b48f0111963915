"""Every command, report and table shows the same verdict of a stored session, and keeps real and sham runs apart."""

import csv
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from app.cli.run_outcome import report_outcome
from app.review.reports.session_report import session_data, session_document
from app.review.scoring.run_scoring import read_log, score_run, tabulate
from app.review.scoring.stored_run import StoredRun
from app.review.summaries.feedback_summary import feedback_data, feedback_lines
from app.review.verdict.wording import Grade
from app.sessions.home import Home, ListedSession
from app.sessions.models import load_model
from app.sessions.session import Exclusion, Session, read_session
from app.settings import parse_device
from app.station.review import reviews
from app.station.review.importing import score_session
from app.station.review.reviews import review_progress, review_session, session_verdict
from app.station.unattended import SessionOutcome
from app.station.workstation import Workstation
from app.ui.review.session_list import HEADERS, cells_of
from paradigms import markers
from paradigms.record import RunLog
from tests.app.review.made_up import Day, confusion
from tests.support.simulation import SHORT, SMALL, record, train

GRAZ = SHORT["imagery"]
STORED = Path(__file__).parents[3] / "stored"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A calibration, 20 trials of real feedback and 12 of sham feedback."""
    with closing(Workstation(Home(tmp_path_factory.mktemp("home")), seed=1, fast=True)) as station:
        station.choose_subject("S01")
        station.connect(parse_device(SMALL))
        train(station, record(station, "calibration", GRAZ).files, GRAZ, "csp")
        (donor,) = record(station, "feedback", GRAZ.changed(feedback_trials=20)).files
        return record(station, "feedback", GRAZ.changed(feedback_trials=12, sham=donor)).session.folder


@pytest.fixture
def with_sham(recorded, home):
    return shutil.copytree(recorded, home.folder_of("S01") / recorded.name)


@pytest.fixture
def folder(with_sham):
    """The same session before its sham run."""
    with closing(Session(with_sham)) as session, session.changing() as stored:
        del stored.runs[-1]
    return with_sham


@pytest.fixture
def table(rolandic, tmp_path):
    """A session's row in sessions.csv."""

    def row_of(folder):
        assert rolandic("export", folder.parent, "--format", "csv", "--out", tmp_path / "out").status == 0
        (row,) = csv.DictReader((tmp_path / "out" / "sessions.csv").read_text("utf-8-sig").splitlines())
        return row

    return row_of


def progress_row(home):
    sessions = next(part for part in review_progress(home.sessions("S01")).rest if part.heading == "Sessions")
    return dict(zip(*sessions.table, strict=True))


@pytest.mark.parametrize(("skill", "n_trials", "grade"), [(1, 3, "ready"), (0, 30, "chance")])
def test_run_report_list_progress_and_export_agree(rolandic, table, home, tmp_path, skill, n_trials, grade):
    (protocol := tmp_path / "p.json").write_text(GRAZ.changed(feedback_trials=n_trials).model_dump_json())
    options = ("--protocol", protocol, "--decoder", "csp", "--subject", "S01", "--seed", 1, "--headless", "--fast")
    ran = rolandic("run", "graz", "--device", f"sim:skill={skill},channels=8,sfreq_hz=128", *options, "--json").json
    folder = Path(ran["session"])
    listed = session_verdict(folder)
    reported = rolandic("report", folder, "--out", tmp_path / "r.html", "--json").json
    said = [(each["grade"], each["verdict"]) for each in (ran, reported, table(folder))]
    assert said == [(grade, listed.json_text)] * 3
    assert (listed.grade, progress_row(home)["Verdict"]) == (grade, listed.title)
    assert f"{listed.answer}</dt>" in (tmp_path / "r.html").read_text("utf-8")


def test_further_keys_join_the_json_of_a_run(folder, capsys):
    outcome = SessionOutcome(folder, read_session(folder), load_model(folder / "model-01.npz"))
    report_outcome(outcome, calibrated=True, as_json=True, extra={"overrides": ["--decoder"]})
    said = json.loads(capsys.readouterr().out)
    assert (said["overrides"], said["grade"]) == (["--decoder"], "ready")


def test_train_and_import_give_a_grade(rolandic, recorded, tmp_path):
    file = shutil.copy(recorded / "run-01.xdf", tmp_path / "a.xdf")
    trained = rolandic("train", file, "--decoder", "csp", "--out", tmp_path / "m.npz", "--json")
    imported = [rolandic("import", file, "--subject", "S01", flag, "--json") for flag in ("--train", "--no-train")]
    assert [each.json["grade"] for each in (trained, *imported)] == ["ready", "ready", "not_scored"]


def test_eight_of_ten_after_a_good_calibration_is_no_failure(folder, table):
    with closing(Session(folder)) as session, session.changing() as stored:
        stored.runs[-1].result.confusion = confusion(8, 10)
    document = session_document(review_session(folder))
    assert (document.front[0].facts[0].title, table(folder)["grade"]) == ("Yes", "ready")
    assert "no better than chance" not in " ".join(fact.text.lower() for fact in document.front[0].facts)


@pytest.mark.parametrize("file", ["model-01.npz", "run-02.xdf"])
@pytest.mark.parametrize("fault", ["missing", "cut"])
def test_a_file_that_is_away_for_a_moment_leaves_no_trace(folder, table, tmp_path, file, fault):
    away = (folder / file).rename(tmp_path / file)
    if fault == "cut":
        (folder / file).write_bytes(away.read_bytes()[:5000])
    row = table(folder)
    assert (row["grade"], row["may_rest_on_eyes_or_muscle"]) == ("not_checked", "")
    assert not (folder / ".checks.json").exists()
    away.replace(folder / file)
    row = table(folder)
    assert (row["grade"], row["may_rest_on_eyes_or_muscle"]) == ("ready", "False")
    assert float(row["left_hand_mu_opposite"]) < 0


def test_progress_marks_what_could_not_be_read_instead_of_showing_part_of_it(folder, home, table):
    assert progress_row(home)["Decoder and remarks"] == "csp"
    (folder / "run-02.xdf").unlink()
    row = progress_row(home)
    assert (row["Verdict"], row["Decoder and remarks"].count("not ")) == (session_verdict(folder).title, 2)
    assert (session_verdict(folder).grade, "left_hand_mu_opposite" in table(folder)) == (Grade.NOT_CHECKED, False)


def test_an_unreadable_session_has_a_verdict(folder):
    (folder / "session.json").write_text("{")
    assert session_verdict(folder).grade is Grade.NOT_CHECKED


def test_the_checks_run_again_only_when_something_that_they_read_changes(folder, monkeypatch):
    calls, real = [], reviews.check_feedback
    monkeypatch.setattr(reviews, "check_feedback", lambda *given: calls.append(1) or real(*given))
    first = reviews.assess(folder, read_session(folder))
    assert (reviews.assess(folder, read_session(folder)), len(calls)) == (first, 1)
    with closing(Session(folder)) as session:
        run = session.record.runs[-1]
        session.set_exclusions(run, [Exclusion(trial=1, span=(0, 1), reason="-")], run.result)
        assert (session_verdict(folder), len(calls)) == (first.verdict, 2)
    (folder / ".checks.json").write_text(json.dumps(json.loads((folder / ".checks.json").read_text()) | {"result": 1}))
    assert (session_verdict(folder), len(calls)) == (first.verdict, 3)


def test_a_model_of_format_1_is_not_checked_until_it_is_trained_again(home, table):
    folder = shutil.copytree(STORED / "format-1" / "session", home.folder_of("S01") / "old_graz")
    assert (table(folder)["grade"], table(folder)["may_rest_on_eyes_or_muscle"]) == ("not_checked", "")
    with closing(Session(folder)) as session:
        score_session(session)
    assert load_model(folder / "model-01.npz").training.controls is None
    assert (table(folder)["grade"], table(folder)["may_rest_on_eyes_or_muscle"]) == ("ready", "False")
    assert "Train it again" not in session_document(review_session(folder)).text()


def test_a_sham_run_changes_nothing_that_is_said_of_the_real_runs(recorded, folder):
    before, after = review_session(folder), review_session(recorded)
    assert session_data(after)["erd"] == session_data(before)["erd"] != session_data(after)["sham_erd"]
    assert sum(map(after.sham_rhythms.n_trials, ("left", "right"))) == len(after.courses) == 12
    assert (session_data(after)["feedback"]["n_trials"], "sham" in after.assessment.verdict.title) == (12, True)


def test_progress_takes_a_sham_scores_erd_from_the_sham_runs_alone(with_sham, table):
    contralateral = session_data(review_session(with_sham))["sham_erd"]["left"]["C4"]
    assert float(table(with_sham)["left_hand_mu_opposite"]) == pytest.approx(contralateral)


def test_the_list_and_the_fault_counts_keep_real_and_sham_apart():
    day = Day().calibrate().feedback(18, 20, void_trials=1, lost_samples=7).feedback(10, 20, sham=True, void_trials=2)
    column = next(place for place, header in enumerate(HEADERS) if header.startswith("Feedback"))
    assert cells_of(ListedSession(Path(), day.record))[column][0] == "90 % of 20 (70 %)\nsham: 50 % of 20 (70 %)"
    sham = feedback_data(day.record.runs)["feedback"]
    assert (sham["accuracy"], sham["void_trials"], sham["lost_samples"]) == (0.5, 2, 0)
    assert [line for line in feedback_lines(day.record.runs) if "Void" in line] == [
        "Void trials: 1; lost samples: 7.",
        "Void trials: 2.",
    ]


def test_void_trials_are_counted_alike_in_the_result_and_in_the_report(folder, monkeypatch):
    def spoilt(path):
        """The feedback gets a trial that ends before its cue, one that ends after it, and one in a bad stretch."""
        log, heard = read_log(path)
        if path.name == "run-01.xdf":
            return log, heard
        cues = [time for time, label in log.markers if label in GRAZ.cues]
        marks = [*(mark for mark in log.markers if mark[0] != cues[-1]), (cues[0] + 1, markers.REJECTED)]
        marks.append((cues[-1] - 0.1, markers.REJECTED))
        return RunLog(sorted(marks), log.outputs, log.classes), [*heard, (cues[3], "bad:1")]

    for module in ("run_scoring", "stored_run"):
        monkeypatch.setattr(f"app.review.scoring.{module}.read_log", spoilt)
    assert score_run(folder / "run-02.xdf", GRAZ).void_trials == 3
    assert "Feedback: 17 used, 3 void" in session_document(review_session(folder)).text()


def test_a_boards_label_undecided_is_an_answer_like_any_other(station):
    assert tabulate([("a", "undecided")], ("a", "b")) == [[0, 0, 1], [0, 0, 0]]
    protocol = SHORT["flash"].changed(labels="undecided, b, c, d, e, f, g, h", confirm=False, feedback_trials=9)
    station.connect(parse_device(SMALL))
    train(station, record(station, "calibration", protocol).files, protocol, "erp")
    folder = record(station, "feedback", protocol).session.folder
    stored = read_session(folder)
    trials = StoredRun(folder, stored.runs[-1], stored).trials
    assert [trial.result for trial in trials if trial.record.decision == "undecided"] == ["correct"]
    assert (stored.feedback_score.undecided, stored.runs[-1].result.confusion[1][1]) == (0, 1)
