"""Training and the streams apply the same rule to a stretch without signal."""

from dataclasses import replace

import numpy as np
import pytest

from app.training import file_decoding
from app.training.epochs import collect
from app.training.fitting import train
from app.training.selection import selection_of
from classifiers.paced.responses import answers, respond
from classifiers.signal.silence import lacks_signal
from classifiers.validation.metrics import UNDECIDED
from devices.readers import read_recording
from tests.support.decoding import decode
from tests.support.simulation import SHORT, short_run


@pytest.mark.parametrize(("still_s", "silent"), [(0, False), (1, False), (1.25, True), (4, True)])
def test_a_stretch_lacks_signal_once_over_a_quarter_of_it_stands_still(still_s, silent):
    samples = np.random.default_rng(0).standard_normal((3, 4 * 128))
    samples[:, : round(still_s * 128)] = 7.0
    assert lacks_signal(samples, 128) is silent


def test_one_live_channel_or_a_wave_that_returns_to_its_start_is_a_signal():
    samples = np.zeros((3, 128))
    samples[1, 3::8] = 1
    assert not lacks_signal(samples, 128)


def with_gap(kind, from_s, to_s, monkeypatch):
    """Make training read a run that is flat for a while after its third cue. Returns that run and its cues."""
    recording = read_recording(short_run(kind))
    cues, signal = file_decoding.cue_samples(recording, SHORT[kind].cues), recording.signal.copy()
    signal[:, cues[2] + round(128 * from_s) : cues[2] + round(128 * to_s)] = 0
    recording = replace(recording, signal=signal)
    monkeypatch.setattr("app.training.selection.read_recording", lambda *_: recording)
    return recording, cues


@pytest.mark.parametrize(("gap_s", "n_silent"), [(0.5, 0), (1.5, 1)])
def test_training_drops_just_the_trials_that_the_stream_leaves_undecided(gap_s, n_silent, monkeypatch):
    recording, cues = with_gap("imagery", 1, 1 + gap_s, monkeypatch)
    model = train([short_run("imagery")], selection_of(SHORT["imagery"]), "csp")
    updates = decode(model, recording, cues, 100)
    assert sum(update.silent for update in updates if update.final) == n_silent
    assert model.training.unusable_trials.get("without signal", 0) == n_silent


def test_self_paced_validation_says_unknown_where_the_stream_does(monkeypatch):
    selection = selection_of(SHORT["self-paced"])
    model = train([short_run("self-paced")], selection, "tracker")
    recording, cues = with_gap("self-paced", 3, 4.5, monkeypatch)
    live = [update for update in decode(model, recording, cues, 100) if update.final]
    responses = respond(model.decoder, collect([short_run("self-paced")], selection).trials)
    assert [update.decision for update in live if update.silent] == [UNDECIDED] * 4
    assert answers(responses.log_posteriors, model.decoder.threshold).tolist() == [update.decision for update in live]
