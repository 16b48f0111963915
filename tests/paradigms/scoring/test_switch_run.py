"""A whole run of the switch, with a subject whose presses are known."""

import numpy as np
import pytest

from paradigms.paradigm import Output, RunConditions
from paradigms.record import RunLog
from paradigms.scene import BLUE, Text
from paradigms.switch import scenes
from paradigms.switch.protocol import SwitchProtocol
from tests.paradigms.playing import times

TICK_S = 1 / 16
BRIEF = {"instruction_s": 0, "threshold_rest_s": 30, "feedback_trials": 5, "use_s": 0}


class Played:
    """A switch's run, played to its end.

    The functions `presses`, `level` (the output at rest) and `interrupts` are called with this object at each step.
    """

    def __init__(self, presses, *, noise=0.0, level=None, interrupts=lambda played: False, conditions=None, **settings):
        self.protocol = SwitchProtocol(**BRIEF | settings)
        self.run = self.protocol.runs("feedback", conditions or RunConditions())[0]
        self.marks, self.frames, self.scene, self.now = [], [], None, 0.0
        rest = 0.3 + noise * np.convolve(np.random.default_rng(0).standard_normal(9000), np.ones(24) / 24)
        for tick in range(36_000):
            self.now = tick * TICK_S
            if interrupts(self):
                self.marks += [(self.now, label) for label in (*self.run.interrupt(), "pause")]
                self.free_after_interruption = self.run.in_free_use
            if presses(self):
                right = 0.99
            elif level:
                right = level(self)
            else:
                right = rest[tick // 4]
            step = self.run.step(self.now, [] if tick % 4 else [Output(tick // 4, (1 - right, right), True)])
            self.marks += [(self.now, label) for label in step.markers]
            self.scene = step.scene or self.scene
            self.frames.append((self.now, self.scene, self.run.in_free_use))
            if self.run.finished:
                break
        assert self.run.finished
        self.log = RunLog(self.marks, [(0.0, Output(0, (0.5, 0.5), True))], self.protocol.classes)
        self.details = self.protocol.details(self.log)["switch"]
        self.result = self.protocol.results([{"switch": self.details}]).data["switch"]

    def since(self, label):
        return self.now - next((time for time, own in reversed(self.marks) if own == label), -np.inf)

    def count(self, label):
        return len(times(self.marks, label))

    @property
    def is_tested(self):
        return any(label.startswith("tested:") for _, label in self.marks)

    @property
    def free_times(self):
        return np.array([time for time, _, free in self.frames if free])


def prompted(played):
    """Return whether a good subject presses now: from 1 s after each prompt, for just over the dwell time."""
    return 1 <= played.since("770") < 1.6 + played.protocol.dwell_s


def shown_ring(played):
    """Return the colour of the game's ring while it shrinks, or else None."""
    shapes = played.scene.shapes if played.scene else ()
    if played.is_tested and len(shapes) == 7 and max(x for x, _ in shapes[0].points) > 0.036:
        return shapes[0].colour
    return None


def in_use_too(played):
    return played.now % 8 < 1 if played.is_tested else prompted(played)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"false_per_minute": 8, "dwell_s": 1.5},
        {"false_per_minute": 10, "dwell_s": 3, "refractory_s": 0.5},
        {"false_per_minute": 10, "dwell_s": 0, "refractory_s": 30},
        {"false_per_minute": 0.7, "evidence_s": 6},
    ],
)
def test_a_perfect_subject_hits_nearly_every_prompt(settings):
    played = Played(prompted, noise=0.2, feedback_trials=10, threshold_rest_s=90, **settings)
    assert played.result["hits"] >= (6 if settings.get("refractory_s") == 30 else 8)


def test_a_long_refractory_period_ends_before_the_next_prompt_and_the_estimate_allows_for_that():
    short, long = Played(prompted), Played(prompted, refractory_s=30)
    assert long.result["hits"] == 5
    longer_s = long.protocol.duration_s("feedback") - short.protocol.duration_s("feedback")
    assert long.now - short.now == pytest.approx(longer_s, abs=1)


def test_hits_misses_and_false_activations_are_each_counted():
    def presses(played):
        falsely = played.count("rest") in (2, 4) and 0.2 <= played.since("rest") < 1.2
        return falsely or (prompted(played) and played.count("770") != 3)

    played = Played(presses)
    test, tally = played.details["test"], played.run.tally
    assert (len(test["delays_s"]), test["false"], test["prompts"]) == (4, 2, 5)
    assert (tally.hits, tally.scored, tally.done, tally.planned) == (4, 5, 7, 7)
    assert test["delays_s"] == pytest.approx([1.625] * 4, abs=0.13)  # 1 s to react, and 0.5 s to dwell
    prompts, threshold_at = times(played.marks, "770"), played.marks[0][0]
    assert test["rest_s"] == pytest.approx(prompts[-1] - threshold_at - 4 * 5, abs=0.5)
    assert played.result["false_per_minute"] == pytest.approx(2 / (test["rest_s"] / 60))
    trials = played.protocol.trials(played.log)
    assert [trial.cue for trial in trials] == ["rest", "right"] * 5
    assert [trial.decision for trial in trials[::2]] == ["rest", "right", "rest", "right", "rest"]
    assert [trial.decision for trial in trials[1::2]] == ["right", "right", "rest", "right", "right"]
    assert [trial.end - trial.time for trial in trials] == pytest.approx([5] * 10, abs=0.1)


def test_the_pauses_of_the_test_vary_so_that_a_prompt_cannot_be_timed():
    played = Played(prompted, feedback_trials=20, use_s=1)
    rests, prompts, ends = times(played.marks, "rest"), times(played.marks, "770"), times(played.marks, "800")
    assert rests[1:] - ends[1:-1:2] == pytest.approx([3] * 19, abs=0.1)
    assert 0.5 <= (prompts - ends[::2]).min() < 1.3 < 2.5 < (prompts - ends[::2]).max() <= 3 + TICK_S
    assert played.free_times[0] - ends[-1] == pytest.approx(6 + 6, abs=0.1)  # the test's result, and the game's rules
    assert [time for time, label in played.marks if label.startswith("tested:")] == [ends[-1]]


@pytest.mark.parametrize("game", [True, False])
def test_the_lamp_is_lit_for_a_moment_after_each_activation_and_at_no_other_time(game):
    played = Played(in_use_too, use_s=30, game=game)
    closed, shapes = times(played.marks, "closed", "chosen:switch"), set(scenes.lamp(lit=True).shapes)
    lit = [time for time, scene, _ in played.frames if shapes <= set(scene.shapes)]
    assert lit == [time for time, _, _ in played.frames if any(0 <= time - at < 0.8 for at in closed)]


def test_a_ring_shrinks_evenly_onto_the_lamp_and_stays_there_through_the_pause():
    played = Played(prompted, use_s=1)
    start = played.free_times[0]
    radii = {time - start: max(x for x, _ in scene.shapes[0].points) for time, scene, free in played.frames if free}
    assert [radii[s] for s in (1, 2.5, 4, 5, 7)] == pytest.approx([0.107, 0.08, 0.053, 0.035, 0.035], abs=0.001)
    assert times(played.marks, "points:0", "points:1") - start == [5]


def test_the_threshold_lets_the_rest_pass_once_less_often_than_the_budget_allows():
    # Each 10 s of rest has one peak, higher than the last. Three a minute allow three in this minute of rest.
    def level(played):
        return 0.4 + played.now // 10 / 100 if played.now % 10 >= 9 else 0.3

    played = Played(prompted, level=level, threshold_rest_s=60, false_per_minute=3)
    assert played.details["threshold"] == 0.43


def test_without_a_signal_there_is_no_threshold_and_the_switch_never_closes():
    played = Played(prompted, level=lambda played: 0.5, use_s=30)
    assert (played.details["threshold"], played.result["hits"], played.result["usable"]) == (None, 0, False)


def test_a_calibration_is_read_as_cued_imagery():
    log = RunLog([(0, "768"), (3, "769"), (7, "800")])
    assert ([trial.cue for trial in SwitchProtocol().trials(log)], SwitchProtocol().details(log)) == (["left"], {})


def test_a_switch_that_closes_all_through_the_rest_is_not_used():
    played = Played(lambda played: bool(played.marks) and played.now % 4 < 1, use_s=30)
    assert (played.result["hits"], played.result["usable"]) == (5, False)
    assert played.result["false_per_minute"] == pytest.approx(15, abs=2)
    assert (played.count("chosen:switch"), len(played.free_times)) == (0, 0)


def test_a_second_press_in_one_prompt_is_not_a_second_hit():
    played = Played(lambda played: prompted(played) or 3.5 <= played.since("770") < 4.6, refractory_s=0.5)
    assert (played.count("closed"), played.result["hits"], played.details["test"]["false"]) == (10, 5, 0)
    assert played.result["delay_s"] < 2


def test_the_threshold_comes_from_as_much_rest_as_was_asked_and_none_of_the_instructions():
    played = Played(lambda played: played.now < 3.9)
    assert played.marks[0] == (pytest.approx(1 + 3 + 30, abs=0.3), "threshold:0.3")


@pytest.mark.parametrize(("after", "late_s", "void"), [("rest", 1, True), ("770", 4, True), ("rest", 5.25, False)])
def test_an_interrupted_prompt_is_asked_again_and_counted_once(after, late_s, void):
    played = Played(prompted, interrupts=lambda played: played.count(after) == 2 and played.since(after) == late_s)
    assert (played.result["hits"], played.result["prompts"], played.count("pause")) == (5, 5, 1)
    assert sum(trial.void for trial in played.protocol.trials(played.log)) == played.count("1023") == void


def test_free_use_lasts_from_the_first_round_until_just_after_the_last():
    played = Played(in_use_too, use_s=30, game=False)
    told = [time for time, scene, _ in played.frames if scene == scenes.PLAIN]
    lamp = [time for time, scene, _ in played.frames if time > told[-1] and not isinstance(scene.shapes[0], Text)]
    free, used = played.free_times, times(played.marks, "chosen:switch")
    assert free.tolist() == lamp
    assert free[-1] - free[0] == pytest.approx(32.25, abs=0.4)  # four whole rounds of 5 s and a pause of 3 s
    assert len(used) == played.result["activations"] == 4
    assert played.details["points"] is None
    assert not played.run.in_free_use
    assert not played.run.takes_decisions


def test_an_activation_in_the_last_step_is_still_stamped_within_free_use():
    # Presses at each of the output's phases cover the last step that can close the switch.
    end = Played(prompted, use_s=1).free_times[-1]
    margins_s = []
    for before_s in (0.25, 0.5, 0.75, 1.0, 1.25):
        played = Played(lambda played, at=end - before_s: prompted(played) or played.now >= at, use_s=1)
        margins_s += (played.free_times[-1] - times(played.marks, "chosen:switch")).tolist()
    assert 0.15 < min(margins_s) < 0.6


def test_an_interruption_ends_free_use_until_the_rounds_go_on():
    start = Played(prompted, use_s=30).free_times[0]
    played = Played(prompted, use_s=30, interrupts=lambda played: played.now == start + 10)
    again = played.free_times[played.free_times >= start + 10]
    assert not played.free_after_interruption
    assert again[0] - (start + 10) == pytest.approx(2 + 6 + 6, abs=0.2)  # a blank, the test's result, the game's rules
    assert again[-1] - again[0] == pytest.approx(24.25, abs=0.4)


def test_a_doubted_model_is_never_in_free_use():
    played = Played(in_use_too, use_s=30, conditions=RunConditions(doubted=True))
    assert (played.result["hits"], played.result["usable"], len(played.free_times)) == (5, False, 0)


def test_the_game_gives_a_point_for_a_press_on_blue_and_for_none_on_amber():
    def points(wanted):
        def presses(played):
            return wanted(shown_ring(played)) if played.is_tested else prompted(played)

        played = Played(presses, use_s=80)
        assert sum(label.startswith("points:") for _, label in played.marks) == 10
        assert played.count("770") == 5  # a real subject is not told when to press
        return played.details["points"], played.result["activations"]

    right, blues = points(lambda colour: colour == BLUE)
    assert right == 10 > blues > 0
    assert points(lambda colour: False) == (10 - blues, 0)
    assert points(lambda colour: colour not in (None, BLUE)) == (0, 10 - blues)


def test_a_simulated_subject_is_told_to_press_on_blue_only():
    played = Played(prompted, use_s=80, conditions=RunConditions(simulated=True))
    assert played.details["points"] == 10 > played.result["activations"] > 0
    assert played.count("800") == 2 * 5 + 10
