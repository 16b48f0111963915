"""Find the trials with artefacts, whose amplitude is far beyond that of the other trials. No label is used."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from classifiers.filters import BandPass, in_batches
from classifiers.signal.muscle_bands import demeaned, is_burst, muscle_covariance
from classifiers.signal.silence import lacks_signal
from classifiers.trials import Floats, Layout, Trials

BAND_HZ = (1.0, 45.0)
TIMES_TYPICAL = 3.0  # a larger peak-to-peak amplitude is an artefact
_KEPT_PARTS = 60  # lead-ins and windows, by which the next trial is judged
# Every blink dwarfs the EEG here. One that matters shows on the other channels too.
_FOREHEAD = ("Fp", "AF")


def judged_channels(channels: Sequence[str]) -> Sequence[str]:
    """Return the channels whose amplitude is checked for artefacts: all but the forehead's, if there are others."""
    behind_the_forehead = [name for name in channels if not name.startswith(_FOREHEAD)]
    return behind_the_forehead if behind_the_forehead else channels


def amplitude_ranges(trials: Trials) -> Floats:
    """Return each trial's peak-to-peak amplitude in its window at 1 to 45 Hz, (trials, judged channels) in µV."""
    layout = trials.layout
    rows = layout.rows(judged_channels(layout.channels))
    filtered = (BandPass(layout.sfreq, BAND_HZ, order=2).push(batch[:, rows]) for batch in in_batches(trials.epochs))
    return np.concatenate([np.ptp(batch[..., layout.n_lead :], axis=2) for batch in filtered])


def has_artefact(ranges: Floats) -> NDArray[np.bool_]:
    """Return for each trial whether some channel's amplitude is over three times its median over these trials.

    `ranges` is the peak-to-peak amplitudes, (trials, channels). The result is (trials,).
    """
    return (ranges > TIMES_TYPICAL * np.median(ranges, axis=0)).any(axis=1)


class ArtefactDetector:
    """A detector of large amplitudes and muscle bursts during a run. It compares each trial with the recent ones."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._rows = layout.rows(judged_channels(layout.channels))
        self._recent = deque[tuple[Floats, Floats]](maxlen=_KEPT_PARTS)  # amplitude ranges and muscle power

    def clean_parts(self, epoch: Floats) -> tuple[bool, bool]:
        """Return two flags, for an epoch's lead-in and for its window: true if that part has signal and no artefact.

        `epoch` is (channels, samples) in µV. An artefact is a muscle burst, or an amplitude over three times the recent
        median. The epoch joins the recent trials by which later epochs are judged.
        """
        layout, epoch = self._layout, epoch[self._rows]
        filtered = BandPass(layout.sfreq, BAND_HZ, order=2).push(epoch)
        parts = {"lead-in": slice(layout.n_lead // 4, layout.n_lead), "window": slice(layout.n_lead, None)}
        measured = {}
        for name, part in parts.items():
            if not lacks_signal(epoch[:, part], layout.sfreq):
                muscle = np.diag(muscle_covariance(demeaned(epoch[:, part]), layout.sfreq))
                measured[name] = np.ptp(filtered[:, part], axis=1), muscle
        if not measured:
            return False, False
        self._recent += measured.values()
        # With the lower of the middle values, the first trial is judged by the quieter of its two parts.
        ordered = np.sort(self._recent, axis=0)
        last = len(self._recent) - 1
        usual, quiet = ordered[last // 2, 0], ordered[last // 4, 1]
        clean = [
            name
            for name, (ranges, muscle) in measured.items()
            if not ((ranges > TIMES_TYPICAL * usual).any() or is_burst(muscle, quiet))
        ]
        return "lead-in" in clean, "window" in clean
