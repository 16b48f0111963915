"""The IDIAP data set of BCI Competition III, which comes as Millán's features."""

import numpy as np

from classifiers.decoder import unwatched
from classifiers.paced.blocks import paced_layout
from classifiers.paced.responses import respond
from classifiers.paced.scoring import Shares
from classifiers.paced.spectral.spectra import CHANNELS, Spectra
from classifiers.paced.validation import labelled_answers
from classifiers.registry import method
from tests.support.real_data import DATA

CODES = [2, 3, 7]


def sessions(subject):
    """Sessions 1 to 3, session 4, and the official label of each of its half seconds."""
    with np.load(DATA / "idiap2005" / f"subject{subject}.npz") as stored:
        rows = [stored[f"x{number}"].astype(float) for number in range(1, 5)]
        labels = np.searchsorted(CODES, np.concatenate([stored[f"y{number}"] for number in range(1, 5)]))
        official = np.searchsorted(CODES, stored["y4_per8"])
    runs = np.repeat(np.arange(4), [len(part) for part in rows])
    starts = np.append(True, (np.diff(labels) != 0) | (np.diff(runs) != 0))
    blocks = np.cumsum(starts) - 1
    since_s = (1 + np.arange(len(labels)) - np.flatnonzero(starts)[blocks]) / 16
    layout = paced_layout(CHANNELS, ("left", "right", "words"))
    everything = Spectra(
        layout=layout,
        spatial=np.eye(8),
        rows=np.vstack(rows),
        labels=labels,
        blocks=blocks,
        since_s=since_s,
        runs=runs,
        silent=np.zeros(len(runs), bool),
    )
    return everything[runs < 3], everything[runs == 3], official


def measured(name, subject):
    """Forced-choice accuracy against the official labels, its switch delay, and the shares under the error budget."""
    train, test, official = sessions(subject)
    decoder = method(name).fit(train, method(name).settings(), unwatched)
    replies = respond(decoder, test)
    forced = labelled_answers([(replies, -np.inf)])
    budgeted = Shares.of(labelled_answers([(replies, decoder.threshold)]), 3)
    return float((forced.answers == official).mean()), forced.switch_delay_s(), budgeted
