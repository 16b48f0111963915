"""The two Graz competition sets, split as the competitions split them."""

from dataclasses import replace

import numpy as np

from classifiers.signal.preprocessing import Preprocessor
from classifiers.trials import Layout, Trials
from devices.readers import read_recording
from tests.support.real_data import DATA

CLASSES = ("left", "right")


def _trials(recording, cues, labels, window_s):
    layout = Layout(recording.sfreq, recording.channels, CLASSES, window_s)
    signal = Preprocessor(layout, recording.channels, recording.sfreq).push(recording.signal)
    epochs = np.array([layout.cut(signal, cue) for cue in cues])
    return Trials(layout, epochs, np.array(labels), np.zeros(len(cues), dtype=int))


def graz2003():
    """The official 140 training and 140 test trials, for the 6 s of imagery."""
    recordings = (read_recording(DATA / "graz2003" / f"{part}_raw.fif") for part in ("train", "test"))
    return tuple(
        _trials(r, [at for at, _ in r.events], [int(label == "770") for _, label in r.events], (0.0, 6.0))
        for r in recordings
    )


def o3(start_s=0.0):
    """Trials 1 to 160 repeat 161 to 320 and are dropped. The test labels start at trial 321."""
    recording = read_recording(DATA / "graz2005" / "O3VR.gdf")
    cues = [event for event in recording.events if event.label in ("769", "770", "783")]
    codes = np.array([label for _, label in cues])
    everything = _trials(recording, [at for at, _ in cues], (codes == "770").astype(int), (start_s, 4.0))
    truth = np.loadtxt(DATA / "graz2005" / "true_labels_O3VR.txt", dtype=int) - 1
    number = np.arange(len(cues))
    test = replace(everything[320:], labels=truth)[codes[320:] == "783"]
    return everything[(number >= 160) & (codes != "783")], test
