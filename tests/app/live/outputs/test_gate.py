"""The gate's rules, one by one, with a signal and a clock that the test advances."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from app.live.decoding import EegSpan
from app.live.outputs import gate as gate_module
from app.live.outputs.gate import ChannelCheck, Gate
from app.live.signal.acquisition import Acquisition
from devices.channels.montage import Montage
from devices.source import Chunk, Marker, SourceInfo
from paradigms.paradigm import UNDECIDED, Output
from tests.support.devices.outlets import eventually
from tests.support.simulation import demo

NAMES = ("Fz", "C3", "C4", "Pz")
TICK_S = 1 / 16
RIGHT = Output(0, (0.2, 0.8), True)


class Sent:
    """A stand-in for the outputs, which lists what it is asked to send."""

    lines, rig = (), ""

    def __init__(self):
        self.calls, self.problems = [], []

    def __getattr__(self, name):
        return lambda *given, **named: self.calls.append((name, *given, *named.values()))

    def of(self, name):
        return [call[1:] for call in self.calls if call[0] == name]


class Bench:
    """A gate on a noise signal, with clocks that the test advances."""

    def __init__(self, monkeypatch, needed=("C3", "C4"), ignored=(), sfreq=128, is_eeg=(True,) * 4):
        self.now, self.real_now, self.sfreq, self.count, self.spoil = 0.0, 1000.0, sfreq, 0, lambda samples: None
        monkeypatch.setattr(gate_module, "host_time", lambda: self.real_now)
        self.rng, info = np.random.default_rng(0), SourceInfo("bench", sfreq, NAMES, is_eeg)
        source = SimpleNamespace(info=info, read=lambda _: self.chunk)
        self.acquisition = Acquisition(source, Montage.suggested(info, np.zeros(0)))
        self.sent, self.needed, self.ignored = Sent(), needed, ignored
        self.gate = Gate(self.sent)
        self.begin_run()

    def begin_run(self):
        clock = SimpleNamespace(virtual=False, now=lambda: self.now)
        self.gate.begin_run(demo(), clock, ChannelCheck(self.acquisition, self.needed, self.ignored))

    def play(self, seconds, *, held=False, arrives=True, ahead_s=0.0, markers=()):
        """Feed the gate `seconds` of noise. Samples that do not arrive now come with the next samples that do."""
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            numbers = np.arange(self.count, round(self.now * self.sfreq) if arrives else self.count) + 1
            self.count, samples = self.count + len(numbers), 10 * self.rng.standard_normal((4, len(numbers)))
            self.spoil(samples)
            self.chunk, markers = Chunk(samples, numbers / self.sfreq + ahead_s, markers), ()
            self.gate.review(self.acquisition.read(self.now), held=held)
            self.gate.examine()

    def mark(self, *labels):
        for label in labels:
            self.gate.mark(Marker(self.now, label))
        return self.now

    def passes(self, cue=None, *, age_s=0.0, output=RIGHT, decides=True, assisted=False, free_use=False):
        """Offer an update of the trial cued at time `cue`, or else of this moment. Return the kinds of message sent."""
        newest, before = self.now - age_s, len(self.sent.calls)
        span = EegSpan(newest, newest, newest) if cue is None else EegSpan(cue, newest, cue)
        self.gate.offer_probabilities(output, span, free_use=free_use)
        self.gate.offer_decision(output, span, decides=decides, assisted=assisted, free_use=free_use)
        return [call[0] for call in self.sent.calls[before:] if call[0] != "beat"]

    def choice_passes(self, *, age_s=0.0, free_use=False):
        marker, before = Marker(self.now, "chosen:Yes"), len(self.sent.of("choice"))
        self.gate.mark(marker)
        self.gate.offer_choice(marker, EegSpan(*[self.now - age_s] * 3), free_use=free_use)
        return len(self.sent.of("choice")) > before

    @property
    def is_open(self):
        return bool(self.passes(free_use=True))

    def seconds_until(self, is_open):
        start = self.now
        while self.is_open != is_open:
            assert self.now < start + 5
            self.play(TICK_S)
        return self.now - start

    @property
    def stops(self):
        return len(self.sent.of("stop"))


@pytest.fixture
def new_bench(monkeypatch):
    made = []
    yield lambda **options: made.append(Bench(monkeypatch, **options)) or made[-1]
    for each in made:
        each.gate.close()


@pytest.fixture
def bench(new_bench):
    """Return a bench whose gate is open, after two seconds of good signal."""
    made = new_bench()
    made.play(2)
    return made


def flat(samples):
    samples[1] = 0


def railed(samples):
    samples[1] = np.minimum(samples[1], 0)


def invalid(samples):
    samples[1] = np.nan


def copy_of(row, original):
    return lambda samples: samples.__setitem__(row, samples[original])


@pytest.mark.parametrize("sfreq", [128, 2048])
def test_a_run_opens_the_gate_once_its_first_second_has_been_examined(new_bench, sfreq):
    bench = new_bench(sfreq=sfreq)
    assert bench.seconds_until(True) == 1 + TICK_S
    assert (bench.stops, bench.gate.problems) == (0, [])
    assert bench.sent.of("prepare") == [(("left", "right"), {"left": 1, "right": 2}, False)]


def test_examining_costs_the_engine_no_more_at_a_high_sampling_rate(new_bench, monkeypatch):
    shapes, assess = [], gate_module.assess_usability
    monkeypatch.setattr(
        gate_module, "assess_usability", lambda samples: shapes.append(samples.shape) or assess(samples)
    )
    new_bench(sfreq=2048).play(3)
    assert shapes == [(4, 256)] * 8  # four times a second, after the first second


def test_a_run_that_needs_no_channel_opens_it_with_its_first_sample(new_bench):
    assert new_bench(needed=()).seconds_until(True) == TICK_S


def test_a_trials_decision_goes_out_with_its_class_and_the_time_of_its_sample(bench):
    cue = bench.mark("768", "770")
    bench.play(1)
    assert bench.passes(cue, output=RIGHT._replace(final=False)) == ["probabilities"]
    assert bench.passes(cue, decides=False) == ["probabilities"]
    assert bench.passes(cue, age_s=0.25) == ["probabilities", "decision"]
    assert bench.sent.of("probabilities")[-1] == (2.75, (0.2, 0.8), 1000.75)
    assert bench.sent.of("decision") == [(2.75, "right", 1000.75)]
    assert [marker.label for (marker,) in bench.sent.of("mark")] == ["768", "770"]


def test_a_sample_that_is_slightly_ahead_of_the_clock_gains_no_time(bench):
    assert bench.passes(age_s=-0.25, free_use=True)
    assert bench.sent.of("decision")[0][2] == 1001


@pytest.mark.parametrize(
    ("output", "assisted", "text", "confidence"),
    [
        (Output(0, (0.5, 0.5), True), False, "undecided", []),
        (Output(0, (0.2, 0.8), True, UNDECIDED), True, "undecided", [(2.0, 0, UNDECIDED)]),
        (Output(0, (0.2, 0.8), True, 0, 3), True, "left", [(2.0, 3, 0)]),
        (Output(0, (0.2, 0.8), True, 0), False, "left", []),
        (RIGHT, True, "right", []),
    ],
)
def test_a_decision_layer_overrules_the_likeliest_class(bench, output, assisted, text, confidence):
    bench.passes(output=output, assisted=assisted, free_use=True)
    assert (bench.sent.of("decision")[0][1], bench.sent.of("confidence")) == (text, confidence)


def test_only_trials_and_free_use_pass_and_between_trials_nothing_stops(bench):
    passed = [bench.passes(), bench.choice_passes()]
    for labels in (["769"], ["800"], ["768"], ["781", "770"], ["800"], ["800"], ["768"], ["pause"]):
        bench.mark(*labels)
        bench.play(0.5)
        passed.append(bench.passes())
    assert [bool(each) for each in passed] == [False, False, True, False, True, True, False, False, True, False]
    assert (bench.is_open, bench.choice_passes(free_use=True), bench.stops) == (True, True, 0)


def test_a_decision_after_its_trials_end_still_belongs_to_that_trial(bench):
    cue = bench.mark("768", "770")
    bench.play(1)
    bench.mark("800")
    assert bench.choice_passes()
    bench.play(0.75)
    bench.mark("768", "1023", "800")
    assert (bench.passes(cue), bench.passes(age_s=0.75)) == (["probabilities", "decision"],) * 2


@pytest.mark.parametrize("ending", [("1023", "800"), ("skipped",), ("800", "1023")])
def test_nothing_of_a_void_trial_passes_even_during_the_next(bench, ending):
    bench.mark("768", "800")
    bench.play(1)
    bench.mark("768")
    bench.play(1)
    void = bench.mark("770")
    bench.play(1)
    bench.mark(*ending)
    assert (bench.passes(void), bench.choice_passes()) == ([], False)
    bench.play(1)
    valid = bench.mark("768", "769")
    assert (bool(bench.passes(void)), bool(bench.passes(valid))) == (False, True)


def test_a_cue_does_not_make_its_void_trial_valid(bench):
    bench.mark("768", "skipped")
    bench.play(1)
    assert not bench.passes(bench.mark("770"))


def test_a_trial_of_the_last_run_counts_for_nothing_in_the_next(bench):
    bench.mark("768")
    bench.gate.stop(bench.now)
    bench.begin_run()
    bench.mark("1023")
    bench.play(2)
    assert (bench.is_open, bench.passes()) == (True, [])


@pytest.mark.parametrize(("age_s", "fresh"), [(0.99, True), (1.0, False), (6, False), (-0.5, True), (-0.51, False)])
def test_age_counts_from_the_sample(bench, age_s, fresh):
    assert bool(bench.passes(age_s=age_s, free_use=True)) == bench.choice_passes(age_s=age_s, free_use=True) == fresh


def test_a_choice_that_no_decoder_made_does_not_pass_and_is_never_sent_as_a_plain_marker(bench):
    bench.mark("768", "chosen:Yes")
    bench.gate.offer_choice(Marker(bench.now, "chosen:Yes"), None, free_use=True)
    assert ([marker.label for (marker,) in bench.sent.of("mark")], bench.sent.of("choice")) == (["768"], [])


def test_every_pause_sends_one_stop_and_closes_the_gate_until_it_is_over(new_bench):
    bench = new_bench()
    bench.play(2, held=True)
    assert (bench.is_open, bench.stops) == (False, 1)
    assert bench.seconds_until(True) == TICK_S
    bench.play(TICK_S, held=True)
    assert (bench.is_open, bench.choice_passes(free_use=True), bench.stops) == (False, False, 2)


def test_a_pause_closes_the_gate_before_its_chunk_is_decoded(bench):
    bench.gate.review(Chunk.empty(4), held=True)
    assert (bench.is_open, bench.stops) == (False, 1)


def test_a_dropout_sends_stop_and_the_signal_after_it_is_examined_first(bench):
    bench.play(1 - TICK_S, arrives=False)
    assert bench.is_open
    bench.play(TICK_S, arrives=False)
    assert (bench.is_open, bench.stops) == (False, 1)
    bench.play(0.5, arrives=False)
    assert (bench.seconds_until(True), bench.stops) == (1 + TICK_S, 1)


def test_a_frozen_engine_is_a_dropout_too(bench):
    bench.now += 6
    bench.play(TICK_S)
    assert (bench.is_open, bench.stops) == (False, 1)
    assert bench.seconds_until(True) == 1


def test_stamps_in_the_future_close_the_gate(bench):
    bench.play(TICK_S, ahead_s=5)
    assert (bench.is_open, bench.stops) == (False, 1)


@pytest.mark.parametrize(
    ("fault", "named"),
    [(flat, "C3"), (railed, "C3"), (invalid, "C3"), (copy_of(1, 0), "C3"), (copy_of(3, 2), "C4")],
)
def test_an_unusable_channel_closes_the_gate_until_a_second_of_it_is_sound(bench, fault, named):
    bench.spoil = fault
    assert bench.seconds_until(False) <= 1.25
    bench.play(2)
    assert (bench.is_open, bench.stops, f": {named} (" in bench.gate.problems[0]) == (False, 1, True)
    bench.spoil = lambda samples: None
    assert 1 <= bench.seconds_until(True) <= 2.25
    assert bench.gate.problems == []


@pytest.mark.parametrize("between", ["dropout", "new run"])
def test_a_flat_channel_is_not_forgotten(bench, between):
    bench.spoil = flat
    bench.play(2)
    bench.play(3, arrives=False) if between == "dropout" else bench.begin_run()
    for _ in range(48):
        assert not bench.is_open
        bench.play(TICK_S)


def test_hum_noise_and_faults_of_other_channels_leave_the_gate_open(new_bench):
    def spoil(samples):
        samples[1] += 500 * np.sin(2 * np.pi * 50 * (bench.count + np.arange(samples.shape[1])) / 128)
        samples[2] *= 30
        samples[0], samples[3] = 0, samples[2]

    bench = new_bench(ignored=["Pz"])
    bench.spoil = spoil
    bench.play(5)
    assert (bench.is_open, bench.stops) == (True, 0)


def test_a_channel_that_is_marked_as_bad_closes_the_gate_at_once(bench):
    bench.acquisition.bad = frozenset({"Pz"})
    bench.play(1)
    assert bench.is_open
    bench.acquisition.bad = frozenset({"C4"})
    assert (bench.seconds_until(False), "C4 (marked" in bench.gate.problems[0]) == (TICK_S, True)


def test_a_needed_channel_that_is_not_eeg_keeps_the_gate_closed(new_bench):
    bench = new_bench(is_eeg=(True, False, True, True))
    bench.sent.problems = ["A line has failed."]
    bench.play(3)
    assert (bench.is_open, len(bench.gate.problems), ": C3 (" in bench.gate.problems[1]) == (False, 2, True)


def test_a_trial_during_which_a_channel_was_flat_decides_nothing_after_the_repair(bench):
    cue, bench.spoil = bench.mark("768", "770"), flat
    bench.play(2)
    bench.spoil = lambda samples: None
    bench.seconds_until(True)
    assert (bench.passes(cue), bench.choice_passes()) == ([], False)
    assert bench.choice_passes(free_use=True)
    assert bench.passes(bench.mark("800", "768", "769"))


def test_a_stretch_that_the_source_calls_bad_decides_nothing(bench):
    cue = bench.mark("768", "770")
    bench.play(1, markers=(Marker(cue + 0.5, "bad:1.5"), Marker(cue, "769")))
    bench.play(1)
    assert not bench.passes()
    bench.play(TICK_S)
    assert (bool(bench.passes()), bench.passes(cue)) == (True, [])


def test_the_beat_says_whether_the_gate_is_open_and_a_stalled_engine_closes_it(new_bench, monkeypatch):
    def next_beat():
        count = len(bench.sent.of("beat"))
        return eventually(lambda: bench.sent.of("beat")[count + 1 :])[0]

    monkeypatch.setattr(gate_module, "BEAT_S", 0.005)
    bench = new_bench()
    assert next_beat() == (False, 1001)
    bench.play(2)
    bench.real_now += 1
    assert (next_beat(), bench.stops) == ((True, 1002), 0)
    bench.real_now += 0.01
    assert (next_beat()[0], next_beat()[0], bench.stops) == (False, False, 1)


def test_the_outputs_are_asked_for_failures_and_are_told_if_the_beat_dies(new_bench, monkeypatch):
    monkeypatch.setattr(gate_module, "BEAT_S", 0.005)
    bench = new_bench()
    bench.sent.beat = lambda *_: 1 / 0
    assert isinstance(eventually(lambda: bench.sent.of("fail"))[0][0], ZeroDivisionError)
    bench.sent.check = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        bench.play(TICK_S)


def test_the_beat_comes_twice_a_second():
    gate, waits = Gate(Sent()), []
    gate.close()
    gate._closing = SimpleNamespace(wait=lambda seconds: waits.append(seconds) or len(waits) > 2)
    gate._keep_beating()
    assert (sum(waits[:2]), len(gate._outputs.of("beat"))) == (1, 2)


def test_closing_sends_stop_last_and_ends_the_beat():
    sent = Sent()
    gate = Gate(sent)
    assert gate.problems == []
    gate.close()
    assert [call[0] for call in sent.calls[-2:]] == ["stop", "close"]
    assert "outputs" not in [thread.name for thread in threading.enumerate()]
