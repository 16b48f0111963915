from contextlib import ExitStack, closing

import pytest

from app.settings import parse_device
from app.station import jobs
from app.station.workstation import Workstation
from tests.support.stations import TINY, lab


@pytest.fixture
def open_lab(home):
    """Return a function that starts a workstation on the lab's home, with a subject and the simulated device.

    Each call stands for another day.
    """
    lab(home.path)
    with ExitStack() as opened:

        def start(subject):
            station = opened.enter_context(closing(Workstation(home, seed=1, fast=True)))
            station.connect(parse_device(TINY))
            station.choose_subject(subject)
            station.do(jobs.resuming(station.state))
            return station

        yield start


@pytest.fixture
def a(open_lab):
    """Return a workstation with subject A."""
    return open_lab("A")
