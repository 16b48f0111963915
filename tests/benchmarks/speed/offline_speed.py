"""Speed and memory without a window: decoders, solvers, long recordings and long sessions."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import cvxpy
import numpy as np
import psutil
from hmmlearn.hmm import GMMHMM
from mne import use_log_level
from scipy import signal
from threadpoolctl import threadpool_limits

from app.review.analysis import analyse
from app.review.reports.html_and_pdf import write_report
from app.review.reports.session_report import session_document
from app.sessions.home import Home
from app.settings import parse_device
from app.station.workstation import Workstation
from classifiers.decoder import unwatched
from classifiers.hybrid import decoders
from classifiers.imagery.hmm.markov import GaussianMixtureHmm
from classifiers.registry import method
from classifiers.stream import DecoderStream
from classifiers.validation import cross_validation
from tests.benchmarks.accuracy.imagery import PEERS
from tests.benchmarks.timing import seconds
from tests.classifiers.hybrid.convex import nuclear_problem
from tests.support.simulation import calibration_files, demo, imagery, record, start, train


def _update_s(name, trials):
    """The median time for the stream to take one step of samples and give its update."""
    decoder, layout, taken = cross_validation.fit(method(name), method(name).settings(), trials), trials.layout, []
    for epoch in trials.epochs[:5]:
        stream = DecoderStream(decoder, layout.channels, layout.sfreq)
        stream.cue(-layout.first)
        stream.push(epoch[:, : layout.n_lead])
        steps = np.split(epoch[:, layout.n_lead :], layout.n_updates, axis=1)
        taken += [seconds(lambda step=step, stream=stream: stream.push(step)) for step in steps]
    return float(np.median(taken))


def _peer_update_s(peer, trials):
    """Filter the last 2 s again, then run the pipeline."""
    sos, length = (
        signal.butter(4, (8, 30), "bandpass", fs=trials.layout.sfreq, output="sos"),
        round(2 * trials.layout.sfreq),
    )
    windows = trials.epochs[..., -length:]
    with use_log_level("error"):
        pipeline = PEERS[peer]().fit(signal.sosfilt(sos, windows), trials.labels)
        return seconds(lambda: pipeline.predict_proba(signal.sosfilt(sos, windows[:1])), 200)


def updates():
    for name, peer, target in (("csp", "MNE CSP + LDA", 5), ("riemann", "pyRiemann TS + LR", 1)):
        for channels in (16, 64):
            trials = imagery(f"sim:channels={channels}")[2]
            ours, theirs = _update_s(name, trials), _peer_update_s(peer, trials)
            title = f"One `{name}` update, {channels} channels"
            yield (
                title,
                f"{1e6 * ours:.0f} µs",
                f"{1e6 * theirs:.0f} µs",
                f"{theirs / ours:.1f}×",
                f"{target}×",
                theirs >= target * ours,
            )


def training():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Workstation(Home(Path(folder)), seed=1, fast=True)) as station,
    ):
        station.choose_subject("benchmark")
        station.connect(parse_device("sim"))
        record(station, "calibration", demo("graz"))
        ours, plain = (
            seconds(lambda n=n: train(station, calibration_files(station), demo("graz"), n)) for n in ("auto", "csp")
        )
    yield (
        "Train and validate `auto`, 80 trials of 16 channels, beside `csp`",
        f"{ours:.1f} s",
        f"{plain:.1f} s",
        f"{ours / plain:.0f}× as long",
        "15 s",
        ours <= 15,
    )


def solvers():
    rng, labels = np.random.default_rng(0), np.arange(100) % 2
    blocks = [rng.standard_normal((100, *shape)) + 0.1 * labels[:, None, None] for shape in ((37, 15), (15, 15))]
    blocks = [series / np.sqrt(series.var(axis=0).sum()) for series in blocks]
    ours = seconds(lambda: decoders.search_bound(blocks, labels, unwatched))
    one = seconds(lambda: nuclear_problem([series[:90] for series in blocks], labels[:90], 5.0).solve(cvxpy.SCS))
    title = "The whole search for C; baseline: 500 times one CVXPY solve"
    yield title, f"{ours:.1f} s", f"{500 * one:.0f} s", f"{500 * one / ours:.0f}×", "seconds", ours < 10
    sequences = rng.standard_normal((50, 16, 8))
    ours = seconds(lambda: GaussianMixtureHmm.fit(sequences, 3, 2), 5)
    theirs = seconds(
        lambda: GMMHMM(3, 2, n_iter=12, tol=-np.inf, random_state=0).fit(sequences.reshape(-1, 8), [16] * 50), 3
    )
    yield (
        "Fit one HMM, beside hmmlearn",
        f"{1e3 * ours:.0f} ms",
        f"{1e3 * theirs:.0f} ms",
        f"{theirs / ours:.0f}×",
        "faster",
        ours < theirs,
    )


def memory():
    """One feedback run of two hours. The memory of a stretch is the median over its last two minutes."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Workstation(Home(Path(folder)), seed=1, fast=True)) as station,
    ):
        station.choose_subject("benchmark")
        station.connect(parse_device("sim:channels=64,sfreq_hz=1000"))
        record(station, "calibration", demo(calibration_trials=12))
        train(station, calibration_files(station), demo(), "csp")
        series, used = start(station, "feedback", demo("graz", feedback_trials=900)), []
        began, first = series.clock.now(), station.acquisition.recent(0).end
        while (elapsed_s := series.clock.now() - began) < 7200:
            used.append((elapsed_s, psutil.Process().memory_info().rss / 1e6))
            time.sleep(0.05)
        series.stop()
        series.finished.wait()
        given = station.acquisition.recent(0).end - first
        with (series.session.folder / series.records[0].file).open("rb") as file:
            file.seek(-4000, 2)
            written = int(file.read().split(b"<sample_count>")[1].split(b"<")[0])
    early, late = (np.median([mb for at_s, mb in used if end_s - 120 < at_s < end_s]) for end_s in (600, 7200))
    title = f"Memory after 2 h, beside 10 min; samples missing: {given - written}"
    yield (
        title,
        f"{late:.0f} MB",
        f"{early:.0f} MB",
        f"{late / early - 1:+.0%}",
        "10 %, none",
        late <= 1.1 * early and given == written,
    )


def _open_train_report(n_runs):
    """Seconds, and the process's peak memory in bytes."""
    protocol = demo("graz", calibration_runs=n_runs, break_s=0.0)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Workstation(Home(Path(folder)), seed=1, fast=True)) as station,
        ThreadPoolExecutor(1) as worker,
    ):
        station.choose_subject("benchmark")
        station.connect(parse_device("sim"))
        session = record(station, "calibration", protocol).session

        def work():
            train(station, calibration_files(station), protocol, "auto")
            write_report(session_document(analyse(session.folder)), Path(folder) / "report.pdf")

        taken, peak = worker.submit(seconds, work), 0
        while not taken.done():
            peak = max(peak, psutil.Process().memory_info().rss)
            time.sleep(0.02)
    return taken.result(), peak


def long_session():
    _open_train_report(1)  # so that neither pays for the imports
    (usual_s, usual_peak), (long_s, long_peak) = _open_train_report(2), _open_train_report(20)
    title, ratio = "Open, train `auto` on and report 800 trials, beside 80", long_s / usual_s
    yield title, f"{long_s:.0f} s", f"{usual_s:.1f} s", f"{ratio:.1f}×", "12×", ratio <= 12
    copies = (long_peak - usual_peak) / (720 * 16 * 6 * 250 * 8)
    peaks = (f"{peak / 1e6:.0f} MB" for peak in (long_peak, usual_peak))
    yield "Its peak memory; the growth in copies of the added trials", *peaks, f"{copies:.1f}", "4", copies <= 4


def measured(part):
    """Return the table's rows for one part. A spawned process cannot import this from a package's `__main__`."""
    with threadpool_limits(1):
        return [[*cells, "yes" if met else "**no**"] for *cells, met in part()]
