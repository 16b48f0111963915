"""Labels that come from a paradigm's own pick, and updates that are withdrawn."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest

from classifiers.adaptation.interface import VOID, Adapting, Adaptive
from classifiers.cued.ensemble import CuedEnsemble
from classifiers.decoder import Member
from classifiers.imagery import starter
from classifiers.p300.epochs import flash_layout
from classifiers.stream import DecoderStream
from classifiers.trials import Layout
from tests.support.simulation import imagery

REVISABLE = Adapting(learn=True, revisable_s=30)
LAYOUT = flash_layout(Layout(128.0, ("Pz",), ("target", "nontarget"), (0.0, 0.8)))
PICK = 10 * 128  # samples from one pick's first flash to the next one's; its eight flashes overlap
SIGNAL = np.random.default_rng(0).standard_normal((1, 6 * PICK))


@dataclass(frozen=True)
class Counting(Adaptive):
    """A flash decoder whose output is the number of flashes that it has learned from, in hundredths."""

    layout: Layout = LAYOUT
    fits: tuple = ()  # the labels of each call of `partial_fit`
    can_learn = True

    def open_trial(self, lead):
        return self

    def push(self, samples):
        share = sum(map(len, self.fits)) / 100
        return np.array([[share, 1 - share]])

    def partial_fit(self, trials, labels):
        return replace(self, fits=(*self.fits, tuple(labels.tolist())))


def teach(pick, target, after_s=5):
    """Return a sample, and the call that then gives the labels of one pick's eight flashes."""
    labels = {8 * pick + flash: int(flash != target) for flash in range(8)}
    return pick * PICK + after_s * 128, lambda stream, at: stream.teach(labels, at)


def withdraw(pick, at_s):
    """Return a sample, and the call that then withdraws one pick's update."""
    return at_s * 128, lambda stream, at: stream.withdraw(8 * pick, at)


def board(revisions, *, live=True, adapting=REVISABLE, decoder=None, signal=SIGNAL, worker=None):
    """Stream six picks. Returns how many flashes the decoder had learned from by each pick, and the last decoder.

    If `live`, each revision is announced just before its sample. Otherwise all are announced at the start.
    """
    stream, updates = DecoderStream(decoder or Counting(), LAYOUT.channels, 128, adapting, worker), []
    for pick in range(6):
        for flash in range(8):
            stream.cue(pick * PICK + 256 + 24 * flash)
    for start in range(0, signal.shape[1], chunk := 32 if live else signal.shape[1]):
        for at, revise in revisions:
            if start <= at < start + chunk:
                revise(stream, at)
        updates += stream.push(signal[:, start : start + chunk])
    return [round(100 * update.probabilities[0]) for update in updates[::8]], stream.final_decoder()


@pytest.mark.parametrize("live", [True, False])
def test_the_overlapping_flashes_of_a_pick_teach_in_one_update_from_the_given_sample_on(live):
    taught, final = board([teach(0, 2), teach(1, 7, after_s=15)], live=live)
    assert taught == [0, 8, 8, 16, 16, 16]
    assert final.fits == ((1, 1, 0, 1, 1, 1, 1, 1), (1, 1, 1, 1, 1, 1, 1, 0))


@pytest.mark.parametrize("live", [True, False])
def test_withdrawing_a_pick_keeps_the_later_picks_and_the_outputs_before_it(live):
    with ThreadPoolExecutor(1) as worker:
        taught, final = board([teach(0, 0), teach(1, 1), teach(2, 2), withdraw(1, 36)], live=live, worker=worker)
    assert taught == [0, 8, 16, 24, 16, 16]
    assert [labels.index(0) for labels in final.fits] == [0, 2]


def test_a_pick_teaches_once_and_is_withdrawn_once():
    revisions = [teach(0, 0), teach(0, 0, after_s=6), teach(1, 1), withdraw(1, 26), withdraw(1, 27)]
    assert board(revisions)[0] == [0, 8, 16, 8, 8, 8]


def test_a_withdrawn_pick_can_be_taught_again_with_the_right_labels():
    final = board([teach(0, 0), withdraw(0, 6), teach(0, 3, after_s=7)])[1]
    assert [labels.index(0) for labels in final.fits] == [3]


def test_withdrawing_a_void_trial_leaves_the_others_of_its_pick():
    void_first = (5 * 128, lambda stream, at: stream.teach({0: VOID, 1: 1}, at))
    assert board([void_first, withdraw(0, 6)])[1].fits == ((1,),)


def test_a_label_that_is_no_class_is_refused():
    with pytest.raises(ValueError, match="no class 5"):
        board([(5 * 128, lambda stream, at: stream.teach({0: 5}, at))])


def test_what_is_older_than_the_revisable_time_is_neither_taught_nor_withdrawn():
    assert board([teach(0, 0), withdraw(0, 36), teach(1, 1, after_s=35)])[0] == [0, 8, 8, 8, 8, 8]


def test_a_flash_with_an_artefact_is_left_out_of_its_pick():
    signal = SIGNAL.copy()
    signal[0, PICK + 256 + 7 * 24 + 85 :][:10] += 100  # only the last flash's window reaches it
    assert board([teach(0, 0), teach(1, 0)], signal=signal)[0][2] == 15


def test_without_learning_a_pick_teaches_nothing():
    assert board([teach(0, 0)], adapting=replace(REVISABLE, learn=False))[1].fits == ()


def test_a_stream_that_keeps_no_trials_refuses_to_revise():
    with pytest.raises(ValueError, match="revisable_s"):
        board([teach(0, 0)], adapting=Adapting(learn=True))


@pytest.mark.parametrize(("members_learn", "n_fits"), [(True, 1), (False, 0)])
def test_an_ensemble_passes_labels_on_to_its_members_unless_told_not_to(members_learn, n_fits):
    members, one = (Member("counting", Counting()),), np.ones(1)
    ensemble = CuedEnsemble(layout=LAYOUT, members=members, gains=one, shares=one, members_learn=members_learn)
    assert len(board([teach(0, 0)], decoder=ensemble)[1].decoders[0].fits) == n_fits


def test_an_imagery_trial_that_is_withdrawn_leaves_the_decoder_as_if_it_had_been_void():
    signal, cues, trials = imagery()
    outputs = {}
    for how in ("kept", "void", "withdrawn"):
        stream = DecoderStream(starter.uncalibrated(trials.layout), trials.layout.channels, 128, REVISABLE)
        for number, cue in enumerate(cues[:12]):
            stream.cue(cue)
            stream.tell(number, VOID if (how, number) == ("void", 8) else int(trials.labels[number]))
        if how == "withdrawn":
            stream.withdraw(8, cues[9])
        outputs[how] = np.array([update.probabilities for update in stream.push(signal) if update.final])
    np.testing.assert_array_equal(outputs["withdrawn"], np.vstack([outputs["kept"][:9], outputs["void"][9:]]))
    assert not np.array_equal(outputs["kept"][9:], outputs["void"][9:])
