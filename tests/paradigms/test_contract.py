"""What every paradigm in the registry must do, whenever it is interrupted."""

from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.sessions.protocols import presets, protocol_type, resource
from paradigms.paradigm import RunConditions
from paradigms.protocol.settings import DERIVED
from paradigms.record import RunLog
from paradigms.registry import PARADIGMS
from paradigms.scene import DARK_FIXATION, FIXATION, NEAR, Polygon, Scene, cross, decode_scene, encode_scene
from tests.paradigms.playing import TICK_S, play

EVERY = pytest.mark.parametrize("name", PARADIGMS)


def short(name, phase, seed):
    changes = {"calibration_trials": 6, "feedback_trials": 1, "instruction_s": 1.0}
    protocol = presets()[name].changed(**changes | ({"room_limit_s": 5.0, "rooms": 1} if name == "robot" else {}))
    return protocol, protocol.runs(phase, RunConditions(seed, simulated=True, resource=resource))[0]


@EVERY
def test_its_settings_describe_themselves(name):
    fields = protocol_type(name).model_fields
    undescribed = {key for key, field in fields.items() if not field.description and field.json_schema_extra != DERIVED}
    assert undescribed == {"format_version", "paradigm", "name"}


@EVERY
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 99), ticks=st.lists(st.integers(1, 4000), max_size=4))
def test_interruptions_cost_only_their_trials(name, seed, ticks):
    protocol, run = short(name, "calibration", seed)
    marks = play(run, [tick * TICK_S for tick in ticks])
    kept = [trial for trial in protocol.trials(RunLog(sorted(marks, key=lambda mark: mark[0]))) if not trial.void]
    assert len(kept) == run.tally.done == 6
    assert max(Counter(trial.cue for trial in kept).values()) - min(Counter(trial.cue for trial in kept).values()) <= 1
    assert all(first.time < second.time for first, second in pairwise(kept))


@EVERY
@pytest.mark.parametrize("phase", ["calibration", "feedback"])
def test_its_scenes_fit_the_screen_and_survive_being_recorded(name, phase):
    play(short(name, phase, 0)[1], scenes=(scenes := []))
    before = decoded = Scene()
    for scene in dict.fromkeys(scene for _, scene in scenes):
        decoded, before = decode_scene(encode_scene(scene, before), decoded), scene
        for shape, copy in zip(scene.shapes, decoded.shapes, strict=True):
            points, copies = (s.points if isinstance(s, Polygon) else [s.position] for s in (shape, copy))
            assert all(abs(x) <= 2 / 3 and abs(y) <= 0.5 for x, y in points)
            assert copies[-1] == pytest.approx(points[-1], abs=1e-4)
            assert copy.colour == shape.colour


def test_three_tasks_switch_every_10_to_15_s_and_never_to_the_same():
    protocol = presets()["three-task"]
    blocks = protocol.trials(RunLog(play(protocol.runs("calibration", RunConditions(3))[0])))
    assert all(first.cue != second.cue for first, second in pairwise(blocks))
    assert all(10 <= block.end - block.time <= 15.1 for block in blocks)
    assert 4.5 * 60 < blocks[-1].end - blocks[0].time < 5.5 * 60


@pytest.mark.parametrize("name", ["graz", "graz-four-class", "three-task", "three-task-screening"])
@pytest.mark.parametrize("phase", ["calibration", "feedback"])
def test_no_scene_of_a_trial_draws_the_eyes_from_the_centre(name, phase):
    decide = {"graz": (0.7, 0.1), "graz-four-class": (0.7, 0.1, 0.1, 0.1)}.get(name)
    marks = play(short(name, phase, 0)[1], scenes=(scenes := []), decide=decide)
    start, end = marks[0][0], marks[-1][0] + (1 if "graz" in name else 0)
    shown = {scene for time, scene in scenes if start <= time <= end}
    assert len(shown) > 1 or "three" in name
    for scene in shown:
        points = [p for s in scene.shapes for p in (s.points if isinstance(s, Polygon) else [s.position])]
        assert max(max(abs(x), abs(y)) for x, y in points) <= NEAR
        assert scene.shapes[:2] == cross().shapes or {FIXATION, DARK_FIXATION} & set(scene.shapes)
