"""A paradigm that was written for release 1b9961e derives from `Protocol` alone, and keeps all that it inherited."""

import sys
from pathlib import Path
from typing import ClassVar

import pytest

from app.sessions.protocols import presets
from app.sessions.session import read_session
from paradigms.protocol.forms import calibration_form_fields, feedback_form_fields
from paradigms.record import RunLog
from paradigms.results import Results
from tests.support.simulation import SMALL
from tests.support.stored_files import STORED

COMMON_KEYS = [
    *("format_version", "paradigm", "name", "events", "calibration_runs", "calibration_trials", "feedback_runs"),
    *("feedback_trials", "instruction_s", "wait_for_go_ahead", "break_s", "eyes_open_s", "eyes_closed_s"),
    *("keep_learning", "correct_drift"),
]


@pytest.fixture
def words(add_examples):
    """The released example's protocol, which is then in the registry."""
    add_examples(STORED / "examples" / "extending-1.md")
    return presets()["words"]


@pytest.fixture
def run(words, rolandic, tmp_path):
    def call(*flags, **changes):
        path = tmp_path / "words.json"
        path.write_text(words.changed(feedback_trials=12, instruction_s=0.0, **changes).model_dump_json())
        common = ("--subject", "S01", "--headless", "--fast", "--seed", 1, "--json")
        return rolandic("run", "words", "--protocol", path, "--device", SMALL, *common, *flags)

    return call


@pytest.mark.parametrize(("flags", "changes"), [(("--model", "starter"), {}), ((), {"calibration_runs": 0})])
def test_it_starts_from_the_built_in_model_and_learns(run, flags, changes):
    session = read_session(Path(run("--learn", *flags, **changes).json["session"]))
    assert [(each.phase, each.kept_learning) for each in session.runs] == [("feedback", True)]
    assert [(model.decoder, model.learned_here) for model in session.models] == [("starter", False), ("starter", True)]


def test_its_drift_correction_can_be_switched_off(run):
    folder = run("--no-drift", calibration_runs=1, calibration_trials=20).json["session"]
    feedback = read_session(Path(folder)).runs[-1]
    assert (feedback.protocol["correct_drift"], feedback.kept_learning) == (False, False)


@pytest.mark.parametrize(
    ("flags", "said"),
    [(("--sham", "run-02.xdf"), "Written cues cannot be run with --sham."), (("--assist", 5), "Assistance works with")],
)
def test_it_gains_neither_sham_nor_assistance(run, flags, said):
    result = run(*flags)
    assert (result.status, said in result.err) == (1, True)


def test_it_keeps_its_stored_keys_and_the_rows_of_its_forms(words):
    assert list(words.model_dump()) == [*COMMON_KEYS, "word_s"]
    assert feedback_form_fields(words) == {"feedback_runs", "feedback_trials", "keep_learning", "correct_drift"}
    hidden = set(words.model_dump()) - calibration_form_fields(words, follow_source=False, replayed=False)
    assert hidden == {"events", "keep_learning", "correct_drift"}


def test_one_for_another_kind_of_decoder_is_offered_neither_learning_nor_the_built_in_model(words):
    class Flashing(sys.modules["words"].WordsProtocol):
        kind: ClassVar[str] = "flash"

    assert feedback_form_fields(Flashing()) == {"feedback_runs", "feedback_trials"}
    with pytest.raises(ValueError, match="needs a calibration"):
        Flashing(calibration_runs=0)


def test_it_inherits_every_member_that_the_released_page_names(words):
    assert (words.classes, words.keys, words.examples("feedback")) == (("left", "right"), (), ())
    assert words.opening("feedback", 2.0).break_s == 2.0
    log = RunLog([(1.0, "769")])
    assert ([trial.cue for trial in words.trials(log)], words.details(log, ())) == (["left"], {})
    assert words.results([{}]) == Results()
