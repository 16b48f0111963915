"""Fifteen people of the PhysioNet set, imagining left against right. Most of them look towards the cue."""

import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from app.review.verdict.evidence import judge_model
from app.training.epochs import collect
from app.training.fitting import train
from app.training.selection import Selection
from classifiers.imagery import population
from devices.readers import read_recording
from tests.benchmarks.accuracy import imagery
from tests.support.devices.recordings import saved, with_body
from tests.support.real_data import DATA

HANDS = Selection({"T1": "left", "T2": "right"})


def people():
    return sorted({path.name[:4] for path in (DATA / "cohort").glob("S*.edf")})


def files(person, runs=(4, 8, 12)):
    return [DATA / "cohort" / f"{person}R{run:02d}.edf" for run in runs]


def shuffled(trials, seed=0):
    """Within each run. The cues nearly alternate, which would let a drift correction guess the next."""
    return trials[np.lexsort([np.random.default_rng(seed).random(len(trials)), trials.runs])]


def left_out(person):
    """A context in which the built-in population lacks this person."""
    return patch.object(population, "shipped", partial(population.shipped().without, person))


def accuracies(person, names):
    """Each decoder's, leaving one run out, and then the eye and the muscle control's."""
    collected = collect(files(person), HANDS)
    splits, controls = imagery.leave_one_run_out(shuffled(collected.trials)), collected.checker.controls()
    with left_out(person):
        own = [imagery.measured(name, splits)[0].accuracy for name in names]
    return [*own, controls.eyes.accuracy, controls.muscle.accuracy]


def verdict(person, decoder, source=None):
    """The accuracy and the verdict's title. With a `source`, the labels are random and only that follows them."""
    with tempfile.TemporaryDirectory() as folder, left_out(person):
        paths = files(person)
        if source:
            runs = (with_body(read_recording(path), source, seed=[int(person[1:]), n]) for n, path in enumerate(paths))
            paths = [saved(run, Path(folder) / f"{number}_raw.fif") for number, run in enumerate(runs)]
        model = train(paths, HANDS, decoder)
    return model.training.score.accuracy, judge_model(model).title


def self_paced(person, decoder):
    """Rest, left and right as three tasks."""
    model = train(files(person), Selection({"T0": "rest", "T1": "left", "T2": "right"}, (0.0, 60.0)), decoder)
    shares = model.results.shares["I"]
    return model.training.score.above_chance, shares.correct, shares.wrong, shares.unknown
