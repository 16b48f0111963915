"""OSC on the loopback interface, and a serial line on a pseudo-terminal."""

import os
from contextlib import closing
from math import inf
from types import SimpleNamespace

import pylsl
import pytest

from app.errors import AppError, explain
from app.live.outputs.rig_name import Rig
from app.live.outputs.sending import Outputs, decision_numbers, send_test
from app.live.series import Hold
from app.settings import parse_device
from devices.errors import DeviceError
from devices.outputs import osc_and_serial
from devices.outputs.osc_and_serial import OscLine, SerialLine
from devices.source import Marker, host_time
from tests.support.devices.outlets import Amplifier, eventually, noise
from tests.support.devices.receivers import OscReceiver, Terminal
from tests.support.simulation import SHORT, SMALL, demo, record, short_run, start, train


@pytest.fixture
def osc():
    with closing(OscReceiver()) as receiver:
        yield receiver


@pytest.fixture
def terminal():
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    with closing(Terminal()) as far_end:
        yield far_end


def test_a_run_sends_its_decisions_then_stop_and_another_stop_on_exit(station, terminal):
    station.connect(parse_device(SMALL))
    train(station, [short_run("imagery")], SHORT["imagery"], "csp")
    station.publish([SerialLine(port=terminal.name)])
    record(station, "feedback", SHORT["imagery"])
    station.close()
    lines = [line for line in terminal.read().decode().splitlines() if not line.startswith("beat")]
    assert [line.split()[0] for line in lines] == ["decision"] * 3 + ["stop"] * 2
    assert {line.split()[1] for line in lines[:3]} <= {"left", "right"}


def test_a_trigger_box_gets_pulses(terminal):
    send_test(line := SerialLine(port=terminal.name, form="bytes"))
    with closing(Outputs([line])) as outputs:
        outputs.prepare(["right", "rest"], decision_numbers(demo(tasks=("rest", "right"))), virtual=False)
        outputs.decision(0, "rest", inf)
        outputs.choice(Marker(0, "chosen:switch"), inf)
        outputs.stop(0)
    assert list(terminal.read()) == [253, 0, 2, 0, 100, 0, 255, 0]


def test_decisions_keep_their_released_numbers():
    assert decision_numbers(demo(tasks=("rest", "right"))) == {"right": 1, "rest": 2}
    assert decision_numbers(demo("choice", labels="a,b,c,d,e,f,g,h")) == dict(
        zip("abcdefgh", range(2, 10), strict=True)
    )
    assert decision_numbers(demo("switch")) == decision_numbers(demo("speller")) == {}


class FlakyLine:
    """An output line on which each message raises the next of `errors`, until no error is left."""

    def __init__(self, *errors):
        self.errors, self.heard = list(errors), []

    def open(self):
        return self

    def send(self, event, *values):
        if self.errors:
            raise self.errors.pop()
        self.heard.append((event, *values))

    def close(self):
        pass


def test_a_line_drops_what_has_passed_its_deadline():
    with closing(Outputs([line := FlakyLine()])) as outputs:
        outputs.decision(0, "late", host_time() - 0.001)
        outputs.probabilities(0, [0.5, 0.5], host_time() - 0.001)
        outputs.decision(0, "in time", host_time() + 600)
    assert line.heard == [("decision", "in time", 0)]


def test_after_a_failure_a_line_sends_stop_before_anything_else():
    with closing(Outputs([line := FlakyLine(OSError("unplugged"))])) as outputs:
        outputs.decision(0, "lost", inf)
        assert "unplugged" in eventually(lambda: outputs.problems)[0]
        outputs.decision(0, "next", inf)
    assert (line.heard, outputs.problems) == ([("stop",), ("decision", "next", 0)], [])


def test_a_board_that_restarts_when_its_port_opens_misses_nothing(terminal, monkeypatch):
    def restart(seconds):
        """Stand in for `sleep`. Whatever was written before the board's restart is over is lost."""
        if seconds >= 2:
            lost.append(terminal.read())

    lost, line = [], SerialLine(port=terminal.name)
    monkeypatch.setattr(osc_and_serial, "RESET_S", 2.5)
    monkeypatch.setattr(osc_and_serial, "time", SimpleNamespace(sleep=restart))
    send_test(line)
    assert (lost, terminal.read()) == ([b""], b"test\n")
    with closing(line.open()) as sender:
        sender.close()  # as after a failure
        sender.send("stop")
    assert (lost, terminal.read()) == ([b""] * 3, b"stop\n")


def decisions_of(rig):
    found = pylsl.resolve_byprop("source_id", f"rolandic-output-decisions-decision@{rig}", timeout=10)
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(10)
    return inlet


def test_a_persons_label_is_never_a_control_word(home, osc):
    with closing(Outputs([osc.line], Rig(home.path, "a"))) as outputs:
        inlet = decisions_of("a")
        for label in ("stop", "undecided", "Stop"):
            outputs.choice(Marker(0, f"chosen:{label}"), inf)
        assert [inlet.pull_sample(10)[0][0] for _ in range(3)] == ["chosen:stop", "chosen:undecided", "Stop"]
    assert osc.until("decision") == [("decision", ["stop", 0])]


def test_each_rig_has_a_name_of_its_own_that_lasts_over_a_restart(home, tmp_path):
    first, elsewhere, beside = Rig(home.path), Rig(tmp_path / "other"), Rig(home.path)
    assert len({first.name, elsewhere.name, beside.name}) == 3
    with pytest.raises(AppError, match="Another Rolandic"):
        Rig(home.path, first.name)
    with pytest.raises(AppError, match="only have"):
        Rig(home.path, "../a")
    Outputs((), first).close()
    assert Rig(home.path).name == first.name


def test_stamps_follow_a_leap_of_lsls_clock_in_both_directions(live_station, monkeypatch):
    """As when a Mac has slept: the amplifier's stamps and LSL's clock leap, and the engine's clock does not."""
    leap_s, local_clock = [0.0], pylsl.local_clock
    monkeypatch.setattr(pylsl, "local_clock", lambda: local_clock() + leap_s[0])
    with Amplifier(noise(), 250) as amplifier, closing(Outputs((), Rig(live_station.home.path, "a"))) as outputs:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        acquisition, inlet = live_station.acquisition, decisions_of("a")
        amplifier.take_over()
        eventually(lambda: acquisition.health.silent)
        leap_s[0], before = 30.0, acquisition.n_samples
        amplifier.outlet.push_chunk(noise(3, 100).T.astype("float32").copy(), pylsl.local_clock())
        eventually(lambda: acquisition.n_samples >= before + 100)
        assert acquisition.newest_stamp < host_time()
        now, lsl_now = host_time(), pylsl.local_clock()
        outputs.stop(now)
        assert inlet.pull_sample(10)[1] == pytest.approx(lsl_now, abs=1)


def fail(*_):
    raise RuntimeError("broken")


@pytest.mark.parametrize(
    "broken",
    [
        "app.live.signal.electrode_watch.ElectrodeWatch.look",
        "app.live.outputs.sending.Outputs.beat",
        "app.sessions.recording.recorder.Recorder._pending",
        "devices.outputs.osc_and_serial._OscSender.send",
        "devices.amplifiers.lsl_inlets.MarkerInlets._is_wanted",
        "devices.amplifiers.lsl.LslSource.read",
    ],
    ids=["electrodes", "beat", "recorder", "line", "markers", "engine"],
)
def test_the_death_of_any_thread_ends_the_run_with_its_reason_and_stops_the_outputs(
    live_station, terminal, osc, monkeypatch, broken
):
    with Amplifier(noise(), 250) as amplifier:
        live_station.connect(parse_device(f"lsl:{amplifier.name}"))
        live_station.publish([osc.line, SerialLine(port=terminal.name)])
        series = start(live_station, "free", demo())
        eventually(lambda: b"beat 1" in terminal.read())
        monkeypatch.setattr(broken, fail)
        assert series.finished.wait(20)
    assert "broken" in explain(series.error)
    eventually(lambda: b"stop" in terminal.read())


@pytest.mark.parametrize("fault", ["pause", "silence", "dead channel", "marked as bad", "clock leap"])
def test_each_fault_sends_stop_and_nothing_after_it(live_station, osc, fault):
    station, signal = live_station, noise(8)
    model = train(station, [short_run("imagery")], SHORT["imagery"], "csp")
    with Amplifier(signal, 128, model.decoder.layout.channels) as amplifier:
        station.connect(parse_device(f"lsl:{amplifier.name}"))
        station.publish([osc.line])
        series = start(station, "feedback", SHORT["imagery"].changed(feedback_trials=30))
        assert len(osc.until("probabilities")[-1][1]) == 2
        series.paused, amplifier.silent = fault == "pause", fault == "silence"
        amplifier.leap(30 if fault == "clock leap" else 0)
        signal[0] *= fault != "dead channel"
        station.mark_bad(model.decoder.layout.channels[0], bad=fault == "marked as bad")
        osc.until("stop")
        assert [*osc.until("beat"), *osc.until("beat")] == [("beat", [0])] * 2
        assert not series.finished.is_set()
        if fault == "clock leap":
            eventually(lambda: series.hold is Hold.CLOCK)


def test_a_line_that_fails_is_named_and_one_that_cannot_open_leaves_nothing_on(station, osc, tmp_path):
    with pytest.raises(DeviceError, match="plugged in"):
        station.publish([osc.line, SerialLine(port=str(tmp_path / "none"))])
    assert (station.state.outputs, OscLine().host) == (None, "127.0.0.1")
    if hasattr(os, "openpty"):
        ours, theirs = os.openpty()
        station.publish([SerialLine(port=os.ttyname(theirs))])
        os.close(ours)
        os.close(theirs)
        assert "has failed" in eventually(lambda: station.state.outputs.problems)[0]
