"""`rolandic run` for a subject in a locked study."""

from pathlib import Path

import pytest

from app.sessions.models import load_model
from app.sessions.plans import read_plan
from app.sessions.protocols import save_protocol
from app.sessions.session import read_session
from tests.support.stations import BOARD, GRAZ, TINY, donor, lab


@pytest.fixture
def run(rolandic, home):
    """Return a function that calls `rolandic run`, and returns the session's record and the command's result."""
    lab(home.path)

    def call(*flags, subject="Locked", paradigm="graz"):
        result = rolandic(
            "run", paradigm, "--device", TINY, "--subject", subject, "--headless", "--fast", "--json", *flags
        )
        return read_session(Path(result.json["session"])), result

    return call


def test_without_flags_the_session_is_the_studys(run):
    record, result = run()
    assert record.settings == GRAZ.changed(name="Locked", sham=donor())
    assert load_model(Path(result.json["model"])).training.settings["filters"] == 2
    assert (record.runs[-1].is_sham, record.overrides, result.json["overrides"], "Warning" in result.err) == (
        True,
        [],
        [],
        False,
    )


@pytest.mark.parametrize("flag", ["--decoder", "--protocol", "--no-drift"])
def test_a_flag_overrides_only_its_own_setting_and_is_marked(run, rolandic, home, tmp_path, flag):
    save_protocol(GRAZ.changed(feedback_trials=3), tmp_path / "p.json")
    before = read_plan(home.folder_of("Locked")).setups
    record, result = run(flag, *{"--decoder": ["riemann"], "--protocol": [tmp_path / "p.json"]}.get(flag, []))
    used = (record.models[0].decoder, record.settings.feedback_trials, record.settings.correct_drift)
    assert (
        used
        == {"--decoder": ("riemann", 2, True), "--protocol": ("csp", 3, True), "--no-drift": ("csp", 2, False)}[flag]
    )
    (override,) = record.overrides
    assert (record.runs[-1].is_sham, override in result.err, result.json["overrides"]) == (True, True, [override])
    assert read_plan(home.folder_of("Locked")).setups == before
    rolandic("report", result.json["session"], "--out", tmp_path / "report.html")
    assert override in (tmp_path / "report.html").read_text("utf-8")


def test_an_unlocked_study_binds_no_command_but_its_sham_is_not_dropped_in_silence(run):
    record, result = run("--protocol", "graz-demo", "--model", "last", subject="Unlocked")
    assert (record.runs[-1].is_sham, record.overrides, "gives real feedback" in result.err) == (False, [], True)


def test_another_paradigm_runs_as_released_with_a_mark_and_prints_its_flash_warning(run, tmp_path):
    save_protocol(board := BOARD.changed(calibration_trials=4, feedback_trials=1, onset_ms=100), tmp_path / "p.json")
    record, result = run("--protocol", tmp_path / "p.json", paradigm="choice")
    assert (len(record.overrides), board.warning in result.err) == (1, True)
