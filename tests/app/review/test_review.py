"""Reports, progress, exclusions, import and export."""

import csv
import hashlib
import json
import os
import subprocess
import sys
from contextlib import closing
from datetime import date
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
import uharfbuzz
from pypdf import PdfReader

from app.review.analysis import analyse
from app.review.progress.progress_points import share_interval
from app.review.reports import fonts
from app.review.reports.document import Document, Section
from app.review.reports.html_and_pdf import write_report
from app.review.scoring.run_scoring import exclude_trials
from app.sessions.session import Exclusion, Session
from app.settings import parse_device
from app.station.review.importing import import_recordings, score_session, suggested_events
from app.station.review.reviews import review_progress
from devices.readers import read_recording
from tests.support.real_data import DATA, needs
from tests.support.simulation import SHORT, SMALL, calibration_files, demo, record, short_run, train

AWKWARD = '=../<b>$x$ Zoë "&'


def session_with_feedback(station, spec=SMALL, protocol=SHORT["imagery"], n_feedback=8):
    station.connect(parse_device(spec))
    record(station, "calibration", protocol)
    train(station, calibration_files(station), protocol, "csp")
    folder = record(station, "feedback", protocol.changed(feedback_trials=n_feedback)).session.folder
    station.disconnect()
    return folder


@pytest.fixture
def folder(station):
    station.choose_subject(AWKWARD)
    return session_with_feedback(station)


def exclude(folder, file, number, reason):
    trial = next(t for own, t in analyse(folder).trials if (own, t.number) == (file, number)).record
    with closing(Session(folder)) as session:
        exclude_trials(session, file, [Exclusion(trial=number, span=(trial.time, trial.end), reason=reason)])


def test_users_text_stays_text_in_both_reports_and_the_table(folder, rolandic, tmp_path):
    exclude(folder, "run-02.xdf", 3, "=1+1 <script>sneezed</script>")
    with closing(Session(folder)) as session, session.changing() as stored:
        stored.notes = "<img src=x> 漢 note"
    for name in ("r.html", "r.pdf"):
        assert rolandic("report", folder, "--out", tmp_path / name).status == 0
    page, pages = (
        (tmp_path / "r.html").read_text("utf-8"),
        [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages],
    )
    assert not any(raw in page for raw in ("<script>", "<b>", "<img src=x", "http://", "https://"))
    assert "&lt;script&gt;sneezed" in page
    for words in (
        "<b>$x$ Zoë",
        "Simulated data",
        "of 7 trials",
        "chance limit",
        "1 excluded",
        "Lost samples",
        "not a medical",
    ):
        assert words in " ".join(pages[0].split())
    assert "<script>sneezed" in pages[1]
    with Path(rolandic("export", folder, "--format", "csv", "--out", tmp_path, "--json").json["files"][0]).open(
        encoding="utf-8-sig"
    ) as table:
        rows = list(csv.DictReader(table))
    assert (len(rows), rows[0]["subject"], rows[22]["excluded_because"][:5]) == (28, f"'{AWKWARD}", "'=1+1")


def test_an_exclusion_changes_scores_and_training_but_never_the_recording(folder):
    def digests():
        return [hashlib.sha256(file.read_bytes()).digest() for file in sorted(folder.glob("*.xdf"))]

    before = digests()
    exclude(folder, "run-01.xdf", 2, "talked")
    exclude(folder, "run-02.xdf", 1, "talked")
    with closing(Session(folder)) as session:
        score_session(session)
        own, again = session.record.models
        assert (again.score.n_trials, again.decoder, session.record.feedback_score.n_trials) == (19, "csp", 7)
        assert session.record.calibration_score == own.score
        score_session(session, decoder="bayes")
        assert (session.record.models[-1].decoder, session.record.calibration_score) == ("bayes", own.score)
        exclude_trials(session, "run-02.xdf", [])
        assert (session.record.feedback_score.n_trials, digests()) == (8, before)


@pytest.mark.parametrize("form", ["fif", "edf", "bids"])
def test_signals_units_and_events_survive_export(folder, rolandic, tmp_path, form):
    first = Path(rolandic("export", folder, "--format", form, "--out", tmp_path / "out", "--json").json["files"][0])
    assert tmp_path / "out" in first.parents
    with mne.use_log_level("error"):
        raw = (
            mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(first))
            if form == "bids"
            else mne.io.read_raw(first)
        )
    original = read_recording(folder / "run-01.xdf")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (original.channels, 128)
    np.testing.assert_allclose(raw.get_data(units="uV")[:, : original.n_samples], original.signal, atol=0.01)
    codes = {"left": "769", "right": "770"} if form == "bids" else {"769": "769", "770": "770"}
    cues = [(round(a["onset"] * 128), codes[a["description"]]) for a in raw.annotations if a["description"] in codes]
    assert cues == [event for event in original.events if event.label in ("769", "770")]


def test_the_bids_validator_finds_no_error(folder, rolandic, tmp_path):
    assert rolandic("export", folder, "--format", "bids", "--out", tmp_path / "bids").status == 0
    command = [Path(sys.executable).with_name("bids-validator-deno"), tmp_path / "bids", "--json"]
    quiet = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"}
    found = json.loads(subprocess.run(command, capture_output=True, text=True, env=quiet).stdout)
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
    assert found["summary"]["totalFiles"] > 10


def test_import_takes_no_name_or_birth_date(rolandic, tmp_path, calibration_file):
    source = read_recording(calibration_file)
    raw = mne.io.RawArray(source.signal / 1e6, mne.create_info(list(source.channels), 250, "eeg"), verbose="error")
    raw.info["subject_info"] = {"first_name": "Firstname", "last_name": "Lastname", "birthday": date(1961, 2, 3)}
    cues = [
        (at / 250, f"Cue {'left' if label == '769' else 'right'}")
        for at, label in source.events
        if label in ("769", "770")
    ]
    raw.set_annotations(mne.Annotations([at for at, _ in cues], 0, [label for _, label in cues]))
    raw.export(file := tmp_path / "Lastname 1961-02-03.edf", verbose="error")
    assert b"Lastname" in file.read_bytes()
    replay = ("--device", f"file:{file}", "--events", "Cue left=left,Cue right=right", "--protocol", "graz-demo")
    replayed = rolandic("run", "graz", *replay, "--subject", "P7", "--decoder", "csp", "--headless", "--fast", "--json")
    rolandic("report", replayed.json["session"], "--out", tmp_path / "home" / "replay.html")
    found = rolandic("import", file, "--subject", "P7", "--seconds", 3.5, "--json").json
    assert found["calibration"]["accuracy"] > found["calibration"]["chance_limit"]
    for form in ("edf", "fif", "bids"):
        rolandic("export", found["session"], "--format", form, "--out", tmp_path / "home" / "out")
    rolandic("report", found["session"], "--out", tmp_path / "home" / "import.html")
    models = [np.load(file)["metadata"] for file in (tmp_path / "home").rglob("*.npz")]
    assert (len(models), "Lastname" in "".join(map(str, models))) == (2, False)
    written = b"".join(file.read_bytes() for file in (tmp_path / "home").rglob("*") if file.is_file())
    assert not any(secret in written for secret in (b"Firstname", b"Lastname", b"FEB-1961", b"1961-02"))


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"768": 40, "769": 20, "770": 20}, {"769": "left", "770": "right"}),
        ({"T0": 15, "T1": 8, "T2": 7}, {"T1": "left", "T2": "right"}),
        ({"1": 83, "2": 12}, {"2": "target", "1": "nontarget"}),
        ({"Non-Target": 50, "Target": 9, "start": 1}, {"Target": "target", "Non-Target": "nontarget"}),
        ({"bright": 9, "a": 9, "b": 9}, {}),
    ],
)
def test_cues_are_suggested_from_the_events(counts, expected):
    assert suggested_events(counts) == expected


@needs("physionet")
def test_erd_values_and_maps_agree_with_mne(home, monkeypatch):
    monkeypatch.setattr("classifiers.signal.artefacts.TIMES_TYPICAL", np.inf)  # MNE is given every trial too
    paths = [DATA / "physionet" / f"S001R{run:02d}.edf" for run in (4, 8, 12)]
    imported = import_recordings(
        home, "S001", [(p.name, read_recording(p)) for p in paths], {"T1": "left", "T2": "right"}
    )
    rhythms = analyse(imported).rhythms
    with mne.use_log_level("error"):
        raws = [
            mne.io.read_raw(path, preload=True).pick(["C3..", "C4.."]).filter(8, 13, method="iir") for path in paths
        ]
        for name, event in (("left", "T1"), ("right", "T2")):
            epochs = [mne.Epochs(raw, event_id=[event], tmin=-1, tmax=4, baseline=None).get_data() for raw in raws]
            power = (np.concatenate(epochs) ** 2).mean(axis=0)
            theirs = 100 * (power[:, 240:].mean(axis=1) / power[:, :160].mean(axis=1) - 1)
            np.testing.assert_allclose(
                rhythms.mu_change(name).percent[[rhythms.channels.index(c) for c in ("C3", "C4")]], theirs, atol=3
            )
        plain = [mne.io.read_raw(path, preload=True).pick(["C3..", "C4.."]) for path in paths]
        left = np.concatenate(
            [mne.Epochs(raw, event_id=["T1"], tmin=-1.5, tmax=4, baseline=None).get_data() for raw in plain]
        )
        hz = np.arange(6.0, 31)
        waves = mne.time_frequency.tfr_array_morlet(left, 160, hz, n_cycles=0.6 * hz, output="avg_power")
    waves = waves[..., np.rint((rhythms.times_s + 1.5) * 160).astype(int)]
    change = 100 * (waves / waves[..., rhythms.times_s < -0.24].mean(axis=2, keepdims=True) - 1)
    assert np.corrcoef(change.ravel(), rhythms.erds_map("left").percent.ravel())[0, 1] > 0.95


def test_progress_keeps_unlike_sessions_apart_and_sees_improvement(station, home, rolandic, tmp_path):
    for skill in (0, 0.1, 0.3, 0.5, 1):
        session_with_feedback(station, f"sim:skill={skill},channels=3,sfreq_hz=128", n_feedback=30)
    other = session_with_feedback(station, protocol=demo(calibration_trials=12, end_s=3.0), n_feedback=2)
    facts = review_progress(home.sessions("S01")).front[0].facts
    assert [fact.title for fact in facts] == ["Improving", "One session so far", "Kept apart"]
    with closing(Session(other)) as session, session.changing() as stored:
        stored.simulated, stored.runs[-1].protocol = False, SHORT["imagery"].model_dump()
    facts = review_progress(home.sessions("S01")).front[0].facts
    assert ["SIMULATED" in fact.text for fact in facts[:2]] == [False, True]
    assert rolandic("report", other.parent, "--out", tmp_path / "p.pdf").status == 0
    assert "Is this person improving?" in PdfReader(tmp_path / "p.pdf").pages[0].extract_text()


def test_a_shares_interval_is_wilsons():
    assert share_interval(0.5, 100) == pytest.approx((50, 40.38, 59.62), abs=0.01)


def test_a_missing_recording_is_named_in_the_report(folder, rolandic, tmp_path):
    (folder / "run-01.xdf").unlink()
    assert rolandic("report", folder, "--out", tmp_path / "r.html").status == 0
    assert "run-01.xdf could not be read" in (tmp_path / "r.html").read_text("utf-8")


def test_any_script_prints_in_a_pdf(tmp_path, monkeypatch):
    def printed(text):
        warnings = write_report(Document("T", "", "", [Section("Notes", text=text)], []), tmp_path / "r.pdf")
        return warnings, PdfReader(tmp_path / "r.pdf").pages[0]

    shaped = []
    monkeypatch.setattr(
        uharfbuzz,
        "shape",
        lambda font, buffer, *rest, real=uharfbuzz.shape: shaped.append(buffer.direction) or real(font, buffer, *rest),
    )
    assert (printed("مرحبا")[0], "rtl" in shaped) == ([], True)
    if not fonts.fallbacks("汉")[1]:
        assert "患者今天很累\nthen Latin" in printed("患者今天很累\nthen Latin")[1].extract_text()
    monkeypatch.setattr(fonts, "_system_fonts", list)
    warnings, page = printed("汉")
    assert ("No font" in warnings[0], "[U+6C49]" in page.extract_text()) == (True, True)


def test_the_report_has_the_papers_curves(station, rolandic, tmp_path):
    for kind, decoder, titles in (
        ("imagery", "bayes", ("Steepness", "Mutual information", "Feature weights", "Eyes and muscle")),
        ("hybrid", "csp-mi", ("Accuracy by number of rounds",)),
    ):
        train(station, [short_run(kind)], SHORT[kind], decoder)
        rolandic("report", station.state.session.folder, "--out", tmp_path / "r.html")
        assert [title for title in titles if title not in (tmp_path / "r.html").read_text("utf-8")] == []
