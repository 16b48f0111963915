"""One hand against rest, the switch and the speller, on recorded EEG."""

from dataclasses import replace

import numpy as np

from app.sessions.protocols import presets
from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.controls.check import EyeMuscleChecker
from classifiers.cued.sliding_window import EVERY_S, SlidingStream
from classifiers.imagery import population
from classifiers.registry import method
from classifiers.validation import cross_validation
from devices.readers import read_recording
from paradigms.buttons.choice_run import PROMPT_S
from paradigms.speller.runs import SHOWN_S
from paradigms.switch.dwell_detector import DwellDetector, fitted_threshold
from tests.benchmarks.accuracy import cohort, flashes, imagery

HAND = Selection({"T2": "right", "T0": "rest"})
TEXT = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG"
_TASK_S = 4.1


def _balanced(person, half):
    """The checker of the right hand's trials and every other rest: there are twice as many of those."""
    whole = collect(cohort.files(person), HAND).checker
    runs = []
    for run in whole.runs:
        dropped = [cue for cue in run.cues if cue.name == "rest"][1 - half :: 2]
        runs.append(replace(run, cues=[cue for cue in run.cues if cue not in dropped]))
    cut = whole.kind.cut(runs, whole.cut.trials.layout, HAND.window_s)
    return EyeMuscleChecker(whole.kind, runs, cut, HAND.window_s, whole.sites)


def hand_accuracies(person):
    """Of `auto`, of `auto` on the motor channels, and of the eye and muscle controls; the mean of both halves."""
    found = []
    for checker in (_balanced(person, half) for half in (0, 1)):
        trials, controls = cohort.shuffled(checker.cut.trials), checker.controls()
        motor = trials.pick([name for name in trials.layout.channels if name in population.CHANNELS[:21]])
        with cohort.left_out(person):
            own = [imagery.measured("auto", imagery.leave_one_run_out(t))[0].accuracy for t in (trials, motor)]
        found.append([*own, controls.eyes.accuracy, controls.muscle.accuracy])
    return np.mean(found, axis=0)


def _readings(decoder, path, seconds):
    """The run's output, the part of it that read nothing but rest, and the times of the right hand's cues."""
    recording = read_recording(path)
    updates = SlidingStream(decoder, recording.channels, recording.sfreq, seconds).push(recording.signal.astype(float))
    every = np.array([(u.sample / recording.sfreq, np.nan if u.silent else u.probabilities[0]) for u in updates])
    rests, cues = ([at / recording.sfreq for at, label in recording.events if label == n] for n in ("T0", "T2"))
    into = every[:, :1] - rests
    return every, every[((into >= seconds) & (into <= _TASK_S)).any(axis=1)], np.array(cues)


def switch_counts(person):
    """False activations, minutes of rest, hits, prompts and the delays' sum, over the three held-out runs.

    The threshold is fitted on the rest of the person's runs with real movement, which no model here has seen.
    """
    protocol, trials, counts = presets()["switch"], _balanced(person, 0).cut.trials, np.zeros(5)
    timing, seconds = (protocol.dwell_s, protocol.refractory_s), protocol.evidence_s
    for run, path in enumerate(cohort.files(person)):
        with cohort.left_out(person):
            decoder = cross_validation.fit(method("auto"), method("auto").settings(), trials[trials.runs != run])
        others = (_readings(decoder, other, seconds)[1] for other in cohort.files(person, (3, 7, 11)))
        rest = np.vstack([part + np.array([1000 * number, 0]) for number, part in enumerate(others)]).tolist()
        threshold = fitted_threshold(rest, protocol.false_per_minute * len(rest) * EVERY_S / 60, *timing)
        every, resting, cues = _readings(decoder, path, seconds)
        delays = np.array(DwellDetector(threshold, *timing).activations(every.tolist()))[:, None] - cues
        firsts = np.where((delays > 0) & (delays <= protocol.prompt_s), delays, np.inf).min(axis=0, initial=np.inf)
        false, hit = len(DwellDetector(threshold, *timing).activations(resting.tolist())), firsts[np.isfinite(firsts)]
        counts += [false, len(resting) * EVERY_S / 60, len(hit), len(cues), hit.sum()]
    return counts


def spelling(name, draws=20):
    """Right characters a minute, and the share of right picks. Each pick is one of the board's on real flashes."""
    outcomes, rng = flashes.choice_board(*flashes.speller(name), idle=False), np.random.default_rng(0)
    seconds = 0.0
    for _ in range(draws):
        keyboard = presets()["speller"].keyboard()
        while keyboard.text != TEXT:
            pick, flashing_s = rng.choice(outcomes)
            seconds += PROMPT_S + flashing_s + SHOWN_S
            if pick:  # 1 stands for the wanted button, and the others for those after it
                keyboard.press((keyboard.towards(TEXT) + int(pick) - 2) % 8 + 1)
    return 60 * draws * len(TEXT) / seconds, float(np.mean(outcomes[:, 0] == 1))
