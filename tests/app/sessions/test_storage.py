"""Storing and reading subjects, sessions, models and protocols, also when files are damaged or held open."""

import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from app.errors import AppError
from app.review.scoring.run_scoring import score_run
from app.sessions import files
from app.sessions.files import safe_name
from app.sessions.models import load_model, save_model
from app.sessions.protocols import load_protocol, presets, save_protocol
from app.settings import parse_device
from app.station.history import recover
from app.training.fitting import train
from app.training.selection import Selection
from paradigms.graz.protocol import GrazProtocol
from paradigms.markers import find_cues
from tests.support.simulation import demo, record, start

CLASSES = {"769": "left", "770": "right"}


@pytest.fixture
def model_file(tmp_path, calibration_file):
    save_model(train([calibration_file], Selection(CLASSES, (0, 3.5)), "csp"), tmp_path / "model.npz")
    return tmp_path / "model.npz"


def rewrite(path, change):
    with np.load(path) as stored:
        arrays = dict(stored)
    change(arrays)
    np.savez(path, **arrays)


@pytest.mark.parametrize("subject", ["../up", "..", "a/b\\c", "=1+1", "<b>x</b>", "Zoë Ünal", "CON", "50%", "[x]*"])
def test_any_subject_id_stays_one_folder_inside_the_home(station, home, subject):
    station.choose_subject(subject)
    station.connect(parse_device("sim:channels=3"))
    folder = record(station, "calibration", demo(calibration_trials=2)).session.folder
    assert folder.resolve().parent.parent == home.path.resolve()
    assert subject in home.subjects()
    assert [listed.subject for listed in home.sessions(subject)] == [subject]


def test_plain_ids_are_their_own_folder_names():
    assert [safe_name(subject) for subject in ("S-01_a", "Zoë")] == ["S-01_a", "Zoë"]


def test_a_damaged_or_newer_session_does_not_hide_the_others(station, home):
    station.connect(parse_device("sim:channels=3"))
    record(station, "calibration", demo(calibration_trials=2))
    for name, content in (("2001_graz", "{broken"), ("2000_graz", '{"format_version": 99}')):
        (home.path / "S01" / name).mkdir()
        (home.path / "S01" / name / "session.json").write_text(content)
    good, broken, newer = home.sessions()
    assert good.record.runs[0].result.trials == 2
    assert "not valid JSON" in broken.problem
    assert "newer Rolandic" in newer.problem


def test_another_instance_leaves_a_session_in_use_alone(live_station, home):
    live_station.connect(parse_device("sim:channels=3"))
    series = start(live_station, "calibration", demo())
    assert not series.finished.wait(0.5)
    assert recover(home) == []
    assert home.sessions()[0].record.runs[0].status == "recording"


def test_a_summary_can_be_computed_again_from_the_recording(station, model_file):
    station.connect(parse_device("sim:channels=8"))
    station.use_model(load_model(model_file))
    series = record(station, "feedback", demo(feedback_trials=6))
    again = score_run(series.session.folder / "run-01.xdf", series.protocol)
    assert again == series.records[0].result
    assert (again.score.n_trials, again.score.accuracy) == (6, series.tally.hits / 6)


def test_a_rejection_belongs_to_its_own_trial():
    gdf = [(0, "1023"), (0, "768"), (3, "769"), (8, "768"), (11, "770")]
    own = [(20, "768"), (21, "1023"), (25, "768"), (28, "769"), (35, "768"), (38, "770"), (39, "1023")]
    assert [cue.rejected for cue in find_cues(gdf + own, CLASSES)] == [True, False, False, True]


def test_a_pickle_in_a_model_file_is_never_run(model_file, tmp_path):
    class Payload:
        def __reduce__(self):
            return (tmp_path / "ran").mkdir, ()

    rewrite(model_file, lambda arrays: arrays.update(metadata=np.array(Payload(), dtype=object)))
    with pytest.raises(AppError, match="not a Rolandic model"):
        load_model(model_file)
    assert not (tmp_path / "ran").exists()


def test_a_model_whose_arrays_do_not_fit_is_refused(model_file):
    rewrite(model_file, lambda arrays: arrays.update({"decoder.filters": np.zeros((4, 3))}))
    with pytest.raises(AppError, match="damaged"):
        load_model(model_file)


def test_a_model_from_a_newer_version_is_refused(model_file):
    rewrite(model_file, lambda arrays: arrays.update(metadata=np.array('{"format_version": 99}')))
    with pytest.raises(AppError, match="newer Rolandic"):
        load_model(model_file)


def test_the_standard_preset_is_the_default_protocol():
    assert presets()["graz"].changed(name="Custom") == GrazProtocol()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_protocol_reads_the_same_however_it_was_saved(tmp_path, encoding):
    protocol, path = demo(name="Übung"), tmp_path / "protocol.json"
    save_protocol(protocol, path)
    path.write_text(path.read_text("utf-8") + "\n\n", encoding=encoding, newline="\r\n")
    assert load_protocol(path) == protocol


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cue_ss": 3}, "no setting called cue_ss .did you mean cue_s"),
        ({"cue_s": 99}, "cue_s is 99, but must be a number from 0.5 to 20 s"),
        ({"beep_s": 4}, "beep_s.* before the arrow"),
        ({"events": "1=up,2=right"}, "events: up is not one of"),
        ({"paradigm": "chess"}, "no paradigm called 'chess'"),
    ],
)
def test_a_wrong_protocol_names_the_field_and_what_it_accepts(tmp_path, values, message):
    (tmp_path / "protocol.json").write_text(json.dumps(values))
    with pytest.raises(AppError, match=message):
        load_protocol(tmp_path / "protocol.json")


@pytest.mark.parametrize(("refusals", "written"), [(3, True), (99, False)])
def test_a_file_that_a_scanner_holds_is_replaced_once_it_is_let_go(tmp_path, monkeypatch, refusals, written):
    replace, attempts = Path.replace, []

    def as_on_windows(*paths):
        attempts.append(1)
        if len(attempts) <= refusals:
            raise PermissionError(13, "Access is denied")
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    with nullcontext() if written else pytest.raises(AppError, match="Access is denied"):
        files.write_json(tmp_path / "a.json", 1)
    assert [path.name for path in tmp_path.iterdir()] == (["a.json"] if written else [])
