"""A whole home that release 1b9961e wrote must open in every later release. See tests/stored/home-2-script.txt.

Verdicts and cautions are not compared, because a later release may correct or reword them. Scores are compared.
"""

import csv
import json
import shutil

import numpy as np
import pytest

from app.review.scoring.run_scoring import score_run
from app.sessions.clinical_scores import read_scores
from app.sessions.home import Home
from app.sessions.models import load_model
from app.sessions.plans import Studies, read_plan, write_plan
from app.sessions.preferences import Preferences
from app.sessions.session import read_session
from app.sessions.texts import Wording, own_texts
from app.station.planning.subject_plans import Plans
from app.station.series_setup import sham_for
from devices.readers import read_recording
from paradigms.paradigm import SET_APART
from tests.support.stored_files import STORED, answer, differences, stored_json

HOME = STORED / "home-2"
ANSWERS = stored_json(STORED / "home-2-answers.txt")
SESSIONS = sorted(path.parent.relative_to(HOME).as_posix() for path in HOME.rglob("session.json"))
WITH_SHAM = "S02/2026-12-24_16-27-06_graz"


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """Return a copy of the stored home, since a report may leave a cache in it. The tests share this copy."""
    return shutil.copytree(HOME, tmp_path_factory.mktemp("released") / "home")


def test_the_comparison_notices_a_lost_or_changed_value_and_allows_a_new_key():
    stored = {"kept": [1, {"deep": 0.5}], "lost": None, "changed": [{"deep": "a"}], "shorter": [1, 2]}
    now = {"kept": [1, {"deep": 0.5 + 1e-12, "new": 1}], "changed": [{"deep": "b"}], "shorter": [1]}
    assert [line.partition(":")[0] for line in differences(stored, now)] == ["/lost", "/changed/0/deep", "/shorter"]


def test_every_session_is_listed_in_the_home_or_in_the_bin(copy):
    home = Home(copy)
    assert home.subjects() == ["S01", "S02", "S03", "S04"]
    listed = [*home.sessions(), *home.binned()]
    assert sorted(each.folder.relative_to(copy).as_posix() for each in listed) == sorted(ANSWERS["reports"]) == SESSIONS
    paradigms = {each.record.paradigm for each in listed}
    assert paradigms == {"graz", "switch", "hybrid", "choice", "speller", "three-task", "robot"}
    (binned,) = home.binned()
    assert binned.subject == "S03"
    assert "the cap slipped" in binned.record.corrections[-1].what


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_keeps_every_field_and_every_setting_of_its_protocols(name, copy):
    stored, record = stored_json(HOME / name / "session.json"), read_session(copy / name)
    assert differences(stored, record.model_dump(mode="json")) == []
    for was, now in zip([stored, *stored["runs"]], [record, *record.runs], strict=True):
        assert differences(was["protocol"], now.settings.model_dump(mode="json")) == []


@pytest.mark.parametrize("name", SESSIONS)
def test_every_recording_is_whole_and_scores_as_it_did(name, copy):
    stored = stored_json(HOME / name / "session.json")
    for run, was in zip(read_session(copy / name).runs, stored["runs"], strict=True):
        path = copy / name / run.file
        recording = read_recording(path)
        assert (recording.warnings, recording.sfreq) == ((), stored["device"]["sfreq"])
        assert list(recording.channels) == [channel["name"] for channel in stored["montage"]["channels"]]
        result = score_run(path, run.settings, [exclusion.trial for exclusion in run.exclusions])
        if run.phase in SET_APART:
            assert result.trials == was["result"]["set_apart_trials"]
            continue
        assert differences(was["result"], result.model_dump(mode="json"), ignored={"void_trials"}) == []
        if run.exclusions:
            as_recorded = score_run(path, run.settings).model_dump(mode="json")
            assert differences(was["as_recorded"], as_recorded) == []


@pytest.mark.parametrize("name", ANSWERS["models"])
def test_a_model_answers_as_it_did_and_keeps_how_it_was_trained(name, copy):
    model = load_model(copy / name)
    np.testing.assert_allclose(answer(model), ANSWERS["models"][name], rtol=1e-4, atol=1e-12)
    if name in ANSWERS["companions"]:
        np.testing.assert_allclose(answer(model.companion), ANSWERS["companions"][name], rtol=1e-4, atol=1e-12)
    with np.load(HOME / name) as arrays:
        training = json.loads(str(arrays["metadata"]))["training"]
    assert differences(training, model.training.model_dump(mode="json") | model.results.model_dump(mode="json")) == []


@pytest.mark.parametrize("name", SESSIONS)
def test_the_report_of_a_session_gives_the_figures_that_it_gave(name, copy, rolandic, tmp_path):
    report = rolandic("report", copy / name, "--out", tmp_path / "report.html", "--json").json
    released = ANSWERS["reports"][name]
    assert released.keys() <= report.keys()
    # The release gave the sham run's score as the session's, and pooled its trials with the real ones for the ERD.
    pooled = {"feedback", "erd", "erd_intervals"} if name == WITH_SHAM else set()
    assert differences(released, report, ignored={"verdict", "cautions", "void_trials", *pooled}) == []
    stored, page = stored_json(HOME / name / "session.json"), (tmp_path / "report.html").read_text("utf-8")
    written = [
        *stored["notes"].splitlines(),
        *(note["text"] for note in released["timed_notes"]),
        *(exclusion["reason"] for run in stored["runs"] for exclusion in run["exclusions"]),
        *(correction["what"] for correction in stored["corrections"]),
    ]
    assert [text for text in written if text not in page] == []


@pytest.mark.parametrize("subject", ["S01", "S02", "S03", "S04"])
def test_the_progress_of_a_subject_is_reported(subject, copy, rolandic, tmp_path):
    assert rolandic("report", copy / subject, "--out", tmp_path / "progress.html").status == 0
    page = (tmp_path / "progress.html").read_text("utf-8")
    assert subject in page
    assert ("Fugl-Meyer, arm" in page) == (subject == "S01")


def test_the_export_of_the_home_has_every_session_with_its_scores(copy, rolandic, tmp_path):
    assert rolandic("export", copy, "--format", "csv", "--out", tmp_path / "tables", "--json").json["warnings"] == []
    lines = (tmp_path / "tables" / "sessions.csv").read_text("utf-8-sig").splitlines()
    now = {f"{row['subject']}/{row['session']}": row for row in csv.DictReader(lines)}
    released = {f"{row['subject']}/{row['session']}": row for row in csv.DictReader(ANSWERS["sessions.csv"])}
    assert now.keys() == released.keys()
    facts = ["date", "paradigm", "protocol", "imported", "runs", "excluded_trials", "corrections", "group", "study"]
    for name, row in released.items():
        assert row.keys() <= now[name].keys()
        scores = ["calibration_accuracy", "calibration_n_trials"]
        if name != WITH_SHAM:
            scores += ["feedback_accuracy", "feedback_n_trials", "assisted_accuracy"]
        assert {key: now[name][key] for key in facts + scores} == {key: row[key] for key in facts + scores}


def test_the_texts_the_clinical_scores_and_the_preferences_are_kept(copy):
    texts = {language: own_texts(copy, language) for language in ("de", "en")}
    assert differences(stored_json(HOME / "texts.json"), texts) == []
    assert Wording("de", copy).say("Break") == "Kurze Pause"
    scores = [score.model_dump(mode="json") for score in read_scores(copy / "S01")]
    assert differences(stored_json(HOME / "S01" / "scores.json"), {"scores": scores}) == []
    stored, preferences = stored_json(HOME / "preferences.json"), Preferences(copy)
    assert differences(stored, {key: preferences.get(key) for key in stored}) == []


def test_the_sham_run_is_known_as_one_and_its_donor_still_serves(copy, monkeypatch):
    runs = read_session(copy / WITH_SHAM).runs
    assert [run.is_sham for run in runs] == [False, False, True]
    monkeypatch.chdir(copy)  # the donor's path was stored relative to the home
    assert sham_for(runs[-1].settings) is not None


def test_the_plans_and_the_studies_are_kept(copy):
    for subject in ("S01", "S02", "S03", "S04"):
        plan, stored = read_plan(copy / subject), stored_json(HOME / subject / "subject.json")
        write_plan(copy / subject, plan)
        assert read_plan(copy / subject) == plan
        (setup,) = plan.setups.values()
        as_format_1 = plan.model_dump(mode="json") | setup.model_dump() | {"model": plan.models.get("", "")}
        assert differences(stored, as_format_1) == []
        if stored["protocol"]:
            assert (
                differences(stored["protocol"], Plans.read(Home(copy), subject).protocol.model_dump(mode="json")) == []
            )
    studies = Studies(copy)
    assert studies.names() == ["Pilot", "Stroke trial"]
    for name, file in (("Pilot", "Pilot.json"), ("Stroke trial", "Stroke%20trial.json")):
        assert differences(stored_json(HOME / ".studies" / file), studies.read(name).model_dump(mode="json")) == []
