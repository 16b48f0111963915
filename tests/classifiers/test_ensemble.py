"""An ensemble of any decoders of one kind."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import softmax

from app.sessions.models import _migrated, load_model, save_model
from app.training.epochs import collect
from app.training.selection import selection_of
from classifiers.cued.ensemble import CuedEnsemble
from classifiers.decoder import Member, unwatched
from classifiers.ensemble import Candidate
from classifiers.errors import DecoderError
from classifiers.paced.ensemble import PacedEnsemble
from classifiers.registry import method
from classifiers.serialisation import deserialise
from devices.readers import read_recording
from tests.support.decoding import decode, model_of, register
from tests.support.simulation import SHORT, imagery, short_run
from tests.support.stored_files import STORED

KINDS = {
    "imagery": (CuedEnsemble, "csp", "hmm"),
    "flash": (CuedEnsemble, "erp", "swlda"),
    "hybrid": (CuedEnsemble, "csp-mi", "sl-p300"),
    "self-paced": (PacedEnsemble, "tracker", "prototypes"),
}
GAINS = np.array([0.3, 0.05])


@cache
def ensemble_of(kind):
    """Return an ensemble of two members, of which the first reads only some of the channels, in another order."""
    ensemble, *names = KINDS[kind]
    trials = collect([short_run(kind)], selection_of(SHORT[kind])).trials
    members = tuple(
        Member(name, method(name).fit(own, method(name).settings(), unwatched))
        for name, own in zip(names, (trials.pick(("Pz", "C4", "Cz", "C3")), trials), strict=True)
    )
    return ensemble(layout=trials.layout, members=members, gains=GAINS, shares=np.array([0.8, 0.2]))


def output(kind, model, chunk=10**6):
    """Return a model's probabilities at each update of the first 14 s of an unseen run."""
    whole = read_recording(short_run(kind, 2))
    recording = replace(whole, signal=whole.signal[:, : 14 * 128])
    cues = [at for at, label in recording.events if label in SHORT[kind].triggers and at < 14 * 128]
    updates = sorted(decode(model, recording, cues, chunk), key=lambda update: (update.trial, update.sample))
    return np.array([update.probabilities for update in updates])


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_ensemble_adds_the_weighted_log_odds_that_its_members_give_alone(kind, monkeypatch, tmp_path):
    ensemble = ensemble_of(kind)
    register(monkeypatch, "both", replace(method(KINDS[kind][1]), decoder=type(ensemble)))
    save_model(model_of("both", ensemble), tmp_path / "model.npz")
    alone = np.array([output(kind, model_of(member.name, member.decoder)) for member in ensemble.members])
    # A cued member's log odds are capped near a probability of 1e-12, and a self-paced member's are not.
    measurable = (alone > (1e-300 if kind == "self-paced" else 1e-8)).all(axis=(0, 2))
    expected = softmax(np.tensordot(GAINS, np.log(alone[:, measurable]), 1), axis=1)
    assert np.ptp(expected[:, 0]) > 0.05
    np.testing.assert_allclose(output(kind, load_model(tmp_path / "model.npz"), 37)[measurable], expected, atol=1e-4)


def test_stacking_leaves_out_a_useless_candidate_and_the_channels_that_only_it_reads():
    trials, rng = imagery(n_trials=30)[2], np.random.default_rng(0)
    labels = np.arange(600) % 2
    useful, useless = (
        Candidate(
            Member("csp", method("csp").fit(trials.pick(channels), method("csp").settings(), unwatched), variant),
            skill * np.eye(2)[labels] + rng.standard_normal((600, 2)),
        )
        for channels, variant, skill in ((("C3", "C4"), "useful", 2), (("F3", "F4"), "useless", 0))
    )
    ensemble = CuedEnsemble.stacked(trials.layout, [useless, useful], labels)
    assert (list(map(str, ensemble.members)), ensemble.layout.channels) == (["csp (useful)"], ("C3", "C4"))
    assert len(CuedEnsemble.stacked(trials.layout, [useless._replace(prior_gain=1), useful], labels).members) == 2


@pytest.mark.parametrize(
    ("file", "released_mix"),
    [
        ("format-1/models/auto.npz", "bayes 0.35, csp 0.34, riemann 0.31. Shown for bayes"),
        ("format-2/models/auto-learned.npz", "starter 0.46, bayes 0.19, csp 0.19, riemann 0.16. Shown for bayes"),
    ],
)
def test_an_auto_of_an_earlier_format_keeps_its_members_and_is_saved_in_format_3(file, released_mix, tmp_path):
    save_model(old := load_model(STORED / file), tmp_path / "model.npz")
    new, recording = load_model(tmp_path / "model.npz"), read_recording(short_run("imagery"))
    with np.load(tmp_path / "model.npz") as arrays:
        assert str(arrays["metadata"]).startswith('{"format_version": 3')
    assert released_mix in new.decoder.explain().summary
    before, after = ([u.probabilities for u in decode(model, recording, [500, 1500], 500)] for model in (old, new))
    np.testing.assert_array_equal(after, before)


def test_a_member_that_is_not_installed_is_named():
    with pytest.raises(DecoderError, match="made of several decoders, and one of them, 'theirs', is not installed"):
        deserialise(Member, {"name": "theirs", "decoder": {}}, {})


def test_migration_tells_the_two_riemannian_members_apart():
    two = [{"bands_hz": [[8, 12], [10, 14]]}, {"bands_hz": [[8, 30]]}]
    members = _migrated({"bayes_members": [], "csp_members": [], "riemann_members": two})["members"]
    assert [str(Member(**member)) for member in members] == ["riemann", "riemann (one band)"]
