"""A self-paced decoder with channels and features of its own, which also learns from block to block."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_softmax

from app.errors import AppError
from app.live.decoding import LiveDecoder
from app.sessions.models import load_model, save_model
from app.settings import parse_device
from app.station.planning.suitability import suited_to_model_and_signal
from app.training import file_decoding
from app.training.epochs import collect
from app.training.selection import selection_of
from classifiers.adaptation.interface import Adapting, Adaptive
from classifiers.decoder import Explanation, Method, unwatched
from classifiers.kind import StreamOptions
from classifiers.paced.decoder import PacedSettings
from classifiers.paced.responses import respond
from classifiers.paced.spectral.spectra import as_spectra
from classifiers.registry import method
from classifiers.trials import Floats, Layout
from devices.readers import read_recording
from devices.source import Chunk, Marker
from paradigms.markers import TRIAL_END
from tests.support.decoding import model_of, register
from tests.support.simulation import SHORT, SMALL, short_run

PROTOCOL, LEARNING = SHORT["self-paced"], Adapting(learn=True)
EVENTS = ",".join(f"{code}={name}" for code, name in PROTOCOL.cues.items())


class LogVariance:
    """Features for a test: the log variance of each channel's sample-to-sample differences in the last second."""

    def __init__(self, n_channels):
        self._tail = np.empty((n_channels, 0))

    def push(self, samples):
        signal = np.hstack([self._tail, samples])
        if signal.shape[1] < 128:
            self._tail = signal
            return np.empty((0, len(signal)))
        windows = sliding_window_view(signal, 128, axis=1)[:, ::8]
        self._tail = signal[:, 8 * windows.shape[1] :]
        return np.log(np.diff(windows).var(axis=2) + 1e-9).T


class Memoryless:
    """An integrator that judges each update by itself."""

    def push(self, scores):
        return log_softmax(scores, axis=1)


@dataclass(frozen=True)
class NearestMean(Adaptive):
    """A self-paced decoder that picks the nearest class mean, and learns by replacing those means."""

    layout: Layout
    means: Floats
    threshold: float = 0.0
    can_learn = True

    def open_features(self):
        return LogVariance(len(self.layout.channels))

    def scores(self, features):
        return -20 * ((features[:, None] - self.means) ** 2).sum(axis=2)

    def integrator(self):
        return Memoryless()

    def explain(self):
        return Explanation("The nearest mean.")

    def partial_fit(self, trials, labels):
        means = self.means.copy()
        means[labels] = [features.mean(axis=0) for features in trials]
        return replace(self, means=means)


def fit(blocks, settings, progress):
    decoder, training = NearestMean(blocks.layout, np.zeros(0)), blocks.for_training
    features = training.features(decoder)
    return replace(decoder, means=np.array([features[training.labels == label].mean(axis=0) for label in range(3)]))


def without_the_front(usable):
    return tuple(name for name in usable if not name.startswith("F"))


METHOD = Method("Nearest", "", PacedSettings, fit, NearestMean, "self-paced", choose_channels=without_the_front)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    register(monkeypatch, "nearest", METHOD)


@pytest.fixture(scope="module")
def blocks():
    return collect([short_run("self-paced")], selection_of(PROTOCOL)).trials


@pytest.fixture
def mistaken(blocks):
    """Return a model that takes each task for the next."""
    decoder = fit(blocks, PacedSettings(), unwatched)
    return model_of("nearest", replace(decoder, means=np.roll(decoder.means, 1, axis=0)))


def test_a_decoder_is_trained_and_evaluated_on_its_own_channels_and_features(rolandic, tmp_path):
    file, model = short_run("self-paced"), tmp_path / "model.npz"
    trained = rolandic("train", file, "--decoder", "nearest", "--events", EVENTS, "--out", model, "--json").json
    assert trained["accuracy"] > trained["chance_limit"]
    assert load_model(model).decoder.layout.channels == ("C3", "Cz", "C4", "P3", "Pz", "P4")

    def rows(decoders):
        return rolandic("evaluate", file, "--decoder", decoders, "--events", EVENTS, "--json").json["results"]

    assert rows("nearest,tracker") == rows("nearest") + rows("tracker")


def test_the_signal_of_a_block_is_that_of_its_features_and_held_out_blocks_have_none(blocks):
    kept, reader = blocks[blocks.blocks != 4], NearestMean(blocks.layout, np.zeros(0))
    signals = list(kept.block_signals())
    assert len(signals) == 11
    features = np.vstack([reader.open_features().push(block.signal) for block in signals])
    np.testing.assert_allclose(features, kept[kept.settled].features(reader))
    assert [block.label for block in signals[:5]] == [blocks.labels[blocks.blocks == n].max() for n in (0, 1, 2, 3, 5)]


def test_stored_spectra_are_refused_to_a_decoder_with_other_features(blocks, mistaken):
    with pytest.raises(ValueError, match="hold spectra and no signal"):
        respond(mistaken.decoder, as_spectra(blocks))


def told_stream(model, recording):
    """Return a learning stream that has been given all of a recording's cues and classes."""
    cues = file_decoding.cue_samples(recording, PROTOCOL.cues)
    told = file_decoding.told_classes(model, recording, PROTOCOL.cues)
    return file_decoding.cued_stream(model, recording, cues, LEARNING, told)


def test_a_decoder_learns_alike_in_the_stream_in_decode_and_in_replay(blocks, mistaken, rolandic, tmp_path):
    recording = read_recording(file := short_run("self-paced"))
    fixed, responses = respond(mistaken.decoder, blocks), respond(mistaken.decoder, blocks, LEARNING)
    late = responses.asked.settled & (responses.asked.blocks >= 6)
    before, after = ((own.log_posteriors.argmax(axis=1) == own.asked.labels)[late].mean() for own in (fixed, responses))
    assert (before < 0.3, after > 0.6) == (True, True)
    updates = file_decoding.stream_recording(told_stream(mistaken, recording), recording, 37)
    streamed = np.array([update.probabilities for update in updates])
    np.testing.assert_allclose(streamed[7::8], np.exp(responses.log_posteriors), atol=1e-8)
    save_model(mistaken, model := tmp_path / "model.npz")
    assert rolandic("decode", model, file, "--events", EVENTS, "--learn", "--out", tmp_path / "a.csv").status == 0
    decoded = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 2:]
    np.testing.assert_allclose(decoded, streamed[-len(decoded) :], atol=1e-8)


def test_the_engine_teaches_it_as_decode_does(mistaken):
    recording = read_recording(short_run("self-paced"))
    live = LiveDecoder(
        mistaken, PROTOCOL.cues, PROTOCOL.cues, recording.channels, 128, StreamOptions(adapting=LEARNING)
    )
    for at, label in recording.events:
        live.mark(Marker(at / 128, label))
    chunks = np.array_split(np.arange(recording.n_samples), 400)
    updates = [update for at in chunks for _, update in live.push(Chunk(recording.signal[:, at], at / 128))]
    expected = told_stream(mistaken, recording).push(recording.signal)
    np.testing.assert_allclose([u.probabilities for u in updates], [u.probabilities for u in expected], atol=1e-8)


def test_a_block_that_is_withdrawn_just_after_its_end_is_withdrawn_live_and_in_replay(mistaken):
    recording, adapting = read_recording(short_run("self-paced")), replace(LEARNING, revisable_s=30)
    cues = file_decoding.cue_samples(recording, PROTOCOL.cues)
    told, at = file_decoding.told_classes(mistaken, recording, PROTOCOL.cues), cues[3] + 64

    def output(withdrawn_after):
        stream = file_decoding.cued_stream(mistaken, recording, cues, adapting, told)
        updates = stream.push(recording.signal[:, : withdrawn_after or 0])
        if withdrawn_after is not None:
            stream.withdraw(2, at)
        updates += stream.push(recording.signal[:, withdrawn_after : cues[4]])
        return np.array([update.probabilities for update in updates])

    np.testing.assert_allclose(output(at), output(0), atol=1e-8)
    assert abs(output(0) - output(None)).max() > 0.5


def test_a_slow_update_holds_responses_back_and_changes_none(mistaken):
    recording, may_go_on = read_recording(short_run("self-paced")), threading.Event()
    expected = told_stream(mistaken, recording).push(recording.signal)
    with ThreadPoolExecutor(1) as worker:
        stream = mistaken.open_stream(recording.channels, 128, StreamOptions(adapting=LEARNING, worker=worker))
        told = file_decoding.told_classes(mistaken, recording, PROTOCOL.cues)
        for number, cue in enumerate(file_decoding.cue_samples(recording, PROTOCOL.cues)):
            stream.cue(cue)
            stream.tell(number, told[number])
        for at in file_decoding.cue_samples(recording, [TRIAL_END]):
            stream.end_trial(at)
        worker.submit(may_go_on.wait, 60)
        updates = stream.push(recording.signal[:, :-800])
        n_early = len(updates)
        may_go_on.set()
        for part in np.array_split(recording.signal[:, -800:], 50, axis=1):
            worker.submit(int).result()
            updates += stream.push(part)
    assert 0 < n_early < len(expected) / 4
    np.testing.assert_allclose([u.probabilities for u in updates], [u.probabilities for u in expected], atol=1e-8)


def test_a_task_block_is_never_passed_off_as_rest(blocks, mistaken, monkeypatch):
    calls = []
    monkeypatch.setattr(NearestMean, "can_recentre", True)
    for name in ("recentre", "recentre_on_rest"):
        monkeypatch.setattr(NearestMean, name, lambda self, trial, name=name: calls.append(name) or self)
    respond(mistaken.decoder, blocks)
    assert set(calls) == {"recentre"}


def test_a_run_that_is_to_learn_refuses_a_decoder_that_cannot(station, blocks, mistaken):
    station.connect(parse_device(SMALL))
    learning = PROTOCOL.changed(keep_learning=True)
    assert suited_to_model_and_signal(learning, mistaken, station.acquisition).keep_learning
    tracker = model_of("tracker", method("tracker").fit(blocks, PacedSettings(), unwatched))
    with pytest.raises(AppError, match="The decoder “Task tracker” cannot learn"):
        suited_to_model_and_signal(learning, tracker, station.acquisition)
