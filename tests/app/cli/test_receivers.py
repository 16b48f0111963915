"""The gate as an apparatus meets it: a real `rolandic run`, heard over UDP on the loopback and on a pseudo-terminal."""

import os
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from app.sessions.models import save_model
from app.sessions.protocols import presets, save_protocol
from app.settings import parse_device
from devices.readers import read_recording
from tests.support.command_line import spawn
from tests.support.courses import HAND
from tests.support.devices.outlets import Amplifier, eventually, noise
from tests.support.devices.receivers import OscReceiver, Terminal
from tests.support.devices.recordings import saved
from tests.support.real_data import DATA, needs
from tests.support.simulation import SHORT, SMALL, record, short_run, train
from tests.support.stations import GRAZ, TINY, calibration, donor, model_of

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and pseudo-terminals")


@pytest.fixture
def osc():
    with closing(OscReceiver()) as receiver:
        yield receiver


@pytest.fixture
def feedback(tmp_path, osc):
    """Return a function that makes the arguments of a feedback run with a ready model, which sends to `osc`."""

    def arguments(device, protocol=GRAZ, *flags):
        save_protocol(protocol, tmp_path / "protocol.json")
        save_model(model_of("S01"), tmp_path / "model.npz")
        files = ("--protocol", tmp_path / "protocol.json", "--model", tmp_path / "model.npz")
        return "run", "graz", "--device", device, "--subject", "S01", "--osc", osc.line.port, *files, *flags

    return arguments


def kinds(heard):
    return [event for event, _ in heard if event != "beat"]


def decisions(heard):
    return [values[0] for event, values in heard if event == "decision"]


def cues_of(path, protocol):
    return [label for _, label in read_recording(path).events if label in protocol.cues]


def last_run(home):
    listed = home.sessions()[0]
    return listed.folder / listed.record.runs[-1].file, listed.record.runs[-1]


@posix
@pytest.mark.parametrize(("name", "flags"), [("SIGTERM", ["--headless"]), ("SIGHUP", ["--headless"]), ("SIGTERM", [])])
def test_a_signal_to_end_sends_stop_and_closes_the_recording(feedback, osc, home, name, flags):
    with closing(Terminal()) as terminal:
        arguments = feedback(TINY, GRAZ.changed(feedback_trials=100), "--serial", terminal.name, *flags)
        with spawn(*arguments) as process:
            osc.until("decision")
            process.send_signal(number := getattr(signal, name))
            err = process.communicate(timeout=60)[1]
        lines = [line for line in terminal.read().decode().splitlines() if not line.startswith("beat")]
    assert (process.returncode, "Traceback" in err) == (128 + number, False)
    assert (kinds(osc.rest())[-2:], lines[-2:]) == (["stop", "stop"], ["stop", "stop"])
    path, run = last_run(home)
    assert (run.status, all("footer" in stream for stream in pyxdf.load_xdf(path)[0])) == ("stopped", True)


@posix
def test_after_a_freeze_the_first_message_is_stop_and_nothing_old_follows(feedback, osc):
    with spawn(*feedback(TINY, GRAZ.changed(feedback_trials=100), "--headless")) as process:
        try:
            osc.until("decision")
            osc.until("probabilities")  # so the next trial is under way, and will end during the freeze
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
            frozen_at = time.monotonic()
            eventually(lambda: time.monotonic() > frozen_at + 4)  # the age of its decision is what is tested
            osc.rest()
            process.send_signal(signal.SIGCONT)
            woken_at = time.monotonic()
            assert decisions(osc.until("stop")) == []
            assert kinds(osc.until("probabilities")) in (["probabilities"], ["stop", "probabilities"])
            assert time.monotonic() > woken_at + 1
            osc.until("decision")
        finally:
            process.kill()


def test_a_trial_that_a_dropout_voids_sends_no_decision(feedback, osc, home):
    with Amplifier(noise(), 128, ("C3", "Cz", "C4")) as amplifier:
        with spawn(*feedback(f"lsl:{amplifier.name}", GRAZ, "--headless")) as process:
            heard = osc.until("probabilities")
            amplifier.silent = True
            assert "stopped sending" in next(line for line in process.stderr if line.startswith("Paused"))
            amplifier.silent = False
            process.communicate(timeout=60)
        heard += osc.rest()
    result = last_run(home)[1].result
    assert (result.void_trials, result.trials, len(decisions(heard))) == (1, 2, 2)


def test_a_flat_channel_sends_nothing_on_the_virtual_clock_and_the_recording_gets_everything(
    rolandic, feedback, osc, home, tmp_path
):
    recording = read_recording(calibration())
    cues = tuple(event for event in recording.events if event.label in ("769", "770"))
    samples = recording.signal + np.random.default_rng(0).normal(0, 5, recording.signal.shape)
    samples[0, cues[3].sample : cues[8].sample - 96] = 0
    device = f"file:{saved(replace(recording, signal=samples, events=cues), tmp_path / 'flat_raw.fif')}"
    heard = []
    for _ in range(2):
        with osc.listening() as once:
            result = rolandic(*feedback(device, GRAZ.changed(feedback_trials=12), "--headless", "--fast"))
        heard.append([message for message in once if message[0] != "beat"])
    assert (len(decisions(heard[0])), kinds(heard[0]).count("stop"), last_run(home)[1].result.trials) == (7, 3, 12)
    assert ("C3 (flat)" in result.err, heard[0] == heard[1]) == (True, True)


def test_a_sham_run_sends_what_the_subject_is_shown_and_never_the_true_decision(rolandic, feedback, osc, home):
    def updates(path):
        return pyxdf.load_xdf(path, [{"name": "Rolandic decoder"}])[0][0]["time_series"]

    def final_answers(path):
        return ["left" if row[5] > 0.5 else "right" for row in updates(path) if row[2]]

    protocol, flags = GRAZ.changed(feedback_trials=8), ("--headless", "--fast", "--seed", 2, "--json")
    with osc.listening() as heard:
        said = rolandic(*feedback(TINY.replace("=1,", "=0,"), protocol, "--sham", donor(), *flags))
    sent, (path, run) = [values[0] for event, values in heard if event == "probabilities"], last_run(home)
    assert (
        abs(np.subtract.outer(sent, updates(donor())[:, 5])).min(axis=1).max()
        < 1e-3
        < abs(np.subtract.outer(sent, updates(path)[:, 5])).min(axis=1).max()
    )
    # Each trial shows the donor's next trial with the same cue.
    by_cue = {cue: [] for cue in protocol.cues}
    for cue, answer in zip(cues_of(donor(), protocol), final_answers(donor()), strict=True):
        by_cue[cue].append(answer)
    assert decisions(heard) == [by_cue[cue].pop(0) for cue in cues_of(path, protocol)] != final_answers(path)
    assert (run.is_sham, said.json["output_numbers"]) == (True, {"left": 1, "right": 2})


@pytest.mark.parametrize("kind", ["hybrid", "flash", "self-paced"])
def test_each_paradigm_sends_the_decisions_of_its_trials_and_no_others(rolandic, osc, home, tmp_path, kind):
    protocol = SHORT[kind].changed(instruction_s=20.0, feedback_runs=1)
    save_protocol(protocol, tmp_path / "p.json")
    flags = ("--protocol", tmp_path / "p.json", "--osc", osc.line.port, "--headless", "--fast", "--seed", 1, "--json")
    with osc.listening() as heard:
        said = rolandic("run", protocol.paradigm, "--device", SMALL, "--subject", "S01", *flags).json
    path, run = last_run(home)
    assert kinds(heard).count("stop") == 3  # after each of the two runs, and on exit
    if kind == "self-paced":
        times = [at / 128 for at, label in read_recording(path).events if label in (*protocol.cues, "800")]
        assert len(decisions(heard)) == pytest.approx(2 * (times[-1] - times[0]), abs=2)
    elif kind == "flash":
        assert decisions(heard) == said["choice"]["choices"] != []
    else:
        assert len(decisions(heard)) == run.result.trials == 3


def test_the_switch_sends_each_activation_of_its_free_use(station, osc):
    station.connect(parse_device(SMALL))
    train(station, [short_run("imagery", tasks=HAND.tasks, calibration_trials=30)], HAND, "csp")
    station.publish([osc.line])
    switch = presets()["switch"].changed(threshold_rest_s=40.0, feedback_trials=6, use_s=30.0, instruction_s=0.0)
    with osc.listening() as heard:
        run = record(station, "feedback", switch).records[0]
        station.close()
    assert decisions(heard) == ["switch"] * run.result.details["switch"]["activations"] != []


@needs("graz2003")
def test_a_real_recording_goes_through_replay_training_and_feedback_to_a_receiver(rolandic, osc, home):
    flags = ("--subject", "G", "--decoder", "csp", "--osc", osc.line.port, "--headless", "--fast", "--json")
    with osc.listening() as heard:
        said = rolandic("run", "graz", "--device", f"file:{DATA / 'graz2003' / 'train_raw.fif'}", *flags).json
    answers = np.array(last_run(home)[1].result.confusion).sum(axis=0).tolist()
    assert [decisions(heard).count(name) for name in ("left", "right", "undecided")] == answers
    assert (said["feedback"]["n_trials"], kinds(heard).count("stop")) == (40, 3)
