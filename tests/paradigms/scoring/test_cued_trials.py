"""From markers and the decoder's output to trials: as they are read back, and as the subject is shown them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paradigms.graz.protocol import GrazProtocol
from paradigms.markers import CueMarker, find_blocks, find_cues, split_trials
from paradigms.paradigm import UNDECIDED, Output, RunConditions, Tally
from paradigms.record import RunLog, TrialRecord, cued_trials
from paradigms.results import Measure, ReportSection, Results
from paradigms.scene import BLUE, NEAR, REST, Text, cross
from paradigms.scorecard import Scorecard

HANDS = {"769": "left", "770": "right"}
LEFT, RIGHT, TIE = (0.8, 0.2), (0.3, 0.7), (0.5, 0.5)


def marks(text):
    """Return the labels of a text as markers, one a second."""
    return list(enumerate(text.split()))


@pytest.mark.parametrize(
    ("labels", "rejected"),
    [
        ("768 769 800 768 770 800", [False, False]),
        ("768 1023 769 800 768 770 800", [True, False]),  # as GDF has it
        ("768 769 800 768 1023 770 800", [False, True]),
        ("768 769 800 768 770 1023 800", [False, True]),  # as Rolandic has it
        ("769 770 769 1023 770", [False, False, True, False]),
        ("768 1023 800 768 769 800", [False]),  # given up before its cue
        ("768 1023 769 770", [True, False]),
        ("1023 769", [False]),
    ],
)
def test_a_rejection_voids_only_the_trial_that_it_falls_in(labels, rejected):
    assert [cue.rejected for cue in find_cues(marks(labels), HANDS)] == rejected


def test_cues_come_in_the_order_of_time_and_a_start_comes_before_a_rejection_at_the_same_time():
    found = find_cues([(9, "770"), (6, "1023"), (6, "768"), (3, "769")], HANDS)
    assert found == [CueMarker(3, "left"), CueMarker(9, "right", rejected=True)]


@pytest.mark.parametrize("ending", ["800", "pause", "32770"])
def test_a_block_lasts_until_the_next_cue_or_an_ending(ending):
    blocks = find_blocks(marks(f"769 note 770 note {ending} note 769"), HANDS)
    assert [(cue.at, end) for cue, end in blocks] == [(0, 2), (2, 4), (6, math.inf)]


def test_a_trial_holds_its_own_markers_and_is_void_if_it_was_rejected_or_never_ended():
    trials = split_trials(marks("a:0 768 a:1 a:2 800 a:3 768 1023 800 768 a:4 768 800"))
    assert [(t.start, t.end, t.void) for t in trials] == [(1, 4, False), (6, 8, True), (9, 10, True), (11, 12, False)]
    assert [trial.values("a:") for trial in trials] == [["1", "2"], [], ["4"], []]
    assert [trial.value("a:") for trial in trials] == ["1", None, "4", None]


def test_a_recorded_trial_is_decided_by_its_own_final_output():
    outputs = [
        *(Output(0, RIGHT, False), Output(0, LEFT, True), Output(1, TIE, True), Output(2, RIGHT, False)),
        *(Output(3, LEFT, True, UNDECIDED), Output(4, LEFT, True, 1, level=2)),
    ]
    log = RunLog(marks("769 770 770 1023 769 770"), [(0.0, output) for output in outputs], ("left", "right"))
    expected = [
        TrialRecord(0, 4, "left", decision="left"),
        TrialRecord(1, 5, "right", decision="undecided"),
        TrialRecord(2, 6, "right", void=True),
        TrialRecord(4, 8, "left", decision="left", assisted="undecided"),
        TrialRecord(5, 9, "right", decision="left", assisted="right", level=2),
    ]
    assert cued_trials(log, HANDS, 4) == cued_trials(log.in_order(("right", "left")), HANDS, 4) == expected
    assert not any(trial.seen for trial in expected)


def test_what_was_read_from_a_run_cannot_be_changed_by_a_reader():
    for record, name in ((RunLog([]), "classes"), (TrialRecord(0, 1, None), "void"), (Results(), "lines")):
        with pytest.raises(AttributeError):
            setattr(record, name, ())


def said(card):
    return next((shape for shape in card.outcome().shapes if isinstance(shape, Text)), None)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([None, UNDECIDED, 0, 1, 2]), *[st.booleans()] * 3)))
def test_the_score_counts_the_trials_that_ended_and_were_decided_in_either_order(trials):
    classes = ("left", "right", "feet")
    card, hits, scored = Scorecard(classes, tally := Tally(len(trials))), 0, 0
    for number, (cue, answer, ends, is_late, is_assisted) in enumerate(trials):
        card.cues.append(classes[cue])
        shares = tuple(0.6 if place == answer and not is_assisted else 0.2 for place in range(3))
        outputs = [Output(number, (0.8, 0.1, 0.1), False)]
        if answer is not None:
            outputs.append(Output(number, shares, True, answer if is_assisted else None))
        card.take([] if is_late else outputs)
        assert card.outcome() == REST
        if ends:
            card.complete()
        card.take(outputs if is_late else [])
        counts = ends and answer is not None
        hits, scored = hits + (counts and answer == cue), scored + counts
        assert (tally.hits, tally.scored, card.outcome() != REST) == (hits, scored, counts)


def test_a_hit_a_miss_and_no_decision_each_look_different_and_lie_at_the_centre():
    card, shown = Scorecard(("left", "right"), Tally(3)), []
    for number, shares in enumerate((LEFT, RIGHT, TIE)):
        card.cues.append("left")
        card.complete()
        card.take([Output(number, shares, True)])
        shown.append(said(card))
    assert [(text.colour == BLUE, text.text == "Undecided") for text in shown] == [(1, 0), (0, 0), (0, 1)]
    assert len({text.text for text in shown}) == 3
    assert all(0 < size <= NEAR for text in shown for size in (math.hypot(*text.position), text.height))


@pytest.mark.parametrize(("decision", "guess"), [(None, None), (0, UNDECIDED)])
def test_a_new_trial_starts_from_a_guess_and_not_from_the_last_trials_output(decision, guess):
    card = Scorecard(("left", "right"), Tally(2))
    card.cues.append("left")
    assert card.output == Output(0, TIE, False)
    card.take([last := Output(0, LEFT, True, decision)])
    assert card.output == last
    card.cues.append("right")
    assert card.output == Output(1, TIE, False, guess)


def followed(n_trials, *heard):
    protocol = GrazProtocol(events="T1=left,T2=right", feedback_trials=n_trials)
    run = protocol.runs("feedback", RunConditions(follow_source=True))[0]
    for marker in heard:
        run.hear(*marker)
    return run


def test_a_followed_run_shows_the_cross_until_its_first_cue():
    assert followed(3, (1, "T1")).step(0, []).scene == cross() != REST


def test_a_followed_trial_lasts_its_length_or_until_the_next_cue_and_is_scored():
    run = followed(3, (1, "T1"), (2, "T0"), (3, "T2"), (10, "T2"), (14.5, "T1"))
    dated = {now: run.step(now, []).dated for now in (0, 1, 2, 4, 6.9, 7, 10, 14)}
    assert {now: own for now, own in dated.items() if own} == {
        1: ((1, "769"),),
        4: ((3, "800"), (3, "770")),
        7: ((7, "800"),),
        10: ((10, "770"),),
        14: ((14, "800"),),
    }
    assert run.step(14.9, [Output(trial, RIGHT, True) for trial in range(3)]).dated == ()
    assert (run.tally, run.finished) == (Tally(planned=3, done=3, hits=2, scored=3), False)
    run.step(15, [])
    assert run.finished


def test_a_followed_run_waits_for_its_cues_and_shows_no_outcome_before_the_first():
    run = followed(1)
    assert (run.step(0, []).scene, run.finished) == (run.step(99, []).scene, False)


def test_an_interruption_voids_the_followed_trial_and_forgets_the_cues_that_were_missed():
    run = followed(2, (1, "T1"), (6, "T2"))
    run.step(2, [])
    assert (run.interrupt(), run.interrupt()) == (("1023", "800"), ())
    assert run.step(20, [Output(0, LEFT, True)]).dated == ()
    assert run.tally == Tally(planned=2)


def test_sham_and_real_sessions_are_never_alike_and_two_sham_sessions_are():
    real, sham, other_sham = (GrazProtocol(sham=path).condition for path in (None, "a.xdf", "b.xdf"))
    assert real != sham == other_sham
    assert "sham" not in real
    assert GrazProtocol(sham="a.xdf", end_s=8).condition != sham


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"lines": "One sentence."}, TypeError),
        ({"lines": ["One sentence.", 2]}, TypeError),
        ({"sections": [ReportSection("Table", [["a", "b"], [1]])]}, ValueError),
        ({"measures": [Measure("Time", math.nan, "s")]}, ValueError),
        ({"measures": [Measure("Time", None, "s")]}, ValueError),
    ],
)
def test_results_that_a_report_could_not_show_are_refused(values, error):
    with pytest.raises(error):
        Results(**values)
