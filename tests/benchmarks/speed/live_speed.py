"""Speed with the real window open: latency, the scope, late frames and starting."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
import pylsl
import pyqtgraph as pg
from scipy.stats import binom

from app.sessions.home import Home
from app.settings import parse_device
from app.station.series_setup import RecordStep
from app.station.workstation import Workstation
from app.training.fitting import train_for
from app.ui.launch import application
from app.ui.main_window import MainWindow
from tests.benchmarks.timing import run_window_until, seconds
from tests.support.simulation import demo, record_session

BIG = "sim:channels=64,sfreq_hz=1000"
_PROBE_S = 15
_ROUNDS = 4  # the contenders take turns, so that a busy spell of the machine hits all of them
qt = cache(application)


@contextmanager
def window():
    qt()
    with tempfile.TemporaryDirectory() as folder:
        made = MainWindow(Workstation(Home(Path(folder)), seed=1, watched=True))
        made.show()
        made.shared.station.choose_subject("benchmark")
        try:
            yield made
        finally:
            made.shut_down()


@contextmanager
def _probe():
    """Gives the process, and a list that holds its delays in ms afterwards."""
    # The probe takes this process's LSL settings as they are, which importing the tests package would replace.
    command = [sys.executable, str(Path(__file__).with_name("lsl_probe.py")), "probe", str(_PROBE_S)]
    # A pipe could fill, and the probe would then never end.
    with tempfile.TemporaryFile() as printed, subprocess.Popen(command, stdout=printed) as process:
        delays_ms = []
        try:
            pylsl.resolve_byprop("name", "probe", timeout=30)
            yield process, delays_ms
            printed.seek(0)
            delays_ms += [1000 * delay for delay in json.load(printed)]
        finally:
            process.kill()


def _relay_delays():
    with _probe() as (process, delays_ms):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "probe", timeout=30)[0])
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Rolandic-probabilities", "relay", 2, 0, "double64", "relay"))
        while process.poll() is None:
            _, stamps = inlet.pull_chunk(1.0, min_samples=1, as_numpy=True)
            if len(stamps):
                outlet.push_sample([0.5, 0.5], stamps[-1])
    return delays_ms


def _our_delays(model):
    protocol = demo(instruction_s=0.0, rest_min_s=0.5, rest_max_s=0.5, keep_learning=model.training.decoder != "csp")
    with window() as shown:
        station = shown.shared.station
        station.use_model(model)
        with _probe() as (process, delays_ms):
            station.connect(parse_device("lsl:probe"))
            station.publish(rig="")
            shown.go_to("Scope")
            shown.shared.begin(RecordStep("feedback", protocol))
            run_window_until(lambda: process.poll() is not None)
    return delays_ms


def latency():
    with tempfile.TemporaryDirectory() as folder:
        calibration = record_session(Path(folder), BIG, demo())
        models = {name: train_for(demo(), [calibration], name) for name in ("csp", "auto", "starter")}
    print("auto is", models["auto"].decoder.explain().summary.partition(". ")[0], file=sys.stderr)
    found = {name: [] for name in ("relay", *models)}
    for name in [*found] * _ROUNDS:
        found[name] += _relay_delays() if name == "relay" else _our_delays(models[name])
    relay = np.percentile(found.pop("relay"), [50, 99])
    for name, delays in found.items():
        over = (ours := np.percentile(delays, [50, 99])) - relay
        yield (
            f"Sample to decision, `{name}`{'' if name == 'csp' else ', learning'}: median, 99th percentile",
            *("{:.1f}, {:.1f} ms".format(*values) for values in (ours, relay)),
            "{:+.1f}, {:+.1f} ms".format(*over),
            "+1.5, +8 ms",
            over[0] <= 1.5 and over[1] <= 8,
        )


def scope():
    with window() as shown:
        shown.shared.station.connect(parse_device(BIG))
        shown.go_to("Scope")
        view, acquisition = shown.page("Scope").scope, shown.shared.station.acquisition
        run_window_until(lambda: acquisition.recent(10).end > 10_000)

        def ours():
            view.redraw()
            qt().processEvents()

        ours_s = seconds(lambda: [ours() for _ in range(120)]) / 120
        size, samples = view.traces.size(), acquisition.recent(10).samples.copy()
    plain = pg.PlotWidget()
    plain.resize(size)
    plain.show()
    curves = [plain.plot() for _ in samples]

    def redraw():
        for row, curve in enumerate(curves):
            curve.setData(np.roll(samples[row], int(time.time() * 1000) % 1000) / 100 - row)
        qt().processEvents()

    plain_s = seconds(redraw, 15)
    plain.close()
    ratio = plain_s / ours_s
    yield (
        "Scope frame rate",
        f"{1 / ours_s:.0f} fps",
        f"{1 / plain_s:.1f} fps",
        f"{ratio:.0f}×",
        "3×, 30 fps",
        ratio >= 3 and ours_s < 1 / 30,
    )


def _late_frames_of_a_run(*, watched):
    with window() as shown:
        shown.shared.station.connect(parse_device(BIG))
        protocol = demo("choice-demo", calibration_trials=1, calibration_rounds=16, confirm=False, instruction_s=0.0)
        shown.shared.station.choose_protocol(protocol)
        shown.shared.station.acknowledge_warning()
        if watched:
            shown.go_to("Calibrate")
            shown.page("Calibrate").side_run("calibration")
            assert shown.page("Calibrate").run_panel.traces.isVisible()
        series = shown.shared.station.series if watched else shown.shared.begin(RecordStep("calibration", protocol))
        run_window_until(series.finished.is_set)
        return series.records[0].result.late_frames


def late_frames():
    """Each late frame is as likely with the view as without, if the view does no harm."""
    for attempt in (1, 2, 3):
        turns = [[_late_frames_of_a_run(watched=watched) for watched in (True, False)] for _ in range(_ROUNDS)]
        watched, plain = np.sum(turns, axis=0).tolist()
        p = binom.sf(watched - 1, watched + plain, 0.5)
        name = f"Late frames in {128 * _ROUNDS} flashes, operator's view open, run {attempt}"
        yield name, str(watched), str(plain), f"p = {p:.2f}", "p over 0.05", p > 0.05


_EMPTY = "import pyqtgraph as pg; app = pg.mkQApp(); w = pg.PlotWidget(); w.show(); app.processEvents()"
_OURS = """
import os, sys
from PyQt6.QtWidgets import QApplication
from app.cli import main
QApplication.exec = lambda app: (app.processEvents(), os._exit(0))
os.environ["ROLANDIC_HOME"] = sys.argv.pop()
main()
"""


def start():
    with tempfile.TemporaryDirectory() as home:
        scripts = (_OURS, _EMPTY + "; __import__('os')._exit(0)")
        starts = [partial(subprocess.run, [sys.executable, "-c", script, home], check=True) for script in scripts]
        ours, empty = np.median([list(map(seconds, starts)) for _ in range(3 * _ROUNDS)], axis=0)
    yield (
        "Start to a usable window",
        f"{ours:.2f} s",
        f"{empty:.2f} s",
        f"{ours / empty:.2f}×",
        "1.5×",
        ours <= 1.5 * empty,
    )
