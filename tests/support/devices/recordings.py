"""Recordings with known faults, as files."""

from dataclasses import replace
from datetime import UTC

import mne
import numpy as np
from scipy import signal

from devices.channels.electrodes import positions
from devices.recording import Event, Recording


def saved(recording, path):
    """As FIF, with its types, bad spans and date."""
    types = [{"other": "misc"}.get(kind, kind) for kind in recording.types]
    info = mne.create_info(list(recording.channels), recording.sfreq, types)
    raw = mne.io.RawArray(recording.signal / 1e6, info, verbose="error")
    raw.set_meas_date(recording.started and recording.started.astimezone(UTC))
    notes = [(at, 0, label) for at, label in recording.events]
    notes += [(start, end - start, "BAD_movement") for start, end in recording.bad_spans]
    onsets, lengths, labels = zip(*notes, strict=True)
    seconds = np.array([onsets, lengths]) / recording.sfreq
    raw.set_annotations(mne.Annotations(*seconds, labels), verbose="error")
    raw.save(path, verbose="error")
    return path


def white_noise(channels=("C3", "Cz", "C4"), n_trials=40, seed=0):
    """Left and right cues in random order, 6 s apart, at 128 Hz."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.resize(["769", "770"], n_trials)).tolist()
    samples = 10 * rng.standard_normal((len(channels), (6 * n_trials + 4) * 128), dtype=np.float32)
    events = tuple(Event((3 + 6 * number) * 128, label) for number, label in enumerate(labels))
    return Recording(samples, 128.0, tuple(channels), ("eeg",) * len(channels), events)


def with_body(recording, source, left="T1", right="T2", seed=0, size=1):
    """The cues in a new random order, each followed by a look to its side or by a clench on that side."""
    rng, samples = np.random.default_rng(seed), recording.signal.astype(float)
    cues = [event for event in recording.events if event.label in (left, right)]
    cues = [
        Event(at, label) for (at, _), label in zip(cues, rng.permutation([c.label for c in cues]).tolist(), strict=True)
    ]
    places = np.array([positions()[name] for name in recording.channels])

    def near(name):
        return np.exp(-0.5 * (np.arccos((places @ positions()[name]).clip(-1, 1)) / 0.55) ** 2)[:, None]

    above_20_hz = signal.butter(2, 20, "highpass", fs=recording.sfreq, output="sos")
    for at, label in cues:
        part = samples[:, at + round(0.25 * recording.sfreq) : at + round(4 * recording.sfreq)]
        if source == "gaze":
            part += size * (50 if label == right else -50) * (near("F8") - near("F7"))
        else:
            part += (
                15
                * size
                * near("T8" if label == right else "T7")
                * signal.sosfilt(above_20_hz, rng.normal(size=part.shape[1]))
            )
    return replace(recording, signal=samples.astype(np.float32), events=tuple(cues))
