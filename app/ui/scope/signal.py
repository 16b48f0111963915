"""The signal as the scope shows it. These filters touch neither the recording nor the decoder."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from app.engine.acquisition import RECENT_S, Acquisition, Recent
from classifiers.history import History
from devices.source import Floats

AVERAGE = "average"


@dataclass(frozen=True)
class ViewFilter:
    band_hz: tuple[float, float] | None = (1.0, 40.0)
    notch_hz: float = 0.0
    reference: str = ""  # a channel, `AVERAGE`, or empty for as recorded

    def sections(self, sfreq: float) -> Floats:
        parts = [np.array([[1.0, 0, 0, 1, 0, 0]])]
        if self.band_hz and self.band_hz[0] < min(self.band_hz[1], sfreq / 2):
            parts = [signal.butter(2, self.band_hz[0], "highpass", fs=sfreq, output="sos")]
            if self.band_hz[1] < sfreq / 2:
                parts.append(signal.butter(4, self.band_hz[1], fs=sfreq, output="sos"))
        if 0 < self.notch_hz < sfreq / 2:
            parts.append(signal.tf2sos(*signal.iirnotch(self.notch_hz, 15, fs=sfreq)))
        return np.vstack(parts)


class ScopeSignal:
    """Filters only what is new since the last frame."""

    def __init__(self, acquisition: Acquisition, view: ViewFilter) -> None:
        self.acquisition, self.view, self.montage = acquisition, view, acquisition.montage
        self.sfreq = acquisition.info.sfreq
        self._sos = view.sections(self.sfreq)
        self._state = np.zeros((len(self._sos), len(self.montage.channels), 2))
        self._offset: Floats | None = None
        self._end = 0
        self.recent: Recent = acquisition.recent(RECENT_S)
        self.history = History(len(self.montage.channels), acquisition.kept)

    def catch_up(self, recent: Recent | None = None) -> None:
        self.recent = recent = recent or self.acquisition.recent(RECENT_S)
        fresh = recent.samples[:, max(0, recent.samples.shape[1] - (recent.end - self._end)) :]
        self._end = recent.end
        if not fresh.shape[1]:
            return
        if self._offset is None:
            self._offset = np.nan_to_num(fresh[:, :1], posinf=0, neginf=0)
        fresh = np.nan_to_num(fresh - self._offset, posinf=0, neginf=0)
        if self.view.reference == AVERAGE:
            fresh -= fresh[self.montage.eeg_rows].mean(axis=0)
        elif self.view.reference in self.montage.names:
            fresh -= fresh[self.montage.names.index(self.view.reference)].copy()
        filtered, self._state = signal.sosfilt(self._sos, fresh, zi=self._state)
        self.history.append(filtered)

    def envelope(self, span_s: float, columns: int) -> tuple[Floats, Floats]:
        """Seconds before now, and (channels, points) to draw.

        Where samples outnumber pixel columns, each column keeps its lowest and highest, so no spike is
        lost. Columns are tied to sample numbers, so a trace does not shimmer as it scrolls.
        """
        history, count = self.history, round(span_s * self.sfreq)
        width = count // max(columns, 1)
        if width < 3:
            samples = history.newest(count)
            return np.arange(-samples.shape[1], 0) / self.sfreq, samples
        end = history.end // width * width
        start = min(end, -(-max(history.start, end - count) // width) * width)
        samples = history.between(start, end)
        low, high = samples[:, ::width].copy(), samples[:, ::width].copy()
        for phase in range(1, width):
            np.minimum(low, samples[:, phase::width], out=low)
            np.maximum(high, samples[:, phase::width], out=high)
        times_s = (np.arange(start, end, width) + width / 2 - history.end) / self.sfreq
        return times_s.repeat(2), np.stack([low, high], axis=2).reshape(len(samples), -1)
