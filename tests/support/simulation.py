"""Recordings and trials from the simulated subject."""

import atexit
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np

from app.sessions.home import Home
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station import jobs
from app.station.series_setup import RecordStep
from app.station.workstation import Workstation
from classifiers.trials import Layout, Trials
from devices.source import Marker
from paradigms.markers import CUES, TRIAL_END


def demo(preset="graz-demo", **changes):
    return presets()[preset].changed(**changes)


def start(station, phase, protocol):
    return station.start(RecordStep(phase, protocol), presented=False)


def train(station, files, protocol, decoder, settings=None):
    """Returns the model, which is then in use."""
    station.do(jobs.training(station.state, files, protocol, decoder, settings))
    return station.state.model


def calibration_files(station):
    """The open session's calibration runs that hold trials."""
    session = station.state.session
    runs = (run for run in session.record.runs if run.phase == "calibration" and run.result.trials)
    return [session.folder / run.file for run in runs]


def follow(station, to_do):
    """Carry steps out. Returns each series' phase with its count of runs, and each job's title."""
    done = []
    for step in to_do:
        if isinstance(step, RecordStep):
            series = station.start(step, presented=False)
            assert series.finished.wait(120)
            assert series.error is None
            done.append((step.phase, series.n_runs))
        else:
            station.do(step)
            done.append((step.title, station.state.model.training.score.n_trials))
    return done


def record(station, phase, protocol):
    series = start(station, phase, protocol)
    assert series.finished.wait(120)
    assert series.error is None
    return series


def record_session(folder, spec, protocol=None, seed=1):
    """The file of one calibration run."""
    with closing(Workstation(Home(folder), seed=seed, fast=True)) as station:
        station.choose_subject("S01")
        station.connect(parse_device(spec))
        record(station, "calibration", protocol or demo())
        return calibration_files(station)[0]


SMALL = "sim:skill=1,channels=8,sfreq_hz=128"
SHORT = {
    "imagery": demo(calibration_trials=20, feedback_trials=3, instruction_s=0.0),
    "hybrid": demo("hybrid-demo", calibration_trials=20, feedback_trials=3, rounds=3, instruction_s=0.0),
    "flash": demo("choice-demo", calibration_trials=10, feedback_trials=2, calibration_rounds=3, instruction_s=0.0),
    "self-paced": demo("three-task-demo", calibration_trials=12, feedback_runs=1, feedback_trials=3, instruction_s=0.0),
}
_FOLDER = tempfile.TemporaryDirectory()
atexit.register(_FOLDER.cleanup)


@cache
def short_run(kind, seed=1, **changes):
    """A calibration run for a kind of decoder."""
    return record_session(Path(_FOLDER.name), SMALL, SHORT[kind].changed(**changes), seed)


@cache
def imagery(spec="sim:skill=1,channels=8,sfreq_hz=128", n_trials=30, seed=0, classes=("left", "right")):
    """A continuous signal, its cues' samples, and its trials of 3 s."""
    subject = parse_device(spec).open(seed)
    labels = np.random.default_rng(seed).permutation(np.arange(n_trials) % len(classes))
    times_s = 3 + 5 * np.arange(n_trials)
    parts = [subject.read(0).samples]
    for time_s, label in zip(times_s, labels, strict=True):
        for at_s, code in ((time_s, CUES[classes[label]]), (time_s + 3, TRIAL_END)):
            parts.append(subject.read(at_s).samples)
            subject.follow(Marker(at_s, code))
    signal, cues = np.hstack(parts), (times_s * subject.info.sfreq).astype(int).tolist()
    layout = Layout(float(subject.info.sfreq), subject.info.labels, classes, (0.0, 3.0))
    epochs = np.array([layout.cut(signal, cue) for cue in cues])
    return signal, cues, Trials(layout, epochs, labels, np.zeros(n_trials, dtype=int))
