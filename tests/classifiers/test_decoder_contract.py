"""What every imagery decoder in the registry must do."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from classifiers import validation
from classifiers.errors import DecoderError
from classifiers.metrics import Score, confusion_matrix, score_courses
from classifiers.registry import DECODERS, method
from classifiers.state import put_together, take_apart
from classifiers.stream import DecoderStream, decode_trials
from tests.simulation import imagery

pytestmark = pytest.mark.parametrize("name", DECODERS)
SFREQ = 128


@cache
def fitted(name):
    return validation.fit(method(name), method(name).settings(), imagery()[2])


def unseen():
    signal, cues, trials = imagery(seed=1, n_trials=20)
    return signal[:, : cues[3] + 3 * SFREQ], cues[:4], trials.layout.channels


def streamed(decoder, signal, cues, channels, chunk=10**6, sfreq=SFREQ):
    """Rows of trial, sample and probabilities."""
    stream = DecoderStream(decoder, channels, sfreq)
    for cue in cues:
        stream.cue(cue)
    updates = [u for start in range(0, signal.shape[1], chunk) for u in stream.push(signal[:, start : start + chunk])]
    return np.array(sorted([u.trial, u.sample, *u.probabilities] for u in updates))


@pytest.mark.parametrize("chunk", [1, 7, 200])
def test_output_does_not_depend_on_chunk_size(name, chunk):
    whole = streamed(fitted(name), *unseen())
    np.testing.assert_allclose(streamed(fitted(name), *unseen(), chunk=chunk), whole, atol=1e-9)


def test_overlapping_trials_do_not_depend_on_chunk_size(name):
    signal, _, channels = unseen()
    cues = [300, 350, 600, 700]
    whole = streamed(fitted(name), signal, cues, channels)
    np.testing.assert_allclose(streamed(fitted(name), signal, cues, channels, chunk=13), whole, atol=1e-9)


def test_output_is_unchanged_by_later_samples(name):
    signal, cues, channels = unseen()
    cut = cues[2] + 203
    changed = np.hstack([signal[:, :cut], 5 * signal[::-1, cut:]])
    before, after = (streamed(fitted(name), s, cues, channels) for s in (signal, changed))
    early = before[:, 1] < cut
    np.testing.assert_allclose(after[early], before[early], atol=1e-12)
    assert not np.allclose(after[~early], before[~early])


def test_a_cue_announced_late_gives_the_same_output(name):
    signal, cues, channels = unseen()
    stream = DecoderStream(fitted(name), channels, SFREQ)
    assert stream.push(signal[:, : cues[0] + 100]) == []
    stream.cue(cues[0])
    late = [update.probabilities for update in stream.push(signal[:, cues[0] + 100 :])]
    np.testing.assert_allclose(late, streamed(fitted(name), signal, cues[:1], channels)[:, 2:], atol=1e-9)


def test_output_survives_being_taken_apart(name):
    arrays = {}
    data = json.loads(json.dumps(take_apart(fitted(name), arrays)))
    restored = put_together(method(name).decoder, data, arrays)
    np.testing.assert_array_equal(streamed(restored, *unseen()), streamed(fitted(name), *unseen()))


def test_validation_sees_what_the_continuous_stream_gives(name):
    trials = imagery(seed=1, n_trials=20)[2][:4]
    continuous = streamed(fitted(name), *unseen())[:, 2:]
    np.testing.assert_allclose(decode_trials(fitted(name), trials).reshape(-1, 2), continuous, atol=1e-9)


def test_channels_are_matched_by_name(name):
    signal, cues, channels = unseen()
    shuffled = streamed(fitted(name), np.vstack([signal[:1], signal[::-1]]), cues, ("EOG", *channels[::-1]))
    np.testing.assert_allclose(shuffled, streamed(fitted(name), *unseen()), atol=1e-9)


def test_a_missing_channel_is_named(name):
    channels = [channel for channel in unseen()[2] if channel != "C4"]
    with pytest.raises(DecoderError, match="has no C4"):
        DecoderStream(fitted(name), channels, SFREQ)


def test_an_amplifier_offset_changes_nothing(name):
    signal, cues, channels = unseen()
    offset = signal + 1e4 * np.arange(len(signal))[:, None]
    np.testing.assert_allclose(
        streamed(fitted(name), offset, cues, channels), streamed(fitted(name), *unseen()), atol=1e-6
    )


@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0])
def test_invalid_or_flat_samples_still_give_probabilities(name, fault):
    signal, cues, channels = unseen()
    broken = signal.copy()
    broken[:, cues[0] + 50 : cues[2] + 50] = fault
    probabilities = streamed(fitted(name), broken, cues, channels)[:, 2:]
    assert (probabilities >= 0).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_it_learns_an_expert_subject(name):
    test = imagery(seed=1, n_trials=20)[2]
    assert score_courses(decode_trials(fitted(name), test), test.labels).above_chance


def test_shuffled_labels_score_as_chance(name):
    """Any one shuffle passes the limit 5 % of the time, so several are pooled."""
    trials, confusion = imagery(n_trials=20)[2], 0
    for seed in range(3):
        shuffled = replace(trials, labels=np.random.default_rng(seed).permutation(trials.labels))
        courses = validation.cross_validate(method(name), method(name).settings(), shuffled)
        confusion += confusion_matrix(shuffled.labels, courses[:, -1].argmax(axis=1), 2)
    assert not Score.of(confusion).above_chance
