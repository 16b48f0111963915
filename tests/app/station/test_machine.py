"""The station under any order of events. `./run benchmark station` runs the same machine for longer."""

from hypothesis import seed
from hypothesis.stateful import run_state_machine_as_test

from tests.support.station_machine import Lab, machine_settings


def test_no_order_of_events_breaks_the_stations_invariants():
    run_state_machine_as_test(seed(1)(Lab), settings=machine_settings(examples=80))
    assert min(Lab.seen[reached] for reached in ("sent", "refused", "feedback graz")) > 0
