"""A lab with three subjects and a sham study, and a workstation whose time and signal a test controls."""

import shutil
import tempfile
import threading
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from app.sessions.home import Home
from app.sessions.plans import SubjectFacts
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station import jobs
from app.station.workstation import Workstation
from app.training.fitting import train_for
from devices.errors import DeviceError
from devices.source import Chunk
from tests.support.simulation import SHORT, demo, record, record_session, short_run

TINY = "sim:skill=1,channels=3,sfreq_hz=128"
QUICK_TIMES = {"instruction_s": 0.0, "break_s": 0.0, "beep_s": 0.2, "cue_s": 0.5, "end_s": 2.5}
GRAZ = demo(calibration_trials=12, feedback_trials=2, rest_min_s=0.5, rest_max_s=0.5, **QUICK_TIMES)
SWITCH = presets()["switch"].changed(**QUICK_TIMES)
BOARD = SHORT["flash"].changed(confirm=False)
_FOLDER = tempfile.TemporaryDirectory()


@cache
def calibration():
    return record_session(Path(_FOLDER.name) / "calibration", TINY, GRAZ)


@cache
def _model(kind):
    if kind == "flash":
        return train_for(BOARD, [short_run("flash", confirm=False, calibration_trials=4)], "erp")
    return train_for(GRAZ, [calibration()], "csp")


def model_of(subject, kind="imagery", **training):
    """A new object with each call, as loading or training would give."""
    model = _model(kind)
    return replace(model, training=model.training.model_copy(update={"subject": subject, **training}))


def ready_made_training(state, protocol=GRAZ):
    """A training job whose work takes no time."""
    trained = jobs.Trained(model_of(state.subject, protocol.kind), protocol, (calibration(),))
    return replace(jobs.training(state, trained.trained_on, protocol, "csp"), work=lambda _: trained)


@cache
def donor():
    """A feedback run that can serve as sham feedback."""
    with closing(Workstation(Home(Path(_FOLDER.name) / "donor"), seed=1, fast=True)) as station:
        station.choose_subject("donor")
        station.connect(parse_device(TINY))
        station.use_model(model_of("donor"))
        return record(station, "feedback", GRAZ.changed(feedback_trials=8)).files[0]


@cache
def _lab():
    with closing(Workstation(Home(Path(_FOLDER.name) / "lab"), fast=True)) as station:
        for subject in ("A", "Locked", "Unlocked"):
            station.choose_subject(subject)
            station.connect(parse_device(TINY))
            station.change_settings(GRAZ if subject == "A" else GRAZ.changed(sham=donor()))
            station.choose_decoder("csp", {"filters": 2})
            if subject != "A":
                station.save_study(subject, locked=subject == "Locked", also_allows=["switch"])
            station.do(ready_made_training(station.state))
        station.describe_subject("New", SubjectFacts())
        return station.home.path


def lab(folder):
    """A home in which A has real feedback, and Locked and Unlocked are in sham studies. New has nothing yet."""
    return Home(shutil.copytree(_lab(), folder, dirs_exist_ok=True))


class SteppedClock:
    """A virtual clock that moves only when a test lets it."""

    virtual = True

    def __init__(self):
        self._now = self._until = 0.0
        self._turns, self._changed = 0, threading.Condition()

    def now(self):
        return self._now

    def wait(self, source, *, running):
        with self._changed:
            self._turns += 1
            self._changed.notify_all()
            if self._now >= self._until:
                self._changed.wait(0.02)
            if self._now < self._until:
                self._now += 1 / 8

    def advance(self, seconds, engine):
        """Returns once the engine has taken two whole turns at the new time, or has failed."""
        with self._changed:
            self._until, last_turn = self._until + seconds, None
            while not engine.failure and (last_turn is None or self._turns < last_turn):
                if last_turn is None and self._now >= self._until:
                    last_turn = self._turns + 3
                self._changed.notify_all()
                self._changed.wait(0.02)


class Wire:
    """Sits between a source and the engine. Its `fault` is "", "silent", "flat" or "broken"."""

    def __init__(self, source):
        self.fault, self._read = "", source.read
        source.read = self.read

    def read(self, now):
        chunk = self._read(now)
        if self.fault == "broken":
            raise DeviceError("The cable is broken.")
        if self.fault == "flat":
            chunk.samples[0] = 0
        return Chunk.empty(len(chunk.samples)) if self.fault == "silent" else chunk


class QuietLine:
    """An output that goes nowhere."""

    def __init__(self, close=bool):
        self.close = close

    def open(self):
        return self

    def send(self, *_):
        pass


# Each changes something that a job or a run depends on.
CHANGES = {
    "another subject": lambda station: station.choose_subject("New"),
    "another subject and back": lambda station: [station.choose_subject(name) for name in ("New", "A")],
    "the session's end": lambda station: station.end_session(),
    "another device": lambda station: station.connect(parse_device(TINY)),
    "another protocol": lambda station: station.change_settings(GRAZ.changed(feedback_trials=9)),
    "another model": lambda station: station.use_model(model_of("A")),
    "a run": lambda station: record(station, "feedback", GRAZ),
}
