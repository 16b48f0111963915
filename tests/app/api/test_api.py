"""The Python API, used as docs/python.md uses it."""

import pickle
import shutil

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from app import api
from classifiers.registry import DECODERS, method
from devices.readers import read_recording
from tests.support.documents import python_example
from tests.support.simulation import imagery, short_run
from tests.support.stored_files import STORED

IMAGERY = [name for name in DECODERS if method(name).kind == "imagery"]


def arrays(seed=0):
    """Return simulated epochs, (trials, channels, samples), and their labels under MOABB's names."""
    trials = imagery(seed=seed)[2]
    return trials.epochs, np.array(["left_hand", "right_hand"])[trials.labels]


def classifier(decoder="csp", **changes):
    """Return an estimator whose arguments describe the epochs of `arrays`, with some `changes`."""
    layout = imagery()[2].layout
    described = {"sfreq": layout.sfreq, "channels": layout.channels, "tmin": layout.first / layout.sfreq}
    return api.ImageryClassifier(decoder, **described | changes)


@pytest.mark.parametrize("page", ["python.md", STORED / "examples" / "python-2.md"], ids=["today", "released"])
def test_the_pages_examples_run(page, calibration_file, tmp_path, monkeypatch, rolandic):
    monkeypatch.chdir(tmp_path)
    shutil.copy(calibration_file, "run-01.xdf")
    names = {}
    with mne.use_log_level("error"):
        for number in range(3):
            exec(python_example(page, number), names)
    assert names["scores"].mean() > 0.8
    assert rolandic("decode", "starter", "run-01.xdf", "--cues", "769,770", "--out", "a.csv").status == 0
    table = np.loadtxt("a.csv", delimiter=",", skiprows=1).reshape(30, -1, 4)
    np.testing.assert_allclose(names["decisions"], table[:, -1, 2:], atol=1e-6)


def test_a_raw_has_the_recordings_signal_in_volts_with_its_events_and_positions():
    recording, raw = read_recording(short_run("imagery")), api.read_raw(short_run("imagery"))
    np.testing.assert_allclose(raw.get_data() * 1e6, recording.signal, rtol=1e-6)
    events = mne.events_from_annotations(raw, {"769": 769}, verbose="error")[0]
    assert events[:, 0].tolist() == [at for at, label in recording.events if label == "769"]
    assert raw.get_montage().get_positions()["ch_pos"]["C3"][0] < 0


@pytest.mark.parametrize("decoder", IMAGERY)
def test_every_imagery_decoder_is_an_estimator(decoder):
    fitted, (X, y) = pickle.loads(pickle.dumps(clone(classifier(decoder)).fit(*arrays()))), arrays(1)
    assert fitted.score(X, y) > 0.66
    np.testing.assert_allclose(fitted.predict_proba(X[::-1])[::-1], fitted.predict_proba(X), atol=1e-9)


def test_the_estimator_works_in_a_grid_search_on_epochs_without_a_lead_in_or_channel_names():
    X, y = arrays()
    pipeline = make_pipeline(
        FunctionTransformer(lambda X: X[..., 256:] / 1e6), api.ImageryClassifier(sfreq=128, unit="V")
    )
    grid = {"imageryclassifier__decoder": ["csp", "auto"]}
    assert GridSearchCV(pipeline, grid, cv=KFold(3), scoring="roc_auc", error_score="raise").fit(X, y).best_score_ > 0.8


def test_mne_epochs_describe_themselves():
    (X, y), layout = arrays(), imagery()[2].layout
    epochs = mne.EpochsArray(X / 1e6, mne.create_info(list(layout.channels), 128, "eeg"), tmin=-2, verbose="error")
    with mne.use_log_level("error"):
        scores = cross_val_score(api.ImageryClassifier("starter"), epochs, y, cv=KFold(3), error_score="raise")
    np.testing.assert_array_equal(scores, cross_val_score(classifier("starter"), X, y, cv=KFold(3)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sfreq": None}, "with sfreq given"),
        ({"unit": "V"}, 'give unit="uV"'),
        ({"channels": ["C3"]}, "X has 8 channels"),
        ({"decoder": "erp"}, "is a flash decoder"),
        ({"classes": {"left_hand": "left"}}, "a name of its own"),
    ],
)
def test_a_wrong_argument_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        classifier(**change).fit(*arrays())


def test_epochs_that_are_shorter_than_in_the_fit_are_refused():
    with pytest.raises(ValueError, match="cover 0 to 3 s"):
        classifier().fit(*arrays()).predict(arrays()[0][..., :-10])


def test_a_stream_learns_what_it_is_told_and_refuses_volts():
    samples, cues, trials = imagery(n_trials=120)
    stream, hits = api.ModelStream("starter", trials.layout.channels, 128, learn=True), []
    with pytest.raises(ValueError, match='give unit="V"'):
        stream.push(samples / 1e6)
    for cue, label in zip(cues, trials.labels, strict=True):
        stream.tell(stream.cue(cue), stream.classes[1 - label])
    hits = [u.probabilities.argmax() != trials.labels[u.trial] for u in stream.push(samples) if u.final]
    assert np.mean(hits[:10]) < 0.5 < 0.7 < np.mean(hits[80:])
    with pytest.raises(api.ERRORS, match="no model file"):
        api.ModelStream("nowhere.npz", ["C3"], 128)


def test_a_stream_refuses_cues_that_are_not_samples_and_warns_of_a_late_label():
    samples, cues, trials = imagery()
    stream = api.ModelStream("starter", trials.layout.channels, 128)
    first, _ = stream.cue(cues[0]), stream.cue(cues[1])
    for wrong in (cues[2] + 0.5, cues[1], -1):
        with pytest.raises(ValueError, match="whole number of samples"):
            stream.cue(wrong)
    stream.push(samples)
    with pytest.warns(UserWarning, match="taught nothing"):
        stream.tell(first, "left")
