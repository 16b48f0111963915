"""Measure the rhythms in a resting baseline, and word what they predict for control by motor imagery.

The predictor is that of Blankertz et al., "Neurophysiological predictor of SMR-based BCI performance".
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.sessions.session import RunRecord
from classifiers.signal.resting import Resting, spectrum_above_background
from devices.channels.quality import lasting_faults
from devices.recording import Recording
from devices.source import Floats
from paradigms import markers
from paradigms.markers import find_blocks

_PARTS = {markers.EYES_OPEN: "open", markers.EYES_CLOSED: "closed"}
_SETTLING_S = 1.0  # left out after each cue to open or close the eyes
_POSTERIOR_PREFIXES = ("O", "PO", "P")
_STRONG_DB, _WEAK_DB = 6.0, 3.0  # the predictor is strong from the first value on, and weak below the second
_RELIABLE_FROM_S = 90  # with less signal with open eyes, the hint is called "rough"


def measure_rest(recording: Recording) -> Resting:
    """Measure the sensorimotor rhythms with open eyes, and the posterior alpha peak with closed eyes.

    Both are measured against the 1/f background of the spectrum. The sensorimotor rhythms need C3 and C4, which are
    Laplacian-filtered if their neighbours were recorded. Unusable channels are left out, and so is the first second
    after each cue.
    """
    from classifiers.imagery.bayes.features import derivations  # it needs SciPy, and the window starts without that

    eeg = [row for row, is_eeg in enumerate(recording.is_eeg) if is_eeg]
    faults = lasting_faults(recording.signal, recording.sfreq, eeg)
    rows = [row for row in eeg if row not in faults or not faults[row].unusable]
    names = [recording.channels[row] for row in rows]
    sfreq = recording.sfreq
    parts: dict[str, list[Floats]] = {"open": [], "closed": []}
    for cue, end in find_blocks(recording.events, _PARTS):
        span = slice(int(cue.at + _SETTLING_S * sfreq), int(min(end, recording.n_samples)))
        parts[cue.name].append(np.nan_to_num(recording.signal[rows, span].astype(np.float64), posinf=0, neginf=0))
    rest = Resting(open_s=0.0, closed_s=0.0)
    if {"C3", "C4"} <= set(names):
        derivation, spatial = next(iter(derivations(names).items()))
        if motor := spectrum_above_background([spatial @ part for part in parts["open"]], sfreq):
            rest = Resting(motor.seconds, 0.0, motor.predictor_db, motor.peak_hz, derivation=derivation)
    posterior = [row for row, name in enumerate(names) if name.rstrip("z0123456789") in _POSTERIOR_PREFIXES]
    if posterior and (visual := spectrum_above_background([part[posterior] for part in parts["closed"]], sfreq)):
        rest = replace(rest, closed_s=visual.seconds, alpha_peak_hz=visual.peak_hz)
    return rest


def latest_rest(runs: Sequence[RunRecord]) -> Resting | None:
    """Return the measurements of the last resting baseline among these runs, or None if there is no baseline."""
    return next((run.result.resting for run in reversed(runs) if run.result.resting), None)


def rest_lines(runs: Sequence[RunRecord]) -> list[str]:
    """Return a line on what the last resting baseline predicts for control, or no line if there is no baseline."""
    if (rest := latest_rest(runs)) is None:
        return []
    alpha = f" Alpha peak with closed eyes: {rest.alpha_peak_hz:.1f} Hz." if rest.alpha_peak_hz else ""
    if rest.predictor_db is None:
        return [
            f"At rest: no mu rhythm was measured. That needs C3 and C4, and 10 s of clean signal with open eyes.{alpha}"
        ]
    peak = f"mu peak at {rest.mu_peak_hz:.1f} Hz" if rest.mu_peak_hz else "no clear mu peak"
    if rest.predictor_db >= _STRONG_DB:
        outlook = "Strong: control often comes quickly."
    elif rest.predictor_db >= _WEAK_DB:
        outlook = "Moderate."
    else:
        outlook = "Weak: control may take more practice."
    rough = "" if rest.open_s >= _RELIABLE_FROM_S and "Laplacian" in rest.derivation else "rough "
    return [
        f"At rest: {peak}; the rhythms stand {rest.predictor_db:.1f} dB above the background. {outlook}{alpha} "
        f"This is a {rough}hint from {rest.open_s:.0f} s, and never a reason to turn someone away."
    ]
