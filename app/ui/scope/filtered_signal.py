"""Filter the live signal for display on the scope. These filters touch neither the recording nor the decoder."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from app.live.signal.acquisition import RECENT_S, Acquisition, RecentSignal
from classifiers.signal.ring_buffer import RingBuffer
from devices.source import Floats

AVERAGE = "average"


@dataclass(frozen=True)
class ViewFilter:
    """The scope's display filters: a band-pass, a notch and a reference."""

    band_hz: tuple[float, float] | None = (1.0, 40.0)  # None for no band-pass
    notch_hz: float = 0.0  # 0 for no notch
    reference: str = ""  # a channel's name, `AVERAGE` for the common average, or empty for the recorded reference

    def sections(self, sfreq: float) -> Floats:
        """Return the band-pass and the notch as second-order sections, (sections, 6), for a rate of `sfreq` Hz.

        A filter whose frequency is not below the Nyquist frequency is left out.
        """
        parts = [np.array([[1.0, 0, 0, 1, 0, 0]])]
        if self.band_hz and self.band_hz[0] < min(self.band_hz[1], sfreq / 2):
            parts = [signal.butter(2, self.band_hz[0], "highpass", fs=sfreq, output="sos")]
            if self.band_hz[1] < sfreq / 2:
                parts.append(signal.butter(4, self.band_hz[1], fs=sfreq, output="sos"))
        if 0 < self.notch_hz < sfreq / 2:
            parts.append(signal.tf2sos(*signal.iirnotch(self.notch_hz, 15, fs=sfreq)))
        return np.vstack(parts)


class ScopeSignal:
    """The newest samples of every channel, re-referenced and filtered for display, in µV.

    Only the samples that are new since the last frame are filtered.
    """

    def __init__(self, acquisition: Acquisition, view: ViewFilter) -> None:
        self.acquisition = acquisition
        self.view = view
        self.montage = acquisition.montage
        self.sfreq = acquisition.info.sfreq
        self._sos = view.sections(self.sfreq)
        self._state = np.zeros((len(self._sos), len(self.montage.channels), 2))
        self._offset: Floats | None = None
        self._end = self._columns_end = 0
        self._per_column = 0.0
        self._columns: Floats = np.empty((2, len(self.montage.channels), 0))
        self.recent: RecentSignal = acquisition.recent(RECENT_S)
        self.history = RingBuffer(len(self.montage.channels), acquisition.kept)

    def catch_up(self, recent: RecentSignal | None = None) -> None:
        """Re-reference and filter the samples that have arrived since the last call, and add them to `history`.

        The samples come from `recent` if that is given, as for a frozen view, and otherwise from the acquisition.
        """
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

    def envelope(self, span_s: float, columns: int) -> Floats:
        """Return the minimum and maximum in µV of each of the newest pixel columns: (2, channels, at most `columns`).

        Together, `columns` columns cover `span_s` seconds. Drawing from minimum to maximum loses no spike. Columns are
        tied to sample numbers, so each is worked out once and a trace does not shimmer as it scrolls.
        """
        history = self.history
        per_column = span_s * self.sfreq / columns
        end = int((history.end - 1) / per_column)
        start = max(end - columns, int(np.ceil(history.start / per_column)))
        if per_column != self._per_column or self._columns_end < start:
            self._per_column = per_column
            self._columns_end = start
            self._columns = self._columns[..., :0]
        if end > self._columns_end:
            fresh = self._extremes(np.arange(self._columns_end, end + 1) * per_column)
            self._columns = np.concatenate([self._columns, fresh], axis=2)[..., -columns:]
            self._columns_end = end
        return self._columns

    def _extremes(self, edges: Floats) -> Floats:
        """Return the minimum and maximum of the signal between each edge and the next: (2, channels, edges - 1).

        `edges` are fractional sample numbers. The signal is interpolated linearly between its samples.
        """
        first = int(edges[0])
        samples = self.history.between(first, self.history.end)
        before = edges.astype(np.int64) - first
        share = edges % 1
        after = np.minimum(before + 1, samples.shape[1] - 1)
        crossings = samples[:, before] * (1 - share) + samples[:, after] * share
        filled = np.flatnonzero(np.diff(before))
        found = []
        for extreme in (np.minimum, np.maximum):
            found.append(extreme(crossings[:, :-1], crossings[:, 1:]))
            if len(filled):
                inside = extreme.reduceat(samples[:, : before[-1] + 1], after[filled], axis=1)
                found[-1][:, filled] = extreme(found[-1][:, filled], inside)
        return np.array(found)
