"""What training would refuse is refused before recording, and nothing else is."""

import re
from collections import Counter

import pytest

from app.errors import AppError
from app.sessions.protocols import presets, protocol_from
from app.station.planning.suitability import decoders_for
from app.station.planning.trainability import check_trainable
from app.training.fitting import train_for
from classifiers.errors import DecoderError
from classifiers.imagery.csp import CspSettings
from paradigms.paradigm import RunConditions
from paradigms.protocol.abilities import CompanionDecoder
from tests.paradigms.playing import play
from tests.support.simulation import SMALL, record_session

BRIEF = {
    "graz": {"beep_s": 0.1, "cue_s": 0.5, "arrow_s": 0.2, "end_s": 1.5, "rest_min_s": 0.5, "rest_max_s": 0.5},
    "hybrid": {"cross_s": 0, "cue_s": 0.5, "rest_s": 1, "rounds": 1},
    "choice": {"calibration_rounds": 2},
    "three-task": {"task_min_s": 3, "task_max_s": 3},
}


def brief(paradigm, n_runs=1, n_trials=10, **changes):
    sizes = {"calibration_runs": n_runs, "calibration_trials": n_trials, "instruction_s": 0, "break_s": 0}
    return protocol_from({"paradigm": paradigm} | BRIEF[paradigm] | sizes | changes, "The protocol")


def refusal(protocol, decoder=None, **options):
    try:
        check_trainable(protocol, decoder or protocol.decoders[0], **options)
    except AppError as error:
        return str(error)
    return ""


def rarest(protocol):
    """Return how many trials the calibration runs really give their rarest class, counting confirming imagery too."""
    counts = Counter(label for run in protocol.runs("calibration", RunConditions()) for _, label in play(run))
    companion = protocol.find_ability(CompanionDecoder)
    return min(counts[code] for code in [*protocol.cues, *(companion.cues if companion else ())])


@pytest.mark.parametrize("name", presets())
def test_every_preset_can_be_trained_with_its_default_decoder(name):
    protocol = presets()[name]
    assert not refusal(protocol, None if protocol.calibrates else "starter")


@pytest.mark.parametrize("n_runs", [1, 2, 3])
@pytest.mark.parametrize(
    ("paradigm", "changes", "fewest"),
    [
        ("graz", {}, 5),
        ("graz", {"n_classes": 4}, 5),
        ("hybrid", {}, 5),
        ("choice", {}, 5),
        ("three-task", {"screening": True}, 3),
    ],
)
def test_the_advised_run_is_the_shortest_that_gives_every_class_often_enough(paradigm, changes, fewest, n_runs):
    advised = int(re.search(r"calibration_trials to (\d+)", refusal(brief(paradigm, n_runs, 3, **changes)))[1])
    enough, too_few = (brief(paradigm, n_runs, n_trials, **changes) for n_trials in (advised, advised - 1))
    assert rarest(too_few) < fewest <= rarest(enough)
    assert not refusal(enough)
    assert f"calibration_trials is {advised - 1}" in refusal(too_few)


@pytest.mark.parametrize(
    ("protocol", "decoder", "trains"),
    [
        (brief("graz", n_trials=9), "csp", False),
        (brief("graz", n_trials=10), "csp", True),
        (brief("graz", tasks=["feet", "tongue"]), "starter", False),
        (brief("graz", n_trials=15, n_classes=3), "bayes", False),
        (brief("choice", n_trials=2, confirm=False), "swlda", False),
        (brief("choice", n_trials=3, confirm=False), "swlda", True),
        (brief("three-task", n_trials=8), "tracker", False),
    ],
)
def test_training_on_the_recording_agrees(protocol, decoder, trains, tmp_path):
    try:
        trained = bool(train_for(protocol, [record_session(tmp_path, SMALL, protocol)], decoder))
    except DecoderError:
        trained = False
    assert (trained, not refusal(protocol, decoder)) == (trains, trains)


@pytest.mark.parametrize("values", [{}, {"paradigm": "switch"}, {"calibration_runs": 0}])
def test_imagery_that_outlasts_every_decoder_is_refused_with_the_longest_that_works(values):
    too_long, longest = (protocol_from(values | {"end_s": end_s}, "The protocol") for end_s in (70, 63))
    for decoder in decoders_for(longest):
        assert re.search(r"70 s \(end_s\).* 63 or less", refusal(too_long, decoder))
        assert not refusal(longest, decoder)


def test_a_decoder_that_starts_listening_after_the_trial_is_refused():
    assert "listening at 5 s" in refusal(presets()["graz"], "csp", settings=CspSettings(start_s=5))
    assert not refusal(presets()["graz"], "csp", settings=CspSettings(start_s=3))


def test_earlier_trials_make_up_for_a_short_run():
    assert refusal(brief("graz", n_trials=4), earlier_trials=5)
    assert not refusal(brief("graz", n_trials=4), earlier_trials=6)
    assert not refusal(brief("choice", n_trials=2, confirm=False), earlier_trials=1)


def test_the_trials_of_a_source_form_one_run():
    assert refusal(brief("graz", 4, 3))
    assert not refusal(brief("graz", 4, 3), follow_source=True)
    assert "calibration_trials to 4 " in refusal(brief("graz", 3, 3), follow_source=True)
