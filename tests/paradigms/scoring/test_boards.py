"""The choice board and the speller: which button is picked, and what a run of picks comes to."""

import json
import math

import numpy as np
import pytest

from paradigms.buttons.choice import ChoiceProtocol
from paradigms.buttons.dynamic_stopping import NONE, ButtonPosterior
from paradigms.paradigm import Output, RunConditions
from paradigms.record import RunLog
from paradigms.scene import Text
from paradigms.speller.protocol import SpellerProtocol
from tests.paradigms.playing import log_of, numbers, times

BOARD, SPELLER = ChoiceProtocol(), SpellerProtocol()


def bayes_pick(shares, certainty, max_rounds):
    """The pick and its number of flashes, by Bayes' rule in plain odds. Buttons flash in their order."""
    odds = np.array([8.0, *[1.0] * 8])
    for count, share in enumerate(shares, 1):
        odds[(count - 1) % 8 + 1] *= np.clip(share / (1 - share), math.exp(-4), math.exp(4))
        if count >= 16 and odds.max() / odds.sum() >= certainty:
            return odds.argmax(), count
    return NONE, 8 * max_rounds


@pytest.mark.parametrize(("certainty", "max_rounds"), [(0.6, 2), (0.9, 4), (0.99, 12)])
def test_the_pick_follows_bayes_rule(certainty, max_rounds):
    rng = np.random.default_rng(0)
    for lead, spread in rng.uniform((0, 0.2), (5, 4), (60, 2)):
        attended = np.arange(8 * max_rounds) % 8 == rng.integers(9)
        shares = 1 / (1 + np.exp(-rng.normal(lead * (attended - 0.5), spread)))
        posterior = ButtonPosterior(certainty, max_rounds)
        while (pick := posterior.pick()) is None:
            posterior.add(posterior.flashes % 8 + 1, shares[posterior.flashes])
        assert (pick, posterior.flashes) == bayes_pick(shares, certainty, max_rounds)


def test_a_decoder_that_is_quite_certain_picks_too():
    posterior = ButtonPosterior(0.99, 12)
    for button in [*range(1, 9)] * 2:
        posterior.add(button, float(button == 3))
    assert posterior.pick() == 3


def played(attends, confirms, late_s=0.5, **settings):
    """A feedback run, its markers, and the words on the screen as each trial ends.

    `attends` gives the attended button from the prompt. `confirms` gives the imagery's probability, or None for no
    output, from the prompt and the pick. The decoders answer late, and the flash decoder after an update that misleads.
    """
    protocol = ChoiceProtocol(**{"instruction_s": 0, "feedback_trials": 9, "max_rounds": 4} | settings)
    run, marks, due, words = protocol.runs("feedback", RunConditions())[0], [], [], []
    flashes = confirmations = prompt = pick = 0
    for now in np.arange(0, 300, 1 / 16):
        step = run.step(now, [output for at, output in due if at <= now])
        due = [(at, output) for at, output in due if at > now]
        for label in [*step.markers, *(label for timed in step.timeline for label in timed.markers)]:
            marks.append((now, label))
            run.saw(now, label)
            name, _, value = label.partition(":")
            if name == "prompt":
                prompt = int(value)
            elif name == "picked":
                pick = int(value)
            elif name == "flash":
                share = 0.95 if int(value) == attends(prompt) else 0.05
                due.append((now + 0.25, Output(flashes, (1 - share, share), False)))
                due.append((now + late_s, Output(flashes, (share, 1 - share), True)))
                flashes += 1
            elif name == "confirm":
                if (share := confirms(prompt, pick)) is not None:
                    due.append((now + 4, Output(confirmations, (share, 1 - share), True, companion=True)))
                confirmations += 1
            elif name == "800":
                words.append(next(shape for shape in reversed(step.scene.shapes) if isinstance(shape, Text)))
        if run.finished:
            return run, marks, words
    raise AssertionError("the run never ended")


def decisions(marks):
    return {trial.cue: trial.decision for trial in BOARD.trials(RunLog(marks))}


def test_a_perfect_subject_chooses_every_label_that_is_asked_for_and_sees_it():
    run, marks, words = played(lambda prompt: prompt, lambda prompt, pick: 0.6)
    assert decisions(marks) == {label: label for label in BOARD.outcomes}
    assert (run.tally.hits, run.tally.scored) == (9, 9)
    assert [text.text.replace("Nothing chosen", "(nothing)") for text in words] == [*decisions(marks)]
    assert all(0 < text.height < 0.1 for text in words)
    assert (len(times(marks, "770")), len(times(marks, "still"))) == (8, 0)
    # Each choice ends as the imagery's answer comes, and does not wait out its patience.
    chosen = [time for time, label in marks if label.startswith("chosen:")]
    assert chosen - times(marks, "confirm") == pytest.approx([4] * 8, abs=0.1)


@pytest.mark.parametrize("refusal", [0.5, None])
def test_a_pick_that_is_not_confirmed_is_not_chosen(refusal):
    run, marks, _ = played(lambda prompt: 3, lambda prompt, pick: 0.9 if prompt in (3, 4) else refusal)
    assert decisions(marks) == dict.fromkeys(BOARD.outcomes, "(nothing)") | {"Water": "Water", "Help": "Water"}
    assert (run.tally.hits, run.tally.scored) == (2, 9)
    assert (len(times(marks, "770")), len(times(marks, "still"))) == (1, 8)


def test_every_flash_of_a_trial_counts():
    # Two rounds are the fewest that can pick, so a pick fails if one flash is left out.
    run, _, _ = played(lambda prompt: prompt, None, confirm=False, max_rounds=2, certainty_percent=90)
    assert run.tally.hits == 9


def test_answers_to_the_flashes_of_one_trial_do_not_count_in_the_next():
    # Every answer comes after its trial, and so nothing has any evidence.
    run, marks, _ = played(lambda prompt: 3, None, late_s=10, confirm=False, max_rounds=2, feedback_trials=9)
    assert set(decisions(marks).values()) == {"(nothing)"}
    assert run.tally.hits == 1


def test_a_pick_stands_though_the_last_flashes_speak_against_it():
    flashes = iter(range(999))
    _, marks, _ = played(
        lambda prompt: 3 if next(flashes) < 16 else 0, None, 1.4, confirm=False, certainty_percent=95, feedback_trials=1
    )
    assert list(decisions(marks).values()) == ["Water"]


def test_free_choices_are_not_scored_and_need_no_confirming_if_that_is_off():
    run, marks, _ = played(lambda prompt: 8, None, guided=False, confirm=False, feedback_trials=2)
    assert (decisions(marks), run.tally.hits, run.tally.scored) == ({None: "Thanks"}, 0, 0)


CHOICES = log_of(
    (10, "prompt:1", "picked:1", "confirm", "chosen:Yes"),
    (14, "prompt:2", "picked:3", "confirm", "chosen:Water"),  # picked wrongly, and confirmed
    (9, "prompt:4", "picked:5", "confirm"),  # picked wrongly, and refused
    (9, "prompt:5", "picked:5", "confirm", "1023"),
    (9, "prompt:6", "picked:7", "confirm"),
    (18, "prompt:0", "picked:2", "confirm", "chosen:No"),
    (9, "prompt:0", "picked:0"),
    (9, "prompt:0", "picked:0"),
    (6, "picked:8", "confirm", "chosen:Thanks"),
    (9, "prompt:7"),  # as in calibration
)
COUNTS = {"asked": 4, "picked_right": 1, "idle": 3, "false_choices": 1, "confirmations": 5, "confirmed_right": 3}


def test_a_boards_run_is_counted_step_by_step_without_its_void_trials():
    choices = {"choices": ["Yes", "Water", "No", "Thanks"], "seconds_per_choice": 12 - 2}  # less the prompt's 2 s
    assert BOARD.details(CHOICES) == {"choice": COUNTS | choices}
    trials = BOARD.trials(CHOICES)
    assert [number for number, trial in enumerate(trials) if trial.void] == [3]
    assert (trials[-1].cue, trials[-1].decision) == ("Tired", None)
    without_first = BOARD.details(CHOICES, [(trials[0].time, trials[0].end)])["choice"]
    assert (without_first["picked_right"], without_first["choices"]) == (0, ["Water", "No", "Thanks"])
    assert BOARD.details(log_of((9, "prompt:7"))) == {}


def test_an_imported_recording_has_a_trial_for_each_flash():
    assert [trial.cue for trial in BOARD.trials(RunLog([(1, "33285"), (2, "33286")]))] == ["target", "nontarget"]


def test_runs_add_up_and_each_choice_weighs_the_same_in_the_time():
    slow, idle = log_of((22, "picked:1", "chosen:Yes")), log_of((9, "picked:0"))
    results = BOARD.results([BOARD.details(log) for log in (CHOICES, slow, idle)])
    choices = {"choices": ["Yes", "Water", "No", "Thanks", "Yes"], "seconds_per_choice": (4 * 10 + 20) / 5}
    assert results.data == {"choice": COUNTS | choices}
    assert [step[1:] for step in results.steps] == [(1, 4, 0.125), (3, 5, 0.5)]
    assert [numbers(line) for line in results.lines] == [[1, 4, 1, 3], [3, 5], [12]]
    assert [measure.value for measure in results.measures] == [results.seconds_per_selection] == [12]


def test_a_stored_run_that_lacks_the_counts_claims_nothing():
    results = BOARD.results([{"choice": {"choices": [], "seconds_per_choice": None}}])
    assert (results.lines, results.measures, results.seconds_per_selection) == ([], [], None)


def spelled(*states, copying=None):
    """A pick of 9 s for each state of the messages. With its result shown, it takes 10 s."""
    asked = [f"copying:{copying}"] if copying else []
    return [(9, *asked, "took:1", f"written:{json.dumps(messages)}") for messages in states]


@pytest.mark.parametrize(
    ("written", "right"), [("HELLO", 5), ("HELLOO", 5), ("HE", 2), ("HEXLO", 2), ("XELLO", 0), ("", 0)]
)
def test_a_copy_counts_the_letters_up_to_the_first_wrong_one(written, right):
    details = SPELLER.details(log_of(*spelled(["H"], ["HELL"], ["HE", "H", written], copying="HELLO")))
    assert details["speller"]["characters"] == right
    assert SPELLER.results([details]).data["speller"]["right_characters_per_minute"] == right / 0.5


def test_free_writing_counts_what_stands_and_is_kept_apart_from_copying():
    free = SPELLER.details(log_of(*spelled(["H"], ["HI "], ["HI ", " ", "YOU"]), (50, "1023")))
    copy = SPELLER.details(log_of(*spelled(["A"], ["AB"], copying="AB")))
    assert free == {"speller": {"messages": ["HI", "YOU"], "copied": None, "characters": 5, "seconds": 30, "picks": 3}}
    results = SPELLER.results([free, copy])
    rates = {"characters_per_minute": 10, "right_characters_per_minute": 6}
    assert results.data == {"speller": {"messages": ["HI", "YOU", "AB"]} | rates}
    assert [measure.value for measure in results.measures] == [6, 10]
    assert [numbers(line) for line in results.lines] == [[], [6], [10]]
    assert all(text in results.lines[0] for text in ("HI", "YOU", "AB"))
    assert results.seconds_per_selection == 10
    assert SPELLER.details(log_of((9, "prompt:1"))) == {}


def test_a_spellers_trial_is_one_pick():
    trials = SPELLER.trials(log_of((9, "prompt:2", "took:8"), (9, "took:0"), (9, "prompt:1", "1023")))
    assert [(trial.cue, trial.decision, trial.void) for trial in trials] == [
        ("button 2", "button 8", False),
        (None, "(nothing)", False),
        ("button 1", None, True),
    ]
