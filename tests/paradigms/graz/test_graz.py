"""The Graz paradigm: its timing, its order of cues, its feedback, and its choice of classes."""

from collections import Counter

import numpy as np
import pytest

from app.errors import AppError
from app.sessions.protocols import protocol_from
from app.ui.widgets.forms import SettingsForm
from paradigms.graz import scenes as graz_scenes
from paradigms.graz.protocol import GrazProtocol
from paradigms.markers import parse_events
from paradigms.paradigm import Output, RunConditions
from paradigms.scene import BLUE, NEAR, Polygon
from tests.paradigms.playing import TICK_S, play, times


def cues(marks):
    return [label for _, label in marks if label in ("769", "770")]


def test_the_default_trial_has_the_timing_of_lemm_et_al():
    marks = play(GrazProtocol().runs("feedback", RunConditions(0))[0])
    for labels, expected_s in ((["785"], 2), (["769", "770"], 3), (["781"], 4), (["800"], 7)):
        np.testing.assert_allclose(times(marks, *labels) - times(marks, "768"), expected_s, atol=TICK_S)


def test_the_order_is_balanced_and_set_by_the_seed():
    first, again, other = (cues(play(GrazProtocol().runs("calibration", RunConditions(seed))[0])) for seed in (1, 1, 2))
    assert Counter(first) == {"769": 20, "770": 20}
    assert first == again != other


def test_rests_vary_within_their_limits():
    marks = play(GrazProtocol().runs("calibration", RunConditions(0))[0])
    rests_s = times(marks, "768")[1:] - times(marks, "800")[:-1]
    assert 1.5 <= rests_s.min() < 1.8 < 2.2 < rests_s.max() <= 2.5 + TICK_S


def test_a_break_comes_before_the_second_run_only():
    first, second = (times(play(run), "768")[0] for run in GrazProtocol().runs("calibration", RunConditions(0)))
    assert second - first == pytest.approx(30, abs=0.1)


def test_an_interrupted_trial_is_void_and_its_class_comes_again():
    marks = play(GrazProtocol(calibration_trials=6).runs("calibration", RunConditions(0))[0], interrupt_at_s=15.0)
    assert times(marks, "1023").tolist() == [15.0]
    assert Counter(cues(marks)[1:]) == {"769": 3, "770": 3}


def test_the_score_counts_decisions_that_match_the_cue():
    run = GrazProtocol(feedback_trials=10).runs("feedback", RunConditions(0))[0]
    play(run, decide=(0.9, 0.1))
    assert (run.tally.hits, run.tally.scored) == (5, 10)


def test_the_bar_shows_eq_10():
    def tip(left):
        shapes = graz_scenes.feedback("bar", "left", ("left", "right"), Output(0, (left, 1 - left), False)).shapes
        return next(s.points[1][0] - s.points[0][0] for s in shapes if isinstance(s, Polygon) and s.colour == BLUE)

    assert [tip(left) / tip(0.0) for left in (1.0, 0.75, 0.4)] == pytest.approx([-1, -0.5, 0.2])


def test_followed_cues_keep_the_sources_times_even_when_heard_late():
    run = GrazProtocol(events="T1=left,T2=right", calibration_runs=1, calibration_trials=2).runs(
        "calibration", RunConditions(follow_source=True)
    )[0]
    for time, label in ((1.0, "T2"), (2.0, "T0"), (9.0, "T1"), (17.0, "T1")):
        run.hear(time, label)
    assert run.step(20.0, []).dated == ((1.0, "770"), (5.0, "800"), (9.0, "769"), (13.0, "800"))
    assert run.finished


@pytest.mark.parametrize("text", ["769", "769=left", "769=left,769=right", "=left,770=right"])
def test_a_wrong_event_map_is_refused(text):
    with pytest.raises(ValueError, match=r"EVENT=CLASS|two classes"):
        parse_events(text)


def test_the_hand_closes_as_far_as_the_decoder_is_sure_and_the_left_one_is_its_mirror():
    def points(side, share):
        scene = graz_scenes.feedback("hand", "rest", (side, "rest"), Output(0, (share, 1 - share), False))
        return np.vstack([shape.points for shape in scene.shapes])

    tops = [points("right", share)[:, 1].max() for share in (0.1, 0.5, 0.75, 1.0)]
    assert NEAR >= tops[0] == tops[1] > tops[2] > tops[3]
    assert points("left", 0.5)[:, 0].min() == pytest.approx(-points("right", 0.5)[:, 0].max())


FOUR = ("left", "right", "feet", "tongue")


@pytest.mark.parametrize(("tasks", "count"), [(FOUR[:2], 4), (FOUR, 2), (("right", "rest"), 3)])
def test_a_count_that_contradicts_the_tasks_is_refused_with_both_named(tasks, count):
    with pytest.raises(AppError, match=f"n_classes is {count}.*{', '.join(tasks)}"):
        protocol_from({"tasks": list(tasks), "n_classes": count}, "The protocol")


@pytest.mark.parametrize("values", [{"n_classes": 4}, {"tasks": FOUR[::-1]}, {"tasks": FOUR, "n_classes": 4}])
def test_the_count_or_the_tasks_alone_set_the_classes_and_what_is_stored_opens_again(values):
    for protocol in (protocol_from(values, "The protocol"), GrazProtocol().changed(**values)):
        assert protocol_from(protocol.model_dump(mode="json"), "The stored protocol").classes == FOUR


def test_the_form_runs_the_classes_that_are_ticked(qtbot):
    qtbot.addWidget(form := SettingsForm(GrazProtocol, GrazProtocol().model_dump()))
    form.editors["tasks"].boxes["feet"].setChecked(True)
    assert form.value().classes == FOUR[:3]
