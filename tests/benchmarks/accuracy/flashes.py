"""Single flashes, the choice board on real flashes, and the hybrid's composite."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.hybrid.kind import accuracy_by_round
from classifiers.registry import method
from classifiers.stream import decode_trials
from classifiers.trials import Layout, Trials
from classifiers.validation import cross_validation
from devices.readers import read_recording
from paradigms.buttons.choice import ChoiceProtocol
from paradigms.buttons.dynamic_stopping import NONE, ButtonPosterior
from tests.benchmarks.accuracy import competitions
from tests.support.real_data import DATA

ROUNDS, CODES = 15, 12


def speller(name):
    """From run 1 to run 2: each test flash's probability of being a target, its truth and its row or column.

    Each is (letters, rounds, flashes).
    """
    selection = Selection({"target": "target", "nontarget": "nontarget"}, (0.0, 0.8), kind="flash")
    train, test = (collect([DATA / "p300" / f"run{run}_raw.fif"], selection).trials for run in (1, 2))
    p_target = decode_trials(cross_validation.fit(method(name), method(name).settings(), train), test)[:, -1, 0]
    codes = np.loadtxt(DATA / "p300" / "run2_codes.txt", dtype=int)
    return tuple(values.reshape(-1, ROUNDS, CODES) for values in (p_target, test.labels == 0, codes))


def letter_accuracy(p_target, is_target, codes, n_rounds):
    """Right and all letters, over every separate stretch of so many rounds."""
    order = codes.argsort(axis=2)
    log_odds = np.take_along_axis(np.log(p_target / (1 - p_target)), order, axis=2)
    truth = np.take_along_axis(is_target, order, axis=2)[:, 0].reshape(-1, 1, 2, 6).argmax(axis=3)
    sums = log_odds[:, : ROUNDS // n_rounds * n_rounds].reshape(len(codes), -1, n_rounds, 2, 6).sum(axis=2)
    right = (sums.argmax(axis=3) == truth).all(axis=2)
    return int(right.sum()), right.size


def choice_board(p_target, is_target, codes, *, idle, draws=25):
    """The board's own stopping rule on the speller's flashes, in their real order.

    Eight of a letter's twelve rows and columns stand for the buttons: one target and seven others, or,
    when idle, eight others. Returns each choice's pick (button 1 is the target) and its seconds.
    """
    protocol, rng, outcomes = ChoiceProtocol(), np.random.default_rng(0), []
    for letter in np.repeat(np.arange(len(codes)), draws):
        targets, others = (np.unique(codes[letter][is_target[letter] == kind]) for kind in (True, False))
        buttons = [*rng.choice(targets, 0 if idle else 1), *rng.permutation(others)][:8]
        evidence, start = ButtonPosterior(protocol.certainty_percent / 100, protocol.max_rounds), rng.integers(ROUNDS)
        for code, p in zip(
            *(np.roll(values[letter], -start, axis=0).ravel() for values in (codes, p_target)), strict=True
        ):
            if code in buttons:
                evidence.add(buttons.index(code) + 1, p)
                if evidence.pick() is not None:
                    break
        outcomes.append((evidence.pick() or NONE, evidence.flashes * protocol.onset_ms / 1000 + protocol.window_s[1]))
    return np.array(outcomes)


def composite(run, imagery, n_rounds=4):
    """Real P300 epochs beside real imagery trials, as channels of one signal at 128 Hz.

    An "attend" trial has target epochs and left-hand imagery, since Graz has no rest class; an "imagine"
    trial has non-target epochs and right-hand imagery. No epoch or trial is used twice.
    """
    recording, length = read_recording(DATA / "p300" / f"run{run}_raw.fif"), 123
    signal = resample_poly(recording.signal - recording.signal.mean(axis=1, keepdims=True), 1, 2, axis=1)
    layout = Layout(128.0, (*recording.channels, "C3", "Cz (Graz)", "C4"), ("attend", "imagine"), (0.0, 4.8))
    onsets, n_each, epochs = -layout.first + length * np.arange(n_rounds), 120 // n_rounds, []
    flashes = {kind: [at // 2 for at, label in recording.events if label == kind] for kind in ("target", "nontarget")}
    for number in range(2 * n_each):
        label, index = number % 2, number // 2
        own = (flashes["target"], flashes["nontarget"][::5])[label][index * n_rounds :][:n_rounds]
        pieces = [signal[:, own[0] + layout.first : own[0]], *(signal[:, at : at + length] for at in own)]
        slow = np.hstack([*pieces, signal[:, own[-1] + length :][:, : layout.n_samples]])[:, : layout.n_samples]
        rhythms = imagery.epochs[imagery.labels == label][index]
        epochs.append(np.vstack([slow, rhythms[:, np.arange(layout.first, layout.end) - imagery.layout.first]]))
    labels = np.arange(len(epochs)) % 2
    return replace(Trials(layout, np.array(epochs), labels, 0 * labels), flash_onsets=np.tile(onsets, (len(labels), 1)))


def composite_accuracy(name):
    train, test = (composite(run, imagery) for run, imagery in enumerate(competitions.graz2003(), 1))
    return accuracy_by_round(
        decode_trials(cross_validation.fit(method(name), method(name).settings(), train), test), test
    )
