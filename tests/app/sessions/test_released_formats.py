"""What a release stored must open, whole, in every later one. The files in tests/stored are never made again."""

import json
import shutil

import numpy as np
import pytest

from app.review.scoring.run_scoring import score_run
from app.sessions.models import load_model
from app.sessions.protocols import load_protocol
from app.sessions.session import read_session
from devices.readers import read_recording
from tests.support.stored_files import STORED, answer


def each(pattern):
    return pytest.mark.parametrize(
        "path", sorted(STORED.glob(pattern)), ids=lambda path: path.relative_to(STORED).as_posix()
    )


@each("*/models/*.npz")
def test_a_stored_model_answers_as_it_did(path):
    expected = json.loads((path.parents[1] / "answers.txt").read_text())[path.stem]
    np.testing.assert_allclose(answer(load_model(path)), expected, rtol=1e-4, atol=1e-12)


@each("*/protocols/*.json")
def test_a_stored_protocol_keeps_every_setting(path):
    stored = json.loads(path.read_text("utf-8"))
    del stored["format_version"]
    assert stored.items() <= load_protocol(path).model_dump(mode="json").items()


@each("*/session")
def test_a_stored_session_opens_whole(path, rolandic, tmp_path):
    folder, stored = shutil.copytree(path, tmp_path / "session"), json.loads((path / "session.json").read_text("utf-8"))
    record = read_session(folder)
    assert (record.subject, record.notes) == (stored["subject"], stored["notes"])
    for run, was in zip(record.runs, stored["runs"], strict=True):
        again = score_run(folder / run.file, run.settings, [exclusion.trial for exclusion in run.exclusions])
        assert (again.trials, again.confusion) == (was["result"]["trials"], was["result"]["confusion"])
        assert read_recording(folder / run.file).warnings == ()
    assert load_model(folder / record.models[0].file).training.score == record.calibration_score
    assert rolandic("report", folder, "--out", tmp_path / "report.html").status == 0
    assert stored["runs"][1]["exclusions"][0]["reason"] in (tmp_path / "report.html").read_text("utf-8")
