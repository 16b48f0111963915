"""Step a run on a virtual clock, with no engine, or write its markers by hand."""

import re

import numpy as np

from paradigms.paradigm import Output
from paradigms.record import RunLog

TICK_S = 1 / 64


def play(run, interrupt_at_s=(), decide=None, scenes=None):
    """Step a run to its end, and return its (time, marker) pairs.

    Each Graz trial is decided with the probabilities `decide`, and the scenes are appended to `scenes`.
    """
    marks, outputs, interrupts = [], [], set(np.atleast_1d(interrupt_at_s).tolist())
    for tick in range(200_000):
        now, known = tick * TICK_S, len(marks)
        if now in interrupts:
            marks[:] = [mark for mark in marks if mark[0] <= now]
            known = len(marks)
            marks += [(now, label) for label in run.interrupt()]
        step, outputs = run.step(now, outputs), []
        marks += [(now, label) for label in step.markers]
        marks += [(due, label) for due, _, labels in step.timeline for label in labels]
        if scenes is not None:
            if step.scene is not None:
                scenes.append((now, step.scene))
            scenes += [(timed.due, timed.scene) for timed in step.timeline]
        for mark in marks[known:]:
            run.saw(*mark)
        if decide and "800" in step.markers:
            outputs = [Output(sum(label in ("769", "770") for _, label in marks) - 1, decide, True)]
        if run.finished:
            return marks
    raise AssertionError("the run never ended")


def times(marks, *labels):
    return np.array([time for time, label in marks if label in labels])


def log_of(*trials):
    """Return a run's log, from each trial's length in seconds and its markers. A trial starts every 1000 s."""
    marks = []
    for number, (seconds, *labels) in enumerate(trials, 1):
        marks += [(1000 * number, label) for label in ("768", *labels)] + [(1000 * number + seconds, "800")]
    return RunLog(marks)


def numbers(sentence):
    """Return the figures that a sentence gives, whatever its words."""
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", sentence)]
