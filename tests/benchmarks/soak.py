"""A feedback run in real time over loopback LSL, with every sample accounted for: `./run benchmark soak [MINUTES]`."""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pyxdf

from app.sessions.home import Home
from app.settings import parse_device
from app.station.workstation import Workstation
from devices.simulated.eeg import cap
from tests.support.devices.outlets import Amplifier, noise
from tests.support.simulation import demo, record_session, start, train

SFREQ = 1000


class Counting(Amplifier):
    """Its last channel numbers the samples. 32-bit floats count exactly for four hours."""

    sent = 0

    def _push(self, rows, stamps, events):
        self._signal[-1, rows] = self.sent + np.arange(len(rows))
        self.sent += len(rows)
        super()._push(rows, stamps, events)


def soak(folder, minutes):
    calibration = record_session(folder, "sim:channels=64,sfreq_hz=1000", demo(calibration_trials=12))
    with (
        closing(Workstation(Home(folder), seed=1)) as station,
        Counting(noise(65, 60 * SFREQ), SFREQ, (*cap(64), "AUX")) as amplifier,
    ):
        station.choose_subject("soak")
        train(station, [calibration], demo(), "csp")
        station.connect(parse_device(f"lsl:{amplifier.name}"))
        amplifier.play()
        series = start(station, "feedback", demo("graz", feedback_trials=900))
        time.sleep(60 * minutes)
        sent = amplifier.sent
        series.stop()
        series.finished.wait()
    run = series.records[0]
    eeg = pyxdf.load_xdf(series.session.folder / run.file, [{"name": "Rolandic EEG"}], dejitter_timestamps=False)[0][0]
    counter = eeg["time_series"][:, -1]
    steps = np.diff(counter)
    print(f"{len(counter)} samples in {run.result.trials} trials, numbered {counter[0]:.0f} to {counter[-1]:.0f}")
    print(f"Sent when Stop was pressed: {sent}")
    print(f"Missing: {(steps[steps > 1] - 1).sum():.0f}. Repeated or out of order: {(steps < 1).sum()}")
    print(f"Reported as lost: {run.result.lost_samples}. Void trials: {run.result.void_trials}")
    return (steps == 1).all() and not run.result.lost_samples and sent - counter[-1] < SFREQ


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if soak(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 20) else 1)
