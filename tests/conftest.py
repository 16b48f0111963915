import os
import threading

import pytest

import tests  # noqa: F401 (confines LSL)

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from app.sessions.home import Home
from app.station.workstation import Workstation
from tests.support.additions import add_examples  # noqa: F401 (a fixture)
from tests.support.command_line import rolandic  # noqa: F401 (a fixture)
from tests.support.simulation import record_session

_OWN_THREADS = ("engine", "recorder", "outlet", "presenter", "learner_0", "markers", "awake", "electrodes", "outputs")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test touches the user's home or leaves a thread running."""
    monkeypatch.setenv("ROLANDIC_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("devices.outputs.osc_and_serial.RESET_S", 0.0)  # a pseudo-terminal does not restart
    yield
    assert not [thread.name for thread in threading.enumerate() if thread.name in _OWN_THREADS]


@pytest.fixture
def home():
    return Home()


@pytest.fixture
def station(home):
    """On the virtual clock, with a subject."""
    made = Workstation(home, seed=1, fast=True)
    made.choose_subject("S01")
    yield made
    made.close()


@pytest.fixture
def live_station(home):
    """On the real clock, with a subject."""
    made = Workstation(home, seed=1)
    made.choose_subject("S01")
    yield made
    made.close()


@pytest.fixture(scope="session")
def calibration_file(tmp_path_factory):
    """30 trials of an expert simulated subject on 8 channels, 3.5 s from each cue."""
    return record_session(tmp_path_factory.mktemp("calibration"), "sim:skill=1,channels=8")
