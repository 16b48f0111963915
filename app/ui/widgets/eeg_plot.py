"""Plot a stretch of a stored recording, with one trace for each channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from app.ui.theme import INK, MUTED
from devices.recording import Recording

ROW_UV = 100
MOST_ROWS = 8


def draw_rows(view: Any, recording: Recording, rows: Sequence[int], first: int, end: int, zero: int = 0) -> None:
    """Draw the samples from `first` up to `end` of the channels with the indices `rows` into the plot `view`.

    The sample `zero` is at 0 s. EEG, EOG and EMG are drawn `ROW_UV` µV apart. For display only, they are band-passed
    from 1 to 40 Hz if the rate and the length allow that. Any other channel is scaled to fill its row.
    """
    view.clear()
    samples = np.nan_to_num(recording.signal[rows, first:end].astype(np.float64), posinf=0, neginf=0)
    times_s = (np.arange(first, first + samples.shape[1]) - zero) / recording.sfreq
    can_filter = recording.sfreq > 80 and len(times_s) > 30
    band = signal.butter(2, (1, 40), "bandpass", fs=recording.sfreq, output="sos") if can_filter else None
    for number, (row, values) in enumerate(zip(rows, samples, strict=True)):
        if is_voltage := recording.types[row] in ("eeg", "eog", "emg"):
            trace = (values - values.mean() if band is None else signal.sosfiltfilt(band, values)) / ROW_UV
        else:
            trace = 0.8 * (values - values.min()) / (np.ptp(values) or 1) - 0.4
        view.plot(
            times_s, trace - number, pen=INK if is_voltage else MUTED, autoDownsample=True, downsampleMethod="peak"
        )
    view.getAxis("left").setTicks([[(-number, recording.channels[row][:10]) for number, row in enumerate(rows)]])
    view.setYRange(-len(rows), 1, padding=0)
