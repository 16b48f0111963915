from contextlib import ExitStack, closing

import pytest

from app.settings import parse_device
from app.station import jobs
from app.station.workstation import Workstation
from tests.support.stations import TINY, lab


@pytest.fixture
def open_lab(home):
    """Starts a workstation on the lab's home, as on another day, with this subject and the simulated device."""
    lab(home.path)
    with ExitStack() as opened:

        def start(subject):
            station = opened.enter_context(closing(Workstation(home, seed=1, fast=True)))
            station.connect(parse_device(TINY))
            station.choose_subject(subject)
            station.do(jobs.resuming(station.state))
            return station

        yield start
