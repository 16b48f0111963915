"""What every decoder in the registry must do."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import pyxdf

from app.sessions.models import load_model, save_model
from app.settings import parse_device
from app.training import file_decoding
from app.training.epochs import collect
from app.training.selection import selection_of
from classifiers.decoder import unwatched
from classifiers.errors import DecoderError
from classifiers.paced import validation as paced
from classifiers.paced.responses import respond
from classifiers.registry import DECODERS, method
from classifiers.stream import decode_trials
from classifiers.validation import cross_validation
from classifiers.validation.metrics import UNDECIDED
from devices.readers import read_recording
from paradigms.protocol.abilities import CompanionDecoder
from tests.support.decoding import decode, model_of
from tests.support.simulation import SHORT, SMALL, record, short_run

pytestmark = pytest.mark.parametrize("name", DECODERS)
SFREQ = 128


@cache
def trials(kind, *seeds):
    return collect([short_run(kind, seed) for seed in seeds or [1]], selection_of(SHORT[kind])).trials


@cache
def fitted(name):
    chosen = method(name)
    return chosen.fit(trials(chosen.kind), chosen.settings(), unwatched)


@cache
def unseen(name):
    """Return the first 14 s of a run that the decoder was not fitted to, and the samples of its cues."""
    kind = method(name).kind
    whole = read_recording(short_run(kind, 2))
    recording = replace(whole, signal=whole.signal[:, : 14 * SFREQ].astype(float))
    return recording, [at for at in file_decoding.cue_samples(whole, SHORT[kind].triggers) if at < 14 * SFREQ]


def streamed(name, chunk=10**6, model=None, cues=None, **changes):
    """Decode the unseen run with some `changes`, and return each update's trial, sample and probabilities as a row."""
    recording, own_cues = unseen(name)
    updates = decode(model or as_model(name), replace(recording, **changes), cues or own_cues, chunk)
    return np.array(sorted([u.trial, u.sample, *u.probabilities] for u in updates))


def as_model(name):
    return model_of(name, fitted(name))


@pytest.mark.parametrize("chunk", [1, 7, 200])
def test_output_does_not_depend_on_chunk_size(name, chunk):
    np.testing.assert_allclose(streamed(name, chunk), streamed(name), atol=1e-8)


def test_overlapping_trials_do_not_depend_on_chunk_size(name):
    cues = [300, 350, 600, 700]
    np.testing.assert_allclose(streamed(name, 13, cues=cues), streamed(name, cues=cues), atol=1e-8)


def test_output_is_unchanged_by_later_samples(name):
    signal, cut = unseen(name)[0].signal, 601
    before, after = streamed(name), streamed(name, signal=np.hstack([signal[:, :cut], 5 * signal[::-1, cut:]]))
    early = before[:, 1] < cut
    assert early.any()
    np.testing.assert_allclose(after[early], before[early], atol=1e-10)
    assert not np.array_equal(after[~early], before[~early])


def test_a_cue_announced_late_gives_the_same_output(name):
    recording, cues = unseen(name)
    stream, outputs = as_model(name).open_stream(recording.channels, SFREQ), []
    for part in np.split(recording.signal, [cues[0] + 50], axis=1):
        outputs += [update.probabilities for update in stream.push(part)]
        if part.shape[1] == cues[0] + 50:
            stream.cue(cues[0])
    np.testing.assert_allclose(outputs, streamed(name, cues=cues[:1], events=())[:, 2:], atol=1e-8)


def test_output_survives_save_and_load(name, tmp_path):
    save_model(as_model(name), tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    np.testing.assert_allclose(streamed(name, model=loaded), streamed(name), atol=1e-12)
    assert loaded.decoder.explain().summary == fitted(name).explain().summary


def test_decode_gives_what_was_recorded_live(name, station, rolandic, tmp_path):
    protocol = SHORT[method(name).kind]
    protocol = protocol.changed(confirm=False) if protocol.provides(CompanionDecoder) else protocol
    station.connect(parse_device(SMALL))
    station.use_model(as_model(name))
    folder = record(station, "feedback", protocol).session.folder
    options = ("--cues", ",".join(protocol.triggers), "--chunk", 37, "--out", tmp_path / "a.csv")
    assert rolandic("decode", folder / "model-01.npz", folder / "run-01.xdf", *options).status == 0
    with (tmp_path / "a.csv").open() as table:
        replayed = np.array(list(csv.reader(table))[1:], dtype=float)
    live = pyxdf.load_xdf(folder / "run-01.xdf", [{"name": "Rolandic decoder"}])[0][0]["time_series"]
    live = live[live[:, 0] >= 0]
    assert len(live) > 20
    np.testing.assert_allclose(replayed, np.delete(live, [2, 3, 4], axis=1), atol=1e-6)


def test_validation_sees_what_the_continuous_stream_gives(name):
    kind, continuous = method(name).kind, streamed(name)[:, 2:]
    if kind == "self-paced":
        validated, continuous = np.exp(respond(fitted(name), trials(kind, 2)).log_posteriors), continuous[7::8]
    else:
        validated = decode_trials(fitted(name), trials(kind, 2)[:6]).reshape(-1, 2)
    count = min(len(validated), len(continuous))
    np.testing.assert_allclose(validated[:count], continuous[:count], atol=1e-8)


def test_channels_are_matched_by_name(name):
    recording = unseen(name)[0]
    signal, labels = np.vstack([recording.signal[:1], recording.signal[::-1]]), ("EOG", *recording.labels[::-1])
    np.testing.assert_allclose(streamed(name, signal=signal, labels=labels), streamed(name), atol=1e-8)


def test_a_missing_channel_is_named(name):
    with pytest.raises(DecoderError, match="has no C4"):
        as_model(name).open_stream([label for label in unseen(name)[0].channels if label != "C4"], SFREQ)


def test_an_amplifier_offset_changes_nothing(name):
    signal = unseen(name)[0].signal
    np.testing.assert_allclose(streamed(name, signal=signal + 1e4 * np.arange(8)[:, None]), streamed(name), atol=1e-5)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0])
def test_invalid_or_flat_samples_still_give_probabilities(name, fault):
    broken = unseen(name)[0].signal.copy()
    broken[:, 100:1400] = fault
    probabilities = streamed(name, signal=broken)[:, 2:]
    assert (probabilities >= 0).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def score_on(name, decoder, test):
    if method(name).kind == "self-paced":
        return paced.block_score([(respond(decoder, test), -np.inf)], 3)
    return cross_validation.score_of(decode_trials(decoder, test), test)


def test_an_expert_subject_is_decoded_above_chance(name):
    chosen = method(name)
    decoder = chosen.fit(trials(chosen.kind, 1, 3, 4), chosen.settings(), unwatched)
    assert score_on(name, decoder, trials(chosen.kind, 2, 5)).above_chance


def test_shuffled_labels_score_as_chance(name):
    """A single shuffle passes the chance limit 5 % of the time, so the scores of three are averaged."""
    chosen, rng, scores = method(name), np.random.default_rng(0), []
    real = trials(chosen.kind)
    for _ in range(3):
        if chosen.kind == "self-paced":
            labels = np.where(real.labels < 0, real.labels, rng.permutation(np.arange(12) % 3)[real.blocks])
            parts = paced.cross_val_predict(chosen, chosen.settings(), replace(real, labels=labels))
            scores.append(paced.block_score([(responses, -np.inf) for responses, _ in parts], 3))
        else:
            shuffled = replace(real, labels=rng.permutation(real.labels))
            scores.append(
                cross_validation.score_of(
                    cross_validation.cross_val_predict(chosen, chosen.settings(), shuffled), shuffled
                )
            )
    assert np.mean([score.accuracy for score in scores]) < scores[0].chance_limit


def test_a_trial_without_signal_decides_nothing(name):
    recording, cues = unseen(name)
    signal = recording.signal.copy()
    signal[:, cues[0] - SFREQ :] = np.nan
    if method(name).kind == "self-paced":
        updates = decode(as_model(name), replace(recording, signal=signal), cues, 200)
        assert {update.decision for update in updates if update.sample > cues[0] + SFREQ} == {None, UNDECIDED}
    else:
        np.testing.assert_array_equal(streamed(name, signal=signal)[:, 2:], 0.5)
