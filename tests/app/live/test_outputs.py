"""OSC on the loopback interface, and a serial line on a pseudo-terminal."""

import os
import select
from contextlib import closing

import pytest

from app.live.outputs import Outputs, send_test
from app.settings import parse_device
from devices.errors import DeviceError
from devices.senders import OscLine, SerialLine
from tests.outlets import Amplifier, eventually, noise
from tests.receivers import OscReceiver
from tests.simulation import SHORT, SMALL, record, short_run


@pytest.fixture
def osc():
    with closing(OscReceiver()) as receiver:
        yield receiver


@pytest.fixture
def terminal():
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    ours, theirs = os.openpty()

    def read():
        content = b""
        while select.select([ours], [], [], 0.05)[0]:
            content += os.read(ours, 4096)
        return content

    yield os.ttyname(theirs), read
    os.close(ours)
    os.close(theirs)


def test_a_run_sends_its_decisions_then_stop_and_another_stop_on_exit(station, terminal):
    station.connect(parse_device(SMALL))
    station.train([short_run("imagery")], SHORT["imagery"], "csp")
    station.publish(on=False, lines=[SerialLine(port=terminal[0])])
    record(station, "feedback", SHORT["imagery"])
    station.close()
    lines = [line for line in terminal[1]().decode().splitlines() if not line.startswith("beat")]
    assert [line.split()[0] for line in lines] == ["decision"] * 3 + ["stop"] * 2
    assert {line.split()[1] for line in lines[:3]} <= {"left", "right"}


def test_a_trigger_box_gets_pulses(terminal):
    send_test(line := SerialLine(port=terminal[0], form="bytes"))
    with closing(Outputs([line])) as outputs:
        outputs.prepare(["right", "rest"], ["right", "rest"], virtual=False)
        outputs.decision(0, "right")  # before any run, so it goes nowhere
        outputs.go()
        outputs.decision(0, "rest")
    assert list(terminal[1]().replace(b"\xfe\0", b"")) == [253, 0, 2, 0, 255, 0]


def test_outputs_stop_by_themselves_if_the_engine_falls_silent_and_beat_on(osc):
    with closing(Outputs([osc.line])) as outputs:
        outputs.go()
        assert osc.until("stop")[-1] == ("stop", [])
        assert osc.until("beat")[-1] == ("beat", [0])


@pytest.mark.parametrize("fault", ["pause", "silence", "dead channel", "marked as bad"])
def test_each_fault_sends_stop_and_nothing_after_it(live_station, osc, fault):
    station, signal = live_station, noise(8)
    model = station.train([short_run("imagery")], SHORT["imagery"], "csp")
    with Amplifier(signal, 128, model.decoder.layout.channels) as amplifier:
        station.connect(parse_device(f"lsl:{amplifier.name}"))
        station.publish(on=False, lines=[osc.line])
        series = station.start("feedback", SHORT["imagery"].changed(feedback_trials=30), presented=False)
        assert len(osc.until("probabilities")[-1][1]) == 2
        series.paused, amplifier.silent = fault == "pause", fault == "silence"
        signal[0] *= fault != "dead channel"
        station.mark_bad(model.decoder.layout.channels[0], bad=fault == "marked as bad")
        osc.until("stop")
        assert [*osc.until("beat"), *osc.until("beat")] == [("beat", [0])] * 2
        assert not series.finished.is_set()


def test_a_line_that_fails_is_named_and_one_that_cannot_open_leaves_nothing_on(station, osc, tmp_path):
    with pytest.raises(DeviceError, match="plugged in"):
        station.publish(on=False, lines=[osc.line, SerialLine(port=str(tmp_path / "none"))])
    assert (station.outputs, OscLine().host) == (None, "127.0.0.1")
    if hasattr(os, "openpty"):
        ours, theirs = os.openpty()
        station.publish(on=False, lines=[SerialLine(port=os.ttyname(theirs))])
        os.close(ours)
        os.close(theirs)
        assert "has failed" in eventually(lambda: station.outputs.problems)[0]
