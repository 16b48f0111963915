"""Drift correction and learning from one trial to the next, and the sequential test for control."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from classifiers.adaptation.interface import VOID, Adapting
from classifiers.errors import DecoderError
from classifiers.imagery import starter
from classifiers.imagery.online_learning import BUFFER_TRIALS, TrainingBuffer, with_online_learning
from classifiers.registry import method
from classifiers.stream import DecoderStream, decode_trials, stream_trials
from classifiers.validation import cross_validation
from classifiers.validation.sequential_test import ControlVerdict, control_of
from tests.benchmarks.accuracy.newcomers import ever_told
from tests.support.simulation import SMALL, imagery

LEARNING = Adapting(learn=True)


def fit(name, trials):
    return cross_validation.fit(method(name), method(name).settings(), trials)


def hits(probabilities, trials):
    return probabilities[:, -1].argmax(axis=1) == trials.labels


def learned(decoder, trials):
    """Stream the trials with learning on, and return the probabilities and the final decoder."""
    return stream_trials(with_online_learning(decoder), trials, LEARNING, cued=True)


@pytest.mark.parametrize("name", ["auto", "riemann", "starter"])
def test_repeating_a_command_does_not_wear_it_out(name):
    decoder, test = fit(name, imagery()[2]), imagery(SMALL, 80, 1)[2]
    repeated = test[test.labels == 0]
    mixed = hits(decode_trials(decoder, test, cued=True), test)[test.labels == 0][20:].mean()
    cued, still, unaware = (
        hits(decode_trials(decoder, repeated, **how), repeated)[20:].mean()
        for how in ({"cued": True}, {"adapting": Adapting(drift=False)}, {})
    )
    assert min(cued, still) >= mixed - 0.051
    assert unaware < mixed - 0.1


def test_repeating_a_command_teaches_no_bias():
    test = imagery(SMALL, 80, 1)[2]
    assert not learned(fit("csp", imagery()[2]), test[test.labels == 1])[1].correction.readouts


def test_without_drift_correction_no_trial_changes_another():
    decoder, test, still = fit("auto", imagery()[2]), imagery(seed=1)[2], Adapting(drift=False)
    np.testing.assert_allclose(decode_trials(decoder, test[::-1], still)[::-1], decode_trials(decoder, test, still))


def test_the_starter_needs_drift_correction_only_until_it_knows_the_subject():
    trials, still = imagery()[2], Adapting(drift=False)
    with pytest.raises(DecoderError, match="Leave that on for its first run"):
        decode_trials(new := starter.uncalibrated(trials.layout), trials, still)
    assert hits(decode_trials(stream_trials(new, trials[:10])[1], trials[10:], still), trials[10:]).mean() > 0.8


def test_no_decision_depends_on_its_own_label_or_a_later_one():
    trials = imagery()[2]
    new, relabelled = starter.uncalibrated(trials.layout), np.r_[trials.labels[:15], 1 - trials.labels[15:]]
    before, after = (learned(new, replace(trials, labels=labels))[0] for labels in (trials.labels, relabelled))
    np.testing.assert_array_equal(after[:16], before[:16])
    assert abs(after[16:] - before[16:]).max() > 0.05


@pytest.mark.parametrize("name", ["starter", "csp", "bayes", "hmm"])
def test_a_model_learns_a_subject_whom_it_reads_the_wrong_way_round(name):
    test = imagery(SMALL, 120, 1)[2]
    decoder, test = fit(name, imagery()[2]), replace(test, labels=1 - test.labels)
    assert hits(decode_trials(decoder, test), test).mean() < 0.35
    assert hits(learned(decoder, test)[0], test)[80:].mean() > 0.7


def test_four_classes_can_be_learned_too():
    four = ("left", "right", "feet", "tongue")
    train, test = (imagery(SMALL, count, seed, four)[2] for count, seed in ((24, 0), (160, 1)))
    decoder = fit("csp", replace(train, labels=np.arange(24) % 4))
    assert hits(learned(decoder, test)[0], test)[100:].mean() > hits(decode_trials(decoder, test), test).mean() + 0.25


def test_learning_finds_nothing_in_noise():
    runs = [imagery("sim:skill=0,channels=8,sfreq_hz=128", 60, seed)[2] for seed in range(4)]
    found = np.concatenate([hits(learned(starter.uncalibrated(run.layout), run)[0], run) for run in runs])
    assert abs(found.mean() - 0.5) < 0.07


@pytest.mark.parametrize("artefact", ["movement", "muscle"])
def test_a_trial_with_an_artefact_teaches_nothing(artefact):
    trials = imagery()[2]
    layout, epochs, times_s = trials.layout, trials.epochs.copy(), np.arange(trials.layout.n_samples) / 128
    added = 400 * np.sin(2 * np.pi * 3 * times_s) if artefact == "movement" else 20 * np.sin(2 * np.pi * 40 * times_s)
    epochs[[7, 12], 2] += added
    new = starter.uncalibrated(layout)
    with_artefacts, without = (
        learned(new, replace(trials, epochs=epochs)),
        learned(new, trials[~np.isin(range(30), [7, 12])]),
    )
    assert len(without[1].correction.buffer.labels) >= 24
    np.testing.assert_allclose(with_artefacts[0][13:], without[0][11:])


def feed(stream, trials, told):
    """Stream the trials in small chunks, tell each label afterwards, and return every update's probabilities."""
    outputs, layout = [], trials.layout
    for number, (epoch, label) in enumerate(zip(trials.epochs, told, strict=True)):
        stream.cue(number * layout.n_samples - layout.first)
        outputs += [update.probabilities for part in np.array_split(epoch, 9, axis=1) for update in stream.push(part)]
        stream.tell(number, label)
    return np.array(outputs)


def test_a_void_trial_changes_nothing():
    trials = imagery()[2][:12]
    layout, new = trials.layout, starter.uncalibrated(trials.layout)
    told = np.where(np.arange(12) == 4, VOID, trials.labels)
    outputs = feed(DecoderStream(new, layout.channels, 128, LEARNING), trials, told).reshape(12, -1, 2)
    np.testing.assert_allclose(outputs[5:], learned(new, trials[told != VOID])[0][4:], atol=1e-9)


def test_a_slow_update_does_not_block_the_caller_and_does_not_change_the_output():
    trials, may_go_on = imagery()[2][:8], threading.Event()
    layout, new = trials.layout, starter.uncalibrated(trials.layout)
    with ThreadPoolExecutor(1) as worker:
        stream = DecoderStream(new, layout.channels, 128, LEARNING, worker)
        feed(stream, trials[:7], trials.labels[:7].tolist())
        worker.submit(int).result()
        stream.cue(7 * layout.n_samples - layout.first)
        stream.push(trials.epochs[7])
        worker.submit(may_go_on.wait, 60)
        stream.tell(7, int(trials.labels[7]))
        stream.cue(8 * layout.n_samples - layout.first)
        meanwhile = stream.push(trials.epochs[0, :, :-1])
        may_go_on.set()
        late = stream.push(trials.epochs[0, :, -1:])
    assert meanwhile == []
    expected = learned(new, trials[np.r_[:8, 0]])[0][-1]
    np.testing.assert_allclose([update.probabilities for update in late], expected, atol=1e-9)


def test_the_training_buffer_keeps_only_the_newest_trials():
    many = TrainingBuffer(np.arange(300.0)[:, None], np.zeros((300, 2)), np.arange(300) % 2)
    assert many[:200].joined(many[200:]).vectors[:, 0].tolist() == list(range(300 - BUFFER_TRIALS, 300))


@pytest.mark.parametrize(
    ("confusion", "expected"),
    [
        ([[2, 0, 0], [0, 2, 0]], ControlVerdict.OPEN),
        ([[9, 1, 0], [1, 9, 0]], ControlVerdict.REACHED),
        ([[30, 0, 0], [0, 0, 0]], ControlVerdict.OPEN),
        ([[65, 35, 0], [35, 65, 0]], ControlVerdict.OPEN),
        ([[10, 10, 0], [10, 10, 0]], ControlVerdict.UNLIKELY),
        ([[3, 0, 20], [0, 3, 20]], ControlVerdict.OPEN),
    ],
)
def test_control_needs_accuracy_and_evidence(confusion, expected):
    assert control_of(np.array(confusion)) is expected


def test_asking_after_every_trial_does_not_let_guessing_through():
    reached, unlikely = ever_told(0.5, n_people=300)
    assert reached <= 0.05
    assert unlikely > 0.8


def test_while_a_command_repeats_auto_still_follows_the_rest_before_each_cue():
    decoder, test = fit("auto", imagery()[2]), imagery(SMALL, 80, 1)[2]
    louder = replace(test, epochs=3 * test.epochs)[test.labels == 0]
    before, after = (
        own.members[-1].decoder.base.reference for own in (decoder, stream_trials(decoder, louder, cued=True)[1])
    )
    assert (after.log_size - before.log_size).min() > np.log(9) / 2
